"""For methods that cannot see the response to final prices: choose a design, then settle it."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from hubplan.v1 import notice_pb2
from hubplan.v1.plan_pb2 import Plan
from hubplan_services.planner.control import Control, Standing
from hubplan_services.planner.dispatch import Dispatch
from hubplan_services.planner.methods.commitment.explaining import also_minimum_loads
from hubplan_services.planner.methods.outcome import (
    NoAdequateDesignError,
    NoDispatchFoundError,
    Outcome,
)
from hubplan_services.planner.methods.rules import smallest_design
from hubplan_services.planner.model.assembly import build_model
from hubplan_services.planner.response.records import TOLERANCE
from hubplan_services.planner.response.settling import (
    operate_with_response,
)
from hubplan_services.planner.site import Demand, Site
from hubplan_services.runtime.errors import NoFeasiblePlanError

_ATTEMPTS = 4
# A design that is chosen again gets this share of room, since its own prices will differ a little.
_ROOM = 0.002


def plan_then_settle(
    method: Callable[[Site, Control], Outcome], site: Site, control: Control
) -> Outcome:
    """Where the response raises a load beyond the design, choose again for the raised load."""
    if not site.follows_final_price:
        return method(site, control)
    # The search's costs and bounds are those of other loads.
    quiet = replace(control, report=lambda standing: control.report(Standing(standing.detail)))
    model = build_model(site)
    assumed = replace(site, demands=tuple(_fixed(site, [])))
    for attempt in range(_ATTEMPTS):
        try:
            chosen = method(assumed, quiet)
        except (NoAdequateDesignError, NoDispatchFoundError):
            if attempt:
                break
            if not site.kept:
                raise
            # A design that was chosen with the response may serve only the load that it leaves.
            kept = model.investment.builds(smallest_design(model.investment))
            chosen = Outcome(kept, [], np.inf, None, out_of_time=False)
        control.report(Standing("settling loads and final prices"))
        design = model.investment.design_of(chosen.builds)
        run = operate_with_response(model, design, quiet, with_integers=True)
        if run.adequate:
            return replace(
                chosen,
                builds=model.investment.builds(run.design),
                dispatches=run.dispatches,
                cost=run.cost,
                bound=None,
                out_of_time=chosen.out_of_time or control.seconds_left <= 0,
                tempted=(),
                wasteful=tuple(run.wasteful),
                before_response=bool(model.investment.slots),
            )
        if site.pinned or not model.investment.slots:
            break
        assumed = replace(site, demands=tuple(_fixed(site, run.dispatches)))
    raise NoFeasiblePlanError(
        "The design cannot serve the load once that has responded to the final "
        "prices. Give the demand a value_of_lost_load to see where"
        + ("." if site.pinned else ", or use solve.method: genetic. Another design may serve it.")
        + also_minimum_loads(site)
    )


def _fixed(site: Site, dispatches: list[Dispatch]) -> Iterator[Demand]:
    """The demands with no response to final prices, but as high as in any of these dispatches."""
    for demand in site.demands:
        if not demand.follows_final_price:
            yield demand
            continue
        seen = [each.settled.factors[demand] * (1 + _ROOM) for each in dispatches if each.settled]
        factors = np.max([np.ones(site.timeline.steps), *seen], axis=0)
        yield replace(demand, load=demand.load * factors, response=None)


def response_warnings(
    site: Site, plan: Plan, case: str, *, before_response: bool
) -> Iterator[notice_pb2.Warning]:
    if before_response and not site.pinned:
        yield notice_pb2.Warning(
            code="RESPONSE_AFTER_DESIGN",
            field="solve.method",
            message=f"The {case}'s design was chosen without the response to final prices, and "
            "then run with it. No bound is claimed: another design may cost "
            "less. solve.method: genetic chooses with the response.",
        )
    loose = {
        year.year: settlement
        for year in plan.replay.years or plan.years
        for demand in year.demands
        if (settlement := demand.response.settlement).rounds and not settlement.settled
    }
    if loose:
        year, worst = max(loose.items(), key=lambda each: each[1].residual)
        yield notice_pb2.Warning(
            code="RESPONSE_NOT_SETTLED",
            field="demands",
            message=f"The {case}'s loads and final prices did not settle in {len(loose)} of its "
            f"years. After {worst.rounds} rounds, a load of year {year} is still "
            f"{100 * worst.residual:.2g}% of its peak from what its prices call for, against "
            f"{TOLERANCE:.2%} allowed. The dispatch serves the loads shown, at the cost shown. "
            "There may be no agreement to find, where a small change of load switches the supply.",
        )
