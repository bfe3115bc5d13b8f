"""Turns what a method found into an audited plan, with no claim that is not proven."""

from dataclasses import dataclass, field, replace
from datetime import timedelta

from hubplan.v1 import notice_pb2
from hubplan.v1.plan_pb2 import Plan, RunnerUp
from hubplan_services.planner import notices
from hubplan_services.planner.accounts import PlantYear, account, plant_years, year_account
from hubplan_services.planner.appraisal import appraise
from hubplan_services.planner.audit import AuditError, audit, audit_builds, audit_cost
from hubplan_services.planner.budgets import budget_warnings
from hubplan_services.planner.control import Control, relative_gap
from hubplan_services.planner.dispatch import Dispatch, Flow, Imbalance, Owner
from hubplan_services.planner.methods.outcome import Estimate, Outcome
from hubplan_services.planner.methods.replay import Replayed, replay
from hubplan_services.planner.methods.typical_site import on_every_day, on_typical_days
from hubplan_services.planner.reliability.report import Outages
from hubplan_services.planner.reliability.sources import has_outage_rates
from hubplan_services.planner.response.afterwards import response_warnings
from hubplan_services.planner.response.warnings import large_responses
from hubplan_services.planner.site import Site
from hubplan_services.planner.units import Build

# A bound may pass the cost by this share of the money that changes hands, as rounding.
_BOUND_ROUNDING = 1e-6
_NO_REPLAY = notice_pb2.Warning(
    code="NO_REPLAY",
    field="calendar.named_days",
    message="The study has only typical days, so there is no hourly data to replay the design on, "
    "and peaks that those days lack go unseen. The dispatch repeats each day by its count: its "
    "dates mean nothing.",
)


@dataclass(frozen=True, eq=False)
class Conclusion:
    plan: Plan
    years: list[PlantYear]
    warnings: list[notice_pb2.Warning]


@dataclass(eq=False)
class Replays:
    """Runs a design once, so that a plan which is its own baseline saves exactly nothing."""

    _done: list[tuple[object, Replayed]] = field(default_factory=list)

    def run(
        self, site: Site, builds: list[Build], control: Control, case: str
    ) -> tuple[Replayed, list[notice_pb2.Warning]]:
        key = (site.carbon, [vars(build) for build in builds])
        for known, run in self._done:
            if known == key:
                return run, []
        run = replay(site, builds, control)
        self._done.append((key, run))
        late = control.seconds_left <= 0
        return run, [notices.late_replay(case, control.goal.seconds)] if late else []


def conclude(
    site: Site,
    found: Outcome | Estimate,
    control: Control,
    case: str,
    whole_site: Site | None = None,
    replays: Replays | None = None,
) -> Conclusion:
    """`case` is "plan" or "baseline". A baseline's `whole_site` is that of the plan."""
    can_fail = has_outage_rates(whole_site or site)
    if isinstance(found, Estimate):
        plan, years, warnings = _estimated(
            site, found, control, case, whole_site or site, replays or Replays()
        )
        outages = Outages(site, found.builds, years) if can_fail else None
    else:
        years = plant_years(site, found.builds, found.dispatches)
        outages = Outages(site, found.builds, years) if can_fail else None
        plan = _audited(site, found, years, outages)
        _add_proof(plan, found, control)
        plan.appraisal.CopyFrom(appraise(site, plan, years, whole_site or site))
        warnings = list(notices.plan_warnings(site, plan, case, found))
    searched = found.on_days.outcome if isinstance(found, Estimate) and found.on_days else found
    unseen = isinstance(searched, Outcome) and searched.before_response
    warnings += response_warnings(site, plan, case, before_response=unseen)
    warnings += budget_warnings(site, plan, case)
    plan.scope = _scope(site, case)
    if outages:
        plan.reliability.extend(outages.records())
        warnings += outages.warnings(case)
    if found.search:
        plan.genetic_search.CopyFrom(found.search)
    if case == "plan":
        warnings += large_responses(site, years)
        plan.runners_up.extend(each for each in found.runners_up if _differs(each, plan))
    plan.statistics.duration.FromTimedelta(timedelta(seconds=found.seconds))
    return Conclusion(plan, years, warnings)


def _scope(site: Site, case: str) -> Plan.Scope.ValueType:
    if site.pinned:
        return Plan.PINNED_DESIGN
    if case == "baseline":
        return Plan.BASELINE_DESIGNS
    ruled = site.forced or site.forbidden or site.economics.budgets or site.carbon.caps
    return Plan.WITHIN_RULES if ruled else Plan.ALL_DESIGNS


def _audited(
    site: Site, outcome: Outcome, years: list[PlantYear], outages: Outages | None = None
) -> Plan:
    accounts = [year_account(plant) for plant in years]
    if outages and site.sizes_for_outages:
        for year in accounts:
            outages.add_costs(year)
    plan = account(site, outcome.builds, accounts)
    plan.audit.CopyFrom(audit(site, outcome.builds, years, plan, outcome.cost))
    return plan


