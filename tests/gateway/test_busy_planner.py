"""Studies wait for a planner that has no room."""

import pytest
from google.rpc import code_pb2
from prometheus_client import REGISTRY

from hubplan.v1.progress_pb2 import Progress
from hubplan.v1.study_pb2 import Study
from hubplan_services.gateway.storage.database import open_database
from hubplan_services.gateway.storage.line import Board, Place, count_waiting
from hubplan_services.runtime.database import read_url
from hubplan_services.runtime.errors import StatusError
from tests.gateway.rig import busy, query, spec, wait_until


def sample(name, **labels):
    return REGISTRY.get_sample_value(f"hubplan_{name}", labels)


@pytest.fixture
def url(new_database):
    return new_database()


@pytest.fixture
def engine(url):
    with open_database(read_url(url)) as engine:
        yield engine


def test_waiting_uses_up_no_retries_in_either_stage(gateway, planner, monkeypatch):
    monkeypatch.setattr("hubplan_services.gateway.running.steps._RETRY_SECONDS", [])
    planner.refusals = [busy()] * 10_000
    settings = {"mode": "QUICK", "parameters": ["load.heat"], "changes": [1], "break_even": False}
    waits = sample("queue_wait_seconds_count")
    name = gateway.create(spec(sensitivity=settings))

    def waits_in(stage):
        progress = gateway.get(name).progress
        return (progress.stage, progress.detail) == (stage, "waiting for a free planner")

    wait_until(lambda: waits_in(Progress.PLANNING))
    wait_until(lambda: sample("queue_depth", state="waiting") == 1)
    wait_until(lambda: sample("queue_oldest_seconds") > 0)
    assert sample("queue_depth", state="running") == 0
    assert sample("queue_wait_seconds_count") == waits
    planner.refusals = [None, *[busy()] * 10_000]
    wait_until(lambda: waits_in(Progress.SENSITIVITY))
    planner.refusals = []
    study = gateway.finish(name)
    assert study.result.sensitivity.parameters[0].cases[0].npv == pytest.approx(800)
    assert (planner.solves, sample("queue_wait_seconds_count")) == (2, waits + 1)


def test_a_refusal_without_a_delay_fails_the_study(gateway, planner):
    planner.refusals = [StatusError(code_pb2.RESOURCE_EXHAUSTED, "out of memory")]
    study = gateway.run()
    assert (study.state, study.error.code) == (Study.FAILED, code_pb2.RESOURCE_EXHAUSTED)


def test_gateways_agree_on_fewest_solves_then_longest_unserved_then_oldest(engine):
    one, two = Board(engine, "one", "p:1,q:1"), Board(engine, "two", "q:1, p:1")

    def first():
        assert one.read() == two.read()
        return one.read().first

    acme = [Place("newer", "acme", 2), Place("older", "acme", 1)]
    one.post(acme, [])
    two.post([Place("beta", "beta", 3)], [])
    assert first() == "older"
    one.post(acme, ["acme"])
    assert first() == "beta"
    two.post([Place("beta", "beta", 3)], ["beta"])
    assert first() == "older"
    one.post([*acme, Place("solving", "acme", 0, waiting=False)], [])
    assert first() == "beta"
    assert count_waiting(engine) == (3, 1)


def test_nobody_waits_behind_a_dead_gateway_or_one_with_other_planners(engine, url):
    Board(engine, "dead", "p:1").post([Place("dead", "acme", 1)], [])
    query(url, "UPDATE planner_line SET alive_until = alive_until - 6")
    Board(engine, "elsewhere", "q:1").post([Place("elsewhere", "acme", 2)], [])
    (board := Board(engine, "own", "p:1")).post([Place("own", "acme", 3)], [])
    assert board.read().first == "own"
    assert count_waiting(engine) == (2, 2)
