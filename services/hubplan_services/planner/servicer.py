"""The planner's gRPC face."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import aclosing

from hubplan.v1.planner_service_pb2 import (
    CheckStudyRequest,
    CheckStudyResponse,
    SolveRequest,
    SolveResponse,
)
from hubplan.v1.planner_service_pb2_grpc import PlannerServiceServicer
from hubplan_services.planner.checks import check_study
from hubplan_services.planner.slots import Slots


class PlannerServicer(PlannerServiceServicer):
    def __init__(self, slots: Slots) -> None:
        self._slots = slots

    async def CheckStudy(self, request: CheckStudyRequest, context: object) -> CheckStudyResponse:
        findings = await asyncio.to_thread(check_study, request.study, complete=False)
        return CheckStudyResponse(problems=findings.problems, warnings=findings.warnings)

    async def Solve(self, request: SolveRequest, context: object) -> AsyncIterator[SolveResponse]:
        async with aclosing(self._slots.solve(request.study)) as responses:
            async for response in responses:
                if not (request.omit_dispatch and response.HasField("series")):
                    yield response
