"""Builds a schedule by going through the year in order, carrying the stores' levels along."""

from dataclasses import dataclass, replace
from functools import cached_property
from hashlib import blake2b
from weakref import WeakKeyDictionary

import numpy as np

from hubplan_services.planner.arrays import Flags, Floats, Integers, Sparse
from hubplan_services.planner.control import Control, Standing
from hubplan_services.planner.methods.commitment.diving import SLACK_WEIGHT, Diver
from hubplan_services.planner.methods.commitment.fleet import Fleet
from hubplan_services.planner.methods.commitment.windows import chosen_columns, with_integers
from hubplan_services.planner.model.assembly import Model
from hubplan_services.planner.model.hub import ExclusivePair
from hubplan_services.planner.model.program import NO_STEP
from hubplan_services.planner.solver import Problem, SolverError, solve_mixed

# Each window settles this many steps, and looks further ahead so as to leave the stores fit.
_STRIDE, _AHEAD = 24, 12
_NODES, _SERVING_NODES = 50, 200
_GAP = 1e-3
# The pass is given up when more windows fall short than this, plus a share of those done.
_SHORT_WINDOWS, _SHORT_SHARE = 3, 0.05
# Windows that may still be solved once the time limit has passed.
_LATE_WINDOWS = 30
# Windows with the same data and start levels are solved once, for as long as their model lives.
_KNOWN: WeakKeyDictionary[Model, dict[bytes, Floats | None]] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Forward:
    diver: Diver
    fleets: list[Fleet]
    pairs: list[ExclusivePair]
    control: Control
    # Whether each window must fit the cap on emissions, with later steps at their linear values.
    # Otherwise emissions have their linear price, which may be too low for real machines.
    within_cap: bool

    def values(self) -> Floats | None:
        """A dispatch with real states, which may need mending in a few places."""
        program, values = self.diver.model.program, self.diver.linear.values.copy()
        windows, short, late = self._windows(), 0, 0
        known = _KNOWN.setdefault(self.diver.model, {})
        for done, (steps, settled) in enumerate(windows):
            detail = f"looking for a way to run the machines, part {done + 1} of {len(windows)}"
            self.control.report(Standing(detail))
            inside = np.isin(program.column_step, steps)
            inside[self._excess] = True
            columns = np.flatnonzero(inside & self._is_open)
            window = self._problem(values, steps, columns, open_end=settled < len(steps))
            if (key := _fingerprint(window)) not in known:
                late += self.control.seconds_left <= 0
                if late > _LATE_WINDOWS:
                    return None
                known[key] = self._served(window, columns)
            found = known[key]
            kept = np.isin(program.column_step[columns], steps[:settled])
            if found is not None:
                values[columns[kept]] = found[kept]
            tolerance = program.slack_tolerance[columns]
            short += found is None or bool((kept & (tolerance > 0) & (found > tolerance)).any())
            if short > _SHORT_WINDOWS + _SHORT_SHARE * done:
                return None
        return values

    def _windows(self) -> list[tuple[Integers, int]]:
        """The steps of each window, and how many of them it settles."""
        site = self.diver.model.site
        count = site.timeline.steps
        if site.typical:
            cycles = np.split(np.arange(count), site.cycle_ends[:-1] + 1)
            return [(steps, len(steps)) for steps in cycles]
        if count <= 2 * _STRIDE:
            return [(np.arange(count), count)]
        starts = range(0, count - _STRIDE, _STRIDE)
        windows = [(np.arange(at, min(at + _STRIDE + _AHEAD, count)), _STRIDE) for at in starts]
        # The last runs round the year's end, and does the first again from the levels reached.
        last = np.arange(starts[-1] + _STRIDE, count + _STRIDE) % count
        return [*windows, (last, len(last))]

    def _problem(
        self, values: Floats, steps: Integers, columns: Integers, *, open_end: bool
    ) -> Problem:
        """What a window leaves to later steps, such as a level, has its linear price."""
        model, problem, duals = self.diver.model, self.diver.problem, self.diver.linear.duals
        assert duals is not None
        program, own = model.program, problem.matrix[:, columns]
        rows = np.unique(own.indices)
        is_total = np.diff(self._rows.indptr)[rows] > np.bincount(own.indices)[rows]
        is_later = open_end & ~np.isin(program.row_step[rows], steps)
        is_priced = np.where(program.row_step[rows] == NO_STEP, is_total, is_later)
        is_priced &= ~np.isin(rows, problem.matrix[:, self._excess].indices)
        priced, rows = rows[is_priced], rows[~is_priced]
        cost = problem.cost * np.where(program.slack_tolerance > 0, SLACK_WEIGHT, 1.0)
        part = replace(
            problem,
            matrix=self._rows[rows].tocsc(),
            row_lower=problem.row_lower[rows],
            row_upper=problem.row_upper[rows],
            cost=cost - self._rows[priced].T @ duals[priced],
        )
        return with_integers(model, part, values, steps, columns, self.fleets, self.pairs)

    def _served(self, window: Problem, columns: Integers) -> Floats | None:
        """A search of few nodes readily settles for slack, so it is tried again with none."""
        found = self._solved(window, len(columns), _NODES)
        tolerance = self.diver.model.program.slack_tolerance[columns]
        slack = np.flatnonzero(tolerance)
        if found is not None and (found <= tolerance)[slack].all():
            return found
        upper = window.upper.copy()
        upper[slack] = 0.0
        served = self._solved(replace(window, upper=upper), len(columns), _SERVING_NODES)
        return found if served is None else served

    def _solved(self, window: Problem, columns: int, nodes: int) -> Floats | None:
        try:
            answer = solve_mixed(window, gap=_GAP, nodes=nodes)
        except (TimeoutError, SolverError):
            return None
        return answer.values[:columns] * self.diver.model.scale.value if answer else None

    @property
    def _excess(self) -> list[int]:
        cap = self.diver.model.layout.cap
        return [cap.excess] if cap and self.within_cap else []

    @cached_property
    def _rows(self) -> Sparse:
        return self.diver.problem.matrix.tocsr()

    @cached_property
    def _is_open(self) -> Flags:
        problem = self.diver.problem
        return (problem.upper > 0) | chosen_columns(problem, self.fleets, self.pairs)


def _fingerprint(window: Problem) -> bytes:
    matrix, digest = window.matrix.tocsr(), blake2b()
    entries = (matrix.data, matrix.indices, matrix.indptr)
    bounds = (window.row_lower, window.row_upper, window.lower, window.upper)
    for numbers in (*entries, *bounds, window.cost):
        # Adding zero gives -0.0 the bytes of 0.0.
        digest.update((np.round(numbers, 10) + 0.0).tobytes())
    return digest.digest()
