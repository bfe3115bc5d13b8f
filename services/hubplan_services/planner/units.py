"""Equipment as the planner sees it: what a unit does, how it is offered, and its builds."""

from dataclasses import dataclass
from functools import cached_property

from hubplan.v1.tax_pb2 import Depreciation
from hubplan_services.planner.arrays import Floats


@dataclass(frozen=True)
class LoadPoint:
    """At one load, the factor on each carrier's full-load ratio per unit of the rated flow."""

    load: float
    inputs: dict[str, float]
    outputs: dict[str, float]


@dataclass(frozen=True, eq=False)
class Converter:
    """Flows per unit of the rated flow. A renewable is a converter with no inputs."""

    inputs: dict[str, Floats]
    outputs: dict[str, Floats]
    # Zero during maintenance.
    availability: Floats
    reversible: bool = False
    # The least rated flow of a machine that is on, as a share of its capacity.
    min_load: float = 0.0
    # Rising from exactly `min_load` to 1; empty where efficiency is the same at any load.
    points: tuple[LoadPoint, ...] = ()
    # The carrier of the rated flow; empty for a renewable.
    rated_on: str = ""

    @property
    def has_stops(self) -> bool:
        return bool(self.rated_on) and bool((self.availability < 1).any())

    @property
    def is_committed(self) -> bool:
        """Whether it matters which of its machines are on."""
        return bool(self.min_load or self.points)

    @cached_property
    def backward(self) -> "Converter | None":
        """The same machine, run the other way."""
        if not self.reversible:
            return None
        ((source, taken),), ((product, given),) = self.inputs.items(), self.outputs.items()
        return Converter({product: taken}, {source: given}, self.availability)


@dataclass(frozen=True)
class FlowLimit:
    """A store's limit in one direction: `rate` times capacity, and no more than `power`."""

    rate: float
    power: float | None


@dataclass(frozen=True)
class Store:
    carrier: str
    charge_efficiency: float
    discharge_efficiency: float
    loss_per_hour: float
    charge_limit: FlowLimit
    discharge_limit: FlowLimit
    start_level: float | None
    pumping_cost: float = 0.0


@dataclass(frozen=True)
class WholeUnits:
    capacity: float
    cost: float
    lifetime: int
    max_units: int


@dataclass(frozen=True)
class PriceSegment:
    """A build between `least` and `most` costs fixed_cost + unit_cost * capacity."""

    least: float
    most: float
    fixed_cost: float
    unit_cost: float


@dataclass(frozen=True)
class FreeSize:
    # The most in service at once.
    most: float
    # The sizes that one build may have, rising.
    segments: tuple[PriceSegment, ...]
    lifetime: int

    @property
    def least(self) -> float:
        return self.segments[0].least

    def price(self, capacity: float) -> float:
        segment = next((each for each in self.segments if capacity <= each.most), self.segments[-1])
        return segment.fixed_cost + segment.unit_cost * capacity


@dataclass(frozen=True)
class Existing:
    capacity: float
    remaining_years: int


@dataclass(frozen=True, eq=False)
class Unit:
    """An option, a free size or an existing unit. All of its capacity is dispatched as one."""

    technology: str
    option: str
    device: Converter | Store
    offer: WholeUnits | FreeSize | Existing
    variable_cost: float
    fixed_om: float
    # What the price of a new unit is multiplied by, in each project year.
    price_factors: tuple[float, ...]
    field_path: str
    # Tonnes per unit of the energy that `variable_cost` refers to.
    emissions: float = 0.0
    # Shares of a chosen build's price.
    grant_share: float = 0.0
    tax_credit_share: float = 0.0
    last_incentive_year: int | None = None
    depreciation: Depreciation | None = None
    forced_outage_rate: float | None = None

    def incentive_shares(self, build_year: int) -> tuple[float, float]:
        """The grant and the tax credit of a build that is chosen in that year."""
        if self.last_incentive_year is not None and build_year > self.last_incentive_year:
            return 0.0, 0.0
        return self.grant_share, self.tax_credit_share

    @property
    def label(self) -> str:
        return f"{self.technology} ({self.option})" if self.option else self.technology

    @property
    def most_capacity(self) -> float:
        if isinstance(self.offer, FreeSize):
            return self.offer.most
        return self.offer.capacity * (
            self.offer.max_units if isinstance(self.offer, WholeUnits) else 1
        )

    @property
    def carriers(self) -> list[str]:
        if isinstance(self.device, Store):
            return [self.device.carrier]
        return [*self.device.inputs, *self.device.outputs]


@dataclass(frozen=True)
class Build:
    """A chosen purchase of `count` units with `capacity` in all."""

    unit: Unit
    year: int
    capacity: float
    count: int

    @property
    def lifetime(self) -> int:
        assert not isinstance(self.unit.offer, Existing)
        return self.unit.offer.lifetime
