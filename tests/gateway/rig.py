"""A gateway's surroundings: real curves, catalog and finance, and a planner that follows a script.

The scripted plan, by hand, over two years at 10%: it pays 1,000 now for a unit that lasts both, and
110 and 121 to run it, so 1,000 + 100 + 100 = 1,200. The baseline pays 1,100 and 1,210, so 2,000.
"""

import asyncio
import threading
import time
from contextlib import AsyncExitStack, asynccontextmanager
from functools import partial

import grpc
import pytest
from google.longrunning import operations_pb2_grpc
from google.protobuf.json_format import ParseDict
from google.rpc import code_pb2
from google.rpc.error_details_pb2 import BadRequest, RetryInfo
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_status import rpc_status

from hubplan.v1 import (
    catalog_service_pb2_grpc,
    curves_service_pb2_grpc,
    finance_service_pb2_grpc,
    gateway_service_pb2_grpc,
    planner_service_pb2_grpc,
)
from hubplan.v1 import gateway_service_pb2 as api
from hubplan.v1.dispatch_pb2 import BASELINE, PLAN, DispatchSeries
from hubplan.v1.planner_service_pb2 import CheckStudyResponse, Solution, SolveResponse
from hubplan.v1.progress_pb2 import Progress
from hubplan.v1.study_pb2 import Study
from hubplan.v1.study_spec_pb2 import StudySpec
from hubplan_services.catalog.library import Library
from hubplan_services.catalog.servicer import CatalogServicer
from hubplan_services.catalog.store import CatalogStore
from hubplan_services.curves.servicer import CurvesServicer
from hubplan_services.finance.servicer import FinanceServicer
from hubplan_services.gateway.service import open_gateway
from hubplan_services.runtime.database import connected, read_url
from hubplan_services.runtime.errors import StatusError
from hubplan_services.runtime.server import Service, serving
from hubplan_services.runtime.settings import LOOPBACK, Settings

# Only so that a broken test ends; nothing is asserted about time.
PATIENCE = 60


def spec(**changes):
    fields = {
        "name": "Boiler house",
        "currency": "EUR",
        "calendar": {"year": 2023},
        "economics": {"years": 2, "discount_rate": 0.1},
        "demands": [{"carrier": "heat", "profile": {"value": 10}}],
        "connections": [{"name": "network", "carrier": "heat", "buy": {"price": {"value": 0.1}}}],
        "technologies": [
            {
                "name": "boiler",
                "lifetime": 2,
                "variable_cost": 0.05,
                "converter": {"outputs": {"heat": {"value": 1}}},
                "options": [{"name": "small", "capacity": 10, "cost": 1000}],
            }
        ],
    }
    return ParseDict(fields | changes, StudySpec())


def solution():
    def years(*amounts):
        return [
            {"year": year, "costs": [{"category": "PURCHASE", "source": "network", "amount": paid}]}
            for year, paid in enumerate(amounts, 1)
        ]

    plan = {
        "status": "WITHIN_GAP",
        "total_cost": 1200,
        "lower_bound": 1200,
        "gap": 0,
        "investments": [{"technology": "boiler", "year": 1, "cost": 1000, "lifetime": 2}],
        "years": years(110, 121),
    }
    baseline = {"status": "WITHIN_GAP", "total_cost": 2000, "years": years(1100, 1210)}
    return ParseDict({"plan": plan, "baseline": baseline}, Solution())


def dispatch():
    """More values than the gateway writes in one batch. Each series starts with its position."""
    groups = [(PLAN, [1]), (PLAN, [2]), (BASELINE, [1, 2]), (PLAN, [11, 21])] * 2
    return [
        DispatchSeries(case=case, years=years, values=[float(position)] * 105_120)
        for position, (case, years) in enumerate(groups)
    ]


class ScriptedPlanner(planner_service_pb2_grpc.PlannerServiceServicer):
    def __init__(self):
        self.reset()

    def reset(self):
        self.checked = []
        self.check_response = CheckStudyResponse()
        self.solution = solution()
        self.series = []
        # Each call to Solve takes the next of these, and raises it after the dispatch.
        self.failures = []
        # Likewise, but before anything is sent. None lets a call in.
        self.refusals = []
        self.solves = 0
        self.held = False
        self.holding = threading.Event()
        self.cancelled = threading.Event()

    async def CheckStudy(self, request, context):
        self.checked.append(request.study)
        return self.check_response

    async def Solve(self, request, context):
        if self.refusals and (refused := self.refusals.pop(0)):
            raise refused
        self.solves += 1
        cancelled = self.cancelled
        for cost in (1500, 1400, 1300):
            yield SolveResponse(progress=Progress(stage=Progress.PLANNING, best_cost=cost))
        for series in self.series:
            yield SolveResponse(series=series)
        try:
            while self.held:
                self.holding.set()
                await asyncio.sleep(0.01)
        except asyncio.CancelledError:
            cancelled.set()
            raise
        if self.failures:
            raise self.failures.pop(0)
        if self.solution is not None:
            yield SolveResponse(solution=self.solution)


