"""The stage that works out a sensitivity with the designs kept.

The `Sensitivity` is stored whenever a part is finished, and a second run does only what is left.
"""

from collections.abc import Iterator
from functools import partial

from hubplan.v1.economics_pb2 import Economics
from hubplan.v1.planner_service_pb2 import ResolvedStudy, Solution
from hubplan.v1.progress_pb2 import Progress
from hubplan.v1.sensitivity_pb2 import (
    BreakEven,
    Sensitivity,
    SensitivityCase,
    SensitivityParameter,
    SensitivitySettings,
)
from hubplan_services.gateway import metrics
from hubplan_services.gateway.peers import Peers
from hubplan_services.gateway.sensitivity import settings
from hubplan_services.gateway.sensitivity.break_even import find_break_even, find_break_even_rate
from hubplan_services.gateway.sensitivity.cases import is_finished, same_design
from hubplan_services.gateway.sensitivity.kept import KeptValuer
from hubplan_services.gateway.sensitivity.parameters import DiscountRate, Parameter, parameters_of
from hubplan_services.gateway.storage.attempts import Attempt
from hubplan_services.gateway.storage.patience import patiently


async def vary_study(attempt: Attempt, peers: Peers) -> None:
    """Find the break-even values, and in the quick mode the cases too."""
    store, uid = attempt.store, attempt.uid
    with metrics.STAGE_SECONDS.labels("sensitivity").time():
        study = await patiently(store.document, uid, ResolvedStudy)
        solution = await patiently(store.document, uid, Solution)
        sensitivity = await patiently(store.find_document, uid, Sensitivity)
        sensitivity = sensitivity or _outline(study)
        save = partial(save_sensitivity, attempt, sensitivity)
        valuer = KeptValuer(attempt, study, solution, peers)
        parameters = parameters_of(study.spec)
        quick = sensitivity.mode == SensitivitySettings.QUICK
        await save("")
        sensitivity.base.CopyFrom(await (valuer.unchanged() if quick else valuer.as_planned()))
        if not quick:
            sensitivity.base.builds.extend(solution.plan.builds)
            sensitivity.base.design_changed = False
        for entry, case in all_cases(sensitivity):
            if quick and not is_finished(case):
                await save(case_title(entry, case))
                case.MergeFrom(await valuer.changed(parameters[entry.name], case.change))
        for entry in sensitivity.parameters:
            if entry.HasField("break_even") and not _is_searched(entry):
                await save(f"{entry.label}, break-even")
                found = await _break_even(parameters[entry.name], entry, study, solution, valuer)
                entry.break_even.CopyFrom(found)
        await save("")


async def save_sensitivity(attempt: Attempt, sensitivity: Sensitivity, detail: str) -> None:
    searches = [entry for entry in sensitivity.parameters if entry.HasField("break_even")]
    finished = [is_finished(case) for _, case in all_cases(sensitivity)]
    finished += map(_is_searched, searches)
    progress = Progress(
        stage=Progress.SENSITIVITY,
        detail=detail,
        cases_done=sum(finished),
        cases_total=len(finished),
    )
    if all(finished):
        sensitivity.parameters.sort(key=lambda entry: -_spread(entry, sensitivity.base))
    await patiently(attempt.set_progress, progress, sensitivity)


def all_cases(sensitivity: Sensitivity) -> Iterator[tuple[SensitivityParameter, SensitivityCase]]:
    return ((entry, case) for entry in sensitivity.parameters for case in entry.cases)


def case_title(entry: SensitivityParameter, case: SensitivityCase) -> str:
    return f"{entry.label} {case.change * 100:+g}%"


def _outline(study: ResolvedStudy) -> Sensitivity:
    """Give every case and search that is to come, with no findings yet."""
    chosen = study.spec.sensitivity
    sensitivity = Sensitivity(mode=chosen.mode or SensitivitySettings.QUICK)
    for parameter in settings.chosen_parameters(study):
        value, unit = parameter.measure(study)
        entry = sensitivity.parameters.add(
            name=parameter.name, label=parameter.label, value=value, unit=unit
        )
        for change in settings.chosen_changes(chosen):
            entry.cases.add(change=change, value=None if value is None else value * (1 + change))
        if settings.wants_break_even(chosen):
            entry.break_even.SetInParent()
    return sensitivity


def _is_searched(entry: SensitivityParameter) -> bool:
    return entry.break_even != BreakEven()


def _spread(entry: SensitivityParameter, base: SensitivityCase) -> float:
    npvs = [case.npv for case in (base, *entry.cases) if case.HasField("npv")]
    return max(npvs, default=0.0) - min(npvs, default=0.0)


async def _break_even(
    parameter: Parameter,
    entry: SensitivityParameter,
    study: ResolvedStudy,
    solution: Solution,
    valuer: KeptValuer,
) -> BreakEven:
    base = await valuer.unchanged()
    if not base.HasField("npv"):
        return BreakEven(note="none: the kept designs have no net present value to start from")
    if not base.npv and same_design(solution.plan.builds, solution.baseline.builds):
        return BreakEven(note="none: the plan is the baseline, so it saves nothing at any value")
    economics = study.spec.economics
    if isinstance(parameter, DiscountRate) and not _flows_depend_on_rate(economics, solution):
        return _rate_of_return(base, economics)

    async def evaluate(change: float) -> float | None:
        case = await valuer.changed(parameter, change)
        return case.npv if case.HasField("npv") else None

    changes = [case.change for case in entry.cases]
    # The quick cases are known by now. In the full mode, one change gives the first slope.
    if study.spec.sensitivity.mode == SensitivitySettings.FULL:
        changes = changes[:1]
    if isinstance(parameter, DiscountRate):
        found = await find_break_even_rate(evaluate, base.npv, changes, economics.discount_rate)
        found.note = found.note or "not the IRR, since the residual value moves with the rate"
    else:
        found = await find_break_even(evaluate, base.npv, changes)
    if found.HasField("change") and entry.HasField("value"):
        found.value = entry.value * (1 + found.change)
    return found


def _flows_depend_on_rate(economics: Economics, solution: Solution) -> bool:
    """The annuity rule values the life that is left at the discount rate."""
    by_annuity = economics.residual_value not in (Economics.STRAIGHT_LINE, Economics.NONE)
    return by_annuity and any(
        investment.year - 1 + investment.lifetime > economics.years
        for investment in (*solution.plan.investments, *solution.baseline.investments)
    )


def _rate_of_return(base: SensitivityCase, economics: Economics) -> BreakEven:
    if not base.HasField("irr"):
        return BreakEven(note=f"none, as there is no IRR: {base.unset_reasons['irr']}")
    change = base.irr / economics.discount_rate - 1
    return BreakEven(change=change, value=base.irr, basis=BreakEven.EVALUATED, note="the IRR")
