"""Walks every RPC in the descriptors, on `hubplan serve` with API keys.

A new RPC fails here until it is entered in NAMING, LISTING or REFERRING, or in STATELESS if it
reads and keeps nothing.
"""

from contextlib import ExitStack
from types import SimpleNamespace

import grpc
import pytest
from google.protobuf.json_format import MessageToDict
from grpc_reflection.v1alpha import reflection_pb2, reflection_pb2_grpc

from hubplan.v1.study_pb2 import Study
from hubplan_services.runtime.settings import DEFAULT_PORTS, PEER_SERVICES
from tests.catalog.samples import VENDOR, sound
from tests.gateway.rig import Caller, is_serving, spec
from tests.runtime.processes import served
from tests.security.contracts import RPCS, outcome
from tests.security.support import add_key, bearer, open_channel, showing, stating

# The kind of resource that each names. Those that remove it come last.
NAMING = {
    **dict.fromkeys(
        ["GetStudy", "WatchStudy", "StreamDispatch", "StreamReport", "CancelStudy"], "study"
    ),
    **dict.fromkeys(["GetOperation", "WaitOperation", "CancelOperation"], "operation"),
    **dict.fromkeys(
        ["GetCatalog", "ListCatalogRevisions", "ExportCatalog", "UpdateCatalog"], "catalog"
    ),
    "DeleteOperation": "operation",
    "DeleteStudy": "study",
    "DeleteCatalog": "catalog",
}
LISTING = {"ListStudies": "study", "ListOperations": "operation", "ListCatalogs": "catalog"}
# These take an id of the caller's choosing, or a study that may refer to a catalog.
REFERRING = {"CreateCatalog", "CreateStudy", "ValidateStudy", "ExpandTechnologies"}
STATELESS = {
    *("ParseCatalog", "ResolveCandidates", "CheckStudy", "Solve"),
    *("ResolveSeries", "ReadMeterFile", "ImportTariff", "SimplifyCurve", "ComputeTypicalDays"),
    *("ComputeDurationCurve", "ComputeStepwiseCurve", "ComputeLoadEnergyCurve"),
    *("ComputeResidualCurve", "ComputePresentValueFactor"),
    *("ValueProject", "ValueCashFlows", "LeveliseCost"),
}

BY_NAME = {rpc.name: rpc for rpc in RPCS}
CATALOG = MessageToDict(sound(VENDOR))
FROM_CATALOG = {
    "power_unit": "kW",
    "technologies": [{"catalog": {"name": "vendor", "entry": "boiler"}}],
    "connections": [{"name": "main", "carrier": "gas", "buy": {"price": {"value": 0.05}}}],
}


def call(channel, name, /, **request):
    return outcome(channel, BY_NAME[name], request)


def answer(channel, name, /, **request):
    code, responses = call(channel, name, **request)
    assert code == "OK", (name, responses)
    return responses[0]


@pytest.fixture(scope="module")
def platform(tmp_path_factory):
    keys_file = tmp_path_factory.mktemp("keys") / "keys.jsonl"
    keys = {name: add_key(keys_file, name) for name in ("owner", "stranger", "namesake")}
    with served(api_keys_file=keys_file) as server, ExitStack() as stack:
        ports = {
            name: stack.enter_context(open_channel(server.address(name))) for name in DEFAULT_PORTS
        }
        # Everyone also claims to be the owner, which must count for nothing.
        callers = {
            name: showing(ports["gateway"], bearer(key), stating("owner"))
            for name, key in keys.items()
        }
        yield SimpleNamespace(ports=ports, keys=keys, **callers)


@pytest.fixture(scope="module")
def owned(platform):
    """The names of the owner's catalog, and of a study on it that has a child study."""
    catalog = answer(platform.owner, "CreateCatalog", catalog_id="vendor", catalog=CATALOG)
    sensitivity = {"mode": "FULL", "parameters": ["equipment_cost"], "changes": [0.5]}
    study = {"spec": MessageToDict(spec(**FROM_CATALOG, sensitivity=sensitivity))}
    operation = answer(platform.owner, "CreateStudy", study=study, study_id="mine", request_id="1")
    ended = Caller(platform.owner).finish("studies/mine")
    assert ended.state == Study.SUCCEEDED, ended.error
    child = ended.result.sensitivity.parameters[0].cases[0].study
    return {
        "catalog": catalog.name,
        "study": ended.name,
        "operation": operation.name,
        "child": child,
    }


