"""Gathers a mixed-integer program in the study's own units, and solves it scaled."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from scipy import sparse

from hubplan_services.planner.arrays import Integers
from hubplan_services.planner.model.investment import Investment, Slot
from hubplan_services.planner.solver import Answer, Problem, solve_mixed
from hubplan_services.planner.units import WholeUnits

# Pairs of a column and its coefficient.
Terms = list[tuple[int, float]]
# Stops a solve at its first answer.
ANY_GAP = 1e9


class Program:
    """The first columns are the design, if there is one to choose; the next is the constant 1."""

    def __init__(self, investment: Investment | None = None) -> None:
        self.cost: list[float] = []
        self._columns: list[tuple[float, float, float, bool]] = []
        self._entries: list[tuple[int, int, float]] = []
        self._ranges: list[tuple[float, float]] = []
        self._switches = investment.loose_switches if investment else []
        if investment:
            self._add_design(investment)
        self.one = self.column(lower=1, upper=1, cost=investment.fixed_cost if investment else 0)
        if investment:
            self._count_builds(investment)

    def column(
        self,
        *,
        lower: float = 0.0,
        upper: float = np.inf,
        size: float = 1.0,
        cost: float = 0.0,
        integer: bool = False,
    ) -> int:
        """Add a variable whose values are near `size`."""
        self.cost.append(cost)
        self._columns.append((lower, upper, size, integer))
        return len(self.cost) - 1

    def shares(self, count: int, *, integer: bool = False) -> Integers:
        return np.array([self.column(upper=1, integer=integer) for _ in range(count)], np.int64)

    def at_most(self, terms: Iterable[tuple[int, float]], limit: float, size: float = 1.0) -> None:
        self._row(terms, -np.inf, limit, size)

    def equal(self, terms: Iterable[tuple[int, float]], value: float, size: float = 1.0) -> None:
        self._row(terms, value, value, size)

    def solve(
        self,
        gap: float,
        absolute_gap: float,
        seconds: float,
        *,
        needed: bool,
        cutoff: float = np.inf,
    ) -> Answer | None:
        """None means that nothing is feasible, or below `cutoff`. If time runs out with no answer,
        one that is `needed` is the first that can be found; otherwise this raises TimeoutError."""
        lower, upper, size, integer = np.array(self._columns, dtype=np.float64).T
        rows, columns, entries = np.array(self._entries).reshape(-1, 3).T
        places = rows.astype(np.int64), columns.astype(np.int64)
        cost = np.array(self.cost) * size
        money = float(np.median(np.abs(cost[cost != 0]))) / 100 if cost.any() else 1.0
        row_lower, row_upper = np.array(self._ranges).reshape(-1, 2).T
        problem = Problem(
            matrix=sparse.csr_array(
                (entries * size[places[1]], places), shape=(len(row_lower), len(cost))
            ),
            row_lower=row_lower,
            row_upper=row_upper,
            cost=cost / money,
            lower=lower / size,
            upper=upper / size,
            integer=integer > 0,
            switches=self._switches,
        )
        try:
            answer = solve_mixed(
                problem,
                gap=gap,
                absolute_gap=absolute_gap / money,
                seconds=seconds,
                cutoff=cutoff / money if cutoff < np.inf else None,
                light=True,
            )
        except TimeoutError:
            if not needed:
                raise
            answer = solve_mixed(problem, gap=ANY_GAP)
        if answer is None or answer.bound * money > cutoff:
            return None
        values = np.clip(answer.values * size, lower, upper)
        return replace(answer, values=values, cost=answer.cost * money, bound=answer.bound * money)

    def _row(
        self, terms: Iterable[tuple[int, float]], least: float, most: float, size: float
    ) -> None:
        self._entries += [(len(self._ranges), column, entry / size) for column, entry in terms]
        self._ranges.append((least / size, most / size))

    def _add_design(self, investment: Investment) -> None:
        for index, cost in enumerate(investment.cost):
            self.column(
                lower=investment.lower[index],
                upper=investment.upper[index],
                size=investment.typical[index],
                cost=cost,
                integer=bool(investment.integer[index]),
            )
        for rule, limit in zip(investment.rules.toarray(), investment.rule_limits, strict=True):
            size = float(np.abs(rule * investment.typical)[rule != 0].min(initial=np.inf))
            terms = [(int(index), rule[index]) for index in np.flatnonzero(rule)]
            self.at_most(terms, limit, size if terms else 1.0)

    def _count_builds(self, investment: Investment) -> None:
        """Count a technology's builds up to each year, and those of each size or larger.

        The counts are only for the solver to branch on. A branch on one parts early plants from
        late, or small from large, where a branch on a build only moves it to the next size.
        """
        fleets: dict[str, list[Slot]] = defaultdict(list)
        for slot in investment.slots:
            if investment.integer[slot.variable]:
                fleets[slot.unit.technology].append(slot)
        for slots in fleets.values():
            years = sorted({slot.year for slot in slots})
            sizes = sorted({slot.capacity_each for slot in slots})
            groups = [[slot for slot in slots if slot.year <= year] for year in years]
            groups += [[slot for slot in slots if slot.capacity_each >= size] for size in sizes[1:]]
            # Each lifetime within the horizon allows one more full fleet.
            lives = {
                slot.unit.offer.lifetime
                for slot in slots
                if isinstance(slot.unit.offer, WholeUnits)
            }
            most = investment.upper[slots[0].variable] * (1 + (years[-1] - years[0]) // min(lives))
            for group in groups:
                count = self.column(upper=most, integer=True)
                self.equal([*((slot.variable, 1) for slot in group), (count, -1)], 0)
