"""OIDC tokens, against a mock provider."""

import time
from concurrent.futures import ThreadPoolExecutor

import jwt
import pytest
from cryptography.hazmat.primitives.asymmetric import ed25519, rsa

from hubplan_services.runtime.security import provider as following
from hubplan_services.runtime.security.settings import Oidc, Security
from tests.gateway.rig import wait_until
from tests.security.provider import AUDIENCE, DISCOVERY, mock_provider
from tests.security.support import add_key, bearer, events, running, stating, who


@pytest.fixture
def provider():
    with mock_provider() as provider:
        yield provider


@pytest.fixture
def clock(monkeypatch):
    """The seconds that the server's keeping of keys goes by: they pass only when told to."""
    now = [0.0]
    monkeypatch.setattr(following, "monotonic", lambda: now[0])
    return now


def trusting(provider, **more):
    return running(Security(oidc=Oidc(provider.issuer, AUDIENCE, **more)))


def test_each_kind_of_asymmetric_key_is_found_by_discovery(provider):
    key = rsa.generate_private_key(65537, 2048)
    provider.add_key("rsa", "RS256", key, alg="RS256", use="sig")
    provider.add_key("pss", "PS384", key)
    provider.add_key("edwards", "EdDSA", ed25519.Ed25519PrivateKey.generate())
    with trusting(provider) as address:
        for name in provider.published:
            assert who(address, bearer(provider.token(name)), stating("other")) == "acme"
            assert who(address, bearer(provider.token(name, header={}))) == "acme"
        assert who(address, bearer(provider.token(aud=["another", AUDIENCE]))) == "acme"
    assert provider.asked == [DISCOVERY, "/keys"]


def test_a_subject_is_logged_only_as_a_hash(provider, capfd):
    with trusting(provider) as address:
        for subject in ("abc", None):
            assert who(address, bearer(provider.token(sub=subject))) == "acme"
    calls = [each for each in events(capfd.readouterr().err) if each["event"] == "call"]
    # The start of the SHA-256 of "abc", the example of FIPS 180.
    assert [each.get("subject") for each in calls] == ["ba7816bf8f01cfea", None]


def test_the_keys_address_and_the_claim_can_be_given(provider):
    with trusting(provider, jwks_url=f"{provider.issuer}/keys", tenant_claim="org_id") as address:
        assert who(address, bearer(provider.token(org_id="org_7"))) == "org_7"
        assert "'org_id'" in who(address, bearer(provider.token()))
    assert provider.asked == ["/keys"]


@pytest.mark.filterwarnings("ignore::jwt.warnings.InsecureKeyLengthWarning")
def test_each_fault_of_a_token_is_refused_by_name_and_never_quoted(provider, capsys):
    provider.add_key("shared", "HS256", b"s" * 32)
    provider.add_key("short", "RS256", rsa.generate_private_key(65537, 1024))
    provider.add_key("encrypting", use="enc")
    provider.add_key("mislabelled", alg="ES384")
    provider.add_key("second")
    claims = jwt.decode(provider.token(), options={"verify_signature": False})
    head, _, signature = provider.token().split(".")
    faults = {
        provider.token(exp=time.time() - 120): "has expired",
        provider.token(exp=None): "lacks",
        provider.token(exp="never"): "malformed",
        provider.token(exp=float("inf")): "malformed",
        provider.token(nbf=time.time() + 3000): "not valid yet",
        provider.token(aud="hubplan-staging"): "another audience",
        provider.token(aud=None): "lacks",
        provider.token(iss=provider.issuer[:-1]): "another issuer",
        provider.token(iss=None): "lacks",
        **{
            provider.token(tenant=each): "no tenant" for each in (None, "", "a\n", ["a"], "a" * 129)
        },
        provider.token("shared"): "algorithm",
        jwt.encode(claims, None, "none", {"kid": "first"}): "algorithm",
        provider.token("short"): "signature",
        provider.token("mislabelled"): "signature",
        provider.token("second", {"kid": "first"}): "signature",
        provider.token("second", {"kid": "shared"}): "signature",
        f"{head}.{provider.token(tenant='other').split('.')[1]}.{signature}": "signature",
        provider.token("encrypting"): "does not publish",
        "open-sesame": "neither",
        "hubplan_" + "0" * 64: "another kind",
    }
    with trusting(provider) as address:
        for token, reason in faults.items():
            answer = who(address, bearer(token))
            assert answer.startswith("UNAUTHENTICATED") and reason in answer
    log = capsys.readouterr().err
    assert not [part for token in faults for part in token.split(".") if part and part in log]


