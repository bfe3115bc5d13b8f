"""Two gateways and two planners on PostgreSQL, all real, which lose one part after another."""

import signal
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import psutil
import pytest
from grpc import StatusCode

from hubplan import load_study
from hubplan.v1 import gateway_service_pb2 as api
from hubplan.v1.catalog_library_service_pb2 import ListCatalogsRequest
from hubplan.v1.catalog_library_service_pb2_grpc import CatalogLibraryServiceStub
from hubplan.v1.study_pb2 import Study
from tests.gateway.rig import PATIENCE, is_serving, refusal, spec, wait_until
from tests.runtime.processes import served
from tests.runtime.test_hosting import metrics_of
from tests.system.postgres import query, running_postgres
from tests.system.replicas import Replicas

LONG_STUDY = Path(__file__).parents[2] / "examples" / "hospital.yaml"
LOADS = range(4, 11)


def cost_by_hand(load):
    """The boiler costs 1,000, and 0.05 a kWh in each of two years at 10%. Buying costs 0.1."""
    return 1000 + 0.05 * 8760 * load * (1 / 1.1 + 1 / 1.21)


class Platform:
    def __init__(self, stack):
        self._stack = stack
        self.postgres = stack.enter_context(running_postgres())
        self.url = self.postgres.new_database()
        others = {
            name: stack.enter_context(served(name, database_url=self.url))
            for name in ("curves", "catalog", "finance")
        }
        self.planners = [self.start_planner(0) for _ in range(2)]
        addresses = {name: server.address(name) for name, server in others.items()}
        addresses["planner"] = ",".join(each.address("planner") for each in self.planners)
        self.replicas = stack.enter_context(Replicas(self.url, addresses))

    def start_planner(self, port):
        return self._stack.enter_context(served("planner", port=port, planner_slots=1))

    def workers(self):
        planners = [each.process for each in self.planners if each.process.poll() is None]
        return [child for each in planners for child in psutil.Process(each.pid).children()]

    @contextmanager
    def in_mid_solve(self):
        """Accept a study of each load, hold a solve on each planner, and give the studies."""
        gateways = self.replicas.alive(2)
        wait_until(lambda: len(self.workers()) == 2)
        workers, before = self.workers(), self._solves()
        for worker in workers:
            worker.suspend()
        try:
            demands = {load: [{"carrier": "heat", "profile": {"value": load}}] for load in LOADS}
            yield self._held(
                {
                    gateways[load % 2].calls.create(spec(demands=demands[load])): load
                    for load in LOADS
                },
                before,
            )
        finally:
            for worker in workers:
                with suppress(psutil.NoSuchProcess):
                    worker.resume()

    def check(self, gateway, loads):
        """Each study has its cost, and the dispatch that an undisturbed one has, once."""
        studies = [gateway.calls.finish(name) for name in loads]
        expected = series_of(gateway, gateway.calls.run().name)
        for study in studies:
            assert study.state == Study.SUCCEEDED, study.error
            assert study.result.plan.total_cost == pytest.approx(cost_by_hand(loads[study.name]))
            assert series_of(gateway, study.name) == expected
        unfinished = "SELECT count(*) FROM dbos.workflow_status WHERE status = 'PENDING'"
        wait_until(lambda: query(self.url, unfinished) == [(0,)])
        assert [gateway.calls.get(name) for name in loads] == studies
        self.replicas.check_logs()

    def _held(self, loads, before):
        wait_until(
            lambda: all(now > then for now, then in zip(self._solves(), before, strict=True))
        )
        wait_until(lambda: len(self.replicas.holders()) == 4)
        return loads

    def _solves(self):
        return [
            sum(event["event"] == "solve started" for event in each.events())
            for each in self.planners
        ]


def series_of(gateway, name):
    _, *responses = gateway.calls.StreamDispatch(api.StreamDispatchRequest(name=name))
    for response in responses:
        response.series.ClearField("values")
    assert responses
    return responses


@pytest.fixture(scope="module")
def platform():
    with ExitStack() as stack:
        yield Platform(stack)


