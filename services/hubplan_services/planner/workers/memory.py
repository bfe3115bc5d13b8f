"""Decides which solves must end for their memory, before the kernel ends the whole container."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import TypeVar

from google.rpc import code_pb2
from google.rpc.error_details_pb2 import ErrorInfo

from hubplan_services.runtime.errors import StatusError

MEGABYTE = 2**20
# The rest is for what a solver takes between two looks, and for the kernel's own accounts.
_USABLE_SHARE = 0.9

_Solve = TypeVar("_Solve", bound=Hashable)


class OutOfMemoryError(StatusError):
    """It has no RetryInfo: on another replica, the same study would take as much."""

    def __init__(self, cause: str) -> None:
        super().__init__(
            code_pb2.RESOURCE_EXHAUSTED,
            f"the solver ran out of memory: {cause}. Give the planner more, or make the study "
            "smaller, with longer steps, fewer technologies or the typical_days method",
        )
        self.status.details.add().Pack(ErrorInfo(domain="hubplan", reason="OUT_OF_MEMORY"))


@dataclass(frozen=True)
class MemoryLimits:
    """Resident bytes. None is no limit."""

    each_solve: int | None = None
    # For the server and all its workers. A solve may use what the others leave.
    together: int | None = None

    @classmethod
    def of(cls, solve_memory_mb: int | None, container_bytes: int | None) -> "MemoryLimits":
        if solve_memory_mb == 0:
            return cls()
        return cls(
            solve_memory_mb * MEGABYTE if solve_memory_mb else None,
            int(container_bytes * _USABLE_SHARE) if container_bytes else None,
        )

    def overruns(self, solves: Mapping[_Solve, int], server: int) -> dict[_Solve, OutOfMemoryError]:
        """Choose the solves to end, largest first, so that one within its share is spared."""
        ended = {}
        total = server + sum(solves.values())
        for solve, held in sorted(solves.items(), key=lambda each: -each[1]):
            if self.each_solve and held > self.each_solve:
                limit = f"HUBPLAN_SOLVE_MEMORY_MB allows {_in_words(self.each_solve)}"
            elif self.together and total > self.together:
                left = max(0, self.together - (total - held))
                limit = f"the limit of the planner's container left it {_in_words(left)}"
            else:
                break
            ended[solve] = OutOfMemoryError(f"it held {_in_words(held)}, and {limit}")
            total -= held
        return ended


def _in_words(size: int) -> str:
    return f"{size / MEGABYTE:,.0f} MB"
