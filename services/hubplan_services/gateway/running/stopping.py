"""Cancels, fails, deletes, expires and erases studies with their workflows. These block."""

import time
from contextlib import suppress

import structlog
from google.rpc import code_pb2
from google.rpc.status_pb2 import Status

from hubplan.v1.study_pb2 import Study
from hubplan_services.gateway import metrics
from hubplan_services.gateway.running.queue import Queue
from hubplan_services.gateway.storage import endings
from hubplan_services.gateway.storage.records import StudyRecord
from hubplan_services.gateway.storage.store import StudyStore
from hubplan_services.gateway.storage.tables import studies
from hubplan_services.runtime.database import DatabaseUnavailableError

_DAY_NANOSECONDS = 86_400 * 10**9
_BATCH = 100

_log = structlog.get_logger()


def cancel(store: StudyStore, queue: Queue, study: StudyRecord) -> None:
    abandon(store, queue, study, Status(code=code_pb2.CANCELLED, message="the study was cancelled"))


def abandon(
    store: StudyStore, queue: Queue, study: StudyRecord, error: Status, attempt: int | None = None
) -> bool:
    """End a study and its children without a result, and say whether this call did it.

    An attempt that gives up passes its number, and ends its workflow itself.
    """
    ended = endings.abandon(store, study, error, attempt=attempt)
    for uid in ended:
        status = error if uid == study.uid else Status(code=code_pb2.CANCELLED)
        state, code = Study.State.Name(endings.state_after(status)), code_pb2.Code.Name(status.code)
        metrics.STUDIES_ENDED.labels(state, code).inc()
        _log.info("study ended without a result", study_uid=uid, state=state, code=code)
    # A workflow that this misses finds its study ended, and does nothing.
    if others := ended if attempt is None else ended[1:]:
        with suppress(DatabaseUnavailableError):
            queue.cancel(others)
    return bool(ended)


def delete(store: StudyStore, queue: Queue, study: StudyRecord) -> bool:
    """Remove all trace of a study and its children, and say whether it was still there."""
    if not study.ended:
        cancel(store, queue, study)
    # In this order, a failure between the two leaves a study that can be deleted again.
    queue.delete([study.uid, *(child.uid for child in store.children(study))])
    return endings.remove(store, study.uid)


def erase(store: StudyStore, queue: Queue, tenant: str) -> int:
    """Delete all of a tenant's studies, ended or not, and count them without their children."""
    count = 0
    while not endings.forget_tenant(store, tenant):
        # The newest first, so that none leaves the queue for the place of one just stopped.
        batch = store.newest(tenant, _BATCH, None, studies.c.parent_id.is_(None))
        count += sum(delete(store, queue, study) for study in batch)
    return count


def count_expired(store: StudyStore, days: int) -> int:
    return store.count_ended_before(_days_ago(days))


def expire_some(store: StudyStore, queue: Queue, days: int) -> int:
    """Delete a batch of the studies that ended more than so many days ago, and count them."""
    expired = store.ended_before(_days_ago(days), _BATCH)
    return sum(delete(store, queue, study) for study in expired)


def _days_ago(days: int) -> int:
    return time.time_ns() - days * _DAY_NANOSECONDS
