"""A planner's slots, over worker processes that do as a study's name says and load no solver."""

import asyncio
import itertools
import sys
from contextlib import aclosing

import pytest
from google.rpc import code_pb2
from google.rpc.error_details_pb2 import ErrorInfo, RetryInfo
from prometheus_client import REGISTRY

from hubplan.v1.planner_service_pb2 import ResolvedStudy
from hubplan_services.planner.slots import Slots
from hubplan_services.planner.workers import launch
from hubplan_services.planner.workers.memory import MEGABYTE, MemoryLimits
from hubplan_services.planner.workers.pool import WorkerPool
from hubplan_services.planner.workers.resources import Resources
from hubplan_services.runtime.errors import StatusError

PUPPET = """
import os, signal, sys
from hubplan_services.planner.workers.frames import Kind, read_frame, write_frame

while True:
    write_frame(sys.stdout.buffer, Kind.READY)
    order = read_frame(sys.stdin.buffer)[1]
    write_frame(sys.stdout.buffer, Kind.RESPONSE)
    if b"swell" in order:
        held = b"x" * 100 * 2**20
    if b"crash" in order:
        os.kill(os.getpid(), signal.SIGUSR1)
    if b"killed" in order:
        os.kill(os.getpid(), signal.SIGKILL)
    if b"starve" in order:
        write_frame(sys.stdout.buffer, Kind.STARVED)
    if b"end" not in order:
        signal.pause()
"""


@pytest.fixture(autouse=True)
def puppets(monkeypatch):
    monkeypatch.setattr(launch, "_COMMAND", (sys.executable, "-c", PUPPET))


def run(scenario, limits=None, count=1, **options):
    async def main():
        pool = WorkerPool(limits or MemoryLimits())
        slots = Slots(pool, count, **options)
        try:
            await asyncio.wait_for(scenario(slots, pool), 60)
        finally:
            await slots.drain(0)

    asyncio.run(main())


async def begun(slots, order):
    responses = slots.solve(ResolvedStudy(spec={"name": order}))
    assert (await anext(responses)).HasField("progress")
    await anext(responses)
    return responses


async def solve(slots, order="end"):
    assert [each async for each in await begun(slots, order)] == []


async def failure(awaitable):
    with pytest.raises(StatusError) as raised:
        await awaitable
    return raised.value.status


def detail(status, kind):
    return next(
        (kind.FromString(each.value) for each in status.details if each.Is(kind.DESCRIPTOR)), None
    )


def counted(outcome):
    return REGISTRY.get_sample_value("hubplan_solves_total", {"outcome": outcome})


def test_a_full_planner_refuses_until_a_solve_is_cancelled():
    async def scenario(slots, _pool):
        before = counted("refused"), counted("cancelled"), counted("solved")
        async with aclosing(await begun(slots, "wait")), aclosing(await begun(slots, "wait")):
            status = await failure(solve(slots))
            assert REGISTRY.get_sample_value("hubplan_planner_slots_busy") == 2 and slots.ready
        assert status.code == code_pb2.RESOURCE_EXHAUSTED
        assert detail(status, ErrorInfo) == ErrorInfo(domain="hubplan", reason="PLANNER_BUSY")
        assert 50 <= detail(status, RetryInfo).retry_delay.ToMilliseconds() <= 2000
        await solve(slots)
        after = counted("refused"), counted("cancelled"), counted("solved")
        assert [now - then for now, then in zip(after, before, strict=True)] == [1, 2, 1]
        assert REGISTRY.get_sample_value("hubplan_planner_slots_busy") == 0

    run(scenario, count=2)


def test_a_gateways_only_planner_also_leaves_the_order_to_the_gateway():
    async def scenario(slots, _pool):
        async with aclosing(await begun(slots, "wait")):
            assert detail(await failure(solve(slots)), ErrorInfo).reason == "PLANNER_BUSY"

    run(scenario, only_planner=True)


def test_a_solve_that_was_only_just_taken_is_cut_off_too():
    async def scenario(slots, _pool):
        responses = slots.solve(ResolvedStudy())
        await anext(responses)
        await slots.drain(0)
        assert (await failure(anext(responses))).code == code_pb2.UNAVAILABLE

    run(scenario)


@pytest.mark.parametrize(
    ("order", "outcome", "cause"),
    [
        ("swell", "out_of_memory", "HUBPLAN_SOLVE_MEMORY_MB allows 80 MB"),
        ("starve", "out_of_memory", "the system refused it more"),
        ("killed", "out_of_memory", "the kernel killed its process"),
        ("crash", "crashed", "the solver crashed: its process was ended by signal"),
    ],
)
def test_an_overrun_or_a_crash_fails_one_solve_and_names_the_cause(
    monkeypatch, order, outcome, cause
):
    kills = itertools.count()
    monkeypatch.setattr(Resources, "memory_kills", lambda _: next(kills))

    async def scenario(slots, _pool):
        before = counted(outcome)
        other = await begun(slots, "end")
        status = await failure(solve(slots, order))
        assert cause in status.message and counted(outcome) == before + 1
        if outcome == "crashed":
            assert status.code == code_pb2.INTERNAL
        else:
            assert status.code == code_pb2.RESOURCE_EXHAUSTED and not detail(status, RetryInfo)
            assert detail(status, ErrorInfo).reason == "OUT_OF_MEMORY"
        assert [each async for each in other] == [] and slots.ready

    run(scenario, MemoryLimits(each_solve=80 * MEGABYTE), count=2)


def test_a_drain_refuses_new_solves_and_waits_for_those_that_run():
    async def scenario(slots, _pool):
        running = await begun(slots, "end")
        draining = asyncio.create_task(slots.drain(3600))
        await asyncio.sleep(0)
        assert (await failure(solve(slots))).code == code_pb2.UNAVAILABLE
        assert not slots.ready and not draining.done()
        assert [each async for each in running] == []
        await draining

    run(scenario, count=2)


def test_what_a_drain_cuts_off_is_unavailable():
    async def scenario(slots, _pool):
        status, _ = await asyncio.gather(failure(anext(await begun(slots, "wait"))), slots.drain(0))
        assert status.code == code_pb2.UNAVAILABLE

    run(scenario)


@pytest.mark.parametrize(
    ("command", "only_planner", "code"),
    [
        ((sys.executable, "-c", "raise SystemExit(3)"), False, code_pb2.UNAVAILABLE),
        (("/no/such/python",), True, code_pb2.INTERNAL),
    ],
)
def test_a_planner_is_ready_only_while_workers_start(monkeypatch, command, only_planner, code):
    working = launch._COMMAND
    monkeypatch.setattr(launch, "_COMMAND", command)

    async def scenario(slots, pool):
        await pool.keep_one_ready()
        assert not slots.ready
        status = await failure(solve(slots))
        assert status.code == code and "cannot start a solver" in status.message
        monkeypatch.setattr(launch, "_COMMAND", working)
        await pool.keep_one_ready()
        assert slots.ready
        await solve(slots)

    run(scenario, only_planner=only_planner)