def test_a_planner_is_killed_in_mid_solve(platform):
    victim = platform.planners[0]
    port = victim.address("planner").rpartition(":")[2]
    with platform.in_mid_solve() as loads:
        victim.process.kill()
        victim.process.wait()
    platform.check(platform.replicas.alive(2)[0], loads)
    platform.planners[0] = platform.start_planner(port)
    platform.planners[0].address("planner")


def test_postgresql_restarts(platform):
    gateways = platform.replicas.alive(2)
    with platform.in_mid_solve() as loads:
        watch = gateways[0].calls.watch(next(iter(loads)))
        next(watch)
        platform.postgres.stop()
    # The solves now end, with nowhere to keep their plans.
    refusal(StatusCode.UNAVAILABLE, list, watch)
    for gateway in gateways:
        refusal(StatusCode.UNAVAILABLE, gateway.calls.listed)
        refusal(StatusCode.UNAVAILABLE, gateway.calls.create)
        wait_until(lambda gateway=gateway: not is_serving(gateway.channel))
        assert is_serving(gateway.channel, "liveness")
    # For so long that every heartbeat is out of date.
    wait_until(lambda: all(len(each.logged("the database cannot")) > 7 for each in gateways))
    platform.postgres.start()
    assert platform.replicas.alive(2) == gateways
    platform.check(gateways[1], loads)
    assert [each.logged("a replica has gone silent") for each in gateways] == [[], []]


def test_postgresql_hangs(platform):
    gateway = platform.replicas.alive(2)[0]
    catalogs = CatalogLibraryServiceStub(gateway.channel).ListCatalogs
    with ExitStack() as stack:
        with platform.in_mid_solve() as loads:
            watch = gateway.calls.watch(next(iter(loads)))
            next(watch)
            stack.enter_context(platform.postgres.frozen())
        calls = [
            gateway.calls.ListStudies.future(api.ListStudiesRequest(), timeout=PATIENCE),
            catalogs.future(ListCatalogsRequest(), timeout=PATIENCE),
        ]
        assert [call.code() for call in calls] == [StatusCode.UNAVAILABLE] * 2
        refusal(StatusCode.UNAVAILABLE, list, watch)
        refusal(StatusCode.UNAVAILABLE, gateway.calls.create)
        wait_until(lambda: not is_serving(gateway.channel, "hubplan.v1.CatalogLibraryService"))
        wait_until(lambda: "hubplan_queue_depth{" not in metrics_of(gateway.server))
    platform.check(platform.replicas.alive(2)[0], loads)
    wait_until(lambda: "hubplan_queue_depth{" in metrics_of(gateway.server))


def test_a_planner_is_frozen(platform):
    gateway, victim = platform.replicas.alive(2)[0], platform.planners[0].process
    victim.send_signal(signal.SIGSTOP)
    try:
        request = api.CreateStudyRequest(study=Study(spec=spec()))
        # Sooner than a silent replica is given up for lost, so only steering round it will do.
        for _ in range(4):
            gateway.calls.CreateStudy(request, timeout=20)
        for study in gateway.calls.listed()[:4]:
            assert gateway.calls.finish(study.name).state == Study.SUCCEEDED
    finally:
        victim.send_signal(signal.SIGCONT)


def test_a_cancel_through_the_other_gateway_frees_the_core_within_two_seconds(platform):
    gateway = platform.replicas.alive(2)[0]
    name = gateway.calls.create(load_study(LONG_STUDY))
    _, other = platform.replicas.holder_and_other(name)
    next(study for study in other.calls.watch(name) if study.progress.best_cost)
    before = {worker: worker.cpu_times().user for worker in platform.workers()}

    def busy():
        return [worker for worker, used in before.items() if worker.cpu_times().user > used + 0.2]

    wait_until(busy)
    (worker,) = busy()
    asked = time.monotonic()
    assert other.calls.CancelStudy(api.CancelStudyRequest(name=name)).state == Study.CANCELLED
    wait_until(lambda: not worker.is_running())
    assert time.monotonic() - asked < 2


def test_a_gateway_is_killed_and_never_comes_back(platform):
    victim, survivor = platform.replicas.alive(2)
    with platform.in_mid_solve() as loads:
        victim.process.kill()
        victim.process.wait()
    platform.check(survivor, loads)
    assert survivor.metric("hubplan_studies_recovered_total") == 2
    assert survivor.metric("hubplan_gateway_replicas") == 1
