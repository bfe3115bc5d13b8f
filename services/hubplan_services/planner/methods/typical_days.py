"""The `typical_days` method: any search, run on a few weighted days in place of the year."""

from collections.abc import Callable
from dataclasses import replace

from hubplan.v1 import plan_pb2
from hubplan_services.planner import notices
from hubplan_services.planner.accounts import plant_years, year_account
from hubplan_services.planner.control import Control, Standing, relative_gap
from hubplan_services.planner.methods.diagnosis import least_imbalances
from hubplan_services.planner.methods.outcome import (
    Estimate,
    NoAdequateDesignError,
    OnDays,
    Outcome,
)
from hubplan_services.planner.methods.typical_site import describe, on_typical_days, with_series
from hubplan_services.planner.site import Site
from hubplan_services.planner.solver import SolverError
from hubplan_services.planner.units import Store
from hubplan_services.runtime.errors import NoFeasiblePlanError
from hubplan_services.shapes.typical_days import TypicalDays


def plan_on_typical_days(
    site: Site, control: Control, days: TypicalDays, search: Callable[[Site, Control], Outcome]
) -> Estimate:
    small = on_typical_days(site, days)
    count = len(days.groups)
    name = f"{count} typical day{'' if count == 1 else 's'}"

    def report(standing: Standing) -> None:
        # Neither its costs nor its bounds are those of every step.
        own = standing.detail == "every step"
        control.report(Standing(name if own else f"{name}, {standing.detail}"))

    try:
        outcome = search(small, replace(control, report=report))
    except NoAdequateDesignError:
        raise _infeasibility(site, small, control) from None
    detail = describe(site, days)
    detail.time_limit_reached = outcome.out_of_time
    if outcome.bound is not None:
        gap = relative_gap(outcome.cost, min(outcome.bound, outcome.cost))
        detail.MergeFrom(plan_pb2.Estimate(model_gap=gap))
    real_unit = dict(zip(small.units, site.units, strict=True))
    years = plant_years(small, outcome.builds, outcome.dispatches)
    return Estimate(
        builds=[replace(build, unit=real_unit[build.unit]) for build in outcome.builds],
        years=list(map(year_account, years)),
        cost=outcome.cost,
        detail=detail,
        on_days=OnDays(days, small, outcome),
        runners_up=outcome.runners_up,
        search=outcome.search,
    )


def _infeasibility(site: Site, small: Site, control: Control) -> NoFeasiblePlanError:
    control.report(Standing("finding what is short"))
    unmet = least_imbalances(small, control)
    if not unmet:
        raise SolverError("no design seemed adequate, and yet one leaves nothing short")
    unmet = with_series(unmet, small.timeline.steps, lambda series: series[small.step_of])
    error = notices.infeasibility(site, unmet)
    words = f"{error} These figures are of the typical days."
    if not site.timeline.named_days and any(isinstance(each.device, Store) for each in site.units):
        words += " No store carries energy between those, so the hourly method may find a plan."
    return NoFeasiblePlanError(words, notices.shortfalls(site, unmet, noticeable=0.0))