def _add_proof(plan: Plan, outcome: Outcome, control: Control) -> None:
    plan.statistics.coarse_designs = outcome.coarse_designs
    plan.statistics.hourly_designs = outcome.hourly_designs
    plan.status = Plan.TIME_LIMIT if outcome.out_of_time else Plan.GAP_REMAINS
    if outcome.bound is None:
        return
    turnover = sum(abs(line.amount) for line in plan.cost_breakdown)
    if outcome.bound - plan.total_cost > max(_BOUND_ROUNDING * turnover, control.goal.absolute_gap):
        raise AuditError(f"the bound {outcome.bound:.2f} is above the cost {plan.total_cost:.2f}")
    plan.lower_bound = min(outcome.bound, plan.total_cost)
    if (gap := relative_gap(plan.total_cost, plan.lower_bound)) is not None:
        plan.gap = gap
    if plan.total_cost - plan.lower_bound <= control.goal.tolerance(plan.total_cost):
        plan.status = Plan.WITHIN_GAP


def _differs(runner_up: RunnerUp, plan: Plan) -> bool:
    """The baseline's design may have become the plan, and be a runner-up of the search too."""
    own, other = (
        {(each.technology, each.option, each.year, each.units) for each in design.builds}
        for design in (runner_up, plan)
    )
    return own != other


def _estimated(
    site: Site, estimate: Estimate, control: Control, case: str, whole_site: Site, replays: Replays
) -> tuple[Plan, list[PlantYear], list[notice_pb2.Warning]]:
    plan = account(site, estimate.builds, estimate.years)
    plan.status = Plan.ESTIMATE
    plan.estimate.CopyFrom(estimate.detail)
    audit_cost(site, plan, estimate.cost)
    warnings = list(estimate.warnings)
    if on_days := estimate.on_days:
        small, outcome = on_days.site, on_days.outcome
        years = plant_years(small, outcome.builds, outcome.dispatches)
        plan.audit.CopyFrom(_audited(small, outcome, years).audit)
        plan.statistics.coarse_designs = outcome.hourly_designs
        whole_small = on_typical_days(whole_site, on_days.days)
        plan.appraisal.CopyFrom(appraise(small, plan, years, whole_small))
        found = notices.plan_warnings(small, plan, case, outcome)
        warnings += [each for each in found if each.code != Plan.Status.Name(Plan.ESTIMATE)]
        warnings += notices.averaged_stops(small) if case == "plan" else []
    if on_days and site.timeline.named_days:
        dispatches = on_every_day(site, on_days.site, on_days.outcome.dispatches)
        years = plant_years(site, estimate.builds, dispatches)
        warnings += [_NO_REPLAY] if case == "plan" else []
    else:
        run, late = replays.run(site, estimate.builds, control, case)
        years = _add_replay(plan, site, estimate, run)
        warnings += late
    return plan, years, [*warnings, *notices.estimate_warnings(site, plan, case)]


def _add_replay(plan: Plan, site: Site, estimate: Estimate, run: Replayed) -> list[PlantYear]:
    as_run = plant_years(run.site, estimate.builds, run.outcome.dispatches)
    plan.audit.CopyFrom(_audited(run.site, run.outcome, as_run).audit)
    # Counted on the study's own site, where load that must be served has no price.
    dispatches = [_on_site(site, run.site, dispatch) for dispatch in run.outcome.dispatches]
    years = plant_years(site, estimate.builds, dispatches)
    real = account(site, estimate.builds, map(year_account, years))
    audit_builds(site, estimate.builds, years, real)
    shed = [
        Imbalance(demand.carrier, False, dispatch.years, dispatch.flows[demand, Flow.SHED])
        for dispatch in dispatches
        for demand in site.demands
        if (demand, Flow.SHED) in dispatch.flows
    ]
    shortfalls = notices.shortfalls(site, [*shed, *run.unmet])
    plan.replay.total_cost = real.total_cost
    plan.replay.shortfall = sum(each.energy for each in shortfalls)
    plan.replay.shortfalls.extend(shortfalls)
    plan.replay.cost_breakdown.extend(real.cost_breakdown)
    plan.replay.years.extend(real.years)
    return years


def _on_site(site: Site, as_run: Site, dispatch: Dispatch) -> Dispatch:
    own: dict[Owner, Owner] = dict(zip(as_run.demands, site.demands, strict=True))
    own |= dict(zip(as_run.connections, site.connections, strict=True))
    flows = {
        (own.get(owner, owner), flow): values for (owner, flow), values in dispatch.flows.items()
    }
    if settled := dispatch.settled:
        demands = dict(zip(as_run.demands, site.demands, strict=True))
        factors = {demands[each]: values for each, values in settled.factors.items()}
        prices = {demands[each]: values for each, values in settled.prices.items()}
        settled = replace(settled, factors=factors, prices=prices)
    return replace(dispatch, flows=flows, settled=settled)
