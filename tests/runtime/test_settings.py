import os
import re
from pathlib import Path

import pytest

from hubplan_services.runtime.settings import SettingsError, read_settings
from hubplan_services.runtime.variables import OF_SERVERS, unknown_variables
from tests.runtime.processes import served


@pytest.fixture(autouse=True)
def no_settings(monkeypatch):
    for name in [name for name in os.environ if name.startswith("HUBPLAN_")]:
        monkeypatch.delenv(name)


def test_by_default_the_gateway_finds_each_service_on_loopback():
    for name, address in read_settings("gateway").peers.items():
        settings = read_settings(name)
        assert address == f"{settings.host}:{settings.port}"
        assert settings.host == "127.0.0.1"


def test_a_flag_wins_over_the_environment(monkeypatch):
    monkeypatch.setenv("HUBPLAN_PORT", "7000")
    assert read_settings("finance").port == 7000
    assert read_settings("finance", port=0).port == 0


def test_every_fault_is_told_at_once_with_what_was_received(monkeypatch):
    faults = {"PORT": "eighty", "LOG_LEVEL": "loud", "PLANNER_ADDRESS": "http://planner:80"}
    for name, value in faults.items():
        monkeypatch.setenv(f"HUBPLAN_{name}", value)
    with pytest.raises(SettingsError) as caught:
        read_settings("gateway", metrics_port=70000)
    assert {line.partition("; expected")[0] for line in str(caught.value).splitlines()} == {
        "--metrics-port: got '70000'",
        *(f"HUBPLAN_{name}: got {value!r}" for name, value in faults.items()),
    }


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "192.0.2.1", "localhost.example"])
def test_another_host_than_loopback_needs_consent(monkeypatch, host):
    with pytest.raises(SettingsError, match="HUBPLAN_ALLOW_UNAUTHENTICATED=true"):
        read_settings("gateway", host=host)
    monkeypatch.setenv("HUBPLAN_ALLOW_UNAUTHENTICATED", "true")
    assert read_settings("gateway", host=host).host == host


@pytest.mark.parametrize("host", ["127.0.0.2", "localhost", "::1"])
def test_loopback_needs_none(host):
    assert read_settings("gateway", host=host).host == host


def test_an_unknown_service_is_refused():
    with pytest.raises(SettingsError, match="got 'planer'; expected one of"):
        read_settings("planer")


@pytest.mark.parametrize(
    ("name", "meant"),
    {
        "HUBPLAN_API_KEY_FILE": "API_KEYS_FILE",
        "HUBPLAN_API_KEYS": "API_KEYS_FILE",
        "hubplan_api_keys_file": "API_KEYS_FILE",
        "HUBPLAN_DATABASE_URI": "DATABASE_URL",
        "HUBPLAN_DB_URL": "DATABASE_URL",
        "HUBPLAN_ISSUER_OIDC": "OIDC_ISSUER",
        "HUBPLAN_CLIENT_CA_FILE": "TLS_CLIENT_CA_FILE",
        "HUBPLAN_METRIC_PORT": "METRICS_PORT",
    }.items(),
)
def test_a_near_miss_is_refused_with_a_suggestion(monkeypatch, name, meant):
    monkeypatch.setenv(name, "secret")
    with pytest.raises(SettingsError) as caught:
        read_settings(None)
    assert str(caught.value) == f"{name}: there is no such setting; did you mean HUBPLAN_{meant}?"


@pytest.mark.parametrize("name", ["API_KEYS_FILE", "DATABASE_URL", "OIDC_ISSUER", "TLS_CERT_FILE"])
def test_an_empty_setting_of_security_or_the_database_is_refused(monkeypatch, name):
    monkeypatch.setenv(f"HUBPLAN_{name}", " ")
    with pytest.raises(SettingsError, match=f"HUBPLAN_{name}: got an empty value"):
        read_settings(None)


def test_an_empty_database_flag_is_refused():
    with pytest.raises(SettingsError, match="--database-url: got ''"):
        read_settings(None, database_url="")


def test_the_variables_of_kubernetes_and_of_clients_pass_without_a_word(monkeypatch):
    for service in ("HUBPLAN", "HUBPLAN_PLANNER", "HUBPLAN_METRICS"):
        for name in ("PORT", "PORT_80_TCP"):
            monkeypatch.setenv(f"{service}_{name}", "tcp://127.0.0.1:80")
        for name in ("SERVICE_HOST", "SERVICE_PORT", "SERVICE_PORT_GRPC", "PORT_80_TCP_ADDR"):
            monkeypatch.setenv(f"{service}_{name}", "80")
    for name in ("TOKEN", "SERVER", "TLS", "CA_FILE", "CLIENT_CERT_FILE", "CLIENT_KEY_FILE"):
        monkeypatch.setenv(f"HUBPLAN_{name}", "a client's")
    settings = read_settings(None)
    assert (settings.port, settings.metrics_port, unknown_variables()) == (50051, None, [])


def test_a_server_warns_of_any_other_variable():
    with served("finance", colour="secret") as server:
        server.address("finance")
        warnings = [each for each in server.events() if each["level"] == "warning"]
    assert [each["variable"] for each in warnings] == ["HUBPLAN_COLOUR"]
    assert "secret" not in str(warnings)


def test_the_manual_has_every_setting():
    page = (Path(__file__).parents[2] / "docs" / "operations.md").read_text()
    cells = " ".join(re.findall(r"^\| (`HUBPLAN_.*?) \|", page, re.MULTILINE))
    addresses = {"CATALOG_ADDRESS", "PLANNER_ADDRESS", "FINANCE_ADDRESS"}
    assert set(re.findall(r"HUBPLAN_(\w+)", cells)) | addresses == set(OF_SERVERS)
