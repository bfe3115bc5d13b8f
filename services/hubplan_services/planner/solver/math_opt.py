"""The one file that knows OR-Tools.

It fills MathOpt's messages in bulk and calls the core solver, because the public Python layer
makes an object for each variable. That core module is not kept stable, hence the exact pin.
"""

import math
import time
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from ortools.math_opt import (
    callback_pb2,
    model_parameters_pb2,
    model_pb2,
    parameters_pb2,
    result_pb2,
)
from ortools.math_opt.core.python import solver as core
from pybind11_abseil.status import StatusNotOk
from scipy import sparse

from hubplan_services.planner.arrays import Floats, Integers
from hubplan_services.planner.solver.problem import Answer, LimitError, Problem, SolverError

# Above this, a binary within tolerance of zero would let a real amount through a plain row.
_LARGEST_SWITCHED_BOUND = 1e4
# A linear program cut short says nothing, so it gets at least these seconds.
_MOMENT = 1.0
_INFEASIBLE = (
    result_pb2.TERMINATION_REASON_INFEASIBLE,
    result_pb2.TERMINATION_REASON_INFEASIBLE_OR_UNBOUNDED,
)


def solve_linear(problem: Problem, seconds: float | None = None) -> Answer | None:
    """Solve a linear program from cold. None means that it is infeasible. Running out of `seconds`
    raises LimitError."""
    return _answer(_solve_afresh(problem, seconds), problem)


def solve_stubborn(problem: Problem) -> Answer:
    """Solve a feasible linear program whose figures are too far apart for the quick solver."""
    with suppress(SolverError):
        if answer := solve_linear(problem):
            return answer
    # The solvers' last checks are absolute, which costs a billion apart may not pass. Cuts hold
    # for any duals and the audit checks the flows, so a dispatch can do without them.
    parameters = _glop_parameters(problem)
    parameters.glop.change_status_to_imprecise = False
    result = _run(_model(problem), parameters_pb2.SOLVER_TYPE_GLOP, parameters)
    optimal = result.termination.reason == result_pb2.TERMINATION_REASON_OPTIMAL
    if optimal and (answer := _answer(result, problem)):
        return answer
    raise SolverError(f"a dispatch could not be solved: {_ending(result)}")


def solve_mixed(
    problem: Problem,
    *,
    gap: float = 0.0,
    absolute_gap: float = 0.0,
    seconds: float | None = None,
    nodes: int | None = None,
    first_will_do: bool = False,
    cutoff: float | None = None,
    light: bool = False,
    propagate: bool = True,
) -> Answer | None:
    """Solve with integers, on SCIP. None means that nothing is feasible, or below `cutoff`.

    A limit with no answer raises LimitError. `light` skips the cuts and heuristics that cost a
    small problem more than they save. To `propagate` bounds is vital where rows have few entries,
    and wasted on dense cuts.
    """
    if not _has_integers(problem):
        return solve_linear(problem, None if seconds is None else max(seconds, _MOMENT))
    parameters = parameters_pb2.SolveParametersProto(
        relative_gap_tolerance=gap, absolute_gap_tolerance=absolute_gap, node_limit=nodes
    )
    _limit_time(parameters, seconds)
    if first_will_do:
        parameters.solution_limit = 1
    if cutoff is not None:
        parameters.cutoff_limit = cutoff
    if light:
        parameters.cuts = parameters.heuristics = parameters_pb2.EMPHASIS_OFF
        parameters.presolve = parameters_pb2.EMPHASIS_LOW
    if not propagate:
        parameters.gscip.int_params["propagating/maxrounds"] = 0
        parameters.gscip.bool_params["conflict/enable"] = False
    model = _model(_with_switches_as_rows(problem, _LARGEST_SWITCHED_BOUND))
    parameters.gscip.real_params["numerics/feastol"] = 1e-7
    with suppress(SolverError):
        return _answer(_run(model, parameters_pb2.SOLVER_TYPE_GSCIP, parameters), problem)
    # SCIP gives up on some badly scaled problems that HiGHS solves.
    parameters = parameters_pb2.SolveParametersProto(
        relative_gap_tolerance=gap,
        absolute_gap_tolerance=absolute_gap,
        node_limit=nodes,
        time_limit=parameters.time_limit if seconds is not None else None,
    )
    model = _model(_with_switches_as_rows(problem, np.inf))
    return _answer(_run(model, parameters_pb2.SOLVER_TYPE_HIGHS, parameters), problem)


def _has_integers(problem: Problem) -> bool:
    return problem.integer is not None and bool(problem.integer.any())


def _with_switches_as_rows(problem: Problem, largest_bound: float) -> Problem:
    plain = [each for each in problem.switches if problem.upper[each[1]] <= largest_bound]
    rows = sparse.lil_array((len(plain), len(problem.cost)))
    for row, (binary, column) in enumerate(plain):
        rows[row, column], rows[row, binary] = 1.0, -problem.upper[column]
    return replace(
        problem,
        matrix=sparse.vstack([problem.matrix, rows]),
        row_lower=np.append(problem.row_lower, np.full(rows.shape[0], -np.inf)),
        row_upper=np.append(problem.row_upper, np.zeros(rows.shape[0])),
        switches=[each for each in problem.switches if each not in plain],
    )


