"""The `monolithic` method: the same matrices as one mixed-integer program.

It shares nothing with the decomposition but the model, so each checks the other on small studies.
"""

import numpy as np
from scipy import sparse

from hubplan_services.planner.control import Control, Standing
from hubplan_services.planner.methods.commitment.whole import with_states, without_rounding
from hubplan_services.planner.methods.operation import operate
from hubplan_services.planner.methods.outcome import (
    NoAdequateDesignError,
    NoDispatchFoundError,
    Outcome,
)
from hubplan_services.planner.methods.pricing import Pricer
from hubplan_services.planner.model.assembly import Model, build_model
from hubplan_services.planner.site import Site
from hubplan_services.planner.solver import Problem, solve_mixed


def plan_monolithically(site: Site, control: Control) -> Outcome:
    control.report(Standing("one program"))
    model = build_model(site, share_steps=True)
    investment, goal = model.investment, control.goal
    money = model.scale.value * model.scale.cost
    problem, committed = _whole_problem(model), bool(model.layout.commitments)
    if committed:
        problem = with_states(model, problem)
    answer = solve_mixed(
        problem,
        # Half, because the solver measures its gap without the fixed costs.
        gap=goal.gap / 2,
        absolute_gap=goal.absolute_gap / money,
        seconds=control.seconds_left,
    )
    if answer is None:
        raise NoAdequateDesignError
    values = without_rounding(problem, answer.values) if committed else answer.values
    design = investment.tidy(values[: len(investment.cost)] * investment.typical)
    ends = len(design) + len(model.program.cost) * np.arange(len(model.years) + 1)
    chosen = np.split(values * model.scale.value, ends)[1:-1] if committed else None
    pricer = Pricer.hourly(model)
    pricer.price(design)  # Raises the penalty on slack as far as it takes.
    operation = operate(model, pricer, design, control, with_integers=True, chosen=chosen)
    if not operation.adequate:
        raise NoDispatchFoundError
    return Outcome(
        builds=investment.builds(operation.design),
        dispatches=operation.dispatches,
        cost=operation.cost,
        bound=answer.bound * money + investment.fixed_cost if np.isfinite(answer.bound) else None,
        out_of_time=control.seconds_left <= 0,
        hourly_designs=1,
        tempted=tuple(operation.tempted),
        wasteful=tuple(operation.wasteful),
    )


def _whole_problem(model: Model) -> Problem:
    """The columns are the design in typical sizes, and then each year's dispatch, scaled."""
    program, investment, scale = model.program, model.investment, model.scale
    years = len(model.years)
    no_design = np.zeros(len(investment.cost))
    typical = sparse.diags_array(investment.typical, shape=(len(no_design),) * 2)
    blocks = [[investment.rules @ typical, *[None] * years]]
    row_lower = [np.full(len(investment.rule_limits), -np.inf)]
    row_upper = [investment.rule_limits]
    cost = [investment.cost * investment.typical / (scale.value * scale.cost)]
    lower, upper = [investment.lower / investment.typical], [investment.upper / investment.typical]
    for index, year in enumerate(model.years):
        bare = program.problem(year.amounts(no_design), year.prices(0.0))
        amounts = sparse.csr_array(year.amount_map[:, :-1]) @ typical / scale.value
        # A bound that depends on the design becomes a row.
        by_design = (program.upper @ amounts).tocsr()
        linked = np.diff(by_design.indptr) > 0
        bounded = sparse.eye_array(len(linked), format="csr")[np.flatnonzero(linked)]
        dispatch = [None] * years
        dispatch[index] = sparse.vstack([program.matrix, bounded])
        blocks.append(
            [-sparse.vstack([program.right_side @ amounts, bounded @ by_design]), *dispatch]
        )
        row_lower += [bare.row_lower / scale.value, np.full(linked.sum(), -np.inf)]
        row_upper += [bare.row_upper / scale.value, bare.upper[linked] / scale.value]
        cost.append(year.weight * bare.cost / scale.cost)
        lower.append(bare.lower / scale.value)
        free = np.where(linked, np.inf, bare.upper / scale.value)
        upper.append(np.where(program.slack_tolerance > 0, 0.0, free))
    return Problem(
        matrix=sparse.block_array(blocks),
        row_lower=np.concatenate(row_lower),
        row_upper=np.concatenate(row_upper),
        cost=np.concatenate(cost),
        lower=np.concatenate(lower),
        upper=np.concatenate(upper),
        integer=np.append(investment.integer, np.zeros(years * len(program.cost), dtype=np.bool_)),
        switches=investment.loose_switches,
    )
