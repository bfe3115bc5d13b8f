"""How much work a server takes on, and how long it has to finish when it is told to stop."""

from dataclasses import dataclass

from hubplan_services.runtime.environment import Reader

DEFAULT_DRAIN_SECONDS = 25


@dataclass(frozen=True)
class Capacity:
    """A planner's room. What is None follows from the cores and memory that it may use."""

    slots: int | None = None
    # 0 sets no limit.
    solve_memory_mb: int | None = None


def read_capacity(reader: Reader) -> Capacity:
    return Capacity(
        slots=reader.integer("PLANNER_SLOTS", None, 1, 1_000),
        solve_memory_mb=reader.integer("SOLVE_MEMORY_MB", None, 0, 100_000_000),
    )


def read_drain_seconds(reader: Reader) -> int:
    seconds = reader.integer("DRAIN_SECONDS", None, 0, 86_400)
    return DEFAULT_DRAIN_SECONDS if seconds is None else seconds
