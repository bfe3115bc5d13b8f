"""Ends studies without a result, and removes them. Children go with their parent."""

import sqlalchemy as sa
from google.rpc import code_pb2
from google.rpc.status_pb2 import Status

from hubplan.v1.study_pb2 import Study
from hubplan_services.gateway.storage.records import (
    IS_UNFINISHED,
    StudyRecord,
    drop_working_documents,
    ending,
    is_child_of,
)
from hubplan_services.gateway.storage.store import StudyStore
from hubplan_services.gateway.storage.tables import (
    dispatch_series,
    planner_line,
    planner_turns,
    studies,
    tenants,
)

_PARENT_ENDED = Status(code=code_pb2.CANCELLED, message="the parent study has ended")


def abandon(
    store: StudyStore, study: StudyRecord, error: Status, *, attempt: int | None
) -> list[str]:
    """Give the uids of those that this ends: the study and then its children, or none.

    With an `attempt`, only while that is the latest. Without, whichever is running is over.
    """
    own = studies.c.uid == study.uid
    with store.engine.begin() as connection:
        if attempt is None:
            ended = _end(connection, own, error, attempt=studies.c.attempt + 1)
        else:
            ended = _end(connection, own & (studies.c.attempt == attempt), error)
        if ended:
            children = is_child_of(study)
            ended += _end(connection, children, _PARENT_ENDED, attempt=studies.c.attempt + 1)
    for uid in ended:
        store.announce(uid)
    return ended


def state_after(error: Status) -> "Study.State.ValueType":
    return Study.CANCELLED if error.code == code_pb2.CANCELLED else Study.FAILED


def forget_operation(store: StudyStore, uid: str) -> None:
    with store.engine.begin() as connection:
        connection.execute(studies.update().filter_by(uid=uid).values(has_operation=False))
    store.announce(uid)


def remove(store: StudyStore, uid: str) -> bool:
    """Say whether the study was still there. The foreign keys remove all that hangs on it."""
    with store.engine.begin() as connection:
        removed = connection.execute(studies.delete().filter_by(uid=uid)).rowcount > 0
    store.announce(uid)
    return removed


def forget_tenant(store: StudyStore, tenant: str) -> bool:
    """Remove a tenant's name, and say so, unless it has a study."""
    # The update waits for any study that is being added, and keeps out the next.
    lock = tenants.update().filter_by(tenant=tenant).values(last_number=tenants.c.last_number)
    with store.engine.begin() as connection:
        connection.execute(lock)
        if connection.scalar(sa.select(studies.c.uid).filter_by(tenant=tenant).limit(1)):
            return False
        for table in (tenants, planner_line, planner_turns):
            connection.execute(table.delete().filter_by(tenant=tenant))
    return True


def _end(
    connection: sa.Connection, which: sa.ColumnElement[bool], error: Status, **values: object
) -> list[str]:
    values |= ending(state_after(error)) | {"error": error.SerializeToString()}
    update = studies.update().where(which, IS_UNFINISHED).values(**values)
    uids = list(connection.scalars(update.returning(studies.c.uid)))
    for uid in uids:
        drop_working_documents(connection, uid)
        connection.execute(dispatch_series.delete().filter_by(uid=uid))
    return uids
