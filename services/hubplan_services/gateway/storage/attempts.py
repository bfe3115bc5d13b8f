"""The writes of a running study.

Two replicas can both believe that they run a study: one that was frozen, and one that took over.
Each run is therefore a numbered attempt, and every write first checks, under the lock of the
study's row, that its attempt is the latest. A write may be repeated if its outcome was lost.
"""

import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import sqlalchemy as sa
from google.protobuf.message import Message

from hubplan.v1.dispatch_pb2 import DispatchSeries
from hubplan.v1.progress_pb2 import Progress
from hubplan.v1.sensitivity_pb2 import Sensitivity
from hubplan.v1.study_pb2 import Study, StudyResult
from hubplan_services.gateway.storage.admission import Enqueue, NewStudy, insert_study
from hubplan_services.gateway.storage.records import (
    IS_UNFINISHED,
    StudyRecord,
    drop_working_documents,
    ending,
    put_documents,
)
from hubplan_services.gateway.storage.store import StudyStore
from hubplan_services.gateway.storage.tables import dispatch_series, studies

_PLANNING = Progress(stage=Progress.PLANNING).SerializeToString()


class AttemptOverError(Exception):
    """This work cannot be kept: the study has ended or gone, or a later attempt has begun."""


@dataclass(frozen=True)
class Attempt:
    store: StudyStore
    # As it was before this attempt.
    study: StudyRecord
    number: int

    @classmethod
    def begin(cls, store: StudyStore, study: StudyRecord) -> "Attempt":
        """Follow the attempt of `study`, unless another has done so since that was read."""
        following = cls(store, study, study.attempt + 1)
        values: dict[str, object] = {"attempt": following.number, "state": Study.RUNNING}
        if study.state == Study.QUEUED:
            values["progress"] = _PLANNING
        with cls(store, study, study.attempt)._changing(**values):
            return following

    @property
    def uid(self) -> str:
        return self.study.uid

    def start_planning(self) -> None:
        """Drop whatever an interrupted solve left."""
        with self._changing(progress=_PLANNING) as connection:
            connection.execute(dispatch_series.delete().filter_by(uid=self.uid))

    def set_progress(self, progress: Progress, *contents: Message) -> None:
        with self._changing(progress=progress.SerializeToString()) as connection:
            put_documents(connection, self.uid, contents)

    def set_detail(self, detail: str) -> str:
        """Change only the words of the progress, and give any others that it had."""
        with self._changing() as connection:
            query = sa.select(studies.c.progress).filter_by(uid=self.uid)
            progress = Progress.FromString(connection.execute(query).scalar_one())
            former, progress.detail = progress.detail, detail
            update = studies.update().filter_by(uid=self.uid)
            connection.execute(update.values(progress=progress.SerializeToString()))
        return "" if former == detail else former

    def add_dispatch(self, first_position: int, batch: Sequence[DispatchSeries]) -> None:
        rows = [
            {
                "uid": self.uid,
                "position": position,
                "plan_case": series.case,
                "years": f",{','.join(map(str, series.years))},",
                "content": series.SerializeToString(),
            }
            for position, series in enumerate(batch, first_position)
        ]
        repeated = dispatch_series.c.position >= first_position
        with self._writing(attempt=self.number) as connection:
            connection.execute(dispatch_series.delete().filter_by(uid=self.uid).where(repeated))
            connection.execute(dispatch_series.insert(), rows)

    def add_children(
        self,
        children: Iterable[NewStudy],
        sensitivity: Sensitivity,
        *,
        enqueue: Enqueue,
        enqueue_parent: Enqueue,
    ) -> None:
        """Keep and queue the children in one transaction with the record of them.

        Their parent was accepted, so they are too, however long the tenant's queue is.
        """
        parent = self.study
        with self._changing() as connection:
            for child in children:
                insert_study(
                    connection,
                    child,
                    enqueue,
                    tenant=parent.tenant,
                    traceparent=parent.traceparent,
                    parent_id=parent.study_id,
                )
            put_documents(connection, self.uid, [sensitivity])
            enqueue_parent(connection, self.uid, 1)

    def succeed(self, progress: Progress, result: StudyResult) -> None:
        """End the study with its result, to which any sensitivity that it has gathered is added."""
        if (sensitivity := self.store.find_document(self.uid, Sensitivity)) is not None:
            result.sensitivity.CopyFrom(sensitivity)
        values = ending(Study.SUCCEEDED) | {"progress": progress.SerializeToString()}
        with self._changing(**values) as connection:
            drop_working_documents(connection, self.uid)
            put_documents(connection, self.uid, [result])

    @contextmanager
    def _changing(self, **values: object) -> Iterator[sa.Connection]:
        """Make a write that watchers can see."""
        with self._writing(**{"update_time": time.time_ns(), **values}) as connection:
            yield connection
        self.store.announce(self.uid)

    @contextmanager
    def _writing(self, **values: object) -> Iterator[sa.Connection]:
        """A final state is final: of a cancel and a result, the first one stands."""
        update = studies.update().filter_by(uid=self.uid, attempt=self.number).where(IS_UNFINISHED)
        with self.store.engine.begin() as connection:
            if connection.execute(update.values(**values)).rowcount == 0:
                raise AttemptOverError
            yield connection
