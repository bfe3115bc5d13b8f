"""Gateway processes on PostgreSQL, before a scripted planner that can tell their solves apart."""

import asyncio
import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import psycopg
import pytest
from google.longrunning.operations_proto_pb2 import WaitOperationRequest
from grpc import StatusCode

from hubplan.v1 import gateway_service_pb2 as api
from hubplan.v1.dispatch_pb2 import PLAN, DispatchSeries
from hubplan.v1.planner_service_pb2 import SolveResponse
from hubplan.v1.study_pb2 import Study
from hubplan_services.runtime.logs import json_logs
from hubplan_services.runtime.tasks import in_background
from tests.gateway import rig
from tests.system.postgres import query, running_postgres
from tests.system.replicas import Replicas


class NumberingPlanner(rig.ScriptedPlanner):
    """Holds each solve until it is released, and marks its dispatch and result with its number."""

    def reset(self):
        super().reset()
        self.released, self.ended = set(), set()

    async def Solve(self, request, context):
        self.solves += 1
        number, ended, solution = self.solves, self.ended, rig.solution()
        solution.warnings.add(message=f"solve {number}")
        try:
            yield SolveResponse(progress={"stage": "PLANNING"})
            while number not in self.released:  # noqa: ASYNC110 (set from another thread)
                await asyncio.sleep(0.01)
            for _ in range(3):
                yield SolveResponse(series=DispatchSeries(case=PLAN, years=[1], values=[number]))
            yield SolveResponse(solution=solution)
        finally:
            ended.add(number)


@pytest.fixture(scope="module")
def platform():
    planner = NumberingPlanner()
    with ExitStack() as stack:
        stack.enter_context(json_logs("off"))
        url = stack.enter_context(running_postgres()).new_database()
        peers = stack.enter_context(in_background(rig.running_peers(planner)))
        # The first two start at once, and race to make the tables.
        yield (
            planner,
            stack.enter_context(Replicas(url, peers, concurrent_studies=1, drain_seconds=3)),
        )


@pytest.fixture
def planner(platform):
    return platform[0]


@pytest.fixture
def replicas(platform):
    planner, replicas = platform
    yield replicas
    replicas.alive(1)[0].calls.delete_all()
    replicas.check_logs()
    rig.wait_until(lambda: len(planner.ended) == planner.solves)
    planner.reset()


def held_study(replicas, planner):
    """Give a study in mid-solve, the gateway that runs it, and the other."""
    before = planner.solves
    name = replicas.alive(2)[0].calls.create()
    rig.wait_until(lambda: planner.solves > before)
    return name, *replicas.holder_and_other(name)


def check_solved_by(number, gateway, name):
    result = gateway.calls.finish(name).result
    assert result.finance.npv == pytest.approx(800)
    assert [each.message for each in result.warnings if "solve" in each.message] == [
        f"solve {number}"
    ]
    assert gateway.calls.positions(name) == [number] * 3


def test_one_request_id_twenty_times_at_once_makes_one_study(replicas, planner):
    gateways = [each.calls for each in replicas.alive(2)]
    with ThreadPoolExecutor(20) as pool:
        (name,) = set(pool.map(lambda calls: calls.create(request_id="once"), gateways * 10))
    for calls in gateways:
        assert [each.name for each in calls.listed()] == [name]
        problems = rig.problems(calls.create, rig.spec(name="Another"), request_id="once")
        assert "different request" in problems["request_id"]
    planner.released.add(1)
    check_solved_by(1, replicas.alive(2)[0], name)
    assert planner.solves == 1


def test_watch_wait_and_delete_work_through_the_other_gateway(replicas, planner):
    name, _, other = held_study(replicas, planner)
    watch = other.calls.watch(name)
    wait = other.calls.operations.WaitOperation.future(
        WaitOperationRequest(name=next(watch).operation), timeout=rig.PATIENCE
    )
    planner.released.add(1)
    assert list(watch)[-1].state == Study.SUCCEEDED
    assert wait.result().HasField("response")

    name, holder, other = held_study(replicas, planner)
    other.calls.DeleteStudy(api.DeleteStudyRequest(name=name, force=True))
    rig.wait_until(lambda: 2 in planner.ended)
    rig.refusal(StatusCode.NOT_FOUND, holder.calls.get, name)
    assert query(replicas.url, "SELECT count(*) FROM dbos.workflow_status") == [(1,)]


def test_a_frozen_gateway_wakes_with_a_plan_that_is_no_longer_wanted(replicas, planner):
    name, frozen, other = held_study(replicas, planner)
    frozen.process.send_signal(signal.SIGSTOP)
    try:
        # As if it froze in the middle of a write, with the study's row locked.
        with psycopg.connect(replicas.url, application_name=frozen.replica_id) as stuck:
            stuck.execute("SELECT 1 FROM studies FOR UPDATE SKIP LOCKED")
            planner.released.add(1)
            rig.wait_until(lambda: planner.solves == 2)
            with pytest.raises(psycopg.OperationalError):
                stuck.execute("SELECT 1")
    finally:
        frozen.process.send_signal(signal.SIGCONT)
    rig.wait_until(lambda: frozen.logged("stage dropped"))
    assert other.calls.get(name).state == Study.RUNNING
    planner.released.add(2)
    check_solved_by(2, frozen, name)
    assert (planner.solves, other.metric("hubplan_studies_recovered_total")) == (2, 1)

    # It is a replica like any other again.
    for _ in range(2):
        other.calls.create()
    rig.wait_until(lambda: set(replicas.holders().values()) == {frozen, other})
    rig.wait_until(lambda: planner.solves == 4)
    rig.wait_until(lambda: other.metric("hubplan_gateway_replicas") == 2)


def test_a_stopping_gateway_hands_over_what_does_not_finish_in_time(replicas, planner):
    name, stopping, other = held_study(replicas, planner)
    recovered = other.metric("hubplan_studies_recovered_total")
    stopping.process.terminate()
    assert stopping.process.wait(rig.PATIENCE) == 0
    rig.wait_until(lambda: planner.solves == 2)
    assert query(replicas.url, "SELECT recovery_attempts FROM dbos.workflow_status") == [(1,)]
    assert other.metric("hubplan_studies_recovered_total") == recovered
    planner.released.add(2)
    check_solved_by(2, other, name)


def test_a_stopping_gateway_finishes_its_study_and_takes_no_other(planner):
    with (
        running_postgres() as postgres,
        in_background(rig.running_peers(planner)) as peers,
        Replicas(postgres.new_database(), peers, concurrent_studies=2, drain_seconds=3600) as own,
    ):
        (gateway,) = own.alive(1)
        gateway.calls.create()
        rig.wait_until(lambda: planner.solves == 1)
        gateway.process.terminate()
        rig.wait_until(lambda: gateway.logged("draining"))
        assert not rig.is_serving(gateway.channel)
        gateway.calls.create()
        planner.released.update((1, 2))
        assert gateway.process.wait(rig.PATIENCE) == 0
        states = query(own.url, "SELECT state FROM studies ORDER BY number")
        assert states == [(Study.SUCCEEDED,), (Study.QUEUED,)]
        assert query(own.url, "SELECT * FROM gateway_replicas") == []
    planner.reset()
