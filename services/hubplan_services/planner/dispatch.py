"""One year of operation, in the site's own terms."""

from dataclasses import dataclass
from enum import Enum, auto
from typing import TypeAlias

from hubplan_services.planner.arrays import Floats
from hubplan_services.planner.site import Connection, Demand
from hubplan_services.planner.units import Converter, Unit


class Flow(Enum):
    SHED = auto()
    BUY = auto()
    SELL = auto()
    # A converter's rated flow, or a renewable's output.
    RUN = auto()
    # The same, of a reversible converter that runs backward.
    REVERSE = auto()
    # The capacity that is on, of a converter that is committed.
    RUNNING = auto()
    CHARGE = auto()
    DISCHARGE = auto()
    LEVEL = auto()
    # Load that shifting takes from a step, and brings to it.
    REMOVED = auto()
    ADDED = auto()


Owner: TypeAlias = Demand | Connection | Unit
FlowKey: TypeAlias = tuple[Owner, Flow]


def ways_of(converter: Converter) -> dict[Flow, Converter]:
    """The directions in which a converter runs, by their rated flows."""
    backward = converter.backward
    return {Flow.RUN: converter} | ({Flow.REVERSE: backward} if backward else {})


@dataclass(frozen=True, eq=False)
class Settled:
    """Where the loop between dispatch, final prices and loads ended."""

    # What the load of each demand that follows the final price is multiplied by.
    factors: dict[Demand, Floats]
    # The final prices of this dispatch, in the money of the first of its years.
    prices: dict[Demand, Floats]
    residual: float
    rounds: int


@dataclass(frozen=True, eq=False)
class Dispatch:
    """How the site runs in each of `years`. A flow that is not listed is zero throughout."""

    years: tuple[int, ...]
    flows: dict[FlowKey, Floats]
    settled: Settled | None = None


@dataclass(frozen=True, eq=False)
class Imbalance:
    """The power that a carrier lacks or, as `surplus`, cannot place, in each step of `years`."""

    carrier: str
    surplus: bool
    years: tuple[int, ...]
    power: Floats


@dataclass(frozen=True)
class ExcessEmissions:
    """The tonnes by which each of `years` must exceed the cap."""

    years: tuple[int, ...]
    tonnes: float


Unmet: TypeAlias = Imbalance | ExcessEmissions
