"""Tells the relaxed program what unbroken bands really cost, one fleet at a time.

A year never costs less with smaller units, since a band may be narrower than its unit. So the price
of one fleet is a floor for every smaller one, and the fleet is first grown as far as that price
holds, to make the floor cover many designs.
"""

from bisect import bisect_left
from dataclasses import dataclass, replace

import numpy as np

from hubplan_services.planner.arrays import Floats
from hubplan_services.planner.methods.stacks.bands import Bands, Running
from hubplan_services.planner.methods.stacks.curves import Pattern
from hubplan_services.planner.methods.stacks.program import Program, Terms
from hubplan_services.planner.methods.stacks.sources import Stack
from hubplan_services.planner.methods.stacks.year import Year
from hubplan_services.planner.units import FreeSize, WholeUnits

# A cut gives up this share of what it could claim, so that it holds for more fleets.
_CONCESSION = 0.15


@dataclass(frozen=True, eq=False)
class Cut:
    """The year costs at least `cost` on these curves, unless a stack's new unit is rated above its
    ceiling. An infinite cost means that such a fleet cannot be stacked."""

    ceilings: dict[Stack, float]
    patterns: dict[str, Pattern]
    cost: float


class Cuts:
    def __init__(self, year: Year) -> None:
        self._year = year
        self._found: list[Cut] = []
        # The least that the year costs with any fleet, once it is needed.
        self._floor = 0.0
        self._sizes = {
            stack: sizes for stack in year.stacks if (sizes := self._sizes_on_offer(stack))
        }

    def add_to(self, program: Program, bands: Bands) -> int:
        """Give the column of what the year costs beyond its bands."""
        size = (
            max((abs(cut.cost) for cut in self._found if cut.cost < np.inf), default=0) / 100 or 1
        )
        extra = program.column(cost=1.0, size=size, upper=np.inf if self._found else 0.0)
        for cut in self._found:
            escapes: Terms = [
                (column, 1.0)
                for stack, ceiling in cut.ceilings.items()
                for column, power in self._sizes[stack].items()
                if power > ceiling
            ]
            for carrier, pattern in cut.patterns.items():
                escapes += [(program.one, 1.0), (bands.chosen(carrier, pattern), -1.0)]
            if cut.cost == np.inf:
                program.at_most([(column, -entry) for column, entry in escapes], -1)
                continue
            relief = [(column, entry * (cut.cost - self._floor)) for column, entry in escapes]
            terms = [*bands.cost_terms, (extra, 1.0), *relief]
            program.at_most([(column, -entry) for column, entry in terms], -cut.cost, size)
        return extra

    def rule_out(self, design: Floats, assumed: Running, rounding: float) -> bool:
        """Find a cut that the `assumed` cost of a design breaks by more than `rounding`."""
        ceilings = {
            stack: sum(power * design[column] for column, power in sizes.items())
            for stack, sizes in self._sizes.items()
        }
        year = self._year
        program, bands = self._program(Cut(ceilings, assumed.patterns, 0.0))
        answer = year.solve_whole(program, bands, needed=False)
        cost = np.inf
        if answer:
            if (excess := answer.bound - assumed.cost) <= rounding:
                return False
            cost = answer.bound - max(rounding / 2, _CONCESSION * excess)
        if not self._found:
            self._floor = year.relaxed_cost(self._program(Cut({}, {}, 0.0))[0])
        cut = Cut(ceilings, assumed.patterns, cost)
        if self._holds(on_any_curve := replace(cut, patterns={})):
            cut = on_any_curve
        # Idle stacks first: they are the likeliest not to matter.
        for stack in sorted(ceilings, key=lambda each: assumed.energy.get(each, 0.0)):
            cut = self._raised(cut, stack)
        self._found.append(cut)
        return True

    def _raised(self, cut: Cut, stack: Stack) -> Cut:
        levels = sorted(
            each for each in set(self._sizes[stack].values()) if each > cut.ceilings[stack]
        )
        wider = [replace(cut, ceilings=cut.ceilings | {stack: level}) for level in levels]
        # Most stacks matter either at once or not at all.
        if not wider or not self._holds(wider[0]):
            return cut
        if len(wider) == 1 or self._holds(wider[-1]):
            return wider[-1]
        return wider[bisect_left(wider[1:-1], True, key=lambda each: not self._holds(each))]

    def _holds(self, cut: Cut) -> bool:
        return not self._year.can_cost_less(*self._program(cut), cut.cost)

    def _program(self, cut: Cut) -> tuple[Program, Bands]:
        """The year with every capacity free, apart from what the cut says."""
        year, program = self._year, Program()
        new = np.flatnonzero(year.in_service[:, :-1].any(axis=1)).tolist()
        in_service = np.zeros((len(year.site.units), len(program.cost) + len(new) + 1))
        in_service[:, -1] = year.in_service[:, -1]
        columns = {}
        for index in new:
            most = year.site.units[index].most_capacity
            columns[index] = program.column(
                upper=most, size=min(most, year.site.typical_power) or 1
            )
            in_service[index, columns[index]] = 1.0
        for stack, ceiling in cut.ceilings.items():
            own = [(columns[i], rating) for i, rating in stack.ratings.items() if i in columns]
            program.at_most(own, ceiling, max(self._sizes[stack].values()))
        bands = year.bands(program, in_service)
        for carrier, pattern in cut.patterns.items():
            program.equal([(bands.chosen(carrier, pattern), 1)], 1)
        return program, bands

    def _sizes_on_offer(self, stack: Stack) -> dict[int, float]:
        """The rated power of each build, where the stack has one new unit at most."""
        sizes: dict[int, float] = {}
        for index, rating in stack.ratings.items():
            offer, row = self._year.site.units[index].offer, self._year.in_service[index, :-1]
            several = isinstance(offer, WholeUnits) and offer.max_units > 1
            if several or isinstance(offer, FreeSize):
                return {}
            sizes |= {int(column): rating * row[column] for column in np.flatnonzero(row)}
        return sizes
