"""Adds the states of all machines, in every year, to the monolithic program."""

from dataclasses import replace

import numpy as np

from hubplan_services.planner.arrays import Floats, Integers
from hubplan_services.planner.methods.commitment.integers import Extension, Term, add_states
from hubplan_services.planner.methods.exclusion import may_burn
from hubplan_services.planner.model.assembly import Model, OperatingYear
from hubplan_services.planner.model.hub import Commitment
from hubplan_services.planner.solver import Problem, solve_linear


def with_states(model: Model, problem: Problem) -> Problem:
    """The problem's columns are the design in typical sizes, and then each year's, scaled."""
    program, investment = model.program, model.investment
    extension, steps = Extension(problem), np.arange(model.site.timeline.steps)
    for place, year in enumerate(model.years):
        start = len(investment.cost) + place * len(program.cost)
        largest = program.problem(year.amounts(investment.upper), year.price_levels).upper
        # Else a store would burn what a machine's minimum leaves over.
        pairs = [pair for pair in model.layout.exclusive if may_burn(model, pair)]
        switched = [each.columns.ravel() for each in model.layout.commitments]
        for columns in switched + [flow for pair in pairs for flow in (pair.first, pair.second)]:
            extension.upper[start + columns] = largest[columns] / model.scale.value
        for pair in pairs:
            extension.exclude(start + pair.first, start + pair.second)
        for commitment in model.layout.commitments:
            running = _running(model, extension, year, commitment)
            add_states(extension, commitment, steps, start + commitment.columns, running)
    return extension.problem()


def without_rounding(problem: Problem, values: Floats) -> Floats:
    """Solve again with the integers fixed, since nearly 0 times a large size is not nearly 0."""
    assert problem.integer is not None
    lower, upper = (
        np.where(problem.integer, values.round(), each) for each in (problem.lower, problem.upper)
    )
    for binary, column in problem.switches:
        upper[column] = upper[column] if upper[binary] else lower[column]
    answer = solve_linear(replace(problem, lower=lower, upper=upper, integer=None, switches=()))
    return answer.values if answer else values


def _running(
    model: Model, extension: Extension, year: OperatingYear, commitment: Commitment
) -> list[Term]:
    """Terms that add up to the capacity that is on in each step."""
    investment, scale, steps = model.investment, model.scale.value, model.site.timeline.steps
    *each, existing = year.amount_map[commitment.amount]
    serving: Integers = np.flatnonzero(each)
    running: list[Term] = [(extension.columns(steps, 1), existing / scale)] if existing else []
    if len(counts := serving[investment.integer[serving]]):
        on = extension.columns(steps, investment.upper[counts].sum())
        extension.rows([(on, 1.0), *((int(count), -1.0) for count in counts)])
        running.append((on, each[counts[0]] / scale))
    for size in serving[~investment.integer[serving]]:
        # All of a free size is on, or all of it is off.
        most = investment.upper[size] / scale
        on, off = (extension.columns(steps, most, integer=False) for _ in range(2))
        extension.rows([(on, 1.0), (off, 1.0), (int(size), -investment.typical[size] / scale)], 0.0)
        extension.exclude(on, off)
        running.append((on, 1.0))
    return running
