"""When a search stops: on proof, or at its time limit."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from hubplan_services.planner.units import Build


@dataclass(frozen=True)
class Goal:
    gap: float = 0.001
    absolute_gap: float = 0.01
    seconds: float = 1800.0

    def tolerance(self, cost: float) -> float:
        """How far below `cost` the bound may stay."""
        return max(self.gap * abs(cost), self.absolute_gap)


@dataclass(frozen=True)
class Standing:
    """How far a search has come. `best_cost` is always that of every step."""

    detail: str
    best_cost: float | None = None
    lower_bound: float | None = None
    # Of the design that has `best_cost`.
    builds: Sequence[Build] = ()


@dataclass(frozen=True)
class Control:
    goal: Goal
    report: Callable[[Standing], None] = lambda standing: None
    started: float = field(default_factory=time.monotonic)

    @property
    def seconds_used(self) -> float:
        return time.monotonic() - self.started

    @property
    def seconds_left(self) -> float:
        return self.goal.seconds - self.seconds_used


def relative_gap(cost: float, bound: float) -> float | None:
    if cost == bound:
        return 0.0
    return (cost - bound) / abs(cost) if cost else None
