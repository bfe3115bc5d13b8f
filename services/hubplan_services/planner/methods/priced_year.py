"""What is learned by solving one year of one design."""

from dataclasses import dataclass, replace

import numpy as np

from hubplan_services.planner.arrays import Floats
from hubplan_services.planner.methods.coarsening import Coarse
from hubplan_services.planner.methods.commitment.fleet import needs_no_states
from hubplan_services.planner.methods.exclusion import tempted_pairs
from hubplan_services.planner.model.assembly import Model
from hubplan_services.planner.model.program import Program
from hubplan_services.planner.site import Site
from hubplan_services.planner.solver import Answer, Basis, Problem
from hubplan_services.planner.units import Converter


@dataclass(frozen=True, eq=False)
class PricedYear:
    cost: float
    # Times any amounts, at most the year's cost at those amounts.
    cost_cut: Floats
    # Times any amounts that leave no shortfall, at most zero. Empty if this design leaves none.
    adequacy_cuts: list[Floats]
    duals: Floats
    # The price levels that it was solved at, that of slack included.
    prices: Floats
    # Whether a real dispatch has this cost: it has every step, and opposite flows gain nothing.
    attainable: bool
    basis: Basis | None
    # The model that it was priced on; None for that of every step.
    coarse: Coarse | None


def with_unbuilt_curves_priced(
    model: Model, program: Program, problem: Problem, duals: Floats
) -> Floats:
    """Capacity runs at one point of its curve at a time. The solver leaves out a unit that is not
    built, and its duals would promise the gains of all points together."""
    curves = [each.rows[0] for each in model.layout.commitments if each.rows is not None]
    if not curves:
        return duals
    of_curves = np.isin(program.row_family, model.program.row_family[curves])
    rows = np.flatnonzero(of_curves & (problem.row_upper == 0))
    duals = duals.copy()
    duals[rows] = 0.0
    can_run = program.upper @ np.ones(program.upper.shape[1]) > 0
    gains = np.minimum(problem.cost - program.matrix.T @ duals, 0) * can_run
    if len(rows):
        duals[rows] = program.matrix[rows].multiply(gains).min(axis=1).toarray().ravel()
    return duals


def is_attainable(model: Model, amounts: Floats, problem: Problem, answer: Answer) -> bool:
    if not needs_no_states(model, amounts, answer.values):
        return False
    if not _may_be_flooded(model.site):
        answer = replace(answer, values=np.zeros_like(answer.values))
    return not model.layout.tier_choices and not tempted_pairs(model, problem, answer)


def _may_be_flooded(site: Site) -> bool:
    """Whether energy may be forced on the site. If not, a store that runs both ways at once merely
    picks one of several dispatches of the same cost, unless the duals say otherwise."""
    if any(each.buy and each.buy.minimum.any() for each in site.connections):
        return True
    devices = (unit.device for unit in site.units if isinstance(unit.device, Converter))
    return any(
        len(each.outputs) > 1 and not any(map(site.can_dump, each.outputs)) for each in devices
    )
