"""Names, views, pages, request ids and operations."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from google.longrunning import operations_pb2 as operations
from google.rpc import code_pb2
from google.rpc.error_details_pb2 import ErrorInfo
from grpc import StatusCode

from hubplan.v1 import gateway_service_pb2 as api
from hubplan.v1.study_pb2 import Study
from tests.gateway.rig import PATIENCE, problems, refusal, spec


def list_studies(gateway, **fields):
    return gateway.ListStudies(api.ListStudiesRequest(**fields))


def list_operations(gateway, **fields):
    return gateway.operations.ListOperations(operations.ListOperationsRequest(**fields))


def test_views_hold_more_and_more(gateway):
    name = gateway.run().name
    basic, usual, full = (gateway.get(name, view=view) for view in (api.BASIC, 0, api.FULL))
    assert [study.HasField("result") for study in (basic, usual, full)] == [False, True, True]
    assert [study.HasField("spec") for study in (basic, usual, full)] == [False, False, True]
    assert (basic.display_name, full.spec) == ("Boiler house", spec())
    assert list(list_studies(gateway).studies) == [basic]
    assert set(problems(gateway.get, name, view=9)) == {"view"}


@pytest.mark.parametrize("name", ["", "first", "studies/", "operations/first", "studies/a/b"])
def test_a_malformed_name_is_bad_input(gateway, name):
    assert repr(name) in problems(gateway.get, name)["name"]


def test_a_study_id_is_taken_until_its_study_is_deleted(gateway, planner):
    assert gateway.run(study_id="first").name == "studies/first"
    refusal(StatusCode.ALREADY_EXISTS, gateway.create, study_id="first")
    gateway.DeleteStudy(api.DeleteStudyRequest(name="studies/first"))
    assert gateway.run(spec(name="Another"), study_id="first").result.name == "Another"
    assert planner.solves == 2


def test_one_request_id_makes_one_study(gateway, planner):
    def create(_):
        return gateway.create(study_id="first", request_id="once")

    with ThreadPoolExecutor(20) as pool:
        (name,) = set(pool.map(create, range(20)))
    gateway.finish(name)
    assert create(None) == name
    assert (len(list_studies(gateway).studies), planner.solves) == (1, 1)


def test_a_request_id_with_another_request_is_refused(gateway):
    name = gateway.create(request_id="once")
    assert name in problems(gateway.create, spec(currency="USD"), request_id="once")["request_id"]
    assert "request_id" in problems(gateway.create, study_id="other", request_id="once")
    assert "request_id" in problems(gateway.create, request_id="x" * 129)
    status = refusal(StatusCode.INVALID_ARGUMENT, gateway.create, study_id="b", request_id="once")
    assert status.details[1].Unpack(reason := ErrorInfo())
    assert (reason.domain, reason.reason) == ("hubplan", "REQUEST_ID_REUSED")


def test_pages_run_newest_first_whatever_comes_and_goes_meanwhile(gateway):
    names = [gateway.create() for _ in range(4)][::-1]
    first = list_studies(gateway, page_size=2)
    gateway.create()
    gateway.DeleteStudy(api.DeleteStudyRequest(name=names[1], force=True))
    second = list_studies(gateway, page_size=2, page_token=first.next_page_token)
    assert [study.name for study in (*first.studies, *second.studies)] == names
    assert not second.next_page_token
    assert "page_token" in problems(list_operations, gateway, page_token=first.next_page_token)


@pytest.mark.parametrize("token", ["nonsense", "ü", "===="])
def test_bad_paging_is_refused(gateway, token):
    refused = problems(list_studies, gateway, page_size=-1, page_token=token)
    assert set(refused) == {"page_size", "page_token"}


def test_an_operation_can_be_waited_for(gateway, planner):
    planner.held = True
    name = gateway.create()
    request = operations.WaitOperationRequest(name=gateway.get(name).operation)
    request.timeout.FromMilliseconds(20)
    assert not gateway.operations.WaitOperation(request).done
    planner.held = False
    request.ClearField("timeout")
    operation, study = gateway.operations.WaitOperation(request, timeout=PATIENCE), Study()
    assert operation.done and operation.response.Unpack(study)
    assert study == gateway.get(name) and study.HasField("result")


def test_a_cancelled_operation_ends_with_an_error(gateway, planner):
    planner.held = True
    name = gateway.get(gateway.create()).operation
    gateway.operations.CancelOperation(operations.CancelOperationRequest(name=name))
    operation = gateway.operations.GetOperation(operations.GetOperationRequest(name=name))
    assert (operation.done, operation.error.code) == (True, code_pb2.CANCELLED)


def test_deleting_an_operation_leaves_its_study_running(gateway, planner):
    planner.held = True
    study = gateway.get(gateway.create())
    gateway.operations.DeleteOperation(operations.DeleteOperationRequest(name=study.operation))
    request = operations.GetOperationRequest(name=study.operation)
    refusal(StatusCode.NOT_FOUND, gateway.operations.GetOperation, request)
    assert not list_operations(gateway).operations
    planner.held = False
    assert gateway.finish(study.name).state == Study.SUCCEEDED


def test_a_page_of_operations_ends_before_it_outgrows_a_client(gateway, planner):
    planner.solution.warnings.add(message="x" * 1_500_000)
    names = [gateway.run().operation for _ in range(3)][::-1]
    first = list_operations(gateway, name="operations")
    second = list_operations(gateway, page_token=first.next_page_token)
    assert [each.name for each in (*first.operations, *second.operations)] == names
    assert not second.next_page_token


def test_a_filter_is_refused_rather_than_ignored(gateway):
    assert set(problems(list_operations, gateway, name="x", filter="done")) == {"name", "filter"}
