"""Only a study's latest attempt can write."""

import pytest
from google.rpc import code_pb2
from google.rpc.status_pb2 import Status

from hubplan.v1.dispatch_pb2 import DispatchSeries
from hubplan.v1.progress_pb2 import Progress
from hubplan.v1.sensitivity_pb2 import Sensitivity
from hubplan.v1.study_pb2 import StudyResult
from hubplan_services.gateway.storage import admission, endings
from hubplan_services.gateway.storage.attempts import Attempt, AttemptOverError
from hubplan_services.gateway.storage.store import StudyStore
from hubplan_services.gateway.storage.tables import SCHEMA
from hubplan_services.runtime.database import read_url
from hubplan_services.runtime.schemas import open_tables


def ignore(*_arguments):
    pass


@pytest.fixture
def store(new_database):
    with open_tables(read_url(new_database()), SCHEMA) as engine:
        store = StudyStore(engine, ignore)
        study = admission.NewStudy("uid", "study", "", [])
        admission.admit(store, study, ignore, tenant="north", traceparent="", most_queued=1)
        yield store


def begin(store):
    return Attempt.begin(store, store.by_uid("uid"))


def test_an_overtaken_attempt_changes_nothing(store):
    stale, latest = begin(store), begin(store)
    # Twice, as when the first answer is lost in an outage.
    for _ in range(2):
        latest.add_dispatch(0, [DispatchSeries(values=[1])])
    before = store.by_uid("uid")
    for write in (
        lambda: Attempt.begin(store, stale.study),
        stale.start_planning,
        lambda: stale.set_progress(Progress(detail="stale")),
        lambda: stale.add_dispatch(0, [DispatchSeries(values=[2])] * 2),
        lambda: stale.add_children([], Sensitivity(), enqueue=ignore, enqueue_parent=ignore),
        lambda: stale.succeed(Progress(), StudyResult(name="stale")),
    ):
        with pytest.raises(AttemptOverError):
            write()
    assert not endings.abandon(store, before, Status(code=code_pb2.INTERNAL), attempt=stale.number)
    assert store.by_uid("uid") == before
    latest.succeed(Progress(), StudyResult(name="latest"))
    assert store.document("uid", StudyResult).name == "latest"
    assert store.dispatch_positions("uid", 0, 0) == [0]
    assert store.dispatch("uid", 0).values == [1]


def test_a_cancel_ends_the_attempt(store):
    attempt = begin(store)
    assert endings.abandon(store, attempt.study, Status(code=code_pb2.CANCELLED), attempt=None)
    with pytest.raises(AttemptOverError):
        attempt.succeed(Progress(), StudyResult())


def test_the_limit_of_a_queue_holds_for_a_call_that_saw_room(store):
    study = admission.NewStudy("late", "late", "", [])
    with pytest.raises(admission.QueueFullError):
        admission.admit(store, study, ignore, tenant="north", traceparent="", most_queued=1)
    assert store.by_uid("late") is None
