"""The one file that knows HiGHS's own interface, whose dual simplex is kept alive between solves.

On a dispatch it is about twice as fast as GLOP. OR-Tools holds a HiGHS too, but starts it from cold
every time.
"""

from typing import Any

import highspy
import numpy as np

from hubplan_services.planner.arrays import Floats
from hubplan_services.planner.solver.math_opt import solve_stubborn
from hubplan_services.planner.solver.problem import Answer, Basis, Problem, Scale, SolverError
from hubplan_services.planner.solver.trimming import Trimming, live_columns

_OPTIONS: dict[str, bool | int | float | str] = {
    "output_flag": False,
    "threads": 1,
    "solver": "simplex",
    # Presolve would throw the last basis away, and the problem comes scaled.
    "presolve": "off",
    "simplex_scale_strategy": 0,
    # Devex weights need as few pivots here as steepest edge, and cost nothing to set up.
    "simplex_dual_edge_weight_strategy": 1,
    "primal_feasibility_tolerance": 1e-8,
    "dual_feasibility_tolerance": 1e-8,
}
# The solver is loaded afresh once less than this share of its columns can move.
_WORTH_KEEPING = 0.8
_STATUSES = np.array(
    [getattr(highspy.HighsBasisStatus, name) for name in ("kLower", "kUpper", "kBasic")], object
)


class Simplex:
    """Solves feasible problems that share one matrix, each from the basis of the last."""

    def __init__(self, scale: Scale) -> None:
        self._scale = scale
        self._loaded: _Loaded | None = None
        self._basis: Basis | None = None

    def solve(self, problem: Problem, basis: Basis | None = None) -> Answer:
        scale = self._scale
        scaled = Problem(
            problem.matrix,
            problem.row_lower / scale.value,
            problem.row_upper / scale.value,
            problem.cost / scale.cost,
            problem.lower / scale.value,
            problem.upper / scale.value,
        )
        answer = self._solve_scaled(scaled, basis)
        if answer is None:
            self._loaded = None
            answer = solve_stubborn(scaled)
        if answer.duals is None:
            raise SolverError("a dispatch could not be solved: the solver gave no duals")
        self._basis = answer.basis
        cost = answer.cost * scale.value * scale.cost
        return Answer(
            answer.values * scale.value, cost, cost, answer.duals * scale.cost, answer.basis
        )

    def _solve_scaled(self, problem: Problem, basis: Basis | None) -> Answer | None:
        live = live_columns(problem)
        if self._loaded:
            either = live | self._loaded.trimming.live
            if np.count_nonzero(live) >= _WORTH_KEEPING * np.count_nonzero(either):
                if self._loaded.change_to(problem):
                    return self._loaded.solve(problem, None if basis is self._basis else basis)
                live = either
        self._loaded = None  # So that two solvers are never held at once.
        self._loaded = _Loaded(problem, Trimming(problem, live))
        return self._loaded.solve(problem, basis or self._basis)


class Rebounding:
    """Finds the least cost of one small linear program under many different bounds."""

    def __init__(self, problem: Problem) -> None:
        self._highs = _load(problem)
        self._columns = np.arange(len(problem.cost), dtype=np.int32)

    def least_cost(self, lower: Floats, upper: Floats) -> float | None:
        """None means that it is infeasible, or that the solver lost its way."""
        highs = self._highs
        if highs is None:
            return None
        highs.changeColsBounds(len(self._columns), self._columns, lower, upper)
        highs.run()
        optimal = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        return float(highs.getObjectiveValue()) if optimal else None


