"""Divides a year's program into *spans* of days that only stored energy ties together.

Weak duality holds for any duals. So each span may take its duals from another solve, and the bound
is the sum of the spans' own parts and of what the levels at their *seams* could gain.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from hubplan_services.planner.arrays import Floats, Integers, Sparse
from hubplan_services.planner.model.program import NO_STEP, Program


@dataclass(frozen=True, eq=False)
class Parts:
    """What one set of duals adds to a bound, span by span."""

    # Spans by amounts.
    own: Floats
    # Seams by their columns. A column's reduced cost is `before` from the span that ends at the
    # seam, less `after` from the one that starts there.
    before: Floats
    after: Floats


class Spans:
    """Seam `s` lies between span `s` and the next. The last one closes the year."""

    def __init__(self, program: Program, day_of_step: Integers) -> None:
        row_spans = _row_spans(program, day_of_step)
        self.count = int(row_spans.max(initial=0)) + 1
        first, last = _reach(program.matrix, row_spans)
        self._rows = _Sorting(row_spans, np.arange(len(row_spans)), self.count)
        self._columns = _Sorting(first, np.flatnonzero(first == last), self.count)

        seam_of_column = np.where(last - first > 1, last, first)
        seams = _Sorting(seam_of_column, np.flatnonzero(first != last), self.count)
        # Gives every seam as many columns as the widest has, the spare ones empty.
        self._placing = seams.padded(len(first))
        entries = (self._placing @ program.matrix.T).tocoo()
        self._width = self._placing.shape[0] // self.count
        ending = row_spans[entries.col] == entries.row // max(self._width, 1)
        self._before, self._after = (
            sparse.csr_array((entries.data * side, entries.coords), entries.shape)
            for side in (ending, ~ending)
        )
        self._lower = (self._placing @ program.lower).reshape(self.count, -1)
        self._upper = self._placing @ program.upper

    def parts(self, program: Program, duals: Floats, cost: Floats) -> Parts:
        """As `Program.dual_bound`. The program may differ from this one's in limits on trade."""
        duals, gain, loss = program.dual_prices(duals, cost)
        own = self._rows.adder(duals) @ program.right_side
        own = (own + self._columns.adder(gain) @ program.upper).toarray()
        if program.lower.any():
            own[:, 0] += self._columns.adder(loss) @ program.lower
        shape = (self.count, self._width)
        before = self._placing @ cost - self._before @ duals
        return Parts(own, before.reshape(shape), (self._after @ duals).reshape(shape))

    def seam_bounds(self, amounts: Floats) -> tuple[Floats, Floats]:
        return self._lower, (self._upper @ amounts).reshape(self._lower.shape)

    def cut(self, parts: Parts) -> Floats:
        """Coefficients that, times any amounts, are at most the least cost at those amounts."""
        reduced = (parts.before - parts.after).ravel()
        cut: Floats = parts.own.sum(axis=0) + self._upper.T @ np.minimum(reduced, 0)
        cut[0] += np.maximum(reduced, 0) @ self._lower.ravel()
        return cut


class _Sorting:
    """Some rows or columns, in the order of their spans."""

    def __init__(self, spans: Integers, chosen: Integers, count: int) -> None:
        self._order = chosen[np.argsort(spans[chosen], kind="stable")].astype(np.int32)
        self._edges = np.searchsorted(spans[self._order], np.arange(count + 1)).astype(np.int32)

    def adder(self, weights: Floats) -> Sparse:
        shape = (len(self._edges) - 1, len(weights))
        return sparse.csr_array((weights[self._order], self._order, self._edges), shape)

    def padded(self, items: int) -> Sparse:
        sizes = np.diff(self._edges)
        width = int(sizes.max())
        shifts = np.repeat(np.arange(len(sizes)) * width - self._edges[:-1], sizes)
        places = (np.arange(len(self._order)) + shifts, self._order)
        return sparse.csr_array((np.ones(len(self._order)), places), (len(sizes) * width, items))


def _row_spans(program: Program, day_of_step: Integers) -> Integers:
    """Days share a span where more than a bounded column between neighbours ties them: a month's
    peak, a tier, a yearly cap."""
    days = int(day_of_step.max()) + 1
    row_days = _row_days(program, day_of_step)
    stepless = row_days == NO_STEP
    # Each day is a node, and so is each row with no day.
    nodes = np.where(stepless, days + np.cumsum(stepless) - 1, row_days)
    matrix = program.matrix.tocsc()
    first, last = _reach(matrix, nodes)
    columns = np.repeat(np.arange(len(first)), np.diff(matrix.indptr))
    entries = nodes[matrix.indices]
    between = columns[(entries != first[columns]) & (entries != last[columns])]
    neighbours = (last - first == 1) | ((first == 0) & (last == days - 1))
    may_be_seam = neighbours & (last < days) & ~program.unlimited
    may_be_seam[between] = False

    ties = ~may_be_seam[columns] & (entries != first[columns])
    size = days + int(stepless.sum())
    graph = sparse.coo_array(
        (np.ones(ties.sum()), (entries[ties], first[columns[ties]])), (size, size)
    )
    groups = connected_components(graph, directed=False)[1]
    last_day = np.zeros(groups.max() + 1, np.int64)
    np.maximum.at(last_day, groups[:days], np.arange(days))
    ends = np.maximum.accumulate(last_day[groups[:days]]) == np.arange(days)
    span_of_day = np.cumsum(ends) - ends
    return np.asarray(span_of_day[last_day[groups[nodes]]])


def _row_days(program: Program, day_of_step: Integers) -> Integers:
    """A row with no step still has a day if all of its columns do, as a store's last level does."""
    day_of_step = np.append(day_of_step, NO_STEP)
    row_days = day_of_step[program.row_step]
    stepless = np.flatnonzero(program.row_step == NO_STEP)
    first, last = _reach(program.matrix[stepless].T, day_of_step[program.column_step])
    row_days[stepless] = np.where(first == last, first, NO_STEP)
    return row_days


def _reach(matrix: Sparse, labels: Integers) -> tuple[Integers, Integers]:
    """The least and the greatest label among each column's rows; 0 for an empty column."""
    matrix = matrix.tocsc()
    used = np.diff(matrix.indptr) > 0
    first, last = np.zeros((2, len(used)), np.int64)
    first[used] = np.minimum.reduceat(labels[matrix.indices], matrix.indptr[:-1][used])
    last[used] = np.maximum.reduceat(labels[matrix.indices], matrix.indptr[:-1][used])
    return first, last
