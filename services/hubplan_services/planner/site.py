"""A study as the planner sees it: plain values, and one array entry for each step."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from functools import cached_property

import numpy as np

from hubplan.v1.tax_pb2 import Depreciation
from hubplan_services.planner.arrays import Floats, Integers
from hubplan_services.planner.tariffs import DemandCharge, EnergyCharge, PeriodicCharge
from hubplan_services.planner.units import (
    Build,
    Existing,
    Unit,
)
from hubplan_services.runtime.timeline import Timeline


class Residual(Enum):
    ANNUITY = auto()
    STRAIGHT_LINE = auto()
    NONE = auto()


@dataclass(frozen=True)
class Economics:
    years: int
    discount_rate: float
    inflation_rate: float
    build_years: tuple[int, ...]
    costs_at_start: bool
    residual: Residual
    # The most paid for equipment in each project year; empty for no limit.
    budgets: tuple[float, ...] = ()
    tax_rate: float = 0.0
    # The tax's own rule, for equipment that has none.
    depreciation: Depreciation = field(default_factory=Depreciation)


@dataclass(frozen=True)
class Carbon:
    # Money per tonne in year 1.
    price: float = 0.0
    escalation_rate: float = 0.0
    # The most tonnes in each project year; empty for no limit.
    caps: tuple[float, ...] = ()


@dataclass(frozen=True)
class SiteCost:
    """What the site pays from the first year in which it builds one of these technologies."""

    capital: float
    yearly: float
    technologies: frozenset[str]


@dataclass(frozen=True, eq=False)
class Response:
    share: float
    # Of the load in each hour of the clock, by the hour whose price changes.
    elasticities: Floats
    reference_price: Floats
    # Of the reference price, and of the tariff.
    escalation_rate: float
    # The demand's load at the reference price.
    base_load: Floats
    # The price responded to, which the demand's load already shows; None for the final price.
    tariff: Floats | None = None


@dataclass(frozen=True)
class Shifting:
    share: float
    from_minute: int
    to_minute: int
    cost: float
    max_added: float

    def windows(self, site: "Site") -> Integers:
        """For each step, the day on which its window opened, or -1 outside the windows."""
        days, minutes = site.timeline.days, site.timeline.minutes
        opened, closing = minutes >= self.from_minute, minutes < self.to_minute
        if self.from_minute < self.to_minute:
            return np.where(opened & closing, days, -1)
        # A night runs round the year, or round a typical day, as a store does.
        day_before = days[site.previous_step[np.searchsorted(days, days)]]
        return np.where(opened, days, np.where(closing, day_before, -1))


@dataclass(frozen=True, eq=False)
class Demand:
    name: str
    carrier: str
    load: Floats
    growth_rate: float
    value_of_lost_load: float | None
    value: Floats
    value_escalation_rate: float
    response: Response | None = None
    shifting: Shifting | None = None

    @property
    def follows_final_price(self) -> bool:
        return self.response is not None and self.response.tariff is None


@dataclass(frozen=True)
class GasSaving:
    effective_efficiency: float
    # Per unit of energy exported.
    cubic_metres: float


@dataclass(frozen=True, eq=False)
class Trade:
    price: Floats
    limit: Floats
    minimum: Floats
    escalation_rate: float
    demand_charges: tuple[DemandCharge, ...]
    # Tonnes per unit of energy: emitted by a purchase, or avoided by a sale.
    emissions: Floats
    # Paid on top of the price of a sale.
    bonus: float = 0.0
    gas_saving: GasSaving | None = None
    # What tiers add to `price`, which has the lowest rate of each already.
    energy_charges: tuple[EnergyCharge, ...] = ()
    fixed_charge: PeriodicCharge = field(default_factory=PeriodicCharge)
    minimum_charge: PeriodicCharge = field(default_factory=PeriodicCharge)
    # Set for a sale under net metering, whose `price` is that of the purchase.
    surplus_price: float | None = None


@dataclass(frozen=True, eq=False)
class Connection:
    name: str
    carrier: str
    buy: Trade | None
    sell: Trade | None
    forced_outage_rate: float | None = None


@dataclass(frozen=True)
class BuildRule:
    """The builds that match must total between `least` and `most`, in capacity or in units."""

    field_path: str
    technology: str
    option: str | None
    year: int | None
    least: float
    most: float
    counts_units: bool = False

    def matches(self, unit: Unit, year: int) -> bool:
        same_unit = unit.technology == self.technology and self.option in (None, unit.option)
        return same_unit and self.year in (None, year)


@dataclass(frozen=True, eq=False)
class TypicalYear:
    """Says that a site's own timeline is a few typical days, each of which runs round on itself."""

    real: Timeline
    # For each real step, the site's step that stands for it.
    step_of: Integers


