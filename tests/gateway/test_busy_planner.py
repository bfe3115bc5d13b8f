"""Studies wait for a planner that has no room."""

import asyncio

import pytest
from google.protobuf.any_pb2 import Any
from google.rpc import code_pb2
from google.rpc.error_details_pb2 import RetryInfo

from hubplan.v1.planner_service_pb2 import SolveRequest, SolveResponse
from hubplan.v1.study_pb2 import Study
from hubplan_services.gateway.solving import PlannerLine
from hubplan_services.runtime.errors import StatusError
from tests.gateway.rig import spec, wait_until


def busy():
    retry = Any()
    retry.Pack(RetryInfo(retry_delay={"nanos": 1}))
    return StatusError(code_pb2.RESOURCE_EXHAUSTED, "no free slot", [retry])


def test_waiting_uses_up_no_retries_in_either_stage(gateway, planner, monkeypatch):
    monkeypatch.setattr("hubplan_services.gateway.running.steps._RETRY_SECONDS", [])
    planner.refusals = [busy()] * 10_000
    settings = {"mode": "QUICK", "parameters": ["load.heat"], "changes": [1], "break_even": False}
    name = gateway.create(spec(sensitivity=settings))
    wait_until(lambda: gateway.get(name).progress.detail == "waiting for a free planner")
    planner.refusals = [busy(), busy(), None, busy(), busy()]
    study = gateway.finish(name)
    assert study.result.sensitivity.parameters[0].cases[0].npv == pytest.approx(800)
    assert (planner.refusals, planner.solves) == ([], 2)


def test_a_refusal_without_a_delay_fails_the_study(gateway, planner):
    planner.refusals = [StatusError(code_pb2.RESOURCE_EXHAUSTED, "out of memory")]
    study = gateway.run()
    assert (study.state, study.error.code) == (Study.FAILED, code_pb2.RESOURCE_EXHAUSTED)


def test_a_later_solve_does_not_take_the_slot_that_another_waits_for():
    served, free = [], False

    async def planner(request, _seconds):
        if not free:
            raise busy()
        served.append(request.study.spec.name)
        yield SolveResponse()

    async def solve(line, name, *on_waiting):
        request = SolveRequest(study={"spec": {"name": name}})
        return [response async for response in line.solve(request, *on_waiting)]

    async def race():
        nonlocal free
        line, waiting = PlannerLine(planner), asyncio.Event()
        earlier = asyncio.create_task(solve(line, "earlier", waiting.set))
        await waiting.wait()
        free = True
        return [await solve(line, "later"), await earlier]

    assert asyncio.run(race()) == [[SolveResponse()]] * 2
    assert served == ["earlier", "later"]
