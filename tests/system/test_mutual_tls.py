"""Five processes with mutual TLS between them, and API keys and OIDC tokens at the gateway."""

import base64
from contextlib import ExitStack
from types import SimpleNamespace

import pytest
from grpc import StatusCode

from hubplan.v1.catalog_library_service_pb2 import CreateCatalogRequest, GetCatalogRequest
from hubplan.v1.catalog_library_service_pb2_grpc import CatalogLibraryServiceStub
from hubplan.v1.gateway_service_pb2 import StreamReportRequest
from hubplan.v1.study_pb2 import Study
from hubplan_services.runtime.settings import DEFAULT_PORTS, PEER_SERVICES
from tests.catalog.samples import VENDOR, sound
from tests.gateway.rig import Caller, is_serving, refusal, spec, wait_until
from tests.runtime.processes import served
from tests.security.contracts import RPCS, outcome
from tests.security.provider import AUDIENCE, mock_provider
from tests.security.support import add_key, bearer, open_channel, showing, stating
from tests.system.certificates import Authority

# The boiler costs 1,000, and 0.05 for each of 87,600 kWh in each of two years at 10%.
BOILER_COST = 1000 + 4380 / 1.1 + 4380 / 1.21
MARKER = "zanzibar"


@pytest.fixture(scope="module")
def platform(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tls")
    authority = Authority(folder)
    identities = {name: authority.issue(name) for name in (*DEFAULT_PORTS, "customer")}
    key = add_key(folder / "keys.jsonl", "keyed")

    def settings(name):
        return {
            "tls_cert_file": identities[name].cert_file,
            "tls_key_file": identities[name].key_file,
            "tls_client_ca_file": authority.ca_file,
            "health_port": 0,
        }

    with ExitStack() as stack:
        provider = stack.enter_context(mock_provider())
        servers = {
            name: stack.enter_context(served(name, **settings(name), tls_client_names="gateway"))
            for name in PEER_SERVICES
        }
        gateway = served(
            "gateway",
            **settings("gateway"),
            **{f"{name}_address": server.address(name) for name, server in servers.items()},
            peer_ca_file=authority.ca_file,
            peer_cert_file=identities["gateway"].cert_file,
            peer_key_file=identities["gateway"].key_file,
            api_keys_file=folder / "keys.jsonl",
            oidc_issuer=provider.issuer,
            oidc_audience=AUDIENCE,
        )
        servers["gateway"] = stack.enter_context(gateway)
        customer = authority.credentials(identities["customer"])
        channel = stack.enter_context(open_channel(servers["gateway"].address("gateway"), customer))
        wait_until(lambda: is_serving(channel, "hubplan.v1.GatewayService"))
        yield SimpleNamespace(
            authority=authority,
            identities=identities,
            servers=servers,
            provider=provider,
            key=key,
            channel=channel,
        )


def codes(address, credentials, *headers):
    """Give the codes with which a server answers bytes that are no request, over all its RPCs."""
    with open_channel(address, credentials) as channel:
        found = {outcome(showing(channel, *headers), rpc, b"\xff")[0] for rpc in RPCS}
    return found - {"UNIMPLEMENTED"}


def test_a_study_runs_for_its_tenant_in_every_service(platform):
    keyed = Caller(showing(platform.channel, bearer(platform.key)))
    study = keyed.run()
    assert study.result.plan.total_cost == pytest.approx(BOILER_COST), study.error
    with_token = Caller(showing(platform.channel, bearer(platform.provider.token())))
    refusal(StatusCode.NOT_FOUND, with_token.get, study.name)
    for server in platform.servers.values():
        wait_until(lambda log=server: any(each.get("tenant") == "keyed" for each in log.events()))


def test_catalogs_stay_apart_across_the_network(platform):
    own, other = (
        CatalogLibraryServiceStub(showing(platform.channel, bearer(each), stating("keyed")))
        for each in (platform.key, platform.provider.token())
    )
    made = own.CreateCatalog(CreateCatalogRequest(catalog_id="vendor", catalog=sound(VENDOR)))
    assert own.GetCatalog(GetCatalogRequest(name=made.name)).etag == made.etag
    refusal(StatusCode.NOT_FOUND, other.GetCatalog, GetCatalogRequest(name=made.name))


@pytest.mark.parametrize("name", DEFAULT_PORTS)
def test_each_refuses_a_caller_without_a_certificate_of_its_authority(platform, tmp_path, name):
    address, trusting = platform.servers[name].address(name), platform.authority.credentials
    key = bearer(platform.key)
    # This authority and its certificate have the same names as the real ones.
    foreign = Authority(tmp_path).issue("gateway")
    for credentials in (None, trusting(), trusting(foreign)):
        assert codes(address, credentials, key) == {"UNAVAILABLE"}
    assert codes(address, trusting(platform.identities["gateway"]), key) == {"INVALID_ARGUMENT"}


@pytest.mark.parametrize("name", DEFAULT_PORTS)
def test_the_certificate_of_another_service_opens_nothing(platform, name):
    planner = platform.authority.credentials(platform.identities["planner"])
    address = platform.servers[name].address(name)
    assert codes(address, planner, stating("keyed")) == {"UNAUTHENTICATED"}


@pytest.mark.parametrize("name", DEFAULT_PORTS)
def test_each_has_a_plain_port_for_health_alone(platform, name):
    logged = platform.servers[name].events()
    (address,) = [each["address"] for each in logged if each["event"] == "health port open"]
    with open_channel(address) as channel:
        assert is_serving(channel) and is_serving(channel, "liveness")
    assert not codes(address, None)


def test_no_log_holds_a_key_a_token_or_anything_of_a_study(platform):
    token, expired = platform.provider.token(tenant="marked"), platform.provider.token(exp=1)
    mistyped = platform.key[:-1] + "x"
    for credential in (expired, mistyped):
        refusal(
            StatusCode.UNAUTHENTICATED, Caller(showing(platform.channel, bearer(credential))).run
        )

    def marked(**changes):
        study = spec(name=MARKER, **changes)
        study.technologies[0].name = MARKER
        return study

    for credential in (platform.key, token):
        channel = showing(platform.channel, bearer(credential))
        caller = Caller(channel)
        study = caller.run(marked(), study_id=MARKER, request_id=MARKER)
        report = b"".join(
            piece.content for piece in caller.StreamReport(StreamReportRequest(name=study.name))
        )
        assert MARKER.encode() in report
    # Failures quote the study to its owner, and are the likeliest to quote it in a log.
    bad = marked(demands=[{"carrier": MARKER, "profile": {"file": MARKER}}])
    assert MARKER in str(refusal(StatusCode.INVALID_ARGUMENT, caller.create, bad))
    short = marked(
        demands=[{"carrier": MARKER, "profile": {"value": 10}}],
        connections=[
            {
                "name": "main",
                "carrier": MARKER,
                "buy": {"price": {"value": 1}, "limit": {"value": 1}},
            },
            {"name": "spare", "carrier": "heat", "sell": {"price": {"value": 0}}},
        ],
    )
    failed = caller.run(short)
    assert failed.state == Study.FAILED and MARKER in failed.error.message
    CatalogLibraryServiceStub(channel).CreateCatalog(
        CreateCatalogRequest(catalog_id=MARKER, catalog=sound(VENDOR, title=MARKER))
    )

    private = platform.identities["gateway"].key_file.read_text().splitlines()[1]
    secrets = [MARKER, base64.b64encode(MARKER.encode())[:8].decode(), platform.key[8:-1], private]
    secrets += [*token.split("."), *expired.split(".")]
    for name, server in platform.servers.items():
        server.process.terminate()
        server.process.wait()
        # This also fails if gRPC wrote a line of its own about a refused handshake.
        log = str(server.events())
        assert "'marked'" in log, name
        assert not [secret for secret in secrets if secret in log], name
