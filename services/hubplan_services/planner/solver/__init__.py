"""The solvers: OR-Tools for whatever is solved once, and HiGHS for dispatch, which is repeated."""

from hubplan_services.planner.solver.math_opt import solve_linear, solve_mixed
from hubplan_services.planner.solver.problem import (
    Answer,
    Basis,
    LimitError,
    Problem,
    Scale,
    SolverError,
)
from hubplan_services.planner.solver.simplex import Rebounding, Simplex

__all__ = [
    "Answer",
    "Basis",
    "LimitError",
    "Problem",
    "Rebounding",
    "Scale",
    "Simplex",
    "SolverError",
    "solve_linear",
    "solve_mixed",
]
