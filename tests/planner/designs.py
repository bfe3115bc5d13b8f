"""Designs of a model, and what they cost by a solver that shares nothing with the planner."""

import numpy as np
from scipy.optimize import linprog


def random_design(model, random):
    upper = model.investment.upper
    built = random.random(len(upper)) < 0.7
    return model.investment.tidy(random.uniform(0, 1, len(upper)) * upper * built)


def least_cost(model, year, design):
    problem = model.program.problem(year.amounts(design), year.prices(1e4))
    equal = model.program.equality
    return linprog(
        problem.cost,
        problem.matrix[~equal],
        problem.row_upper[~equal],
        problem.matrix[equal],
        problem.row_upper[equal],
        np.column_stack([problem.lower, problem.upper]),
    ).fun
