"""What every method returns."""

from collections.abc import Sequence
from dataclasses import dataclass

from hubplan.v1 import notice_pb2, plan_pb2
from hubplan.v1.genetic_pb2 import GeneticSearch
from hubplan_services.planner.dispatch import Dispatch
from hubplan_services.planner.site import Connection, Site
from hubplan_services.planner.units import Build, Unit
from hubplan_services.shapes.typical_days import TypicalDays


@dataclass(frozen=True, eq=False)
class Outcome:
    builds: list[Build]
    dispatches: list[Dispatch]
    # As the solver counted it. The audit counts again.
    cost: float
    bound: float | None
    out_of_time: bool
    coarse_designs: int = 0
    hourly_designs: int = 0
    # What would gain by running both ways at once, and the stores that are run to lose energy.
    tempted: tuple[Connection | Unit, ...] = ()
    wasteful: tuple[Unit, ...] = ()
    # The design was chosen for other loads, and then run with the response to final prices.
    before_response: bool = False
    seconds: float = 0.0
    runners_up: tuple[plan_pb2.RunnerUp, ...] = ()
    search: GeneticSearch | None = None


@dataclass(frozen=True, eq=False)
class OnDays:
    """A site on its typical days, and what was found for it there."""

    days: TypicalDays
    site: Site
    outcome: Outcome


@dataclass(frozen=True, eq=False)
class Estimate:
    """What a simplified model expects. Nothing in it is proven of the real site."""

    builds: list[Build]
    # Each project year's running costs, and what each unit, connection and demand does in it.
    years: list[plan_pb2.PlanYear]
    # As the solver counted it. The accounts count again, from the builds and the years.
    cost: float
    detail: plan_pb2.Estimate
    warnings: tuple[notice_pb2.Warning, ...] = ()
    seconds: float = 0.0
    on_days: OnDays | None = None
    runners_up: tuple[plan_pb2.RunnerUp, ...] = ()
    search: GeneticSearch | None = None


class NoAdequateDesignError(Exception):
    """It is proven that every design leaves a shortfall."""


class NoDispatchFoundError(Exception):
    """The design serves the load only by running two flows at once that exclude each other, or
    `stiff` units as no machine can run. Another design may do better: nothing is proven."""

    def __init__(self, stiff: Sequence[Unit] = ()) -> None:
        self.stiff = stiff
