"""Retries, deadlines and errors, against a scripted gateway."""

import pickle

import pytest
from google.protobuf.empty_pb2 import Empty
from google.rpc.error_details_pb2 import ErrorInfo

import hubplan
from hubplan.v1 import gateway_service_pb2 as api
from hubplan.v1.calendar_pb2 import Timeline
from hubplan.v1.catalog_pb2 import Catalog
from hubplan.v1.dispatch_pb2 import DispatchSeries
from hubplan.v1.study_pb2 import Study
from hubplan.v1.study_spec_pb2 import StudySpec
from tests.sdk.fakes import CREATED, HANG, LOST, QUEUED, SUCCEEDED, queue_full, status

pytestmark = pytest.mark.usefixtures("pauses")

GONE = status("NOT_FOUND")
TIMELINE = api.StreamDispatchResponse(timeline=Timeline(months=[1, 1]))


def series(*values):
    return api.StreamDispatchResponse(series=DispatchSeries(values=values))


def piece(content):
    return api.StreamReportResponse(content=content)


def test_one_request_id_for_each_logical_call(gateway, client):
    gateway.script(CreateStudy=[LOST, queue_full(1), CREATED], WatchStudy=[[SUCCEEDED]])
    assert client.run(StudySpec()) == SUCCEEDED
    client.run(StudySpec())
    first, second, third, other = gateway.requests["CreateStudy"]
    assert first == second == third
    assert "" != first.request_id != other.request_id


def test_pauses_double_with_jitter_until_the_attempts_are_spent(gateway, client, pauses):
    gateway.script(GetStudy=[LOST])
    for _ in range(2):
        with pytest.raises(hubplan.UnavailableError, match=gateway.address):
            client.get("a")
    assert len(gateway.requests["GetStudy"]) == 10
    for pause, most in zip(pauses, [0.25, 0.5, 1, 2] * 2, strict=True):
        assert most / 2 <= pause <= most
    assert pauses[:4] != pauses[4:]


def test_a_full_queue_is_asked_again_no_sooner_than_it_said(gateway, connect, pauses):
    gateway.script(CreateStudy=[queue_full(8)])
    with pytest.raises(hubplan.QueueFullError) as caught:
        connect(gateway.address, max_attempts=3).create(StudySpec())
    assert [8 <= pause <= 10 for pause in pauses] == [True, True]
    copy = pickle.loads(pickle.dumps(caught.value))
    assert (copy.code, copy.reason, copy.retry_delay) == ("RESOURCE_EXHAUSTED", "QUEUE_FULL", 8)


def test_a_delay_past_the_deadline_is_not_waited_for(gateway, client, pauses):
    gateway.script(CreateStudy=[queue_full(45)])
    with pytest.raises(hubplan.QueueFullError):
        client.create(StudySpec())
    assert not pauses


def test_what_a_retry_cannot_mend_has_its_own_error_at_once(gateway, client, pauses):
    for code, kind in {
        "INVALID_ARGUMENT": hubplan.InvalidInputError,
        "UNAUTHENTICATED": hubplan.UnauthenticatedError,
        "PERMISSION_DENIED": hubplan.PermissionDeniedError,
        "NOT_FOUND": hubplan.NotFoundError,
        "ALREADY_EXISTS": hubplan.AlreadyExistsError,
        "FAILED_PRECONDITION": hubplan.ConflictError,
        "ABORTED": hubplan.ConflictError,
        "DEADLINE_EXCEEDED": hubplan.DeadlineExceededError,
        "RESOURCE_EXHAUSTED": hubplan.HubplanError,
        "INTERNAL": hubplan.HubplanError,
    }.items():
        gateway.script(GetStudy=[status(code)])
        with pytest.raises(kind, match="as scripted") as caught:
            client.get("a")
        assert (type(caught.value), caught.value.code, pauses) == (kind, code, [])


@pytest.mark.parametrize("code", ["UNAVAILABLE", "RESOURCE_EXHAUSTED"])
def test_a_failed_study_is_not_taken_for_a_failed_call(gateway, client, code):
    failed = Study(name="studies/a", state=Study.FAILED, error=status(code, ErrorInfo(reason="X")))
    gateway.script(WatchStudy=[[failed]])
    with pytest.raises(hubplan.StudyFailedError, match="studies/a failed") as caught:
        client.wait("a")
    copy = pickle.loads(pickle.dumps(caught.value))
    assert (copy.study, copy.code, copy.reason) == (failed, code, "X")


