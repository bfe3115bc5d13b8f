"""Finds the point of a small linear program that comes nearest to some wanted figures."""

from contextlib import suppress

import numpy as np
from scipy import sparse

from hubplan_services.planner.arrays import Floats
from hubplan_services.planner.solver import Problem, SolverError, solve_linear


def nearest_point(
    problem: Problem, *, most_cost: float, measures: Floats, wanted: Floats, weights: Floats
) -> Floats | None:
    """Minimise weights @ |measures @ x - wanted|. None means that no point was found."""
    unit, none = sparse.eye_array(len(wanted)), np.zeros(2 * len(wanted))
    with_misses = Problem(
        matrix=sparse.block_array(
            [
                [problem.matrix, None, None],
                [problem.cost[None], None, None],
                [measures, unit, -unit],
            ]
        ),
        row_lower=np.concatenate([problem.row_lower, [-np.inf], wanted]),
        row_upper=np.concatenate([problem.row_upper, [most_cost], wanted]),
        cost=np.concatenate([np.zeros(len(problem.cost)), weights, weights]),
        lower=np.append(problem.lower, none),
        upper=np.append(problem.upper, none + np.inf),
    )
    with suppress(SolverError):
        if answer := solve_linear(with_misses):
            return answer.values[: len(problem.cost)]
    return None
