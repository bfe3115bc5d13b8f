"""Improves a real dispatch by choosing directions with integers, a window of steps at a time."""

import numpy as np
from scipy import sparse

from hubplan_services.planner.arrays import Floats, Integers
from hubplan_services.planner.control import Control, Standing
from hubplan_services.planner.methods.exclusion import Directed, Director, clashes
from hubplan_services.planner.model.assembly import Model
from hubplan_services.planner.solver import Answer, Problem, solve_mixed

_WINDOW_STEPS = 48
# A limit on nodes, unlike one on time, gives the same plan on every machine.
_WINDOW_NODES = 30
# The windows stop when this many of the latest, as a sample of those left, promise less than a
# share of the gap asked for, or of what the dispatch still loses against the linear one.
_SAMPLE = 4
_SHARE_OF_GAP = 0.5
_SHARE_OF_LOSS = 0.1


def improve_in_windows(
    director: Director, linear: Answer, start: Directed, control: Control
) -> Directed:
    """Go through the windows where `linear` clashes, those in which `start` loses most first.

    All that lies outside a window stays as it is, so storage levels, billed peaks and yearly
    totals carry over by themselves, and every window keeps the whole year feasible.
    """
    model, problem = director.model, director.problem
    clashing = {pair: clashes(model, pair, linear.values) for pair in model.layout.exclusive}
    pairs = [pair for pair, steps in clashing.items() if steps.any()]
    window_of_column = model.program.column_step // _WINDOW_STEPS
    windows = np.unique(np.flatnonzero(np.any(list(clashing.values()), axis=0)) // _WINDOW_STEPS)
    values = start.answer.values.copy()
    losses = np.bincount(window_of_column + 1, problem.cost * (values - linear.values))[1:]
    gains: list[float] = []
    for done, window in enumerate(windows[np.argsort(-losses[windows], kind="stable")]):
        if not model.program.falls_short(values) and control.seconds_left <= 0:
            break
        cost = float(problem.cost @ values)
        enough = max(
            _SHARE_OF_GAP * control.goal.gap * abs(cost), _SHARE_OF_LOSS * (cost - linear.cost)
        )
        if done >= _SAMPLE and np.mean(gains[-_SAMPLE:]) * len(windows) <= enough:
            break
        control.report(Standing(f"choosing flow directions, window {done + 1} of {len(windows)}"))
        columns = np.flatnonzero(window_of_column == window)
        steps = slice(window * _WINDOW_STEPS, (window + 1) * _WINDOW_STEPS)
        first = np.searchsorted(columns, np.concatenate([pair.first[steps] for pair in pairs]))
        second = np.searchsorted(columns, np.concatenate([pair.second[steps] for pair in pairs]))
        part = window_problem(model, problem, values, columns, first, second)
        values[columns] = _best_in_window(model, part, values[columns])
        gains.append(cost - float(problem.cost @ values))
    if not any(gains):
        return start
    improved = director.turned(director.under(director.directions(pairs, values)))
    return improved if improved.answer.cost < start.answer.cost else start


def window_problem(
    model: Model,
    problem: Problem,
    values: Floats,
    columns: Integers,
    first: Integers,
    second: Integers,
) -> Problem:
    """The scaled problem of `columns` alone, with a binary for each pair `first` and `second`."""
    scale = model.scale
    rows = np.unique(problem.matrix[:, columns].indices)
    in_rows = problem.matrix[rows]
    matrix = in_rows[:, columns]
    outside = in_rows @ values - matrix @ values[columns]
    row_upper = (problem.row_upper[rows] - outside) / scale.value
    upper = problem.upper[columns] / scale.value

    # No unlimited flow needs to exceed all else that its rows can hold.
    row_room = np.abs(row_upper) + abs(matrix) @ np.where(np.isinf(upper), 0, upper)
    room = (matrix != 0).multiply(row_room[:, None]).max(axis=0).toarray()
    most = np.where(np.isinf(upper), room, np.minimum(upper, room))
    pick = sparse.eye_array(len(columns), format="csr")
    binaries = len(first)
    return Problem(
        matrix=sparse.block_array(
            [
                [matrix, None],
                [pick[first], sparse.diags_array(-most[first])],
                [pick[second], sparse.diags_array(most[second])],
            ]
        ),
        row_lower=np.append(
            (problem.row_lower[rows] - outside) / scale.value, np.full(2 * binaries, -np.inf)
        ),
        row_upper=np.concatenate([row_upper, np.zeros(binaries), most[second]]),
        cost=np.append(problem.cost[columns] / scale.cost, np.zeros(binaries)),
        lower=np.append(problem.lower[columns] / scale.value, np.zeros(binaries)),
        upper=np.append(upper, np.ones(binaries)),
        integer=np.arange(len(columns) + binaries) >= len(columns),
    )


def _best_in_window(model: Model, window: Problem, start: Floats) -> Floats:
    """`start` has the values of the window's own columns."""
    try:
        answer = solve_mixed(window, gap=1e-4, nodes=_WINDOW_NODES)
    except TimeoutError:
        answer = None
    if answer is None:
        return start
    found = answer.values[: len(start)] * model.scale.value
    return found if window.cost[: len(start)] @ (found - start) < 0 else start
