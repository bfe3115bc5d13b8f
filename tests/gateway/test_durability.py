"""A gateway in a process of its own, which is stopped and killed."""

import signal
from contextlib import contextmanager

import pytest
from google.rpc import code_pb2
from grpc import StatusCode

from hubplan.v1.study_pb2 import Study
from hubplan_services.runtime.logs import json_logs
from hubplan_services.runtime.tasks import in_background
from tests.gateway.rig import (
    PATIENCE,
    Caller,
    ScriptedPlanner,
    connect,
    dispatch,
    query,
    refusal,
    running_peers,
)
from tests.runtime.processes import served


@pytest.fixture
def planner():
    return ScriptedPlanner()


@pytest.fixture
def database(new_database):
    return new_database()


@pytest.fixture
def start_gateway(planner, database):
    @contextmanager
    def start():
        addresses = {f"{name}_address": address for name, address in peers.items()}
        quick = {"drain_seconds": 0, "replica_timeout_seconds": 2}
        with (
            served("gateway", database_url=database, **quick, **addresses) as server,
            connect(server.address("gateway")) as channel,
        ):
            yield server, Caller(channel)

    with json_logs("off"), in_background(running_peers(planner)) as peers:
        yield start


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGTERM], ids=lambda how: how.name)
def test_a_study_resumes_after_a_restart(start_gateway, planner, database, how):
    with start_gateway() as (server, gateway):
        finished = gateway.run()
        planner.held, planner.series = True, dispatch()
        name = gateway.create(request_id="once")
        watch = gateway.watch(name)
        next(watch)
        assert planner.holding.wait(PATIENCE)
        server.process.send_signal(how)
        assert server.process.wait(PATIENCE) == (0 if how == signal.SIGTERM else -how)
        refusal(StatusCode.UNAVAILABLE, list, watch)
        assert planner.cancelled.wait(PATIENCE)
        assert [event for event in server.events() if event["level"] == "error"] == []
    # A clean stop hands the study back, and holds nothing against it.
    unfinished = "SELECT status, recovery_attempts FROM workflow_status WHERE status <> 'SUCCESS'"
    assert query(database, unfinished) == [
        ("ENQUEUED", 0) if how == signal.SIGTERM else ("PENDING", 1)
    ]
    planner.held = False
    with start_gateway() as (_, gateway):
        assert gateway.finish(name).result.finance.npv == pytest.approx(800)
        assert gateway.positions(name) == list(range(8))
        assert gateway.create(request_id="once") == name
        assert gateway.get(finished.name) == finished
    assert (len(planner.checked), planner.solves) == (2, 3)
    assert set(query(database, "SELECT output, serialization FROM operation_outputs")) == {
        ("true", "portable_json")
    }


def test_a_study_that_keeps_bringing_the_gateway_down_fails(start_gateway, planner, database):
    planner.held = True
    with start_gateway() as (_, gateway):
        name = gateway.create()
        assert planner.holding.wait(PATIENCE)
    # As after six starts, without the wait for them.
    query(database, "UPDATE workflow_status SET recovery_attempts = 6")
    with start_gateway() as (_, gateway):
        study = gateway.finish(name)
    assert (study.state, study.error.code, planner.solves) == (Study.FAILED, code_pb2.ABORTED, 1)