def test_every_rpc_is_accounted_for():
    assert sorted(rpc.name for rpc in RPCS) == sorted([*NAMING, *LISTING, *REFERRING, *STATELESS])
    for name in STATELESS:
        assert not {"name", "parent"} & set(BY_NAME[name].input_type.fields_by_name)


@pytest.mark.parametrize("rpc", RPCS, ids=lambda rpc: rpc.name)
def test_each_refuses_a_caller_with_no_credentials_before_reading_the_request(platform, rpc):
    # These bytes are no message, and would be INVALID_ARGUMENT if they were parsed.
    codes = {name: outcome(port, rpc, b"\xff")[0] for name, port in platform.ports.items()}
    offering = [name for name, code in codes.items() if code != "UNIMPLEMENTED"]
    assert {codes[name] for name in offering} == {"UNAUTHENTICATED"}
    # Nor are the inner ports a way round the gateway for someone who has a key.
    for name in offering:
        keyed = showing(platform.ports[name], bearer(platform.keys["owner"]), stating("owner"))
        expected = "UNAUTHENTICATED" if name in PEER_SERVICES else "INVALID_ARGUMENT"
        assert outcome(keyed, rpc, b"\xff")[0] == expected


def test_reflection_needs_credentials_and_health_does_not(platform):
    def reflect(channel, *headers):
        asked = iter([reflection_pb2.ServerReflectionRequest(list_services="")])
        stub = reflection_pb2_grpc.ServerReflectionStub(channel)
        return str(list(stub.ServerReflectionInfo(asked, metadata=headers)))

    for port in platform.ports.values():
        assert is_serving(port, "liveness")
        with pytest.raises(grpc.RpcError, match="UNAUTHENTICATED"):
            reflect(port)
    assert "GatewayService" in reflect(platform.ports["gateway"], bearer(platform.keys["owner"]))


@pytest.mark.parametrize("name", LISTING)
def test_a_list_shows_only_the_callers_own(platform, owned, name):
    def listed(channel):
        page = answer(channel, name)
        items = getattr(page, page.DESCRIPTOR.fields[0].name)
        return {each.name for each in items if not each.name.startswith("catalogs/builtin-")}

    assert owned[LISTING[name]] in listed(platform.owner)
    assert not listed(platform.stranger)


def test_a_child_study_belongs_to_the_owner_of_its_parent(platform, owned):
    assert answer(platform.owner, "GetStudy", name=owned["child"]).state == Study.SUCCEEDED
    assert call(platform.stranger, "GetStudy", name=owned["child"])[0] == "NOT_FOUND"


def test_a_study_refers_only_to_its_tenants_catalogs(platform, owned):
    study = MessageToDict(spec(**FROM_CATALOG))
    assert not answer(platform.owner, "ValidateStudy", spec=study).problems
    assert "no catalog" in str(answer(platform.stranger, "ValidateStudy", spec=study).problems)
    code, words = call(platform.stranger, "CreateStudy", study={"spec": study})
    assert code == "INVALID_ARGUMENT" and "no catalog" in words


def test_two_tenants_may_choose_the_same_ids(platform, owned):
    theirs = CATALOG | {"title": "Theirs"}
    answer(platform.namesake, "CreateCatalog", catalog_id="vendor", catalog=theirs)
    assert not answer(platform.owner, "GetCatalog", name=owned["catalog"]).title
    study = {"spec": MessageToDict(spec(name="Theirs"))}
    made = answer(platform.namesake, "CreateStudy", study=study, study_id="mine", request_id="1")
    assert made.name != owned["operation"]
    answer(platform.namesake, "DeleteStudy", name="studies/mine", force=True)
    assert answer(platform.owner, "GetStudy", name="studies/mine").state == Study.SUCCEEDED


def test_each_refuses_another_tenants_resource_as_if_it_did_not_exist(platform, owned):
    """This removes what is owned, and so stands last."""
    etag = answer(platform.owner, "GetCatalog", name=owned["catalog"]).etag
    requests = {name: {"name": owned[kind]} for name, kind in NAMING.items()}
    requests["UpdateCatalog"] = {
        "catalog": CATALOG | {"name": owned["catalog"], "etag": etag, "title": "Changed"}
    }
    refusals = {name: call(platform.stranger, name, **each) for name, each in requests.items()}
    assert {name: code for name, (code, _) in refusals.items()} == dict.fromkeys(
        NAMING, "NOT_FOUND"
    )
    for name, request in requests.items():
        assert call(platform.owner, name, **request)[0] == "OK", name
    for name, request in requests.items():
        assert call(platform.stranger, name, **request) == refusals[name]
