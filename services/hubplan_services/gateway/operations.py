"""google.longrunning.Operations: another view of the same studies."""

import asyncio
from contextlib import aclosing, suppress

from google.longrunning import operations_proto_pb2 as api
from google.protobuf.empty_pb2 import Empty

from hubplan_services.gateway import names, pages, views
from hubplan_services.gateway.storage import endings
from hubplan_services.gateway.storage.records import StudyRecord
from hubplan_services.gateway.storage.store import StudyGoneError
from hubplan_services.gateway.storage.tables import studies as study_table
from hubplan_services.gateway.studies import Studies
from hubplan_services.runtime.findings import Findings
from hubplan_services.runtime.tenants import current_tenant

# Finished operations carry results, so a page ends early rather than pass the 4 MiB that a client
# with default settings accepts.
_PAGE_BYTES = 3 * 1024 * 1024


class OperationsServicer:
    def __init__(self, studies: Studies) -> None:
        self._studies = studies
        self._store = studies.store

    async def GetOperation(
        self, request: api.GetOperationRequest, context: object
    ) -> api.Operation:
        return await self._operation(await self._studies.of_operation(request.name))

    async def ListOperations(
        self, request: api.ListOperationsRequest, context: object
    ) -> api.ListOperationsResponse:
        findings = Findings()
        if request.name not in ("", names.OPERATIONS):
            findings.problem("name", f"got {names.quoted(request.name)}; expected 'operations'")
        if request.filter:
            findings.problem("filter", f"got {names.quoted(request.filter)}; expected no filter")
        page = pages.read_page(
            names.OPERATIONS, request.page_size, request.page_token, "", findings
        )
        return await asyncio.to_thread(self._list, page)

    async def WaitOperation(
        self, request: api.WaitOperationRequest, context: object
    ) -> api.Operation:
        seconds = request.timeout.ToNanoseconds() / 1e9
        findings = Findings()
        findings.number("timeout", seconds, least=0, hint="in seconds")
        findings.raise_problems()
        record = await self._studies.of_operation(request.name)
        with suppress(TimeoutError):
            async with (
                asyncio.timeout(seconds if request.HasField("timeout") else None),
                aclosing(self._studies.watch(record)) as changes,
            ):
                async for current in changes:
                    record = current
        return await self._operation(record)

    async def CancelOperation(self, request: api.CancelOperationRequest, context: object) -> Empty:
        await self._studies.cancel(await self._studies.of_operation(request.name))
        return Empty()

    async def DeleteOperation(self, request: api.DeleteOperationRequest, context: object) -> Empty:
        record = await self._studies.of_operation(request.name)
        await asyncio.to_thread(endings.forget_operation, self._store, record.uid)
        return Empty()

    async def _operation(self, record: StudyRecord) -> api.Operation:
        return await asyncio.to_thread(views.operation_of, self._store, record)

    def _list(self, page: pages.Page) -> api.ListOperationsResponse:
        listed = study_table.c.has_operation
        records = self._store.newest(current_tenant(), page.size + 1, page.before, listed)
        response = api.ListOperationsResponse()
        passed = size = 0
        for record in records[: page.size]:
            with suppress(StudyGoneError):
                operation = views.operation_of(self._store, record)
                size += operation.ByteSize()
                if size > _PAGE_BYTES and response.operations:
                    break
                response.operations.append(operation)
            passed += 1
        if passed < len(records):
            response.next_page_token = page.token_after(records[passed - 1].number)
        return response
