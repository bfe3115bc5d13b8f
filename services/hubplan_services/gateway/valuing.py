"""The last stage: finance values the plans, and must agree with the planner on their cost."""

from google.rpc import code_pb2

from hubplan.v1.finance_service_pb2 import ValueProjectRequest
from hubplan.v1.gateway_service_pb2 import ValidateStudyResponse
from hubplan.v1.plan_pb2 import Plan
from hubplan.v1.planner_service_pb2 import ResolvedStudy, Solution
from hubplan.v1.progress_pb2 import Progress
from hubplan.v1.study_pb2 import StudyResult
from hubplan.v1.valuation_pb2 import Valuation
from hubplan_services.gateway import catalogs, metrics
from hubplan_services.gateway.ledgers import check_agreement, ledger_of
from hubplan_services.gateway.peers import Peers
from hubplan_services.gateway.planning import progress_after
from hubplan_services.gateway.preparation import distinct
from hubplan_services.gateway.storage.attempts import Attempt
from hubplan_services.gateway.storage.patience import patiently
from hubplan_services.runtime.errors import StatusError


async def value_study(attempt: Attempt, peers: Peers) -> None:
    """End a study with its result."""
    store, uid = attempt.store, attempt.uid
    with metrics.STAGE_SECONDS.labels("valuing").time():
        spec = (await patiently(store.document, uid, ResolvedStudy)).spec
        solution = await patiently(store.document, uid, Solution)
        checks = await patiently(store.document, uid, ValidateStudyResponse)
        expansion = await patiently(catalogs.stored_expansion, store, uid)
        catalogs.relocate(solution.warnings, expansion)
        baseline = solution.baseline if solution.HasField("baseline") else None
        request = ValueProjectRequest(
            economics=spec.economics,
            plan=ledger_of(solution.plan),
            baseline=None if baseline is None else ledger_of(baseline),
            energy_counted=_energy_counted(solution.plan),
        )
        valuation = await _value(request, peers)
    check_agreement(solution, valuation)
    result = StudyResult(
        name=spec.name,
        currency=spec.currency,
        power_unit=spec.power_unit or "kW",
        plan=solution.plan,
        baseline=baseline,
        no_baseline_reason=solution.no_baseline_reason,
        economics=spec.economics,
        finance=valuation,
        catalogs=expansion.catalogs,
        reliability=solution.reliability if solution.HasField("reliability") else None,
        warnings=distinct([*checks.warnings, *solution.warnings, *valuation.warnings]),
    )
    await patiently(attempt.succeed, progress_after(solution, Progress.DONE), result)
    metrics.STUDIES_ENDED.labels("SUCCEEDED", "OK").inc()
    if solution.plan.HasField("gap"):
        metrics.PLAN_GAP.observe(solution.plan.gap)


def _energy_counted(plan: Plan) -> str:
    carriers = dict.fromkeys(demand.carrier for year in plan.years for demand in year.demands)
    return f"the {' + '.join(carriers) or 'energy'} served to demands, without sales or lost load"


async def _value(request: ValueProjectRequest, peers: Peers) -> Valuation:
    try:
        return await peers.finance.call(peers.finance.stub.ValueProject, request)
    except StatusError as error:
        # The ledgers are not the user's input, and their field paths would mean nothing to them.
        if error.status.code == code_pb2.INVALID_ARGUMENT:
            message = f"the finance service refused the planner's costs: {error}"
            raise StatusError(code_pb2.INTERNAL, message) from error
        raise
