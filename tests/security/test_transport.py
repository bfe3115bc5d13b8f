"""TLS, who may state a tenant, and the health port."""

import asyncio
import shutil
from contextlib import aclosing

import grpc
import pytest
from cryptography.hazmat.primitives.asymmetric import ec, rsa

from hubplan_services.runtime import replicas, server
from hubplan_services.runtime.channels import Peer
from hubplan_services.runtime.errors import StatusError
from hubplan_services.runtime.security.settings import (
    PeerSecurity,
    Security,
    TlsFiles,
    in_one_process,
)
from hubplan_services.runtime.security.transport import PeerCredentials
from hubplan_services.runtime.server import WHOLE_SERVER
from hubplan_services.runtime.tenants import acting_for
from tests.gateway.rig import PATIENCE, is_serving
from tests.security.support import add_key, bearer, events, open_channel, running, stating, who
from tests.system.certificates import Authority


def files(identity, authority=None):
    return TlsFiles(identity.cert_file, identity.key_file, authority and authority.ca_file)


def inner(authority, hosts=("127.0.0.1",), **more):
    tls = files(authority.issue("server", hosts), authority)
    return Security(tls=tls, behind_gateway=True, **more)


def peer_at(address, security):
    return aclosing(_Mirror(address, security))


class _Mirror:
    def __init__(self, address, security):
        self._peer = Peer(
            "mirror",
            address,
            lambda channel: channel.unary_unary("/test.Mirror/Who"),
            PeerCredentials(security),
        )
        self.aclose = self._peer.close

    async def who(self):
        with acting_for("acme"):
            try:
                return (await self._peer.call(self._peer.stub, b"")).decode()
            except StatusError as error:
                return str(error)


def who_is_the_peer(address, security):
    async def ask():
        async with peer_at(address, security) as peer:
            return await peer.who()

    return asyncio.run(ask())


@pytest.mark.parametrize(
    "make_key",
    [
        lambda: rsa.generate_private_key(65537, 2048),
        lambda: ec.generate_private_key(ec.SECP384R1()),
    ],
)
def test_tls_is_the_only_way_in(authority, make_key):
    with running(Security(tls=files(authority.issue("server", key=make_key())))) as address:
        assert who(address, tls=authority.credentials()) == "default"
        assert who(address).startswith("UNAVAILABLE")


def test_replaced_files_serve_from_the_next_connection_once_they_match(authority, tmp_path):
    successor = Authority(tmp_path / "next", "Next authority")
    security, renewed = inner(authority), successor.issue("server")
    old, new = (each.credentials(each.issue("gateway")) for each in (authority, successor))
    with running(security) as address:
        shutil.copy(renewed.cert_file, security.tls.certificate)
        assert who(address, tls=old) == "default"
        assert who(address, tls=new).startswith("UNAVAILABLE")
        shutil.copy(renewed.key_file, security.tls.key)
        shutil.copy(successor.ca_file, security.tls.authorities)
        assert who(address, tls=new) == "default"
        assert who(address, tls=old).startswith("UNAVAILABLE")


def test_the_gateway_takes_up_its_own_new_certificate(authority, monkeypatch):
    monkeypatch.setattr(replicas, "_LOOKUP_SECONDS", 0)
    shown = authority.issue("former")

    async def renew(address):
        async with peer_at(address, PeerSecurity(files(shown, authority))) as peer:
            assert "refuses the gateway: the client certificate has no name" in await peer.who()
            renewed = authority.issue("gateway")
            shutil.copy(renewed.cert_file, shown.cert_file)
            shutil.copy(renewed.key_file, shown.key_file)
            async with asyncio.timeout(PATIENCE):
                while await peer.who() != "acme":
                    pass

    with running(inner(authority, client_names={"gateway"})) as address:
        asyncio.run(renew(address))


