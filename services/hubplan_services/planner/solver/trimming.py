"""Leaves out of a linear program what cannot matter to its answer.

A dispatch has columns for every unit on offer, and a design builds few of them. A solver's own
presolve would drop the rest too, but it throws away the basis that makes the next solve quick.
"""

import numpy as np

from hubplan_services.planner.arrays import Flags, Floats
from hubplan_services.planner.solver.problem import Problem


def live_columns(problem: Problem) -> Flags:
    return np.asarray((problem.lower != 0) | (problem.upper != 0))


class Trimming:
    """Serves every problem that has one matrix, and whose other columns are all held at zero.

    An unlimited column that stands in one equality alone, such as a purchase, *closes* that row:
    it is whatever the others leave. The row then only keeps it within its bounds, and is dropped
    where it cannot fail to, as for a fuel that is only bought and burned.
    """

    def __init__(self, problem: Problem, live: Flags) -> None:
        self.live = live
        matrix = problem.matrix.tocsc()
        alone = live & (np.diff(matrix.indptr) == 1) & np.isposinf(problem.upper)
        closing = np.flatnonzero(alone)
        rows = matrix.indices[matrix.indptr[closing]]
        equality = problem.row_lower[rows] == problem.row_upper[rows]
        self._closed_rows, first = np.unique(rows[equality], return_index=True)
        self._closing = closing[equality][first]
        self._entries = matrix.data[matrix.indptr[self._closing]]

        kept = live.copy()
        kept[self._closing] = False
        self.columns = np.flatnonzero(kept)
        self._in_all_rows = matrix[:, self.columns]
        self._signed = problem.lower[self.columns] < 0
        adds, takes = self._in_all_rows > 0, self._in_all_rows < 0
        either_way = (adds + takes) @ self._signed
        self._can_rise = (adds.sum(axis=1) > 0) | either_way
        self._can_fall = (takes.sum(axis=1) > 0) | either_way
        self._kept_rows = self._may_bind(*self._row_bounds(problem))
        self.rows = np.flatnonzero(self._kept_rows)
        self.matrix = self._in_all_rows[self.rows]

    def trimmed(self, problem: Problem) -> Problem | None:
        """None means that this problem needs something that was left out."""
        row_lower, row_upper = self._row_bounds(problem)
        lower, rows = problem.lower[self.columns], self._closed_rows
        if (
            (live_columns(problem) & ~self.live).any()
            or ((lower < 0) & ~self._signed).any()
            or (problem.row_lower[rows] != problem.row_upper[rows]).any()
            or (self._may_bind(row_lower, row_upper) & ~self._kept_rows).any()
        ):
            return None
        return Problem(
            self.matrix,
            row_lower[self.rows],
            row_upper[self.rows],
            problem.cost[self.columns] - self._in_all_rows.T @ self._closing_prices(problem),
            lower,
            problem.upper[self.columns],
        )

    def whole_values(self, problem: Problem, values: Floats) -> Floats:
        whole = np.zeros(len(problem.cost))
        whole[self.columns] = values
        left = (problem.row_upper - self._in_all_rows @ values)[self._closed_rows]
        whole[self._closing] = left / self._entries
        return whole

    def whole_duals(self, problem: Problem, duals: Floats) -> Floats:
        whole = self._closing_prices(problem)
        whole[self.rows] += duals
        return whole

    def basic_rows(self, rows: Flags, columns: Flags) -> Flags:
        """A closing column is basic in place of its row."""
        basic = rows.copy()
        basic[self._closed_rows] |= columns[self._closing]
        return basic[self.rows]

    def _closing_prices(self, problem: Problem) -> Floats:
        prices = np.zeros(len(problem.row_lower))
        prices[self._closed_rows] = problem.cost[self._closing] / self._entries
        return prices

    def _row_bounds(self, problem: Problem) -> tuple[Floats, Floats]:
        ends = [self._entries * each[self._closing] for each in (problem.lower, problem.upper)]
        lower, upper = problem.row_lower.copy(), problem.row_upper.copy()
        lower[self._closed_rows] -= np.maximum(*ends)
        upper[self._closed_rows] -= np.minimum(*ends)
        return lower, upper

    def _may_bind(self, lower: Floats, upper: Floats) -> Flags:
        least = np.where(self._can_fall, -np.inf, 0.0)
        most = np.where(self._can_rise, np.inf, 0.0)
        return np.asarray((lower > least) | (upper < most))
