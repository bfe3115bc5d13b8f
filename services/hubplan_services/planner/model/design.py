"""What a design is: its variables and rules, and the builds that it stands for."""

from dataclasses import dataclass

import numpy as np

from hubplan_services.planner.arrays import Flags, Floats, Sparse
from hubplan_services.planner.units import Build, PriceSegment, Unit, WholeUnits

# A size below this share of its typical one is rounding, not a build.
_LEAST_SIZE = 1e-7
# And one below this share is hardly worth ordering.
_CRUMB = 0.01
# With a maximum this far above the typical size, a binary within a solver's tolerance of zero
# would let real capacity through without its fixed cost.
LOOSE_MAXIMUM = 200


@dataclass(frozen=True)
class Slot:
    """A chance to buy one unit in one year."""

    unit: Unit
    year: int
    # The variable that counts whole units, or holds a free size.
    variable: int
    capacity_each: float
    # The binary that says whether a free size is built at all, where that matters.
    switch: int | None = None
    # For a free size, the stretch of its cost curve that this chance is for.
    segment: PriceSegment | None = None

    @property
    def sign(self) -> int:
        """The variable that is above zero if the chance is taken: a whole number, where any is."""
        return self.variable if self.switch is None else self.switch

    @property
    def prices(self) -> dict[int, float]:
        """What one of each variable costs at year 1's prices."""
        if self.segment is None:
            assert isinstance(self.unit.offer, WholeUnits)
            return {self.variable: self.unit.offer.cost}
        fixed = {} if self.switch is None else {self.switch: self.segment.fixed_cost}
        return {self.variable: self.segment.unit_cost, **fixed}


@dataclass(frozen=True)
class SiteStart:
    """A binary that says that the site's fixed cost starts in some year, and what can start it."""

    variable: int
    builds: list[int]


@dataclass(frozen=True, eq=False)
class Investment:
    """A *design* is a vector of these variables, with lower <= design <= upper and
    rules @ design <= rule_limits. It costs fixed_cost + cost @ design."""

    slots: list[Slot]
    cost: Floats
    fixed_cost: float
    lower: Floats
    upper: Floats
    integer: Flags
    typical: Floats
    rules: Sparse
    rule_limits: Floats
    # The field of the study that sets each rule, where the user can drop it.
    rule_fields: list[str]
    # Pairs of a binary and a size whose link needs more than a row among the rules.
    loose_switches: list[tuple[int, int]]
    # For each year, units by variables and then one more column for existing capacity.
    in_service: list[Floats]
    # In the order of their years.
    site_starts: list[SiteStart]

    @property
    def loose_sizes(self) -> list[int]:
        loose = ~self.integer & (self.upper > LOOSE_MAXIMUM * self.typical)
        return [int(size) for size in np.flatnonzero(loose)]

    def allows(self, design: Floats) -> bool:
        rounding = _LEAST_SIZE * (abs(self.rules) @ np.abs(design))
        return bool((self.rules @ design <= self.rule_limits + rounding).all())

    def design_of(self, builds: list[Build]) -> Floats:
        """The inverse of `builds`, for builds that all have a slot."""
        design = np.zeros(len(self.cost))
        for build in builds:
            own = [
                slot for slot in self.slots if (slot.unit, slot.year) == (build.unit, build.year)
            ]
            slot = next(
                (each for each in own if build.capacity <= self.upper[each.variable]), own[-1]
            )
            design[slot.variable] = build.count if self.integer[slot.variable] else build.capacity
            if slot.switch is not None:
                design[slot.switch] = 1.0
        return self.without_empty_builds(design)

    def tidy(self, design: Floats) -> Floats:
        """Take a solver's rounding out of a design."""
        design = np.clip(np.where(self.integer, np.round(design), design), self.lower, self.upper)
        for slot in self.slots:
            switched_off = slot.switch is not None and not design[slot.switch]
            if switched_off or design[slot.variable] < _LEAST_SIZE * self.typical[slot.variable]:
                design[slot.variable] = 0.0
        return design

    def without_crumbs(self, design: Floats) -> Floats:
        crumbs = ~self.integer & (design > 0) & (design < _CRUMB * self.typical)
        return self.without_empty_builds(np.where(crumbs, 0.0, design)) if crumbs.any() else design

    def without_empty_builds(self, design: Floats) -> Floats:
        design = design.copy()
        for slot in self.slots:
            if slot.switch is not None and not design[slot.variable]:
                design[slot.switch] = 0.0
        first = next((start for start in self.site_starts if design[start.builds].any()), None)
        for start in self.site_starts:
            design[start.variable] = start is first
        return design

    def builds(self, design: Floats) -> list[Build]:
        return [
            Build(
                unit=slot.unit,
                year=slot.year,
                capacity=float(design[slot.variable] * slot.capacity_each),
                count=int(design[slot.variable]) if self.integer[slot.variable] else 1,
            )
            for slot in sorted(self.slots, key=lambda slot: slot.year)
            if design[slot.variable] > 0
        ]
