"""Ranges of designs, and the designs next to one."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hubplan_services.planner.arrays import Floats
from hubplan_services.planner.model.design import Investment, Slot
from hubplan_services.planner.units import Build, Unit

# Sizes are split up to this many times their typical one, which the master always looks beyond.
_LARGEST_SPLIT = 50.0
# Sizes nearer than this share of their typical one are the same.
_FINEST = 1e-6


@dataclass(frozen=True, eq=False)
class Range:
    """The designs with lower <= design <= upper."""

    lower: Floats
    upper: Floats

    def within_rules(self, investment: Investment) -> "Range":
        """Leave out what each rule on its own forbids, such as a second option beside a first."""
        lower, upper = self.lower.copy(), self.upper.copy()
        for row, limit in zip(investment.rules.toarray(), investment.rule_limits, strict=True):
            room = max(limit - np.minimum(row * lower, row * upper).sum(), 0.0)
            reach = np.divide(room, abs(row), out=np.full(len(row), np.inf), where=row != 0)
            reach = np.where(investment.integer, np.floor(reach + _FINEST), reach)
            lower, upper = (
                np.where(row < 0, np.maximum(lower, upper - reach), lower),
                np.where(row > 0, np.minimum(upper, lower + reach), upper),
            )
        return Range(lower, upper)

    def corners(self, investment: Investment) -> tuple[list[Build], list[Build]]:
        """Builds that no design here has less than, and builds that none has more than."""
        return _largest_builds(investment, self.lower), _largest_builds(investment, self.upper)

    def along(self, variable: int, design: Floats) -> "Range":
        """The designs here that differ from this one only in that variable."""
        lower, upper = design.copy(), design.copy()
        lower[variable], upper[variable] = self.lower[variable], self.upper[variable]
        return Range(lower, upper)

    def halves(self, investment: Investment, variable: int, design: Floats) -> list["Range"]:
        """Split near a design. Empty where the variable cannot be split."""
        low, high, typical = (
            self.lower[variable],
            self.upper[variable],
            investment.typical[variable],
        )
        whole = bool(investment.integer[variable])
        if whole:
            edge = min(design[variable], high - 1)
        else:
            edge = min((low + high) / 2, 2 * max(design[variable], typical))
        if high - low < _FINEST * typical or (not whole and edge > _LARGEST_SPLIT * typical):
            return []
        below, above = self.upper.copy(), self.lower.copy()
        below[variable], above[variable] = edge, edge + whole
        halves = Range(self.lower, below), Range(above, self.upper)
        return [half.within_rules(investment) for half in halves]


def neighbours(investment: Investment, design: Floats, step: float) -> Iterator[Floats]:
    """Designs with one unit more, less or exchanged; or with one size changed by `step` times its
    typical one, dropped, or moved to another build of its technology."""

    def changed(*amounts: tuple[Slot, float]) -> Floats:
        new = design.copy()
        for slot, amount in amounts:
            least = slot.segment.least if slot.segment and amount > 0 else 0.0
            new[slot.variable] = min(max(amount, least), investment.upper[slot.variable])
            if slot.switch is not None:
                new[slot.switch] = 1.0
        return investment.without_empty_builds(new)

    def moves(slot: Slot) -> Iterator[Floats]:
        amount, whole = design[slot.variable], slot.segment is None
        stride = 1.0 if whole else step * investment.typical[slot.variable]
        yield changed((slot, amount + stride))
        if not amount:
            return
        yield changed((slot, amount - stride))
        yield changed((slot, 0.0))
        for other in (other for other in investment.slots if other is not slot):
            if whole and other.segment is None:
                yield changed((slot, amount - 1), (other, design[other.variable] + 1))
            elif other.unit is slot.unit:
                yield changed((slot, 0.0), (other, design[other.variable] + amount))

    for slot in investment.slots:
        yield from (new for new in moves(slot) if (new != design).any() and investment.allows(new))


def _largest_builds(investment: Investment, design: Floats) -> list[Build]:
    """The stretches of one cost curve are one build, of which at most one is chosen."""
    largest: dict[tuple[Unit, int], Build] = {}
    for build in sorted(investment.builds(design), key=lambda build: build.capacity):
        largest[build.unit, build.year] = build
    return list(largest.values())