@asynccontextmanager
async def running_peers(planner, **options):
    servicers = {
        "curves": (curves_service_pb2_grpc.add_CurvesServiceServicer_to_server, CurvesServicer()),
        "catalog": (
            catalog_service_pb2_grpc.add_CatalogServiceServicer_to_server,
            CatalogServicer(Library(CatalogStore(None))),
        ),
        "planner": (planner_service_pb2_grpc.add_PlannerServiceServicer_to_server, planner),
        "finance": (
            finance_service_pb2_grpc.add_FinanceServiceServicer_to_server,
            FinanceServicer(),
        ),
    }
    async with AsyncExitStack() as stack:
        addresses = {}
        for name, (add, servicer) in servicers.items():
            service = Service(name, [f"hubplan.v1.{name.title()}Service"], partial(add, servicer))
            addresses[name] = await stack.enter_async_context(
                serving(service, LOOPBACK, 0, **options)
            )
        yield addresses


@asynccontextmanager
async def running_gateway(planner, url, concurrent_studies=2, **options):
    async with running_peers(planner) as peers:
        settings = Settings(LOOPBACK, 0, None, url, peers, concurrent_studies, "off", **options)
        async with (
            open_gateway(settings) as service,
            serving(service, LOOPBACK, 0, security=settings.security) as address,
        ):
            yield address


def busy():
    """What a planner with no free slot answers."""
    error = StatusError(code_pb2.RESOURCE_EXHAUSTED, "no free slot")
    error.status.details.add().Pack(RetryInfo(retry_delay={"nanos": 1}))
    return error


class SlottedPlanner(ScriptedPlanner):
    """Has so many slots, and holds each solve until its study's name is among the `released`."""

    def __init__(self, slots):
        super().__init__()
        self.slots, self.started, self.running, self.released = slots, [], set(), set()

    async def Solve(self, request, context):
        if len(self.running) >= self.slots:
            raise busy()
        self.running.add(name := request.study.spec.name)
        self.started.append(name)
        try:
            yield SolveResponse(progress=Progress(stage=Progress.PLANNING))
            while name not in self.released:  # noqa: ASYNC110 (set from another thread)
                await asyncio.sleep(0.01)
            yield SolveResponse(solution=self.solution)
        finally:
            self.running.remove(name)


def query(url, statement):
    """Run one statement on either kind of database, and give its rows if it has any."""
    with connected(read_url(url)) as engine, engine.begin() as connection:
        if engine.dialect.name == "postgresql":
            connection.exec_driver_sql("SET search_path = public, dbos")
        result = connection.exec_driver_sql(statement)
        return [tuple(row) for row in result] if result.returns_rows else []


def connect(address):
    """Open a channel with gRPC's default limits, as a client in any language has."""
    return grpc.insecure_channel(address, options=[("grpc.enable_http_proxy", 0)])


class Caller(gateway_service_pb2_grpc.GatewayServiceStub):
    def __init__(self, channel):
        super().__init__(channel)
        self.operations = operations_pb2_grpc.OperationsStub(channel)

    def create(self, study=None, **ids):
        """Create a study and give its name."""
        request = api.CreateStudyRequest(study=Study(spec=study or spec()), **ids)
        metadata = api.StudyOperationMetadata()
        assert self.CreateStudy(request, timeout=PATIENCE).metadata.Unpack(metadata)
        return metadata.study

    def get(self, name, **options):
        return self.GetStudy(api.GetStudyRequest(name=name, **options))

    def listed(self, filter=""):
        return list(self.ListStudies(api.ListStudiesRequest(page_size=1000, filter=filter)).studies)

    def delete_all(self):
        for study in self.listed('parent = ""'):
            self.DeleteStudy(api.DeleteStudyRequest(name=study.name, force=True))

    def watch(self, name):
        return self.WatchStudy(api.WatchStudyRequest(name=name), timeout=PATIENCE)

    def finish(self, name):
        return list(self.watch(name))[-1]

    def run(self, study=None, **ids):
        return self.finish(self.create(study, **ids))

    def positions(self, name, **filters):
        """Give the first value of each dispatch series."""
        _, *rest = self.StreamDispatch(api.StreamDispatchRequest(name=name, **filters))
        return [response.series.values[0] for response in rest]


def refusal(code, function, *arguments, **options):
    """Make a call that must fail with this code, and give its status."""
    with pytest.raises(grpc.RpcError) as caught:
        function(*arguments, **options)
    assert caught.value.code() == code, caught.value.details()
    return rpc_status.from_call(caught.value)


def problems(function, *arguments, **options):
    """Make a call that must fail as bad input, and give the descriptions by field."""
    status = refusal(grpc.StatusCode.INVALID_ARGUMENT, function, *arguments, **options)
    detail = BadRequest()
    assert status.details[0].Unpack(detail)
    return {each.field: each.description for each in detail.field_violations}


def is_serving(channel, name=""):
    response = health_pb2_grpc.HealthStub(channel).Check(
        health_pb2.HealthCheckRequest(service=name)
    )
    return response.status == response.SERVING


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)
