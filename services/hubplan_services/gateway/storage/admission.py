"""Adds studies, and gives each its turn in the queue.

The queue is served in rounds, and a tenant has at most one study in each. A new study joins the
first round that has not begun and holds none of its tenant's. So tenants with a backlog take turns,
a newcomer waits for two rounds at most, and a tenant on its own has every place.
"""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import sqlalchemy as sa
from google.protobuf.message import Message

from hubplan.v1.progress_pb2 import Progress
from hubplan.v1.study_pb2 import Study
from hubplan_services.gateway.storage.records import RECORD_COLUMNS, StudyRecord, put_documents
from hubplan_services.gateway.storage.store import StudyStore
from hubplan_services.gateway.storage.tables import studies, tenants

# Queues a study's workflow in the given transaction, by its uid and turn.
Enqueue = Callable[[sa.Connection, str, int], None]

# The largest priority of dbos. Rounds start again from 1 whenever nothing is unfinished.
_LAST_TURN = 2**31 - 1
_IS_QUEUED = studies.c.state == Study.QUEUED
_NEXT_NUMBER = sa.text(
    "INSERT INTO study_tenants (tenant, last_number) VALUES (:tenant, 1) ON CONFLICT (tenant) "
    "DO UPDATE SET last_number = study_tenants.last_number + 1 RETURNING last_number"
).bindparams(sa.bindparam("tenant", type_=tenants.c.tenant.type))


class DuplicateStudyError(Exception):
    """Another study of the tenant has this study id or request id."""


class QueueFullError(Exception):
    """The tenant has as many studies queued as it may."""


@dataclass(frozen=True)
class NewStudy:
    uid: str
    study_id: str
    display_name: str
    contents: Sequence[Message]
    request_id: str = ""
    request_hash: str = ""


def check_room(store: StudyStore, tenant: str, most_queued: int) -> None:
    with store.engine.connect() as connection:
        if _count_queued(connection, tenant) >= most_queued:
            raise QueueFullError


def admit(
    store: StudyStore,
    study: NewStudy,
    enqueue: Enqueue,
    *,
    tenant: str,
    traceparent: str,
    most_queued: int,
) -> StudyRecord:
    with store.engine.begin() as connection:
        record = insert_study(connection, study, enqueue, tenant=tenant, traceparent=traceparent)
        if _count_queued(connection, tenant) > most_queued:
            raise QueueFullError
        return record


def insert_study(
    connection: sa.Connection,
    study: NewStudy,
    enqueue: Enqueue,
    *,
    tenant: str,
    traceparent: str,
    parent_id: str | None = None,
) -> StudyRecord:
    """Keep a new study. It is queued in the same transaction, so it cannot be stranded."""
    number = connection.scalar(_NEXT_NUMBER, {"tenant": tenant})
    turn = _next_turn(connection, tenant)
    now = time.time_ns()
    insert = studies.insert().values(
        uid=study.uid,
        tenant=tenant,
        number=number,
        study_id=study.study_id,
        request_id=study.request_id or None,
        request_hash=study.request_hash,
        display_name=study.display_name,
        state=Study.QUEUED,
        progress=Progress(stage=Progress.QUEUED).SerializeToString(),
        has_operation=True,
        create_time=now,
        update_time=now,
        parent_id=parent_id,
        turn=turn,
        attempt=0,
        traceparent=traceparent,
    )
    try:
        record = StudyRecord(*connection.execute(insert.returning(*RECORD_COLUMNS)).one())
    except sa.exc.IntegrityError as error:
        raise DuplicateStudyError from error
    put_documents(connection, study.uid, study.contents)
    enqueue(connection, study.uid, turn)
    return record


def _count_queued(connection: sa.Connection, tenant: str) -> int:
    query = sa.select(sa.func.count()).where(_IS_QUEUED, studies.c.tenant == tenant)
    return connection.execute(query).scalar_one()


def _next_turn(connection: sa.Connection, tenant: str) -> int:
    first, last = sa.select(sa.func.min(studies.c.turn)), sa.select(sa.func.max(studies.c.turn))
    taken = (
        first.where(_IS_QUEUED),
        last.where(_IS_QUEUED, studies.c.tenant == tenant),
        # An interrupted study keeps its turn, which must stay ahead of all later ones.
        last.where(studies.c.state == Study.RUNNING),
    )
    turns = connection.execute(sa.select(*(query.scalar_subquery() for query in taken))).one()
    return min(max(turn or 0 for turn in turns) + 1, _LAST_TURN)
