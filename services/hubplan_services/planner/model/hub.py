"""What the parts of the model share while they add their terms to one year's program."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from hubplan_services.planner.arrays import Flags, Floats, Integers
from hubplan_services.planner.dispatch import FlowKey
from hubplan_services.planner.model.program import CARBON_LEVEL, PENALTY_LEVEL, ProgramBuilder
from hubplan_services.planner.site import Connection, Demand, Site
from hubplan_services.planner.units import Converter, Unit

# Where the cap on emissions stands among the amounts.
CAP_AMOUNT = 1
# Slack below this share of a carrier's typical flow is rounding.
_SLACK_TOLERANCE = 1e-8


@dataclass(frozen=True, eq=False)
class Slack:
    """Columns that stand in for energy that a carrier lacks or, as `surplus`, cannot place."""

    carrier: str
    columns: Integers
    surplus: bool = False


@dataclass(frozen=True, eq=False)
class ExclusivePair:
    """Two flows of which only one may run in a step. A linear program cannot say so."""

    owner: Connection | Unit
    carrier: str
    first: Integers
    second: Integers
    # How much of the second flow undoes one unit of the first.
    exchange: float = 1.0
    # The power of the carrier in one unit of each flow.
    ratios: tuple[float, float] = (1.0, 1.0)

    @property
    def loss(self) -> float:
        """How much of the carrier is lost by one unit of the first flow that is undone."""
        return self.ratios[0] - self.exchange * self.ratios[1]


@dataclass(frozen=True, eq=False)
class TierChoice:
    """A month either stays below the end of a dear tier or passes it. A linear program mixes the
    two, and so pays too little. With either side closed it never pays less than the bill."""

    owner: Connection
    # The columns that only a month below the end may use, and those for one beyond it.
    below: Integers
    beyond: Integers
    # For the values of a dispatch, how far it passes the end, as a share; negative below it.
    excess: Callable[[Floats], float]


@dataclass(frozen=True, eq=False)
class Commitment:
    """A unit whose machines are on or off. A linear program lets any share of them run."""

    unit: Unit
    converter: Converter
    # Where its capacity stands among the amounts.
    amount: int
    # By point and step: the capacity that runs at each point of its curve, and the load there.
    # Without a curve there is one row, of rated flows.
    columns: Integers
    loads: Floats
    # The availability, but zero where it cannot run.
    most_load: Floats
    # The steps in which it cannot run only because nothing could take its minimum.
    too_large: Flags
    # Slack that stands in for running that a state asks for in vain. Closed until there is one.
    relief: Integers
    # With a curve: the capacity that is off, and the rows that add up all the capacity.
    idle: Integers | None
    rows: Integers | None

    @property
    def has_curve(self) -> bool:
        return self.idle is not None

    def rated(self, values: Floats) -> Floats:
        rated: Floats = (values[self.columns] * self.loads).sum(axis=0)
        return rated if self.has_curve else rated - values[self.relief]


@dataclass(frozen=True)
class EmissionCap:
    """The slack column for what is emitted beyond the cap, and the tonnes in one unit of it."""

    excess: int
    tonnes: float


@dataclass(eq=False)
class Layout:
    """What the program's rows and columns mean."""

    balances: dict[str, Integers]
    flows: dict[FlowKey, Integers] = field(default_factory=dict)
    slacks: list[Slack] = field(default_factory=list)
    cap: EmissionCap | None = None
    exclusive: list[ExclusivePair] = field(default_factory=list)
    tier_choices: list[TierChoice] = field(default_factory=list)
    commitments: list[Commitment] = field(default_factory=list)
    # The yearly rise of each price level after those that every program has.
    escalation_rates: list[float] = field(default_factory=list)


def first_capacity(site: Site) -> int:
    """Where the units' capacities start among the amounts."""
    return CAP_AMOUNT + 1 + len(site.demands)


class Hub:
    def __init__(self, site: Site, caps: Mapping[str, float]) -> None:
        self.site = site
        # The most new capacity of some technologies that the program needs to be right for.
        self.caps = caps
        self.hours = site.hours
        owners: list[Demand | Unit] = [*site.demands, *site.units]
        # Where each demand's growth factor and each unit's capacity stands among the amounts.
        self.amount = {owner: index for index, owner in enumerate(owners, CAP_AMOUNT + 1)}
        self.builder = ProgramBuilder(site.timeline.steps, amounts=CAP_AMOUNT + 1 + len(owners))
        self.balance = {carrier: self.builder.rows(equality=True) for carrier in site.carriers}
        self.layout = Layout(self.balance)
        self.draws: dict[str, list[tuple[Integers, Floats]]] = {name: [] for name in site.carriers}

    def supply(self, carrier: str, columns: Integers, ratio: Floats | float = 1.0) -> None:
        self.builder.enter(self.balance[carrier], columns, ratio)

    def draw(self, carrier: str, columns: Integers, ratio: Floats | float = 1.0) -> None:
        self.builder.enter(self.balance[carrier], columns, -ratio)
        self.draws[carrier].append((columns, np.broadcast_to(ratio, len(columns))))

    def price_level(self, escalation_rate: float) -> int:
        """Number a price level that rises at its own rate."""
        self.layout.escalation_rates.append(escalation_rate)
        return CARBON_LEVEL + len(self.layout.escalation_rates)

    def slack(
        self,
        carrier: str,
        upper: Floats | float,
        *,
        per_amount: int = 0,
        surplus: bool = False,
        steps: Integers | None = None,
    ) -> Integers:
        """Add penalised columns, which keep the program feasible for every design."""
        columns = self.builder.columns(
            cost=self.site.timeline.step_hours,
            price_level=PENALTY_LEVEL,
            upper=upper,
            per_amount=per_amount,
            slack_tolerance=_SLACK_TOLERANCE * self.site.typical_flow(carrier),
            steps=steps,
        )
        self.layout.slacks.append(Slack(carrier, columns, surplus))
        return columns
