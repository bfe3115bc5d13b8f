"""What can be done with studies, whether it is asked of a study or of its operation."""

import asyncio
import hashlib
import uuid
from collections.abc import AsyncGenerator
from dataclasses import replace
from functools import partial

import structlog
from google.protobuf.any_pb2 import Any
from google.rpc import code_pb2
from google.rpc.error_details_pb2 import ErrorInfo, RetryInfo

from hubplan.v1.gateway_service_pb2 import ValidateStudyResponse
from hubplan.v1.study_spec_pb2 import StudySpec
from hubplan_services.gateway import metrics, names
from hubplan_services.gateway.preparation import prepare
from hubplan_services.gateway.running import stopping
from hubplan_services.gateway.running.queue import workflow_for
from hubplan_services.gateway.running.steps import Replica
from hubplan_services.gateway.storage import admission
from hubplan_services.gateway.storage.records import StudyRecord
from hubplan_services.gateway.storage.store import StudyGoneError
from hubplan_services.gateway.time_limits import capped
from hubplan_services.runtime.errors import RequestIdReusedError, StatusError
from hubplan_services.runtime.findings import Findings
from hubplan_services.runtime.tenants import current_tenant
from hubplan_services.runtime.tracing import current_traceparent, note_study, span

_RETRY_SECONDS = 5

_log = structlog.get_logger()


class Studies:
    """Those of the caller's tenant. Any other's are as if they did not exist."""

    def __init__(self, replica: Replica, most_queued: int, most_seconds: int | None) -> None:
        self.store = replica.store
        self._queue = replica.queue
        self._peers = replica.peers
        self._changes = replica.changes
        self._most_queued = most_queued
        self._most_seconds = most_seconds

    async def validate(self, spec: StudySpec) -> Findings:
        findings = Findings()
        await prepare(capped(spec, self._most_seconds, findings), self._peers, findings)
        return findings

    async def create(self, spec: StudySpec, study_id: str, request_id: str) -> StudyRecord:
        """Prepare a study and queue it. The workflow starts from what was prepared here."""
        findings = Findings()
        names.check_ids(study_id, request_id, findings)
        request_hash = await asyncio.to_thread(_hash_request, spec, study_id)
        if earlier := await self._earlier_study(study_id, request_id, request_hash):
            return earlier
        uid = uuid.uuid4().hex
        study = admission.NewStudy(
            uid, study_id or names.default_study_id(uid), spec.name, [], request_id, request_hash
        )
        try:
            record = await self._admit(study, spec, findings)
        except (admission.DuplicateStudyError, admission.QueueFullError) as error:
            # Another call with the same id may have got in since this one looked.
            if earlier := await self._earlier_study(study_id, request_id, request_hash):
                return earlier
            if isinstance(error, admission.QueueFullError):
                metrics.STUDIES_REFUSED.inc()
                raise _queue_full(self._most_queued) from error
            message = "a study with the same id came and went during this call; try again"
            raise StatusError(code_pb2.ABORTED, message) from error
        metrics.STUDIES_ACCEPTED.inc()
        note_study(uid)
        _log.info("study accepted")
        return record

    async def named(self, name: str) -> StudyRecord:
        return await self._find(name, study_id=names.id_in(name, names.STUDIES))

    async def of_operation(self, name: str) -> StudyRecord:
        return await self._find(name, uid=names.id_in(name, names.OPERATIONS), has_operation=True)

    async def watch(self, record: StudyRecord) -> AsyncGenerator[StudyRecord]:
        """Give a study now and whenever it changes, until it has ended."""
        previous = None
        with self._changes.watching(record.uid) as changed:
            while True:
                changed.clear()
                current = await self.reread(record)
                if current != previous:
                    yield current
                if current.ended:
                    return
                if self._changes.closed:
                    message = "the gateway is stopping; the study goes on, so watch it again"
                    raise StatusError(code_pb2.UNAVAILABLE, message)
                previous = current
                await changed.wait()

    async def reread(self, record: StudyRecord) -> StudyRecord:
        current = await asyncio.to_thread(self.store.by_uid, record.uid)
        if current is None:
            raise StudyGoneError
        return current

    async def cancel(self, record: StudyRecord) -> None:
        if not record.ended:
            await asyncio.to_thread(stopping.cancel, self.store, self._queue, record)

    async def delete(self, record: StudyRecord, *, force: bool) -> None:
        if not record.ended and not force:
            raise StatusError(
                code_pb2.FAILED_PRECONDITION,
                f"studies/{record.study_id} has not ended; cancel it first, or set force",
            )
        await asyncio.to_thread(stopping.delete, self.store, self._queue, record)

    async def _admit(
        self, study: admission.NewStudy, spec: StudySpec, findings: Findings
    ) -> StudyRecord:
        tenant = current_tenant()
        # Also asked now, so that those who keep trying a full queue cost the peers nothing.
        await asyncio.to_thread(admission.check_room, self.store, tenant, self._most_queued)
        spec = capped(spec, self._most_seconds, findings)
        with span("prepare", study_uid=study.uid), metrics.STAGE_SECONDS.labels("preparing").time():
            resolved, expansion = await prepare(spec, self._peers, findings)
        findings.raise_problems()
        checks = ValidateStudyResponse(warnings=findings.warnings)
        return await asyncio.to_thread(
            admission.admit,
            self.store,
            replace(study, contents=[spec, resolved, resolved.timeline, checks, expansion]),
            partial(self._queue.enqueue, workflow_for(spec)),
            tenant=tenant,
            traceparent=current_traceparent(),
            most_queued=self._most_queued,
        )

    async def _find(self, name: str, **columns: str | bool) -> StudyRecord:
        record = await self._look_up(**columns)
        if record is None:
            raise StatusError(code_pb2.NOT_FOUND, f"there is no {name!r}")
        note_study(record.uid)
        return record

    async def _look_up(self, **columns: str | bool) -> StudyRecord | None:
        return await asyncio.to_thread(self.store.find, current_tenant(), **columns)

    async def _earlier_study(
        self, study_id: str, request_id: str, request_hash: str
    ) -> StudyRecord | None:
        """Find the study that this same request made before, and refuse ids that others hold."""
        # In this order, a retry that races with its first call never takes it for a stranger.
        namesake = await self._look_up(study_id=study_id) if study_id else None
        if request_id and (earlier := await self._look_up(request_id=request_id)):
            note_study(earlier.uid)
            if earlier.request_hash == request_hash:
                return earlier
            raise RequestIdReusedError(request_id, f"studies/{earlier.study_id}")
        if namesake:
            raise StatusError(code_pb2.ALREADY_EXISTS, f"studies/{study_id} exists already")
        return None


def _queue_full(most_queued: int) -> StatusError:
    reason, retry = Any(), Any()
    reason.Pack(ErrorInfo(domain="hubplan", reason="QUEUE_FULL"))
    retry.Pack(RetryInfo(retry_delay={"seconds": _RETRY_SECONDS}))
    message = f"your queue is full, at its limit of {most_queued:,}; try again later"
    return StatusError(code_pb2.RESOURCE_EXHAUSTED, message, [reason, retry])


def _hash_request(spec: StudySpec, study_id: str) -> str:
    digest = hashlib.sha256(study_id.encode() + b"\0")
    # Deterministic, so that the order of a map's entries does not matter.
    digest.update(spec.SerializeToString(deterministic=True))
    return digest.hexdigest()
