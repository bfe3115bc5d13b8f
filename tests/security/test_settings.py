"""Settings that would leave a server open, or unable to work, stop its start. Nothing listens."""

import pytest
from cryptography.hazmat.primitives.asymmetric import ed25519

from hubplan_services.runtime.settings import SettingsError, read_settings
from tests.security.support import add_key

OIDC = {"OIDC_ISSUER": "https://login.example", "OIDC_AUDIENCE": "hubplan"}


@pytest.fixture
def read(monkeypatch):
    def read(service=None, **variables):
        with monkeypatch.context() as patch:
            for name, value in variables.items():
                patch.setenv(f"HUBPLAN_{name}", str(value))
            return read_settings(service)

    return read


@pytest.fixture
def faults(read):
    def faults(service=None, **variables):
        with pytest.raises(SettingsError) as caught:
            read(service, **variables)
        lines = str(caught.value).splitlines()
        return dict(line.removeprefix("HUBPLAN_").split(": ", 1) for line in lines)

    return faults


@pytest.fixture
def tls(authority):
    identity = authority.issue("server")
    return {"TLS_CERT_FILE": identity.cert_file, "TLS_KEY_FILE": identity.key_file}


def test_the_network_needs_authentication_and_tls_or_else_consent(
    read, faults, tls, authority, keys_file
):
    add_key(keys_file, "acme")
    keys, anywhere = {"API_KEYS_FILE": keys_file}, {"HOST": "0.0.0.0"}
    for lacking, reason in [(tls, "not authenticated"), (keys, "plain text"), (OIDC, "plain text")]:
        assert reason in faults(**anywhere, **lacking)["HOST"]
        assert read(**lacking).host == "127.0.0.1"
    for enough in (keys, OIDC, {"TLS_CLIENT_CA_FILE": authority.ca_file}):
        assert read(**anywhere, **tls, **enough).security.authenticates
    assert read(**anywhere, **keys, ALLOW_UNAUTHENTICATED="true").security.asks_for_bearer


@pytest.mark.parametrize(
    ("given", "missing"),
    [
        ("TLS_CERT_FILE", "TLS_KEY_FILE"),
        ("TLS_KEY_FILE", "TLS_CERT_FILE"),
        ("TLS_CLIENT_CA_FILE", "TLS_CERT_FILE"),
        ("TLS_CLIENT_NAMES", "TLS_CLIENT_CA_FILE"),
        ("OIDC_ISSUER", "OIDC_AUDIENCE"),
        ("OIDC_AUDIENCE", "OIDC_ISSUER"),
        ("OIDC_JWKS_URL", "OIDC_ISSUER"),
        ("OIDC_TENANT_CLAIM", "OIDC_ISSUER"),
        ("PEER_CERT_FILE", "PEER_KEY_FILE"),
        ("PEER_CERT_FILE", "PEER_CA_FILE"),
        ("PEER_KEY_FILE", "PEER_CERT_FILE"),
        ("PEER_SERVER_NAME", "PEER_CA_FILE"),
    ],
)
def test_half_a_setting_names_the_other_half(faults, given, missing):
    assert given in faults("gateway", **{given: "something"})[missing]


def test_every_unusable_file_is_told_at_once(faults, tls, authority, tmp_path):
    found = faults(
        "gateway",
        TLS_CERT_FILE=authority.issue("old", days=-1).cert_file,
        TLS_KEY_FILE=authority.issue("odd", key=ed25519.Ed25519PrivateKey.generate()).key_file,
        TLS_CLIENT_CA_FILE=tls["TLS_KEY_FILE"],
        PEER_CERT_FILE=tls["TLS_CERT_FILE"],
        PEER_KEY_FILE=authority.issue("another").key_file,
        PEER_CA_FILE=tmp_path,
        API_KEYS_FILE=tmp_path / "absent",
    )
    expected = {
        "TLS_CERT_FILE": "expired on",
        "TLS_KEY_FILE": "an RSA key, or",
        "TLS_CLIENT_CA_FILE": "certificates in PEM",
        "PEER_KEY_FILE": "the key of the first certificate",
        "PEER_CA_FILE": "Is a directory",
        "API_KEYS_FILE": "No such file",
    }
    assert found.keys() == expected.keys()
    assert all(words in found[name] for name, words in expected.items())


def test_a_secret_in_the_wrong_place_is_not_repeated(faults, tls, keys_file):
    key, pem = add_key(keys_file, "acme"), tls["TLS_KEY_FILE"].read_text()
    found = faults(
        **tls | OIDC | {"TLS_KEY_FILE": pem},
        API_KEYS_FILE=key,
        OIDC_JWKS_URL="https://me:sesame@login.example/keys",
    )
    assert found.keys() == {"TLS_KEY_FILE", "API_KEYS_FILE", "OIDC_JWKS_URL"}
    assert not [each for each in (key, pem.splitlines()[1], "sesame") if each in str(found)]


@pytest.mark.parametrize("url", ["http://login.example", "login.example", "https://[", "https://"])
def test_keys_are_never_fetched_in_plain_text(read, faults, url):
    assert "https://" in faults(**OIDC | {"OIDC_ISSUER": url})["OIDC_ISSUER"]
    assert "https://" in faults(**OIDC, OIDC_JWKS_URL=url)["OIDC_JWKS_URL"]


def test_a_gateway_with_tenants_must_be_able_to_prove_itself(read, faults):
    assert "mutual TLS" in faults("gateway", **OIDC)["PEER_CERT_FILE"]
    assert read(None, **OIDC).security.asks_for_bearer


def test_an_inner_service_is_never_left_open_by_the_gateways_variables(read, tls, authority):
    assert read("catalog", **OIDC).security.authenticates
    mutual = read("catalog", **OIDC, **tls, TLS_CLIENT_CA_FILE=authority.ca_file).security
    assert mutual.asks_for_certificate and not mutual.asks_for_bearer
