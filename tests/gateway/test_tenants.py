"""Two tenants on a gateway that runs one study at a time, and queues four for each."""

import pytest
from google.longrunning import operations_proto_pb2 as operations
from google.rpc.error_details_pb2 import ErrorInfo, RetryInfo
from grpc import StatusCode
from prometheus_client import REGISTRY

from hubplan.v1 import gateway_service_pb2 as api
from hubplan.v1.study_pb2 import Study
from hubplan_services.runtime.keeping import Keeping
from hubplan_services.runtime.logs import json_logs
from hubplan_services.runtime.security.settings import Security
from hubplan_services.runtime.tasks import in_background
from tests.gateway import rig
from tests.security.support import add_key, bearer, showing


@pytest.fixture(scope="module")
def platform(new_database, tmp_path_factory):
    planner, file = rig.ScriptedPlanner(), tmp_path_factory.mktemp("keys") / "keys"
    keys = [add_key(file, tenant) for tenant in ("north", "south")]
    options = {"security": Security(api_keys_file=file), "keeping": Keeping(max_queued_studies=4)}
    running = rig.running_gateway(planner, new_database(), concurrent_studies=1, **options)
    with json_logs("off"), in_background(running) as address, rig.connect(address) as channel:
        yield planner, [rig.Caller(showing(channel, bearer(key))) for key in keys]


@pytest.fixture
def planner(platform):
    return platform[0]


@pytest.fixture
def tenants(platform):
    planner, callers = platform
    yield callers
    for caller in callers:
        caller.delete_all()
    planner.reset()


def backlog(caller, planner):
    """Fill a tenant's queue behind a study that is held, and give all five."""
    planner.held = True
    first = caller.create()
    assert planner.holding.wait(rig.PATIENCE)
    return [first, *(caller.create(request_id=f"r{number}") for number in range(4))]


def test_ids_are_each_tenants_own(tenants):
    for caller, title in zip(tenants, "ab", strict=True):
        caller.create(rig.spec(name=title), study_id="same", request_id="same")
    north, south = tenants
    assert [caller.finish("studies/same").display_name for caller in tenants] == ["a", "b"]
    north.DeleteStudy(api.DeleteStudyRequest(name="studies/same"))
    assert south.get("studies/same").result.name == "b"


def test_lists_tokens_and_children_stay_with_their_tenant(tenants):
    north, south = tenants
    south.run(study_id="same")
    settings = {"mode": "FULL", "parameters": ["load.heat"], "changes": [1], "break_even": False}
    north.run(rig.spec(sensitivity=settings), study_id="same")
    child, _ = north.listed()
    assert child.parent == "studies/same"
    assert [each.name for each in south.listed()] == ["studies/same"]
    assert south.listed('parent = "studies/same"') == []
    assert len(south.operations.ListOperations(operations.ListOperationsRequest()).operations) == 1
    rig.refusal(StatusCode.NOT_FOUND, south.get, child.name)
    request = operations.GetOperationRequest(name=child.operation)
    rig.refusal(StatusCode.NOT_FOUND, south.operations.GetOperation, request)
    token = north.ListStudies(api.ListStudiesRequest(page_size=1)).next_page_token
    assert "page_token" in rig.problems(south.ListStudies, api.ListStudiesRequest(page_token=token))

    south.DeleteStudy(api.DeleteStudyRequest(name="studies/same"))
    assert north.get(child.name).state == Study.SUCCEEDED


def test_tenants_take_turns_however_long_one_has_queued(tenants, planner):
    north, south = tenants
    owners = dict.fromkeys(backlog(north, planner), north)
    owners |= {south.create(): south for _ in range(2)}
    planner.held = False
    ends = {name: owner.finish(name).end_time.ToNanoseconds() for name, owner in owners.items()}
    order = "".join("N" if owners[name] is north else "S" for name in sorted(ends, key=ends.get))
    # The one that was running, the round that had begun, and then one of each in every round.
    assert order == "NNNSNSN"


def test_a_full_queue_refuses_only_new_studies_of_its_own_tenant(tenants, planner):
    north, south = tenants
    names = backlog(north, planner)
    refused = REGISTRY.get_sample_value("hubplan_studies_refused_total")
    status = rig.refusal(StatusCode.RESOURCE_EXHAUSTED, north.create)
    reason, retry = ErrorInfo(), RetryInfo()
    assert status.details[0].Unpack(reason) and status.details[1].Unpack(retry)
    assert (reason.domain, reason.reason) == ("hubplan", "QUEUE_FULL")
    assert retry.retry_delay.seconds > 0
    assert REGISTRY.get_sample_value("hubplan_studies_refused_total") == refused + 1
    assert north.create(request_id="r3") == names[-1]
    south.create()

    def depth(state):
        return REGISTRY.get_sample_value("hubplan_queue_depth", {"state": state})

    rig.wait_until(lambda: (depth("queued"), depth("running")) == (5, 1))
    assert REGISTRY.get_sample_value("hubplan_queue_oldest_seconds") > 0
    north.CancelStudy(api.CancelStudyRequest(name=names[-1]))
    assert north.get(north.create()).state == Study.QUEUED