def test_a_new_key_is_fetched_but_made_up_ids_cause_one_fetch_a_cooldown(provider, clock):
    with trusting(provider) as address:
        assert who(address, bearer(provider.token())) == "acme"
        provider.add_key("second")
        assert who(address, bearer(provider.token("second"))) == "acme"
        for fetches in (2, 3):
            for number in range(10):
                token = provider.token(header={"kid": f"made-up-{number}"})
                assert who(address, bearer(token)).startswith("UNAUTHENTICATED")
            assert provider.asked.count("/keys") == fetches
            clock[0] += following.COOLDOWN_SECONDS


def test_a_withdrawn_key_stops_working(provider, monkeypatch):
    monkeypatch.setattr(following, "REFRESH_SECONDS", 0.02)
    with trusting(provider) as address:
        assert who(address, bearer(provider.token())) == "acme"
        provider.published = {}
        wait_until(lambda: who(address, bearer(provider.token())).startswith("UNAUTHENTICATED"))


def test_known_keys_outlast_an_outage_but_not_for_ever(provider, clock):
    provider.broken = True
    token = bearer(provider.token())
    with trusting(provider) as address:
        assert who(address, token).startswith("UNAVAILABLE")
        provider.broken = False
        clock[0] += following.COOLDOWN_SECONDS
        assert who(address, token) == "acme"
        provider.broken = True
        clock[0] += following.COOLDOWN_SECONDS
        assert who(address, bearer(provider.token(header={"kid": "new"}))).startswith("UNAVAILABLE")
        assert who(address, token) == "acme"
        clock[0] += following.KEEP_SECONDS
        assert who(address, token).startswith("UNAVAILABLE")


def test_other_calls_go_on_while_the_provider_is_slow(provider, keys_file):
    key = add_key(keys_file, "keyed")
    security = Security(api_keys_file=keys_file, oidc=Oidc(provider.issuer, AUDIENCE))
    with running(security) as address, ThreadPoolExecutor(3) as pool:
        assert who(address, bearer(provider.token())) == "acme"
        provider.add_key("second")
        provider.answering.clear()
        waiting = [pool.submit(who, address, bearer(provider.token("second"))) for _ in range(3)]
        wait_until(lambda: provider.asked.count(DISCOVERY) == 2)
        assert [who(address, bearer(each)) for each in (key, provider.token())] == ["keyed", "acme"]
        assert not any(each.done() for each in waiting)
        provider.answering.set()
        assert [each.result() for each in waiting] == ["acme"] * 3
    assert provider.asked.count("/keys") == 2


@pytest.mark.parametrize("field", ["issuer", "jwks_uri"])
def test_a_discovery_that_points_astray_is_not_followed(provider, tmp_path, capsys, field):
    provider.discovery[field] = (tmp_path / "keys").as_uri()
    with trusting(provider) as address:
        assert who(address, bearer(provider.token())).startswith("UNAVAILABLE")
    assert "/keys" not in provider.asked
    assert f"{provider.discovery[field]}' " in capsys.readouterr().err


@pytest.mark.parametrize(("scheme", "answer"), [("http", "acme"), ("ftp", "UNAVAILABLE")])
def test_a_redirect_is_held_to_the_same_rule(provider, capsys, scheme, answer):
    provider.moved["/old"] = f"{provider.issuer}/keys".replace("http", scheme)
    with trusting(provider, jwks_url=f"{provider.issuer}/old") as address:
        assert who(address, bearer(provider.token())).startswith(answer)
    assert ("expected an https://" in capsys.readouterr().err) == (scheme == "ftp")
