"""Plans a study and its baseline, side by side, and audits both."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from threading import Event

from hubplan.v1 import notice_pb2
from hubplan.v1.dispatch_pb2 import BASELINE, PLAN, Case, DispatchSeries
from hubplan.v1.planner_service_pb2 import ResolvedStudy, Solution
from hubplan.v1.progress_pb2 import Progress
from hubplan.v1.study_spec_pb2 import SolveSettings
from hubplan_services.planner import notices
from hubplan_services.planner.accounts import PlantYear, build_message
from hubplan_services.planner.checks import check_study
from hubplan_services.planner.conclusions import Replays, conclude
from hubplan_services.planner.control import Control, Standing, relative_gap
from hubplan_services.planner.kept import keeping
from hubplan_services.planner.memo import read_memo, write_memo
from hubplan_services.planner.methods.choice import Method, method_for
from hubplan_services.planner.methods.commitment import explaining
from hubplan_services.planner.methods.diagnosis import least_imbalances
from hubplan_services.planner.methods.outcome import (
    Estimate,
    NoAdequateDesignError,
    NoDispatchFoundError,
    Outcome,
)
from hubplan_services.planner.methods.reuse import Reuse
from hubplan_services.planner.methods.rules import smallest_design
from hubplan_services.planner.model.investment import build_investment
from hubplan_services.planner.reading import read_goal, read_site
from hubplan_services.planner.reliability.report import summarise
from hubplan_services.planner.response.warnings import lost_consumption
from hubplan_services.planner.series import dispatch_series
from hubplan_services.planner.site import Site
from hubplan_services.planner.solver import SolverError
from hubplan_services.planner.units import Converter
from hubplan_services.runtime.errors import NoFeasiblePlanError

Found = Outcome | Estimate | NoFeasiblePlanError

# The baseline would slow the first plan, so it waits for that, but no longer than this.
_HEAD_START_SECONDS = 5.0


@dataclass(frozen=True, eq=False)
class Planned:
    solution: Solution
    years: dict[Case.ValueType, list[PlantYear]]

    def series(self) -> Iterator[DispatchSeries]:
        for case, years in self.years.items():
            yield from dispatch_series(case, years)


def plan_study(
    study: ResolvedStudy, report: Callable[[Progress], None] = lambda progress: None
) -> Planned:
    check_study(study, complete=True).raise_problems()
    site = read_site(study)
    bare_site = site.restricted_to(set(study.spec.baseline.technologies))
    if study.spec.baseline.uncapped:
        bare_site = replace(bare_site, carbon=replace(site.carbon, caps=()))
    settings = study.spec.solve
    if study.HasField("kept"):
        site = keeping(site, study.kept.plan, "kept.plan")
        bare_site = keeping(bare_site, study.kept.baseline, "kept.baseline")
        settings = SolveSettings()
    notes = read_memo(study.memo)
    reuses = {name: Reuse(notes[name], study.wants_memo) for name in ("plan", "baseline")}
    method = method_for(settings, site, reuses["plan"], reuses["baseline"])
    smallest_design(build_investment(site))  # Refuses rules that contradict each other.
    control = Control(read_goal(study.spec.solve), partial(_report, report, site, PLAN))

    baseline: Found
    if study.kept.no_baseline:
        plan, baseline = _solve(method, site, control), NoFeasiblePlanError("The study had none.")
    else:
        plan, baseline = _solve_both(method, site, bare_site, control, report)
    if not isinstance(baseline, NoFeasiblePlanError) and bare_site.carbon == site.carbon:
        plan = _no_worse_than(site, baseline, plan, out_of_time=control.seconds_left <= 0)
    if isinstance(plan, NoFeasiblePlanError):
        raise plan

    solution = Solution(memo=write_memo({name: each.left for name, each in reuses.items()}))
    years, replayed = {}, Replays()
    for case, name, own_site, found in (
        (PLAN, "plan", site, plan),
        (BASELINE, "baseline", bare_site, baseline),
    ):
        if not isinstance(found, NoFeasiblePlanError):
            replays = isinstance(found, Estimate) and not site.timeline.named_days
            detail = "replaying every step" if replays else ""
            report(Progress(stage=Progress.AUDITING, case=case, detail=detail))
            conclusion = conclude(own_site, found, control, name, site, replayed)
            years[case] = conclusion.years
            getattr(solution, name).CopyFrom(conclusion.plan)
            solution.warnings.extend(conclusion.warnings)
    solution.warnings.extend(lost_consumption(site, solution.plan, solution.baseline))
    if isinstance(baseline, NoFeasiblePlanError) and study.HasField("kept"):
        solution.no_baseline_reason = f"There is no baseline. {baseline}"
    elif isinstance(baseline, NoFeasiblePlanError):
        allowed = ", ".join(study.spec.baseline.technologies)
        solution.no_baseline_reason = (
            f"The baseline has only what exists{' and ' + allowed if allowed else ''}. {baseline} "
            "For a comparison, add to baseline.technologies what would be bought otherwise"
            f"{', or set baseline.uncapped' if bare_site.carbon.caps else ''}."
        )
        solution.warnings.append(
            notice_pb2.Warning(
                code="NO_BASELINE",
                field="baseline",
                message="There is no baseline that serves the demand, so no saving is measured.",
            )
        )
    if solution.plan.reliability:
        compared = solution.baseline if solution.HasField("baseline") else None
        solution.reliability.CopyFrom(summarise(site, solution.plan, compared))
    return Planned(solution, years)


def _solve_both(
    method: Method,
    site: Site,
    bare_site: Site,
    control: Control,
    report: Callable[[Progress], None],
) -> tuple[Found, Found]:
    if (
        bare_site.units == site.units
        and bare_site.carbon == site.carbon
        and not (site.forced or site.pinned)
    ):
        outcome = _solve(method, site, control)
        return outcome, outcome
    # One line of progress is easier to follow, so the baseline speaks only once the plan is done.
    plan_is_done = False

    def report_baseline(standing: Standing) -> None:
        if plan_is_done:
            _report(report, bare_site, BASELINE, standing)

    has_first_plan = Event()

    def report_plan(standing: Standing) -> None:
        if standing.best_cost is not None:
            has_first_plan.set()
        control.report(standing)

    def solve_baseline() -> Found:
        if not site.kept:
            has_first_plan.wait(min(_HEAD_START_SECONDS, control.goal.seconds / 10))
        return _solve(method, bare_site, replace(control, report=report_baseline))

    with ThreadPoolExecutor(1) as thread:
        baseline = thread.submit(solve_baseline)
        try:
            plan = _solve(method, site, replace(control, report=report_plan))
        finally:
            has_first_plan.set()
        plan_is_done = True
        return plan, baseline.result()


def _solve(method: Method, site: Site, control: Control) -> Found:
    try:
        outcome = method(site, control)
    except NoFeasiblePlanError as error:
        return error
    except NoAdequateDesignError:
        control.report(Standing("finding what is short"))
        if imbalances := least_imbalances(site, control):
            return notices.infeasibility(
                site, imbalances, explaining.minimum_loads_in_the_way(site)
            )
        if any(isinstance(u.device, Converter) and u.device.is_committed for u in site.units):
            return explaining.no_whole_plan(site)
        raise SolverError("no design seemed adequate, and yet one leaves nothing short") from None
    except NoDispatchFoundError as error:
        if error.stiff:
            return explaining.no_schedule(site, error.stiff, out_of_time=control.seconds_left <= 0)
        return NoFeasiblePlanError(
            "No plan was found, though it is not proven that none exists: the best design "
            "balances only if a store charges and discharges at once, or a connection buys and "
            "sells at once. Give surplus energy somewhere to go, such as a sale at price 0."
        )
    except TimeoutError:
        return NoFeasiblePlanError(
            "The monolithic method found no plan within the time limit, which does not prove that "
            "none exists. The hourly method is far faster."
        )
    return replace(outcome, seconds=control.seconds_used)


def _no_worse_than(
    site: Site, baseline: Outcome | Estimate, plan: Found, *, out_of_time: bool
) -> Found:
    """A baseline that keeps the plan's rules is one of its designs. Its bound is its own."""
    allowed = all(site.may_build(build.unit, build.year) for build in baseline.builds)
    if not allowed or site.broken_rule(baseline.builds):
        return plan
    if isinstance(plan, NoFeasiblePlanError):
        if isinstance(baseline, Outcome):
            return replace(baseline, bound=None, out_of_time=out_of_time)
        return plan
    if baseline.cost >= plan.cost:
        return plan
    if isinstance(plan, Outcome) and isinstance(baseline, Outcome):
        return replace(
            plan,
            builds=baseline.builds,
            dispatches=baseline.dispatches,
            cost=baseline.cost,
            wasteful=baseline.wasteful,
        )
    assert isinstance(plan, Estimate) and isinstance(baseline, Estimate)
    plan = replace(plan, on_days=baseline.on_days)
    return replace(plan, builds=baseline.builds, years=baseline.years, cost=baseline.cost)


def _report(
    report: Callable[[Progress], None], site: Site, case: Case.ValueType, standing: Standing
) -> None:
    cost, bound = standing.best_cost, standing.lower_bound
    report(
        Progress(
            stage=Progress.PLANNING,
            case=case,
            detail=standing.detail,
            best_cost=cost,
            lower_bound=bound,
            gap=None if cost is None or bound is None else relative_gap(cost, bound),
            builds=[] if cost is None else [build_message(site, each) for each in standing.builds],
        )
    )