def _glop_parameters(problem: Problem) -> Any:
    # Costs a billion apart can make GLOP cycle for ever.
    return parameters_pb2.SolveParametersProto(iteration_limit=1000 + 2 * sum(problem.matrix.shape))


def _limit_time(parameters: Any, seconds: float | None) -> None:
    if seconds is not None:
        parameters.time_limit.FromMilliseconds(max(1, round(min(seconds, 1e9) * 1000)))


def _solve_afresh(problem: Problem, seconds: float | None) -> Any:
    model, started = _model(problem), time.monotonic()
    tries = []
    for presolve, dual in ((True, True), (False, False), (False, True)):
        parameters = _glop_parameters(problem)
        parameters.glop.use_preprocessing = presolve
        parameters.glop.use_dual_simplex = dual
        tries.append((parameters_pb2.SOLVER_TYPE_GLOP, parameters))
    tries.append((parameters_pb2.SOLVER_TYPE_HIGHS, parameters_pb2.SolveParametersProto()))
    for solver_type, parameters in tries:
        _limit_time(parameters, seconds and seconds - (time.monotonic() - started))
        result = _run(model, solver_type, parameters)
        if result.termination.reason in (result_pb2.TERMINATION_REASON_OPTIMAL, *_INFEASIBLE):
            break
        if seconds is not None and time.monotonic() - started >= seconds:
            raise LimitError(-math.inf)
    return result


def _run(model: Any, solver_type: Any, parameters: Any) -> Any:
    try:
        return core.solve(
            model,
            solver_type,
            parameters_pb2.SolverInitializerProto(),
            parameters,
            _request(),
            None,
            callback_pb2.CallbackRegistrationProto(),
            None,
            None,
        )
    except StatusNotOk as error:
        raise SolverError(f"the solver gave up: {error.message or error.code}") from None


def _request() -> Any:
    request = model_parameters_pb2.ModelSolveParametersProto()
    request.reduced_costs_filter.filter_by_ids = True
    request.variable_values_filter.skip_zero_values = True
    return request


def _ending(result: Any) -> str:
    """Say how a solve ended. The solvers often leave the detail empty."""
    name = result_pb2.TerminationReasonProto.Name(result.termination.reason)
    reason = name.removeprefix("TERMINATION_REASON_").replace("_", " ").lower()
    detail = result.termination.detail
    return f"the solver ended as {reason}" + (f" ({detail})" if detail else "")


def _answer(result: Any, problem: Problem) -> Answer | None:
    reason = result.termination.reason
    if reason in _INFEASIBLE or result.termination.limit == result_pb2.LIMIT_CUTOFF:
        return None
    if reason == result_pb2.TERMINATION_REASON_NO_SOLUTION_FOUND:
        raise LimitError(result.termination.objective_bounds.dual_bound)
    if reason not in (
        result_pb2.TERMINATION_REASON_OPTIMAL,
        result_pb2.TERMINATION_REASON_FEASIBLE,
    ):
        raise SolverError(_ending(result))
    solution = result.solutions[0]
    values = np.zeros(len(problem.cost))
    found = solution.primal_solution.variable_values
    values[np.array(found.ids[:], dtype=np.int64)] = found.values[:]
    duals = None
    if solution.HasField("dual_solution") and not _has_integers(problem):
        duals = np.array(solution.dual_solution.dual_values.values[:], dtype=np.float64)
    bounds = result.termination.objective_bounds
    return Answer(values, bounds.primal_bound, bounds.dual_bound, duals)


def _fill(vector: Any, ids: Integers, values: Floats) -> None:
    vector.ids.extend(ids.tolist())
    vector.values.extend(values[ids].tolist())


def _model(problem: Problem) -> Any:
    rows, columns = problem.matrix.shape
    model = model_pb2.ModelProto()
    variables = model.variables
    variables.ids.extend(range(columns))
    variables.lower_bounds.extend(problem.lower.tolist())
    variables.upper_bounds.extend(problem.upper.tolist())
    variables.integers.extend(
        [False] * columns if problem.integer is None else problem.integer.tolist()
    )
    _fill(model.objective.linear_coefficients, np.flatnonzero(problem.cost), problem.cost)
    constraints = model.linear_constraints
    constraints.ids.extend(range(rows))
    constraints.lower_bounds.extend(problem.row_lower.tolist())
    constraints.upper_bounds.extend(problem.row_upper.tolist())
    # MathOpt wants the entries by row, then by column, with no zeros.
    by_row = problem.matrix.tocsr(copy=True)
    by_row.sum_duplicates()
    by_row.eliminate_zeros()
    entries = by_row.tocoo()
    model.linear_constraint_matrix.row_ids.extend(entries.row.tolist())
    model.linear_constraint_matrix.column_ids.extend(entries.col.tolist())
    model.linear_constraint_matrix.coefficients.extend(entries.data.tolist())
    for index, (binary, column) in enumerate(problem.switches):
        switch = model.indicator_constraints[index]
        switch.indicator_id = binary
        switch.activate_on_zero = True
        switch.expression.ids.append(column)
        switch.expression.values.append(1.0)
        switch.lower_bound, switch.upper_bound = -math.inf, 0.0
    return model
