"""Reads studies. A caller's names are looked up within its tenant; a uid is the gateway's own."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import sqlalchemy as sa
from google.protobuf.message import Message
from google.rpc import code_pb2

from hubplan.v1.dispatch_pb2 import DispatchSeries
from hubplan.v1.study_pb2 import Study
from hubplan_services.gateway.storage.records import (
    IS_UNFINISHED,
    RECORD_COLUMNS,
    StudyRecord,
    is_child_of,
)
from hubplan_services.gateway.storage.tables import dispatch_series, documents, studies
from hubplan_services.runtime.errors import StatusError

_RECORDS = sa.select(*RECORD_COLUMNS)
# Both databases limit the parameters of a statement.
_MOST_PARAMETERS = 10_000

_Document = TypeVar("_Document", bound=Message)


class StudyGoneError(StatusError):
    """The study was deleted while it was being read."""

    def __init__(self) -> None:
        super().__init__(code_pb2.NOT_FOUND, "the study has just been deleted")


@dataclass(frozen=True)
class Backlog:
    """The unfinished studies of all tenants."""

    queued: int
    running: int
    oldest_queued_time: int | None


class StudyStore:
    """The modules beside this one write through `engine`, and then `announce` the study's uid."""

    def __init__(self, engine: sa.Engine, announce: Callable[[str], None]) -> None:
        self.engine = engine
        self.announce = announce
        self._reader = engine
        if engine.dialect.name == "postgresql":
            # One statement needs no transaction, whose start and end are each a round trip.
            self._reader = engine.execution_options(isolation_level="AUTOCOMMIT")

    def check_connection(self) -> None:
        self._read(sa.select(studies.c.uid).limit(1))

    def find(self, tenant: str, **columns: str | bool) -> StudyRecord | None:
        return next(iter(self._records(_RECORDS.filter_by(tenant=tenant, **columns))), None)

    def by_uid(self, uid: str) -> StudyRecord | None:
        return next(iter(self._records(_RECORDS.filter_by(uid=uid))), None)

    def newest(
        self, tenant: str, count: int, before: int | None, condition: sa.ColumnElement[bool]
    ) -> list[StudyRecord]:
        query = _RECORDS.filter_by(tenant=tenant).where(condition)
        if before is not None:
            query = query.where(studies.c.number < before)
        return self._records(query.order_by(studies.c.number.desc()).limit(count))

    def children(self, parent: StudyRecord) -> list[StudyRecord]:
        return self._records(_RECORDS.where(is_child_of(parent)).order_by(studies.c.number))

    def ended_before(self, moment: int, count: int) -> list[StudyRecord]:
        """Give studies of all tenants, the oldest first. Children are left to their parents."""
        query = _RECORDS.where(studies.c.end_time < moment, studies.c.parent_id.is_(None))
        return self._records(query.order_by(studies.c.end_time).limit(count))

    def count_ended_before(self, moment: int) -> int:
        query = sa.select(sa.func.count()).where(studies.c.end_time < moment)
        return int(self._read(query.where(studies.c.parent_id.is_(None)))[0][0])

    def count(self, tenant: str) -> int:
        """Count a tenant's studies, without their children."""
        query = sa.select(sa.func.count()).where(studies.c.tenant == tenant)
        return int(self._read(query.where(studies.c.parent_id.is_(None)))[0][0])

    def backlog(self) -> Backlog:
        query = sa.select(studies.c.state, sa.func.count(), sa.func.min(studies.c.create_time))
        rows = self._read(query.where(IS_UNFINISHED).group_by(studies.c.state))
        found = {state: (count, oldest) for state, count, oldest in rows}
        queued, oldest = found.get(Study.QUEUED, (0, None))
        return Backlog(queued, found.get(Study.RUNNING, (0, None))[0], oldest)

    def versions(self, uids: Collection[str]) -> dict[str, object]:
        """Give, for each of the studies that exists, a value that changes whenever it does."""
        columns, wanted = studies.c, list(uids)
        query = sa.select(columns.uid, columns.update_time, columns.attempt, columns.has_operation)
        return {
            row.uid: tuple(row)
            for start in range(0, len(wanted), _MOST_PARAMETERS)
            for row in self._read(
                query.where(columns.uid.in_(wanted[start : start + _MOST_PARAMETERS]))
            )
        }

    def document(self, uid: str, kind: type[_Document]) -> _Document:
        query = sa.select(documents.c.content).filter_by(uid=uid, kind=kind.DESCRIPTOR.full_name)
        return kind.FromString(self._read_content(query))

    def find_document(self, uid: str, kind: type[_Document]) -> _Document | None:
        try:
            return self.document(uid, kind)
        except StudyGoneError:
            return None

    def dispatch_positions(self, uid: str, case: int, year: int) -> list[int]:
        """Find the series of one plan and year; 0 stands for all."""
        columns = dispatch_series.c
        query = sa.select(columns.position).filter_by(uid=uid).order_by(columns.position)
        if case:
            query = query.where(columns.plan_case == case)
        if year:
            query = query.where(columns.years.contains(f",{year},"))
        return [position for (position,) in self._read(query)]

    def dispatch(self, uid: str, position: int) -> DispatchSeries:
        query = sa.select(dispatch_series.c.content).filter_by(uid=uid, position=position)
        return DispatchSeries.FromString(self._read_content(query))

    def _records(self, query: sa.Executable) -> list[StudyRecord]:
        return [StudyRecord(*row) for row in self._read(query)]

    def _read(self, query: sa.Executable) -> Sequence[Any]:
        with self._reader.connect() as connection:
            return connection.execute(query).all()

    def _read_content(self, query: sa.Executable) -> bytes:
        rows = self._read(query)
        if not rows:
            raise StudyGoneError
        return bytes(rows[0].content)