@dataclass(frozen=True, eq=False)
class Site:
    power_unit: str
    timeline: Timeline
    economics: Economics
    demands: tuple[Demand, ...]
    connections: tuple[Connection, ...]
    units: tuple[Unit, ...]
    forced: tuple[BuildRule, ...] = ()
    forbidden: tuple[BuildRule, ...] = ()
    # Whether only forced builds are allowed.
    pinned: bool = False
    # Whether it is pinned to an earlier solution, and not by the user.
    kept: bool = False
    carbon: Carbon = field(default_factory=Carbon)
    site_cost: SiteCost | None = None
    typical: TypicalYear | None = None

    @property
    def calendar(self) -> Timeline:
        """The real year, on which bills are written."""
        return self.typical.real if self.typical else self.timeline

    @cached_property
    def step_of(self) -> Integers:
        """For each step of the real year, the step that stands for it."""
        return self.typical.step_of if self.typical else np.arange(self.timeline.steps)

    @cached_property
    def hours(self) -> Floats:
        """The hours of the year that each step stands for. They weigh costs, never levels."""
        counts = np.bincount(self.step_of, minlength=self.timeline.steps)
        return counts.astype(np.float64) * self.timeline.step_hours

    @cached_property
    def cycle_ends(self) -> Integers:
        """The last step of each stretch at whose end a store is back where it began."""
        if not self.typical:
            return np.array([self.timeline.steps - 1])
        return np.flatnonzero(np.diff(self.timeline.days, append=-1))

    @cached_property
    def previous_step(self) -> Integers:
        previous = np.arange(self.timeline.steps) - 1
        previous[np.append(0, self.cycle_ends[:-1] + 1)] = self.cycle_ends
        return previous

    # Whether the value of what outages add to the shortfall is a cost.
    sizes_for_outages: bool = False

    def may_build(self, unit: Unit, year: int) -> bool:
        if year not in self.economics.build_years or isinstance(unit.offer, Existing):
            return False
        if self.pinned and not any(rule.matches(unit, year) for rule in self.forced):
            return False
        return not any(rule.matches(unit, year) for rule in self.forbidden)

    def broken_rule(self, builds: list[Build]) -> BuildRule | None:
        """The first forced build that is not among these."""
        for rule in self.forced:
            matching = [build for build in builds if rule.matches(build.unit, build.year)]
            total = sum(each.count if rule.counts_units else each.capacity for each in matching)
            if not rule.least * (1 - 1e-6) <= total <= rule.most * (1 + 1e-6):
                return rule
        return None

    @cached_property
    def carriers(self) -> list[str]:
        names = [demand.carrier for demand in self.demands]
        names += [connection.carrier for connection in self.connections]
        names += [carrier for unit in self.units for carrier in unit.carriers]
        return list(dict.fromkeys(names))

    @cached_property
    def typical_power(self) -> float:
        """The size of this site's flows, which tolerances and solver scaling refer to."""
        if peak := max((float(demand.load.max()) for demand in self.demands), default=0.0):
            return peak
        sizes = [unit.most_capacity for unit in self.units]
        return min((size for size in sizes if size > 0), default=1.0)

    def typical_flow(self, carrier: str) -> float:
        """The size of one carrier's flows, so that a small load is not lost beside a large one."""
        peaks = [float(each.load.max()) for each in self.demands if each.carrier == carrier]
        return max(peaks, default=0.0) or self.typical_power

    @property
    def follows_final_price(self) -> bool:
        return any(demand.follows_final_price for demand in self.demands)

    def can_dump(self, carrier: str) -> bool:
        """Whether any surplus of a carrier can always be sold without loss."""
        sales = [each.sell for each in self.connections if each.carrier == carrier and each.sell]
        return any(
            np.isinf(sale.limit).all() and (sale.price >= 0).all() and (sale.emissions >= 0).all()
            for sale in sales
        )

    def restricted_to(self, technologies: Collection[str]) -> "Site":
        """The same site, where only these technologies can be bought, and none has to be."""
        kept = (
            unit
            for unit in self.units
            if unit.technology in technologies or isinstance(unit.offer, Existing)
        )
        return replace(self, units=tuple(kept), forced=(), pinned=False)