def test_the_server_is_told_each_deadline(gateway, client):
    gateway.script(GetStudy=[QUEUED], WatchStudy=[[SUCCEEDED]])
    client.get("a")
    client.get("a", timeout=900)
    client.wait("a")
    client.get("a", timeout=1e30)
    assert gateway.deadlines[:3] == pytest.approx([30, 900, 30], abs=15)
    gateway.script(GetStudy=[HANG])
    with pytest.raises(hubplan.DeadlineExceededError):
        client.get("a", timeout=0.02)
    with pytest.raises(ValueError, match="timeout: got 0; expected"):
        client.get("a", timeout=0)


def test_a_created_study_is_returned_even_if_the_server_then_goes(gateway, client):
    gateway.script(CreateStudy=[CREATED], GetStudy=[LOST])
    study = client.create(StudySpec())
    assert (study.name, study.state) == ("studies/a", Study.QUEUED)


def test_a_lost_page_is_asked_for_again(gateway, client):
    first = api.ListStudiesResponse(studies=[QUEUED], next_page_token="next")
    gateway.script(ListStudies=[first, LOST, api.ListStudiesResponse(studies=[SUCCEEDED])])
    assert list(client.list(filter="f")) == [QUEUED, SUCCEEDED]
    asked = [(each.page_token, each.filter) for each in gateway.requests["ListStudies"]]
    assert asked == [("", "f"), ("next", "f"), ("next", "f")]


@pytest.mark.parametrize(
    ("afterwards", "deletes"),
    [(GONE, 1), (QUEUED, 2), (Study(name="studies/a", create_time={"seconds": 5}), 1)],
    ids=["removed", "still there", "another study has the name"],
)
def test_a_lost_delete_is_repeated_only_on_the_same_study(gateway, client, afterwards, deletes):
    gateway.script(GetStudy=[QUEUED, afterwards], DeleteStudy=[LOST, Empty()])
    client.delete("a")
    assert len(gateway.requests["DeleteStudy"]) == deletes


def test_a_retry_does_not_hide_that_there_was_nothing_to_delete(gateway, client):
    gateway.script(GetStudy=[LOST, GONE], GetCatalog=[LOST, GONE])
    for delete in (client.delete, client.catalogs.delete):
        with pytest.raises(hubplan.NotFoundError):
            delete("a")


def test_a_lost_delete_of_a_catalog_is_repeated_with_its_etag(gateway, client):
    gateway.script(GetCatalog=[Catalog(etag="seen")], DeleteCatalog=[LOST, GONE])
    client.catalogs.delete("a")
    assert [request.etag for request in gateway.requests["DeleteCatalog"]] == ["seen", "seen"]


def test_a_broken_download_starts_again(gateway, client):
    gateway.script(
        StreamDispatch=[[TIMELINE, series(1, 2), LOST], [TIMELINE, series(1, 2), series(3, 4)]],
        StreamReport=[[piece(b"<html>"), LOST], [piece(b"<html>"), piece(b"</html>\n")]],
    )
    assert [list(each.values) for each in client.dispatch("a").series] == [[1, 2], [3, 4]]
    assert client.report("a") == b"<html></html>\n"


def test_a_short_download_is_never_returned(gateway, client):
    whole = [TIMELINE, series(1, 2)]
    for parts in ([], [TIMELINE], [series(1, 2)], [*whole, series(3)], [*whole, LOST]):
        gateway.script(StreamDispatch=[parts])
        with pytest.raises(hubplan.UnavailableError):
            client.dispatch("a")
    for kind, pieces in [("html", []), ("html", [piece(b"<html>")]), ("xlsx", [piece(b"PK\3\4")])]:
        gateway.script(StreamReport=[pieces])
        with pytest.raises(hubplan.UnavailableError, match="only part of the report"):
            client.report("a", format=kind)


def test_a_baseline_that_does_not_exist_is_no_empty_dispatch(gateway, client):
    study = Study(result={"no_baseline_reason": "Too small."})
    gateway.script(StreamDispatch=[[TIMELINE]], GetStudy=[study])
    with pytest.raises(hubplan.ConflictError, match=r"has no baseline\. Too small"):
        client.dispatch("a", case="baseline")


def test_a_closed_client_says_so(gateway, client):
    gateway.script(GetStudy=[QUEUED])
    client.get("a")
    client.close()
    for call in (client.get, client.wait):
        with pytest.raises(hubplan.HubplanError, match="the client is closed"):
            call("a")
