"""Values the designs of a solution under changed assumptions."""

from contextlib import aclosing

from google.rpc import code_pb2

from hubplan.v1.economics_pb2 import Economics
from hubplan.v1.finance_service_pb2 import ValueProjectRequest
from hubplan.v1.plan_pb2 import Plan
from hubplan.v1.planner_service_pb2 import KeptDesigns, ResolvedStudy, Solution, SolveRequest
from hubplan.v1.sensitivity_pb2 import SensitivityCase
from hubplan.v1.valuation_pb2 import Valuation
from hubplan_services.gateway.ledgers import check_agreement, ledger_of
from hubplan_services.gateway.peers import Peers
from hubplan_services.gateway.sensitivity.cases import case_without_plan, valued_case
from hubplan_services.gateway.sensitivity.parameters import DiscountRate, EquipmentCost, Parameter
from hubplan_services.gateway.storage.attempts import Attempt
from hubplan_services.runtime.errors import StatusError


class KeptValuer:
    """Each change is worked out once. A case that cannot be is given with its reason."""

    def __init__(
        self, attempt: Attempt, study: ResolvedStudy, solution: Solution, peers: Peers
    ) -> None:
        self._attempt = attempt
        self._study = ResolvedStudy()
        self._study.CopyFrom(study)
        self._study.kept.CopyFrom(
            KeptDesigns(
                plan=solution.plan.builds,
                baseline=solution.baseline.builds,
                no_baseline=not solution.HasField("baseline"),
            )
        )
        self._solution = solution
        self._peers = peers
        # The cases are dispatched on every step, so an estimate's own figures cannot be their base.
        self._base: Solution | StatusError | None = (
            None if solution.plan.status == Plan.ESTIMATE else solution
        )
        self._cases: dict[tuple[Parameter, float], SensitivityCase] = {}

    async def as_planned(self) -> SensitivityCase:
        """Give the study's own figures, which may be estimates."""
        valuation = await self._value(self._solution, self._study.spec.economics)
        return valued_case(self._solution.plan, valuation, self._solution.no_baseline_reason)

    async def unchanged(self) -> SensitivityCase:
        try:
            return await self._revalued(self._study.spec.economics, 1.0)
        except StatusError as error:
            return _refused(error)

    async def changed(self, parameter: Parameter, change: float) -> SensitivityCase:
        if (parameter, change) not in self._cases:
            try:
                case = await self._changed(parameter, change)
            except StatusError as error:
                case = _refused(error)
            self._cases[parameter, change] = case
        return self._cases[parameter, change]

    async def _changed(self, parameter: Parameter, change: float) -> SensitivityCase:
        # Each year is dispatched on its own, at a cost that neither of the first two enters.
        if isinstance(parameter, EquipmentCost):
            return await self._revalued(self._study.spec.economics, 1 + change)
        study = parameter.varied(self._study, change)
        if isinstance(parameter, DiscountRate):
            return await self._revalued(study.spec.economics, 1.0)
        solution = await self._dispatch(study)
        valuation = await self._value(solution, study.spec.economics)
        check_agreement(solution, valuation)
        return valued_case(solution.plan, valuation, self._why_no_baseline(solution))

    async def _revalued(self, economics: Economics, price_factor: float) -> SensitivityCase:
        base = await self._base_solution()
        valuation = await self._value(base, economics, price_factor)
        if price_factor == 1 and economics == self._study.spec.economics:
            check_agreement(base, valuation)
        case = valued_case(base.plan, valuation, self._why_no_baseline(base))
        case.ClearField("gap")
        if base.plan.HasField("lower_bound") and case.plan_cost:
            # What a better dispatch could save is as much as before, save that a lower rate gives
            # more weight to it: most, if it all comes at the horizon.
            weight = (1 + self._study.spec.economics.discount_rate) / (1 + economics.discount_rate)
            room = (base.plan.total_cost - base.plan.lower_bound) * max(
                weight, 1
            ) ** economics.years
            case.gap = room / abs(case.plan_cost)
        return case

    def _why_no_baseline(self, solution: Solution) -> str:
        return self._solution.no_baseline_reason or solution.no_baseline_reason

    async def _base_solution(self) -> Solution:
        if self._base is None:
            try:
                self._base = await self._dispatch(self._study)
            except StatusError as error:
                _raise_if_passing(error)
                self._base = error
        if isinstance(self._base, StatusError):
            raise self._base
        return self._base

    async def _dispatch(self, study: ResolvedStudy) -> Solution:
        request = SolveRequest(study=study, omit_dispatch=True)
        responses = self._peers.planner_line.solve(self._attempt, request)
        # Read to the end: the planner takes an early close for a cancel, and ends its worker.
        async with aclosing(responses):
            solutions = [each.solution async for each in responses if each.HasField("solution")]
        if not solutions:
            raise StatusError(code_pb2.INTERNAL, "the planner service ended without a plan")
        return solutions[-1]

    async def _value(
        self, solution: Solution, economics: Economics, price_factor: float = 1.0
    ) -> Valuation:
        request = ValueProjectRequest(
            economics=economics, plan=ledger_of(solution.plan, price_factor)
        )
        if solution.HasField("baseline"):
            request.baseline.CopyFrom(ledger_of(solution.baseline, price_factor))
        return await self._peers.finance.call(self._peers.finance.stub.ValueProject, request)


def _refused(error: StatusError) -> SensitivityCase:
    _raise_if_passing(error)
    return case_without_plan(error.status.message)


def _raise_if_passing(error: StatusError) -> None:
    """A peer that is away is waited for. Any other failure is the case's own."""
    if error.status.code == code_pb2.UNAVAILABLE:
        raise error
