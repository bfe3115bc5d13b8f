"""States as whole numbers, added to a linear problem: for a window, or for the whole study."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np
from scipy import sparse

from hubplan_services.planner.arrays import Floats, Integers
from hubplan_services.planner.model.hub import Commitment
from hubplan_services.planner.solver import Problem

# Columns, one for each of some rows, and their entries there.
Term = tuple[Integers | int, Floats | float]


class Extension:
    """Gathers further columns and rows for a problem."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self.upper = problem.upper.copy()
        self._integer = [
            np.zeros(len(self.upper), np.bool_) if problem.integer is None else problem.integer
        ]
        self._entries = [(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))]
        self._row_lower, self._row_upper = problem.row_lower, problem.row_upper
        self._switches = list(problem.switches)

    def columns(self, count: int, upper: float, *, integer: bool = True) -> Integers:
        self.upper = np.append(self.upper, np.full(count, upper))
        self._integer.append(np.full(count, integer))
        return np.arange(len(self.upper) - count, len(self.upper))

    def rows(self, terms: Sequence[Term], lower: float = -np.inf, upper: float = 0.0) -> None:
        count = np.size(terms[0][0])
        rows = len(self._row_lower) - len(self._problem.row_lower) + np.arange(count)
        for columns, values in terms:
            entry = np.broadcast_arrays(rows, columns, np.asarray(values, dtype=np.float64))
            self._entries.append((entry[0], entry[1], entry[2]))
        self._row_lower = np.append(self._row_lower, np.full(count, lower))
        self._row_upper = np.append(self._row_upper, np.full(count, upper))

    def switches(self, columns: Integers) -> Integers:
        """A binary for each column, which is zero without it."""
        binaries = self.columns(len(columns), 1)
        self._switches += zip(binaries.tolist(), columns.tolist(), strict=True)
        return binaries

    def exclude(self, first: Integers, second: Integers) -> None:
        self.rows([(self.switches(first), 1.0), (self.switches(second), 1.0)], upper=1.0)

    def problem(self) -> Problem:
        old, count = self._problem, len(self.upper)
        added = (0, count - len(old.cost))
        rows, columns, values = (np.concatenate(part) for part in zip(*self._entries, strict=True))
        below = (len(self._row_lower) - len(old.row_lower), count)
        beside = sparse.hstack([old.matrix, sparse.csr_array((len(old.row_lower), added[1]))])
        return replace(
            old,
            matrix=sparse.vstack([beside, sparse.csr_array((values, (rows, columns)), below)]),
            row_lower=self._row_lower,
            row_upper=self._row_upper,
            cost=np.pad(old.cost, added),
            lower=np.pad(old.lower, added),
            upper=self.upper,
            integer=np.concatenate(self._integer),
            switches=self._switches,
        )


def add_states(
    extension: Extension,
    commitment: Commitment,
    steps: Integers,
    columns: Integers,
    running: Sequence[Term],
) -> None:
    """`columns` are the commitment's own in these steps, as the problem numbers them. `running`
    adds up to the capacity that is on."""

    def less_running(share: Floats | float) -> list[Term]:
        return [(each, -share * size) for each, size in running]

    if not commitment.has_curve:
        extension.rows([(columns[0], 1.0), *less_running(commitment.most_load[steps])])
        extension.rows([(columns[0], 1.0), *less_running(commitment.converter.min_load)], 0, np.inf)
        return
    extension.rows([*((each, 1.0) for each in columns), *less_running(1.0)], lower=0.0)
    if len(columns) > 2:
        in_use = [extension.switches(each) for each in columns]
        for one, other in combinations(range(len(columns)), 2):
            if other > one + 1:
                extension.rows([(in_use[one], 1.0), (in_use[other], 1.0)], upper=1.0)
