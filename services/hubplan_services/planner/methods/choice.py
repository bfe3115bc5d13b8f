"""Puts together the method that a study's settings ask for."""

from collections.abc import Callable
from functools import partial

from hubplan.v1.study_spec_pb2 import SolveSettings
from hubplan_services.planner.control import Control
from hubplan_services.planner.methods.decomposition import plan_by_decomposition
from hubplan_services.planner.methods.genetic.planning import plan_genetically
from hubplan_services.planner.methods.monolithic import plan_monolithically
from hubplan_services.planner.methods.outcome import Estimate, Outcome
from hubplan_services.planner.methods.reuse import Reuse
from hubplan_services.planner.methods.runners_up import ranked_with_response
from hubplan_services.planner.methods.stacks import plan_by_stacks
from hubplan_services.planner.methods.typical_days import plan_on_typical_days
from hubplan_services.planner.methods.typical_site import days_of
from hubplan_services.planner.response.afterwards import plan_then_settle
from hubplan_services.planner.site import Site

Method = Callable[[Site, Control], Outcome | Estimate]

_CURVE_TOLERANCE = 0.01
_GENETIC_RUNNERS_UP = 5


def method_for(
    settings: SolveSettings, whole_site: Site, plan_reuse: Reuse, baseline_reuse: Reuse
) -> Method:
    """One method plans both `whole_site` and its baseline."""
    if settings.method == SolveSettings.MONOLITHIC:
        return partial(plan_then_settle, plan_monolithically)
    if settings.method == SolveSettings.LOAD_ENERGY_CURVE:
        given = settings.HasField("curve_tolerance")
        tolerance = settings.curve_tolerance if given else _CURVE_TOLERANCE
        return lambda site, control: plan_by_stacks(site, control, tolerance)

    genetic = settings.method == SolveSettings.GENETIC
    unsaid = genetic and not settings.HasField("runners_up")
    runners_up = _GENETIC_RUNNERS_UP if unsaid else settings.runners_up
    on_days = settings.method == SolveSettings.TYPICAL_DAYS or settings.HasField("typical_days")
    # The baseline has the same days, so that their error is not taken for a saving.
    days = (
        days_of(whole_site, settings.typical_days)
        if on_days or whole_site.timeline.named_days
        else None
    )

    def method(site: Site, control: Control) -> Outcome | Estimate:
        wanted, reuse = (runners_up, plan_reuse) if site is whole_site else (0, baseline_reuse)

        def search(site: Site, control: Control) -> Outcome:
            if genetic:
                return plan_genetically(site, control, settings.genetic, wanted)
            program = partial(plan_by_decomposition, runners_up=wanted, reuse=reuse)
            return ranked_with_response(site, plan_then_settle(program, site, control), control)

        return plan_on_typical_days(site, control, days, search) if days else search(site, control)

    return method
