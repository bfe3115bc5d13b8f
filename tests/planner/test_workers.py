"""Solves in processes of their own."""

import asyncio
import signal
import subprocess

import pytest
from google.rpc import code_pb2

from hubplan_services.planner.workers.pool import WorkerPool
from hubplan_services.runtime.errors import StatusError
from tests.planner.random_sites import random_site
from tests.planner.sites import study
from tests.planner.support import resolve


@pytest.fixture
def processes(monkeypatch):
    """The processes that the pool starts, in order."""
    started = []

    class Recorded(subprocess.Popen):
        def __init__(self, *arguments, **keywords):
            super().__init__(*arguments, **keywords)
            started.append(self)

    monkeypatch.setattr(subprocess, "Popen", Recorded)
    yield started
    for process in started:
        process.kill()
        process.wait()


@pytest.fixture(scope="module")
def long_study():
    """Its dispatch overfills a pipe, so its worker cannot finish until that is read."""
    return random_site(0, days=365).resolved(gap=0)


async def answers(pool, site):
    return [response async for response in pool.solve(resolve(site, 1))]


def test_a_worker_sends_progress_then_series_then_the_solution_and_is_used_again(processes):
    async def run():
        pool = WorkerPool()
        return await answers(pool, study()), await answers(pool, study(price=2))

    first, second = asyncio.run(run())
    parts = [response.WhichOneof("part") for response in first]
    # A load and a purchase, for plan and for baseline.
    assert parts == ["progress"] * (len(parts) - 5) + ["series"] * 4 + ["solution"]
    costs = [each[-1].solution.plan.total_cost for each in (first, second)]
    assert costs == pytest.approx([240, 480])
    assert len(processes) == 1


def test_cancelling_ends_the_process(processes, long_study):
    async def run():
        pool, solving = WorkerPool(), asyncio.Event()

        async def follow():
            async for _ in pool.solve(long_study):
                solving.set()

        call = asyncio.create_task(follow())
        await solving.wait()
        assert processes[0].poll() is None
        call.cancel()
        await asyncio.wait([call])
        return pool

    _kept = asyncio.run(run())
    assert processes[0].wait(60) == -signal.SIGKILL


def test_a_killed_worker_fails_its_own_call_only(processes, long_study):
    async def run():
        pool = WorkerPool()
        doomed, other = pool.solve(long_study), pool.solve(resolve(study(), 1))
        await anext(doomed)
        await anext(other)
        processes[0].kill()
        with pytest.raises(StatusError, match="lack of memory") as raised:
            _ = [response async for response in doomed]
        assert raised.value.status.code == code_pb2.INTERNAL
        for responses in ([response async for response in other], await answers(pool, study())):
            assert responses[-1].solution.plan.total_cost == pytest.approx(240)

    asyncio.run(run())


def test_a_worker_that_died_while_idle_is_replaced(processes):
    pool = WorkerPool()
    processes[0].kill()
    processes[0].wait()
    assert asyncio.run(answers(pool, study()))[-1].solution.plan.total_cost == pytest.approx(240)


@pytest.mark.parametrize(
    ("site", "code"),
    [
        (study(load=-1), code_pb2.INVALID_ARGUMENT),
        (study(buy={"limit": 1}), code_pb2.FAILED_PRECONDITION),
    ],
)
def test_a_refusal_keeps_its_code_and_details(processes, site, code):
    with pytest.raises(StatusError) as raised:
        asyncio.run(answers(WorkerPool(), site))
    assert raised.value.status.code == code
    assert raised.value.status.details
