"""Real planner processes: full, stopped, killed and short of memory, and the trace through them."""

import os
import signal
import sys
from contextlib import ExitStack, suppress
from pathlib import Path

import grpc
import psutil
import pytest
from grpc import StatusCode

from hubplan.v1 import gateway_service_pb2 as api
from hubplan.v1.planner_service_pb2 import SolveRequest
from hubplan.v1.planner_service_pb2_grpc import PlannerServiceStub
from hubplan.v1.study_pb2 import Study
from hubplan_services.runtime.settings import PEER_SERVICES
from tests.gateway.rig import PATIENCE, Caller, connect, is_serving, refusal, spec, wait_until
from tests.planner.random_sites import random_site
from tests.planner.sites import study
from tests.planner.support import resolve
from tests.runtime.processes import served
from tests.runtime.test_hosting import BOILER_COST, metrics_of

# A load of 10 for 24 hours, at a price of 1.
SMALL = SolveRequest(study=resolve(study(), 1))
SMALL_COST = 240


def frozen_solve(server, channel):
    """Start a solve, and stop its worker so that it lasts for as long as the test needs."""
    (worker,) = psutil.Process(server.process.pid).children()
    worker.suspend()
    call = PlannerServiceStub(channel).Solve(SMALL, timeout=PATIENCE)
    wait_until(lambda: "solve started" in {event["event"] for event in server.events()})
    return call, worker


def cost(call):
    return list(call)[-1].solution.plan.total_cost


def is_gone(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


def test_a_full_planner_refuses_and_a_stopping_one_lets_its_solve_finish():
    with (
        served("planner", planner_slots=1, drain_seconds=3600, metrics_port=0) as server,
        connect(server.address("planner")) as channel,
    ):
        assert 'hubplan_solves_total{outcome="out_of_memory"} 0.0' in metrics_of(server)
        call, worker = frozen_solve(server, channel)
        solve = PlannerServiceStub(channel).Solve
        refusal(StatusCode.RESOURCE_EXHAUSTED, lambda: list(solve(SMALL)))
        assert is_serving(channel)

        # As a service manager does, to every process.
        server.process.terminate()
        worker.terminate()
        wait_until(lambda: not is_serving(channel))
        assert is_serving(channel, "liveness")
        refusal(StatusCode.UNAVAILABLE, lambda: list(solve(SMALL)))
        worker.resume()
        assert cost(call) == pytest.approx(SMALL_COST)
        assert server.process.wait(PATIENCE) == 0
        assert is_gone(worker)


def test_a_solve_that_outlasts_the_drain_ends_as_unavailable():
    with (
        served("planner", drain_seconds=1) as server,
        connect(server.address("planner")) as channel,
    ):
        call, worker = frozen_solve(server, channel)
        server.process.terminate()
        assert "stopped before" in refusal(StatusCode.UNAVAILABLE, list, call).message
        assert server.process.wait(PATIENCE) == 0
        assert is_gone(worker)


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_a_worker_yields_to_its_server_and_dies_with_it():
    with served("planner") as server, connect(server.address("planner")) as channel:
        (worker,) = psutil.Process(server.process.pid).children()
        assert worker.nice() > os.nice(0)
        assert Path(f"/proc/{worker.pid}/oom_score_adj").read_text().strip() == "1000"
        request = SolveRequest(study=random_site(0, days=365).resolved(gap=0))
        call = PlannerServiceStub(channel).Solve(request)
        next(call), next(call)
        # With its input held open, it is as deaf as when a solver keeps the interpreter's lock.
        with Path(f"/proc/{worker.pid}/fd/0").open("wb"):
            server.process.send_signal(signal.SIGKILL)
            wait_until(lambda: is_gone(worker))
        with pytest.raises(grpc.RpcError):
            list(call)


def test_a_study_over_its_memory_fails_with_the_cause_and_the_server_goes_on():
    # Loading the solvers alone takes more than this.
    with served(solve_memory_mb=20) as server, connect(server.address("gateway")) as channel:
        failed = Caller(channel).run()
        assert failed.state == Study.FAILED
        assert failed.error.code == StatusCode.RESOURCE_EXHAUSTED.value[0]
        assert "HUBPLAN_SOLVE_MEMORY_MB allows 20 MB" in failed.error.message
        assert is_serving(channel, "hubplan.v1.GatewayService")


def test_all_five_in_one_process_finish_more_studies_than_they_have_slots():
    with (
        served(planner_slots=1, concurrent_studies=4, metrics_port=0) as server,
        connect(server.address("gateway")) as channel,
    ):
        gateway = Caller(channel)
        for name in [gateway.create() for _ in range(4)]:
            assert gateway.finish(name).result.plan.total_cost == pytest.approx(BOILER_COST)
        assert 'hubplan_solves_total{outcome="solved"} 4.0' in metrics_of(server)


def test_a_callers_trace_is_in_the_log_of_every_service():
    trace = "4bf92f3577b34da6a3ce929d0e0e4736"
    with ExitStack() as stack:
        servers = {name: stack.enter_context(served(name)) for name in PEER_SERVICES}
        peers = {f"{name}_address": server.address(name) for name, server in servers.items()}
        servers["gateway"] = stack.enter_context(served("gateway", **peers))
        gateway = Caller(stack.enter_context(connect(servers["gateway"].address("gateway"))))
        operation = gateway.CreateStudy(
            api.CreateStudyRequest(study=Study(spec=spec()), study_id="traced"),
            metadata=[("traceparent", f"00-{trace}-00f067aa0ba902b7-01")],
        )
        assert gateway.finish("studies/traced").state == Study.SUCCEEDED
        wanted = {"trace_id": trace, "study_uid": operation.name.rpartition("/")[2]}

        def events(name):
            found = servers[name].events()
            return [each["event"] for each in found if wanted.items() <= each.items()]

        wait_until(lambda: events("finance"))
        assert {"solve started", "solve ended"} <= set(events("planner"))
        assert {"study accepted", "stage done"} <= set(events("gateway"))
        for name in ("curves", "catalog"):
            calls = [each for each in servers[name].events() if "method" in each]
            assert calls and all(wanted.items() <= each.items() for each in calls)
