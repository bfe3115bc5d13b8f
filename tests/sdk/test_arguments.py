"""Request ids, and arguments of the wrong type, against a scripted gateway."""

import uuid

import pytest
from google.rpc.error_details_pb2 import BadRequest, ErrorInfo

import hubplan
from hubplan.v1.catalog_pb2 import Catalog
from hubplan.v1.study_spec_pb2 import StudySpec
from tests.sdk.fakes import CREATED, QUEUED, SUCCEEDED, status

CREATORS = [
    lambda client, **options: client.create(StudySpec(), **options),
    lambda client, **options: client.run(StudySpec(), **options),
    lambda client, **options: client.catalogs.create("a", Catalog(), **options),
]


def test_a_uuid_is_a_request_id(gateway, client):
    gateway.script(
        CreateStudy=[CREATED],
        GetStudy=[QUEUED],
        WatchStudy=[[SUCCEEDED]],
        CreateCatalog=[Catalog()],
    )
    for create in CREATORS:
        create(client, request_id=uuid.UUID(int=10))
    requests = gateway.requests["CreateStudy"] + gateway.requests["CreateCatalog"]
    assert [each.request_id for each in requests] == ["00000000-0000-0000-0000-00000000000a"] * 3


def test_a_reused_request_id_has_its_reason(gateway, client):
    problem = BadRequest(field_violations=[{"field": "request_id", "description": "is taken"}])
    refusal = status("INVALID_ARGUMENT", problem, ErrorInfo(reason="REQUEST_ID_REUSED"))
    gateway.script(CreateStudy=[refusal], CreateCatalog=[refusal])
    for create in CREATORS:
        with pytest.raises(hubplan.InvalidInputError, match="request_id: is taken") as caught:
            create(client, request_id="mine")
        assert caught.value.reason == "REQUEST_ID_REUSED"


def test_a_wrong_type_names_its_argument_before_any_call(gateway, client):
    for argument, call in [
        *(("request_id", lambda each=each: each(client, request_id=0)) for each in CREATORS),
        ("study_id", lambda: client.create(StudySpec(), study_id=7)),
        ("on_progress", lambda: client.run(StudySpec(), on_progress=True)),
        ("on_progress", lambda: client.wait("a", on_progress=True)),
        ("filter", lambda: list(client.list(filter={"state": "RUNNING"}))),
        ("page_size", lambda: list(client.catalogs.list(page_size="5"))),
        ("name", lambda: client.catalogs.get(Catalog())),
        ("catalog", lambda: client.catalogs.update("vendor")),
        ("etag", lambda: client.catalogs.delete("vendor", etag=3)),
    ]:
        with pytest.raises(TypeError, match=f"^{argument}: got a value of type"):
            call()
    assert not gateway.requests