class _Loaded:
    def __init__(self, whole: Problem, trimming: Trimming) -> None:
        problem = trimming.trimmed(whole)
        assert problem
        self.trimming, self._problem = trimming, problem
        self._highs = _load(problem)

    def change_to(self, whole: Problem) -> bool:
        """Say whether what is loaded could be turned into this problem."""
        old, new, highs = self._problem, self.trimming.trimmed(whole), self._highs
        if new is None or highs is None:
            return False
        columns = _where((old.lower != new.lower) | (old.upper != new.upper))
        rows = _where((old.row_lower != new.row_lower) | (old.row_upper != new.row_upper))
        costs = _where(old.cost != new.cost)
        changes = (
            (highs.changeColsBounds, columns, (new.lower, new.upper)),
            (highs.changeRowsBounds, rows, (new.row_lower, new.row_upper)),
            (highs.changeColsCost, costs, (new.cost,)),
        )
        statuses = [
            change(len(moved), moved, *(each[moved] for each in arrays))
            for change, moved, arrays in changes
            if len(moved)
        ]
        self._problem = new
        return highspy.HighsStatus.kError not in statuses

    def solve(self, whole: Problem, basis: Basis | None) -> Answer | None:
        """None means that the solver lost its way, as it can on badly scaled data."""
        highs, trimming = self._highs, self.trimming
        if highs is None:
            return None
        if not trimming.matrix.nnz:
            return self._without_rows(whole)
        if basis is not None:
            self._start_from(basis)
        highs.run()
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        solution = highs.getSolution()
        values = trimming.whole_values(whole, np.array(solution.col_value))
        duals = trimming.whole_duals(whole, np.array(solution.row_dual))
        cost = float(whole.cost @ values)
        return Answer(values, cost, cost, duals, self._ending(whole, values))

    def _without_rows(self, whole: Problem) -> Answer | None:
        problem, trimming = self._problem, self.trimming
        best = np.where(problem.cost < 0, problem.upper, problem.lower)
        if len(trimming.rows) or not np.isfinite(best).all():
            return None
        values = trimming.whole_values(whole, best)
        cost = float(whole.cost @ values)
        return Answer(values, cost, cost, trimming.whole_duals(whole, np.zeros(0)))

    def _start_from(self, basis: Basis) -> None:
        trimming, problem = self.trimming, self._problem
        rows = trimming.basic_rows(basis.rows, basis.columns)
        columns = basis.columns[trimming.columns]
        full = basis.full[trimming.columns] & np.isfinite(problem.upper)
        start = highspy.HighsBasis()
        start.col_status = _STATUSES[np.where(columns, 2, full)].tolist()
        start.row_status = _STATUSES[np.where(rows, 2, np.isinf(problem.row_lower))].tolist()
        # HiGHS completes or thins an "alien" basis, at the price of one more factorisation.
        start.alien = bool(rows.sum() + columns.sum() != len(rows))
        self._highs.setBasis(start)

    def _ending(self, whole: Problem, values: Floats) -> Basis:
        trimming = self.trimming
        basic = self._highs.getBasicVariables()[1]
        rows = np.ones(len(whole.row_lower), dtype=np.bool_)
        rows[trimming.rows] = False
        # HiGHS numbers the rows from -1 downward.
        rows[trimming.rows[-1 - basic[basic < 0]]] = True
        columns = np.zeros(len(values), dtype=np.bool_)
        columns[trimming.columns[basic[basic >= 0]]] = True
        return Basis(rows, columns, values > whole.lower)


def _load(problem: Problem) -> Any:
    """None means that the solver refuses the problem's figures."""
    # Its type stubs lack some of its methods.
    highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
    matrix = problem.matrix.tocsc()
    rows, columns = matrix.shape
    # Costs a billion apart can make a simplex cycle for ever.
    limit = {"simplex_iteration_limit": 1000 + 2 * (rows + columns)}
    for name, value in (_OPTIONS | limit).items():
        highs.setOptionValue(name, value)
    status = highs.passModel(
        columns,
        rows,
        matrix.nnz,
        int(highspy.MatrixFormat.kColwise),
        int(highspy.ObjSense.kMinimize),
        0.0,
        problem.cost,
        problem.lower,
        problem.upper,
        problem.row_lower,
        problem.row_upper,
        matrix.indptr.astype(np.int32),
        matrix.indices.astype(np.int32),
        matrix.data,
        np.zeros(columns, dtype=np.int32),
    )
    return None if status == highspy.HighsStatus.kError else highs


def _where(marks: np.ndarray) -> np.ndarray:
    return np.flatnonzero(marks).astype(np.int32)
