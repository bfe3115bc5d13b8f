"""What an operator sets and sees: the cap on time limits, the log of calls, and the gauges."""

from contextlib import contextmanager

import pytest
from google.longrunning.operations_proto_pb2 import GetOperationRequest
from prometheus_client import REGISTRY

from hubplan.v1 import gateway_service_pb2 as api
from hubplan_services.gateway import metrics, time_limits
from hubplan_services.planner import control
from hubplan_services.runtime.findings import Findings
from hubplan_services.runtime.logs import json_logs
from hubplan_services.runtime.tasks import in_background
from tests.gateway import rig
from tests.security.support import events


@pytest.fixture
def planner():
    return rig.ScriptedPlanner()


@pytest.fixture
def start(planner, new_database):
    @contextmanager
    def start(**options):
        running = rig.running_gateway(planner, new_database(), **options)
        with json_logs("info"), in_background(running) as address, rig.connect(address) as channel:
            yield rig.Caller(channel)

    return start


def test_a_cap_refuses_a_longer_time_limit_and_lowers_the_default(start, planner):
    too_long = rig.spec(solve={"time_limit": "60.5s"})
    with start(max_time_limit_seconds=60) as gateway:
        said = rig.problems(gateway.create, too_long)["solve.time_limit"]
        assert said.startswith("got 60.5 seconds; expected at most 60,")
        (problem,) = gateway.ValidateStudy(api.ValidateStudyRequest(spec=too_long)).problems
        assert problem.description == said
        for solve, seconds in (({"time_limit": "60s"}, 60), ({"time_limit": "5s"}, 5), ({}, 60)):
            name = gateway.create(rig.spec(solve=solve))
            assert planner.checked[-1].spec.solve.time_limit.seconds == seconds
            assert gateway.get(name, view=api.FULL).spec.solve.time_limit.seconds == seconds


def test_a_high_cap_does_not_raise_the_default():
    assert time_limits.capped(rig.spec(), 7200, Findings()) == rig.spec()
    assert control.Goal().seconds == time_limits.DEFAULT_SECONDS


def test_every_call_about_a_study_is_logged_with_it_and_a_cancel_is_quiet(start, planner, capfd):
    planner.held = True
    with start() as gateway:
        name, _ = (gateway.create(request_id="once") for _ in range(2))
        assert planner.holding.wait(rig.PATIENCE)
        forged = [("hubplan-study-uid", "0" * 32)]
        gateway.ListStudies(api.ListStudiesRequest(), metadata=forged)
        operation = gateway.CancelStudy(
            api.CancelStudyRequest(name=name), metadata=forged
        ).operation
        assert planner.cancelled.wait(rig.PATIENCE)
        gateway.finish(name)
        gateway.operations.GetOperation(GetOperationRequest(name=operation))
        gateway.DeleteStudy(api.DeleteStudyRequest(name=name))
    log, uid = events(capfd.readouterr().err), operation.removeprefix("operations/")
    about = "CreateStudy ResolveSeries ResolveCandidates CheckStudy Solve CancelStudy WatchStudy"
    assert {(each["method"], each.get("study_uid")) for each in log if "method" in each} == {
        ("ListStudies", None),
        *((method, uid) for method in (*about.split(), "GetOperation", "DeleteStudy")),
    }
    assert [each for each in log if each["level"] != "info"] == []


def test_gauges_of_the_database_are_withheld_when_stale(monkeypatch):
    for seconds, expected in ((60, 2), (0, None)):
        monkeypatch.setattr(metrics, "_FRESH_SECONDS", seconds)
        metrics.QUEUE_DEPTH.labels("queued").set(2)
        metrics.REPLICAS.set(2)
        metrics.DatabaseGauge.mark_fresh()
        assert REGISTRY.get_sample_value("hubplan_queue_depth", {"state": "queued"}) == expected
        assert REGISTRY.get_sample_value("hubplan_gateway_replicas") == expected
