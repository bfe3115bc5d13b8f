"""Tokens and TLS, against scripted gateways on loopback."""

import asyncio
import traceback

import grpc
import pytest

import hubplan
from hubplan._endpoint import read_endpoint
from tests.sdk.fakes import LOST, QUEUED, RUNNING, SUCCEEDED, FakeGateway, status
from tests.system.certificates import Authority

SECRET = "key-for-these-tests"
REFUSED = status("UNAUTHENTICATED")


@pytest.fixture(scope="module")
def authority(tmp_path_factory):
    return Authority(tmp_path_factory.mktemp("authority"))


def secure_gateway(identity, client_ca_file=None):
    pair = identity.key_file.read_bytes(), identity.cert_file.read_bytes()
    roots = client_ca_file and client_ca_file.read_bytes()
    gateway = FakeGateway(grpc.ssl_server_credentials([pair], roots, bool(roots)))
    gateway.script(GetStudy=[QUEUED])
    return gateway


def test_a_token_is_sent_and_never_shown(gateway, connect):
    gateway.script(GetStudy=[status("UNAUTHENTICATED", message=f"bad: Bearer {SECRET}.")])
    client = connect(gateway.address, token=SECRET + "\n")
    with pytest.raises(hubplan.UnauthenticatedError, match=r"bad: Bearer \[token\]") as caught:
        client.get("a")
    assert gateway.tokens == [f"Bearer {SECRET}"]
    assert caught.value.__context__ is None
    assert SECRET not in repr(client) + "".join(traceback.format_exception(caught.value))


def test_a_function_gives_each_attempt_a_fresh_token(gateway, connect, pauses):
    gateway.script(GetStudy=[REFUSED], WatchStudy=[[RUNNING, LOST], REFUSED, [SUCCEEDED]])
    client = connect(gateway.address, token=iter("abcdef").__next__)
    assert client.wait("a") == SUCCEEDED
    with pytest.raises(hubplan.UnauthenticatedError):
        client.get("a")
    assert gateway.tokens == [f"Bearer {letter}" for letter in "abcde"]


def test_an_async_token_function(gateway):
    gateway.script(GetStudy=[QUEUED])

    async def token():
        return SECRET

    async def main():
        async with hubplan.AsyncClient(gateway.address, token=token) as client:
            await client.get("a")

    asyncio.run(main())
    assert gateway.tokens == [f"Bearer {SECRET}"]


@pytest.mark.parametrize("token", [lambda: f"{SECRET}\nx", lambda: None, lambda: {}[SECRET]])
def test_a_token_function_that_fails(gateway, connect, token):
    with pytest.raises(hubplan.UnauthenticatedError, match="the token function") as caught:
        connect(gateway.address, token=token).get("a")
    assert SECRET not in str(caught.value)
    assert not gateway.requests


@pytest.mark.parametrize(
    ("address", "tls", "is_secure"),
    [
        ("localhost:1", None, False),
        ("127.0.0.9:1", None, False),
        ("[::1]:1", None, False),
        ("127.0.0.1:1", True, True),
        ("gateway.invalid:1", None, True),
        ("localhost.invalid:1", None, True),
        ("127.0.0.1.invalid:1", None, True),
        ("192.0.2.1:1", None, True),
        ("gateway.invalid:1", False, False),
    ],
)
def test_plain_text_leaves_the_machine_only_on_request(address, tls, is_secure):
    """This is the decision alone: no channel is opened."""
    assert (read_endpoint(address, [], tls=tls).credentials is not None) == is_secure


def test_mutual_tls(authority, connect):
    caller = authority.issue("caller")
    shown = {"client_cert_file": caller.cert_file, "client_key_file": caller.key_file}
    with secure_gateway(authority.issue("server"), authority.ca_file) as gateway:
        assert connect(gateway.address, ca_file=authority.ca_file, **shown).get("a") == QUEUED
        with pytest.raises(hubplan.HubplanError):
            connect(gateway.address, ca_file=authority.ca_file, max_attempts=1).get("a")
    assert len(gateway.requests["GetStudy"]) == 1


def test_the_systems_roots_are_trusted(authority, monkeypatch):
    monkeypatch.setenv("SSL_CERT_FILE", str(authority.ca_file))
    with (
        secure_gateway(authority.issue("server")) as gateway,
        hubplan.Client(gateway.address, tls=True) as client,
    ):
        assert client.get("a") == QUEUED


def test_a_tls_mismatch_is_named_and_not_retried(authority, connect, tmp_path, pauses):
    for words, gateway in {
        "does not use TLS": FakeGateway(),
        "not from a trusted authority": secure_gateway(Authority(tmp_path, "Other").issue("a")),
        "for another name": secure_gateway(authority.issue("elsewhere", hosts=[])),
        "has expired": secure_gateway(authority.issue("old", days=-1)),
    }.items():
        with gateway, pytest.raises(hubplan.TlsError, match=words):
            connect(gateway.address, token=SECRET, ca_file=authority.ca_file).wait("a")
        assert (gateway.tokens, pauses) == ([], [])


def test_bad_arguments_come_all_at_once(authority, tmp_path):
    with pytest.raises(ValueError, match="expected HOST:PORT") as caught:
        hubplan.Client(
            "https://localhost:1",
            token=f"Bearer {SECRET}",
            ca_file=tmp_path / "absent.crt",
            client_cert_file=authority.issue("one").cert_file,
            client_key_file=authority.issue("other").key_file,
            timeout=float("nan"),
            max_attempts=0,
        )
    named = [line.partition(":")[0] for line in str(caught.value).splitlines()]
    assert named == ["address", "ca_file", "client_key_file", "token", "timeout", "max_attempts"]
    assert SECRET not in str(caught.value)


def test_files_that_cannot_be_used(authority):
    caller = authority.issue("caller")
    for words, options in {
        "tls: got false beside": {"tls": False, "ca_file": authority.ca_file},
        "expected a file of certificates": {"ca_file": caller.key_file},
        "client_key_file: is missing": {"client_cert_file": caller.cert_file},
        "^client_key_file: got the content of a file; expected its path$": {
            "client_cert_file": caller.cert_file,
            "client_key_file": caller.key_file.read_text(),
        },
    }.items():
        with pytest.raises(ValueError, match=words):
            hubplan.AsyncClient("127.0.0.1:1", **options)