def test_the_gateway_checks_the_name_of_a_service(authority, monkeypatch):
    tls = files(authority.issue("gateway"), authority)
    with running(inner(authority, hosts=["inner.test"])) as address:
        assert who_is_the_peer(address, PeerSecurity(tls, "inner.test")) == "acme"
        monkeypatch.setattr(replicas, "_CONNECT_SECONDS", 0.2)
        for name in ("", "other.test"):
            assert "cannot be reached" in who_is_the_peer(address, PeerSecurity(tls, name))


def test_an_inner_service_believes_the_tenant_that_a_named_certificate_states(authority):
    gateway, planner = (authority.credentials(authority.issue(n)) for n in ("gateway", "planner"))
    with running(inner(authority, client_names={"gateway"})) as address:
        assert who(address, stating("acme"), tls=gateway) == "acme"
        assert who(address, stating("acme"), tls=planner).startswith("UNAUTHENTICATED")
        assert who(address, stating("a"), stating("b"), tls=gateway).startswith("UNAUTHENTICATED")
        assert who(address, stating("a b"), tls=gateway).startswith("UNAUTHENTICATED")


def test_an_inner_service_that_cannot_know_its_caller_refuses_a_stated_tenant():
    with running(Security(behind_gateway=True)) as address:
        assert who(address) == "default"
        assert who(address, stating("acme")).startswith("FAILED_PRECONDITION")


def test_a_gateway_believes_no_stated_tenant_even_from_a_certificate(authority, keys_file):
    tls = files(authority.issue("server"), authority)
    caller, key = authority.credentials(authority.issue("caller")), add_key(keys_file, "acme")
    with running(Security()) as address:
        assert who(address, stating("other")) == "default"
    with running(Security(tls=tls)) as address:
        assert who(address, stating("other"), tls=caller) == "default"
    with running(Security(tls=tls, api_keys_file=keys_file)) as address:
        assert who(address, bearer(key), stating("other"), tls=caller) == "acme"
        assert who(address, stating("other"), tls=caller).startswith("UNAUTHENTICATED")
        assert who(address, bearer(key), tls=authority.credentials()).startswith("UNAVAILABLE")


def test_in_one_process_only_this_start_has_the_secret(keys_file):
    gateway, beside_it = in_one_process(Security(api_keys_file=keys_file))
    earlier, _ = in_one_process(Security(api_keys_file=keys_file))
    with running(beside_it) as address:
        assert who_is_the_peer(address, gateway.peers) == "acme"
        assert "only the gateway" in who_is_the_peer(address, earlier.peers)
    assert gateway.peers.secret not in repr((gateway, beside_it))


def test_the_health_port_is_plain_and_offers_nothing_else(authority, capsys):
    async def database_away():
        return {WHOLE_SERVER: False}

    with running(inner(authority), probe=database_away, health_port=0):
        logged = events(capsys.readouterr().err)
        (address,) = [each["address"] for each in logged if each["event"] == "health port open"]
        assert who(address).startswith("UNIMPLEMENTED")
        with open_channel(address) as channel:
            assert (is_serving(channel), is_serving(channel, "liveness")) == (False, True)


def test_a_request_is_not_received_before_its_caller_is_admitted(keys_file):
    key = add_key(keys_file, "acme")
    with running(Security(api_keys_file=keys_file)) as address, open_channel(address) as channel:
        call = channel.stream_unary("/test.Mirror/Who")
        # With no message ever sent, only a server that does not wait for one can say why.
        for headers, code in [([], "UNAUTHENTICATED"), ([bearer(key)], "INVALID_ARGUMENT")]:
            with pytest.raises(grpc.RpcError) as caught:
                call(iter(()), metadata=headers, timeout=PATIENCE)
            assert caught.value.code().name == code


def test_a_request_that_is_too_large_is_no_error_of_the_server(monkeypatch, capsys):
    monkeypatch.setattr(server, "_OPTIONS", [("grpc.max_receive_message_length", 10)])
    with running(Security()) as address, open_channel(address) as channel:
        with pytest.raises(grpc.RpcError, match="RESOURCE_EXHAUSTED"):
            channel.unary_unary("/test.Mirror/Who")(b"x" * 11)
        assert who(address) == "default"
    assert {event["level"] for event in events(capsys.readouterr().err)} == {"info"}
