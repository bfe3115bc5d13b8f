"""Learns, from a design that leaves a shortfall, what every adequate design must have."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from hubplan_services.planner.arrays import Floats, Integers
from hubplan_services.planner.model.assembly import Model
from hubplan_services.planner.model.hub import first_capacity
from hubplan_services.planner.model.program import Program
from hubplan_services.planner.solver import Answer, Problem, Scale, Simplex

_CUTS_KEPT = 12


def adequacy_cuts(model: Model, program: Program, amounts: Floats, answer: Answer) -> list[Floats]:
    """Give cuts that these amounts break, or none if a dispatch with no shortfall exists.

    The penalty shows in the duals of just the rows that cause the shortfall, and those few alone
    usually prove it. Leaving rows out only relaxes the program, so their cuts hold for all of it.
    """
    assert answer.duals is not None
    strained = np.abs(answer.duals) > 2 * model.dearest_price * model.site.timeline.step_hours
    for rows in (np.flatnonzero(strained), np.arange(len(strained))):
        if len(rows) and (cuts := _cuts_from(model, program, amounts, rows)):
            return cuts
    return []


def _cuts_from(model: Model, program: Program, amounts: Floats, rows: Integers) -> list[Floats]:
    in_rows = program.matrix[rows]
    columns = np.flatnonzero(np.diff(in_rows.indptr))
    matrix = in_rows[:, columns]
    whole = program.problem(amounts, model.years[0].price_levels)
    tolerance = program.slack_tolerance[columns]
    cost = (tolerance > 0).astype(float)
    lower, upper = whole.lower[columns], whole.upper[columns]
    part = Problem(matrix, whole.row_lower[rows], whole.row_upper[rows], cost, lower, upper)
    least = Simplex(Scale(model.scale.value, 1.0)).solve(part)
    if least.duals is None or not (least.values > tolerance / 2)[tolerance > 0].any():
        return []

    # Shortfalls that share no column are separate events, and a cut for each says far more than
    # their sum. With no slack allowed and no costs, weak duality reads: cut @ amounts <= 0.
    active = np.flatnonzero(np.abs(least.duals) > 1e-9)
    real = columns[tolerance == 0]
    entries = program.matrix[:, real][rows[active]]
    count, event = connected_components(
        sparse.block_array([[None, entries], [entries.T, None]]), directed=False
    )
    duals = sparse.csr_array(
        (least.duals[active], (event[: len(active)], np.arange(len(active)))), (count, len(active))
    )
    use = (duals @ entries).tocsr()
    limited_use = use.maximum(0).multiply(~program.unlimited[real])
    cuts = duals @ program.right_side[rows[active]] - limited_use @ program.upper[real]
    cuts = cuts.toarray()
    cuts[:, 0] -= (use - limited_use) @ program.lower[real]
    if program.floor is not None:
        cuts -= ((use - limited_use) @ program.floor[real]).toarray()

    # Of cuts that ask for capacity in the same proportions, the most broken implies the rest.
    capacities = cuts[:, first_capacity(model.site) :]
    sizes = np.abs(capacities).max(axis=1, initial=0.0)
    sizes = np.where(sizes > 1e-9, sizes, 1.0)[:, None]
    cuts, capacities = cuts / sizes, capacities / sizes
    excess = cuts @ amounts
    order = np.argsort(-excess, kind="stable")
    order = order[excess[order] > 0]
    directions = np.column_stack([np.zeros(len(order)), capacities[order].round(6)])
    distinct = np.sort(np.unique(directions, axis=0, return_index=True)[1])
    return list(cuts[order[distinct[:_CUTS_KEPT]]])
