"""GatewayService."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import aclosing

from google.longrunning.operations_proto_pb2 import Operation
from google.protobuf.empty_pb2 import Empty
from google.rpc import code_pb2

from hubplan.v1 import gateway_service_pb2 as api
from hubplan.v1.calendar_pb2 import Timeline
from hubplan.v1.dispatch_pb2 import Case
from hubplan.v1.gateway_service_pb2_grpc import GatewayServiceServicer
from hubplan.v1.study_pb2 import Study, StudyResult
from hubplan_services.gateway import names, pages, reports, views
from hubplan_services.gateway.filters import read_filter
from hubplan_services.gateway.storage.records import StudyRecord
from hubplan_services.gateway.studies import Studies
from hubplan_services.runtime.errors import StatusError
from hubplan_services.runtime.findings import Findings
from hubplan_services.runtime.tenants import current_tenant

_PIECE_BYTES = 1024 * 1024


class GatewayServicer(GatewayServiceServicer):
    def __init__(self, studies: Studies) -> None:
        self._studies = studies
        self._store = studies.store

    async def CreateStudy(self, request: api.CreateStudyRequest, context: object) -> Operation:
        findings = Findings()
        findings.require("study.spec", request.study.HasField("spec"), "the study to plan")
        findings.raise_problems()
        record = await self._studies.create(
            request.study.spec, request.study_id, request.request_id
        )
        return await asyncio.to_thread(views.operation_of, self._store, record)

    async def ValidateStudy(
        self, request: api.ValidateStudyRequest, context: object
    ) -> api.ValidateStudyResponse:
        findings = Findings()
        if findings.require("spec", request.HasField("spec"), "the study to check"):
            findings = await self._studies.validate(request.spec)
        return api.ValidateStudyResponse(problems=findings.problems, warnings=findings.warnings)

    async def GetStudy(self, request: api.GetStudyRequest, context: object) -> Study:
        findings = Findings()
        findings.choice("view", request.view, api.StudyView.values())
        findings.raise_problems()
        record = await self._studies.named(request.name)
        return await views.viewed(self._store, record, request.view)

    async def ListStudies(
        self, request: api.ListStudiesRequest, context: object
    ) -> api.ListStudiesResponse:
        findings = Findings()
        condition = read_filter(request.filter, findings)
        page = pages.read_page(
            names.STUDIES, request.page_size, request.page_token, request.filter, findings
        )
        records = await asyncio.to_thread(
            self._store.newest, current_tenant(), page.size + 1, page.before, condition
        )
        response = api.ListStudiesResponse(studies=map(views.basic_study, records[: page.size]))
        if len(records) > page.size:
            response.next_page_token = page.token_after(records[-2].number)
        return response

    async def WatchStudy(
        self, request: api.WatchStudyRequest, context: object
    ) -> AsyncIterator[Study]:
        record = await self._studies.named(request.name)
        async with aclosing(self._studies.watch(record)) as changes:
            async for current in changes:
                yield await views.viewed(self._store, current)

    async def CancelStudy(self, request: api.CancelStudyRequest, context: object) -> Study:
        record = await self._studies.named(request.name)
        await self._studies.cancel(record)
        return views.basic_study(await self._studies.reread(record))

    async def DeleteStudy(self, request: api.DeleteStudyRequest, context: object) -> Empty:
        await self._studies.delete(await self._studies.named(request.name), force=request.force)
        return Empty()

    async def StreamDispatch(
        self, request: api.StreamDispatchRequest, context: object
    ) -> AsyncIterator[api.StreamDispatchResponse]:
        record = await self._succeeded(request.name, "a dispatch")
        store, uid = self._store, record.uid
        years = len((await asyncio.to_thread(store.document, uid, StudyResult)).plan.years)
        findings = Findings()
        findings.choice("case", request.case, Case.values())
        findings.number("year", request.year, least=0, most=years, hint="0 for all years")
        findings.raise_problems()
        # Listed first, so that a delete at any later time is an error and not a short stream.
        found = await asyncio.to_thread(store.dispatch_positions, uid, request.case, request.year)
        timeline = await asyncio.to_thread(store.document, uid, Timeline)
        yield api.StreamDispatchResponse(timeline=timeline)
        for position in found:
            series = await asyncio.to_thread(store.dispatch, uid, position)
            yield api.StreamDispatchResponse(series=series)

    async def StreamReport(
        self, request: api.StreamReportRequest, context: object
    ) -> AsyncIterator[api.StreamReportResponse]:
        findings = Findings()
        findings.choice("format", request.format, api.StreamReportRequest.Format.values())
        findings.raise_problems()
        record = await self._succeeded(request.name, "a report")
        make = reports.workbook_of if request.format == request.XLSX else reports.page_of
        content, media_type = await asyncio.to_thread(make, self._store, record)
        for start in range(0, len(content), _PIECE_BYTES):
            piece = content[start : start + _PIECE_BYTES]
            yield api.StreamReportResponse(content=piece, media_type=media_type)

    async def _succeeded(self, name: str, wanted: str) -> StudyRecord:
        record = await self._studies.named(name)
        if record.state != Study.SUCCEEDED:
            raise StatusError(
                code_pb2.FAILED_PRECONDITION,
                f"{name} is {Study.State.Name(record.state)}; only a study that has "
                f"SUCCEEDED has {wanted}",
            )
        return record
