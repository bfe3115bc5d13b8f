"""A study's row, and the writes that several kinds of change share."""

import time
from collections.abc import Iterable
from dataclasses import dataclass, fields

import sqlalchemy as sa
from google.protobuf.message import Message

from hubplan.v1.planner_service_pb2 import ResolvedStudy, Solution
from hubplan.v1.sensitivity_pb2 import Sensitivity
from hubplan.v1.study_pb2 import Study
from hubplan_services.gateway.storage.tables import documents, studies

_UNFINISHED = (Study.QUEUED, Study.RUNNING)
# What only the stages read, and an ended study does without.
_WORKING_DOCUMENTS = [kind.DESCRIPTOR.full_name for kind in (ResolvedStudy, Solution, Sensitivity)]


@dataclass(frozen=True)
class StudyRecord:
    """A row of the table of studies."""

    uid: str
    tenant: str
    number: int
    study_id: str
    request_hash: str
    display_name: str
    state: "Study.State.ValueType"
    progress: bytes
    error: bytes | None
    has_operation: bool
    create_time: int
    update_time: int
    end_time: int | None
    parent_id: str | None
    attempt: int
    traceparent: str

    @property
    def ended(self) -> bool:
        return self.state not in _UNFINISHED


RECORD_COLUMNS = [studies.c[field.name] for field in fields(StudyRecord)]
IS_UNFINISHED = studies.c.state.in_(_UNFINISHED)


def is_child_of(parent: StudyRecord) -> sa.ColumnElement[bool]:
    return sa.and_(studies.c.tenant == parent.tenant, studies.c.parent_id == parent.study_id)


def ending(state: "Study.State.ValueType") -> dict[str, object]:
    """Give the columns that change when a study ends."""
    now = time.time_ns()
    return {"state": state, "update_time": now, "end_time": now}


def put_documents(connection: sa.Connection, uid: str, contents: Iterable[Message]) -> None:
    for content in contents:
        key = {"uid": uid, "kind": content.DESCRIPTOR.full_name}
        connection.execute(documents.delete().filter_by(**key))
        connection.execute(documents.insert(), key | {"content": content.SerializeToString()})


def drop_working_documents(connection: sa.Connection, uid: str) -> None:
    working = documents.c.kind.in_(_WORKING_DOCUMENTS)
    connection.execute(documents.delete().filter_by(uid=uid).where(working))
