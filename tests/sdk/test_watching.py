"""Watches that break, and waits that are given up, against a scripted gateway."""

import asyncio
from concurrent.futures import ThreadPoolExecutor

import pytest

import hubplan
from hubplan.v1.study_pb2 import Study
from hubplan.v1.study_spec_pb2 import StudySpec
from tests.sdk.fakes import CREATED, HANG, LOST, QUEUED, RUNNING, SUCCEEDED, status


def give_up(study):
    raise LookupError


def cancelled(gateway):
    return [request.name for request in gateway.requests.get("CancelStudy", [])]


def test_a_watch_resumes_and_repeats_nothing(gateway, client, pauses):
    cut = status("UNKNOWN", message="Stream removed (Socket closed)")
    expired = status("DEADLINE_EXCEEDED")
    breaks = [[QUEUED, LOST], *[LOST] * 9, [QUEUED, RUNNING], [RUNNING, cut], [RUNNING, expired]]
    gateway.script(WatchStudy=[*breaks, [RUNNING, SUCCEEDED, LOST]])
    assert list(client.watch("a")) == [QUEUED, RUNNING, SUCCEEDED]
    assert max(pauses) <= 5


def test_a_study_that_ends_while_the_gateway_restarts(gateway, client):
    gateway.script(WatchStudy=[[RUNNING, HANG], [SUCCEEDED]])
    changes = client.watch("a")
    assert next(changes) == RUNNING
    gateway.stop()
    gateway.start()
    assert list(changes) == [SUCCEEDED]


def test_a_watch_gives_up_on_a_server_that_stays_away(gateway, connect):
    gateway.script(WatchStudy=[LOST])
    with pytest.raises(hubplan.UnavailableError, match="studies/a, which may still be running"):
        list(connect(gateway.address, timeout=0.05).watch("a"))


@pytest.mark.parametrize(
    "afterwards",
    [status("NOT_FOUND"), Study(name="studies/a", state="SUCCEEDED", create_time={"seconds": 5})],
    ids=["deleted", "replaced"],
)
def test_a_watch_never_follows_another_study(gateway, client, pauses, afterwards):
    gateway.script(WatchStudy=[[RUNNING, LOST], [afterwards]])
    with pytest.raises(hubplan.NotFoundError):
        client.wait("a")


def test_wait_never_cancels(gateway, client):
    gateway.script(WatchStudy=[[RUNNING, HANG]])
    with pytest.raises(hubplan.DeadlineExceededError, match="studies/a"):
        client.wait("a", timeout=0.05)
    with pytest.raises(LookupError):
        client.wait("a", on_progress=give_up)
    assert not cancelled(gateway)


def test_run_cancels_when_the_caller_gives_up(gateway, client):
    gateway.script(CreateStudy=[CREATED], WatchStudy=[[RUNNING, HANG]], CancelStudy=[RUNNING])
    with pytest.raises(hubplan.DeadlineExceededError) as caught:
        client.run(StudySpec(), timeout=0.05)
    assert str(caught.value).endswith(". studies/a was cancelled.")
    with pytest.raises(LookupError, match="studies/a was cancelled"):
        client.run(StudySpec(), on_progress=give_up)
    assert cancelled(gateway) == ["studies/a"] * 2


@pytest.mark.parametrize("own", [{"request_id": "mine"}, {"study_id": "a"}])
def test_run_leaves_a_study_that_the_caller_can_find_again(gateway, client, own):
    gateway.script(CreateStudy=[CREATED], WatchStudy=[[RUNNING, HANG]], CancelStudy=[RUNNING])
    with pytest.raises(hubplan.DeadlineExceededError) as caught:
        client.run(StudySpec(), timeout=0.05, **own)
    assert "was not cancelled" in str(caught.value)
    with pytest.raises(LookupError, match="studies/a was not cancelled"):
        client.run(StudySpec(), on_progress=give_up, **own)
    assert not cancelled(gateway)


def test_a_timeout_of_asyncio_leaves_such_a_study_too(gateway):
    gateway.script(CreateStudy=[CREATED], WatchStudy=[[RUNNING, HANG]], CancelStudy=[RUNNING])

    async def main():
        async with hubplan.AsyncClient(gateway.address) as client, asyncio.timeout(None) as limit:
            await client.run(
                StudySpec(), request_id="mine", on_progress=lambda _: limit.reschedule(0)
            )

    with pytest.raises(TimeoutError):
        asyncio.run(main())
    assert not cancelled(gateway)


def test_run_does_not_claim_to_have_cancelled_a_study_that_had_ended(gateway, client):
    gateway.script(CreateStudy=[CREATED], WatchStudy=[[RUNNING]], CancelStudy=[SUCCEEDED])
    with pytest.raises(LookupError, match="studies/a had already ended"):
        client.run(StudySpec(), on_progress=give_up)


def test_a_cancel_that_fails_is_noted(gateway, client):
    gateway.script(CreateStudy=[CREATED], WatchStudy=[[RUNNING]], CancelStudy=[status("INTERNAL")])
    with pytest.raises(LookupError, match="may still be running"):
        client.run(StudySpec(), on_progress=give_up)


@pytest.mark.parametrize(
    ("repeat", "expected"), [(CREATED, ["studies/a"]), (status("INVALID_ARGUMENT"), [])]
)
def test_a_task_cancelled_during_create_cancels_only_its_own_study(gateway, repeat, expected):
    gateway.script(CreateStudy=[HANG, repeat], CancelStudy=[RUNNING])

    async def main():
        async with hubplan.AsyncClient(gateway.address) as client:
            task = asyncio.create_task(client.run(StudySpec()))
            assert await asyncio.to_thread(gateway.hanging.wait, 60)
            task.cancel()
            with pytest.raises(asyncio.CancelledError):
                await task

    asyncio.run(main())
    first, second = gateway.requests["CreateStudy"]
    assert (first, cancelled(gateway)) == (second, expected)


def test_closing_ends_a_wait_in_another_task(gateway):
    gateway.script(WatchStudy=[[RUNNING, HANG]])
    client = hubplan.AsyncClient(gateway.address)

    async def main():
        seen = asyncio.Queue()
        task = asyncio.create_task(client.wait("a", on_progress=seen.put))
        assert await seen.get() == RUNNING
        await client.close()
        await asyncio.wait_for(task, 30)

    with pytest.raises(hubplan.HubplanError, match="the client is closed"):
        asyncio.run(main())


def test_closing_ends_a_wait_in_another_thread(gateway):
    gateway.script(WatchStudy=[[RUNNING, HANG]])
    with ThreadPoolExecutor(1) as pool, hubplan.Client(gateway.address) as client:
        waiting = pool.submit(client.wait, "a")
        assert gateway.hanging.wait(60)
    assert str(waiting.exception()) == "the client is closed"


def test_the_blocking_client_works_inside_an_event_loop(gateway):
    """As in a notebook."""
    gateway.script(WatchStudy=[[RUNNING, SUCCEEDED]])

    async def main():
        with hubplan.Client(gateway.address) as client:
            with pytest.raises(TypeError, match="use AsyncClient"):
                client.wait("a", on_progress=asyncio.Queue().put)
            return next(client.watch("a")), client.wait("a")

    assert asyncio.run(main()) == (RUNNING, SUCCEEDED)
