"""A sensitivity's life on a queue with one place, before a scripted planner."""

import asyncio
import threading
from contextlib import contextmanager

import pytest
from grpc import StatusCode

from hubplan.v1 import gateway_service_pb2 as api
from hubplan.v1.planner_service_pb2 import SolveResponse
from hubplan.v1.progress_pb2 import Progress
from hubplan.v1.study_pb2 import Study
from hubplan_services.runtime.logs import json_logs
from hubplan_services.runtime.tasks import in_background
from tests.gateway import rig


class CountingPlanner(rig.ScriptedPlanner):
    """Notes the load of each study that it is asked for, and holds that of `held_load`."""

    def __init__(self):
        super().__init__()
        self.loads = []
        self.memos = []
        self.held_load = None

    async def Solve(self, request, context):
        load = request.study.spec.demands[0].profile.value
        self.loads.append(load)
        self.memos.append((request.study.wants_memo, request.study.memo))
        try:
            while load == self.held_load:
                self.holding.set()
                await asyncio.sleep(0.01)
        except asyncio.CancelledError:
            self.cancelled.set()
            raise
        yield SolveResponse(solution=self.solution)


def varied(mode, parameters=("load.heat",)):
    settings = {"mode": mode, "parameters": parameters, "changes": [-0.5, 0.5, 1]}
    return rig.spec(sensitivity=settings | {"break_even": False})


def studies(gateway):
    return list(reversed(gateway.ListStudies(api.ListStudiesRequest()).studies))


@pytest.fixture
def planner():
    return CountingPlanner()


@pytest.fixture
def start(planner, new_database):
    url = new_database()

    @contextmanager
    def start():
        running = rig.running_gateway(planner, url, concurrent_studies=1)
        with json_logs("off"), in_background(running) as address, rig.connect(address) as channel:
            yield rig.Caller(channel)

    return start


def test_only_a_full_sensitivity_asks_for_a_memo_and_each_child_is_given_it(start, planner):
    planner.solution.memo = b"learned"
    with start() as gateway:
        for mode in ("FULL", "QUICK"):
            gateway.run(varied(mode))
    assert planner.memos == [(True, b"")] + [(False, b"learned")] * 3 + [(False, b"")] * 4


def test_parents_leave_the_only_place_to_their_children(start, planner):
    with start() as gateway:
        names = [gateway.create(varied("FULL")) for _ in range(2)]
        for name in names:
            (entry,) = gateway.finish(name).result.sensitivity.parameters
            assert [case.npv for case in entry.cases] == pytest.approx([800] * 3)
        assert sorted(each.parent for each in studies(gateway)) == sorted(["", ""] + names * 3)

        planner.loads.clear()
        result = gateway.run(varied("QUICK", ["discount_rate", "equipment_cost"])).result
        assert len(result.sensitivity.parameters) == 2
        assert planner.loads == [10], "these cases need finance alone"


@pytest.mark.parametrize("mode", ["QUICK", "FULL"])
def test_a_restart_repeats_only_the_case_that_was_running(start, planner, mode):
    planner.held_load = 15
    with start() as gateway:
        name = gateway.create(varied(mode))
        assert planner.holding.wait(rig.PATIENCE)
        rig.wait_until(lambda: gateway.get(name).progress.cases_done == 1)
        progress = gateway.get(name).progress
        assert (progress.stage, progress.cases_total) == (Progress.SENSITIVITY, 3)
    planner.held_load = None
    with start() as gateway:
        (entry,) = gateway.finish(name).result.sensitivity.parameters
        assert len(studies(gateway)) == (4 if mode == "FULL" else 1)
    assert [case.npv for case in entry.cases] == pytest.approx([800] * 3)
    assert sorted(planner.loads) == [5, 10, 15, 15, 20]


def test_children_are_cancelled_and_deleted_with_their_parent(start, planner):
    planner.held_load = 15
    with start() as gateway:
        name = gateway.create(varied("FULL"))
        assert planner.holding.wait(rig.PATIENCE)
        gateway.CancelStudy(api.CancelStudyRequest(name=name))
        assert planner.cancelled.wait(rig.PATIENCE)
        parent, *children = studies(gateway)
        assert parent.state == Study.CANCELLED
        assert [each.state for each in children] == [Study.SUCCEEDED, *[Study.CANCELLED] * 2]
        gateway.DeleteStudy(api.DeleteStudyRequest(name=name))
        assert studies(gateway) == []
        rig.refusal(StatusCode.NOT_FOUND, gateway.get, children[0].name)

        planner.holding = threading.Event()
        name = gateway.create(varied("FULL"))
        assert planner.holding.wait(rig.PATIENCE)
        _, _, running, queued = studies(gateway)
        gateway.DeleteStudy(api.DeleteStudyRequest(name=queued.name, force=True))
        gateway.CancelStudy(api.CancelStudyRequest(name=running.name))
        first, second, third = gateway.finish(name).result.sensitivity.parameters[0].cases
    assert first.npv == pytest.approx(800)
    assert "cancelled" in second.no_plan_reason and not third.HasField("npv")
    assert 20 not in planner.loads
