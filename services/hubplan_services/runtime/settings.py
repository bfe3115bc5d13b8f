"""A server's settings: what the command line gives, or else HUBPLAN_* environment variables."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from hubplan_services.runtime.addresses import is_loopback
from hubplan_services.runtime.addresses import join_address as join_address
from hubplan_services.runtime.capacity import Capacity, read_capacity, read_drain_seconds
from hubplan_services.runtime.environment import Reader, is_integer, variable
from hubplan_services.runtime.environment import SettingsError as SettingsError
from hubplan_services.runtime.keeping import Keeping, read_keeping
from hubplan_services.runtime.security.settings import Security, objection_to_network, read_security

LOOPBACK = "127.0.0.1"
DEFAULT_PORTS = {
    "gateway": 50051,
    "curves": 50052,
    "catalog": 50053,
    "planner": 50054,
    "finance": 50055,
}
# Those that the gateway calls.
PEER_SERVICES = ("curves", "catalog", "planner", "finance")
_LOG_LEVELS = ("debug", "info", "warning", "error", "off")
_LAST_PORT = 65535
_YEAR_SECONDS = 365 * 86_400


@dataclass(frozen=True)
class Settings:
    host: str
    port: int
    metrics_port: int | None
    database_url: str
    peers: Mapping[str, str]
    concurrent_studies: int
    log_level: str
    drain_seconds: int = 0
    capacity: Capacity = field(default_factory=Capacity)
    keeping: Keeping = field(default_factory=Keeping)
    security: Security = field(default_factory=Security)
    health_port: int | None = None
    max_time_limit_seconds: int | None = None


def read_settings(
    service: str | None,
    *,
    host: str | None = None,
    port: int | None = None,
    metrics_port: int | None = None,
    database_url: str | None = None,
) -> Settings:
    """`service` is None where one process runs all five."""
    if service is not None and service not in DEFAULT_PORTS:
        raise SettingsError(f"service: got {service!r}; expected one of {', '.join(DEFAULT_PORTS)}")
    reader = Reader()
    reader.check_variables(database_url)
    port = reader.integer("PORT", port, 0, _LAST_PORT)
    security = read_security(reader, service)
    settings = Settings(
        host=_read_host(reader, host, security),
        port=DEFAULT_PORTS[service or "gateway"] if port is None else port,
        metrics_port=reader.integer("METRICS_PORT", metrics_port, 0, _LAST_PORT),
        database_url=server_database_url(database_url),
        peers={name: _read_peer(reader, name) for name in PEER_SERVICES},
        concurrent_studies=reader.integer("CONCURRENT_STUDIES", None, 1, 1_000) or 2,
        log_level=reader.choice("LOG_LEVEL", _LOG_LEVELS, "info"),
        drain_seconds=read_drain_seconds(reader),
        capacity=read_capacity(reader),
        keeping=read_keeping(reader),
        security=security,
        health_port=reader.integer("HEALTH_PORT", None, 0, _LAST_PORT),
        max_time_limit_seconds=reader.integer("MAX_TIME_LIMIT_SECONDS", None, 1, _YEAR_SECONDS),
    )
    reader.raise_faults()
    return settings


def read_log_level(default: str) -> str:
    reader = Reader()
    level = reader.choice("LOG_LEVEL", _LOG_LEVELS, default)
    reader.raise_faults()
    return level


def read_database_url() -> str | None:
    return variable("DATABASE_URL") or None


def server_database_url(given: str | None) -> str:
    return given or read_database_url() or "sqlite:///hubplan.sqlite"


def personal_database() -> Path:
    """Give the file in which commands without a server keep their user's catalogs."""
    from platformdirs import user_data_path

    return user_data_path("hubplan", appauthor=False) / "catalogs.sqlite"


def _read_host(reader: Reader, given: str | None, security: Security) -> str:
    host = (given or variable("HOST") or LOOPBACK).strip("[]")
    allowed = reader.boolean("ALLOW_UNAUTHENTICATED", default=False)
    if not allowed and not is_loopback(host) and (objection := objection_to_network(security)):
        expected = f"a loopback address such as {LOOPBACK}, because {objection}"
        reader.fault("HOST", host, expected, from_flag=bool(given))
    return host


def _read_peer(reader: Reader, service: str) -> str:
    name = f"{service.upper()}_ADDRESS"
    default = join_address(LOOPBACK, DEFAULT_PORTS[service])
    addresses = variable(name) or default
    for address in addresses.split(","):
        host, _, port = address.strip().rpartition(":")
        if not host or "/" in host or not is_integer(port, 1, _LAST_PORT):
            expected = f"HOST:PORT, such as {default}, or several parted by commas"
            reader.fault(name, addresses, expected)
            break
    return addresses
