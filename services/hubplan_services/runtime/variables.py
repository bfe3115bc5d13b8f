"""The names of the HUBPLAN_* variables, so that one which would be ignored is noticed."""

import difflib
import os
import re

PREFIX = "HUBPLAN_"
# An empty one is most likely a secret that failed to arrive, and its default leaves a server open
# or keeps its studies in the wrong place.
_NEVER_EMPTY = (
    "ALLOW_UNAUTHENTICATED",
    "API_KEYS_FILE",
    "DATABASE_URL",
    "MIGRATE",
    "OIDC_AUDIENCE",
    "OIDC_ISSUER",
    "OIDC_JWKS_URL",
    "OIDC_TENANT_CLAIM",
    "PEER_CA_FILE",
    "PEER_CERT_FILE",
    "PEER_KEY_FILE",
    "PEER_SERVER_NAME",
    "TLS_CERT_FILE",
    "TLS_CLIENT_CA_FILE",
    "TLS_CLIENT_NAMES",
    "TLS_KEY_FILE",
)
OF_SERVERS = (
    *_NEVER_EMPTY,
    "CATALOG_ADDRESS",
    "CONCURRENT_STUDIES",
    "CURVES_ADDRESS",
    "DRAIN_SECONDS",
    "FINANCE_ADDRESS",
    "HEALTH_PORT",
    "HOST",
    "KEEP_STUDIES_DAYS",
    "LOG_LEVEL",
    "MAX_QUEUED_STUDIES",
    "MAX_TIME_LIMIT_SECONDS",
    "METRICS_PORT",
    "PLANNER_ADDRESS",
    "PLANNER_SLOTS",
    "PORT",
    "REPLICA_TIMEOUT_SECONDS",
    "SOLVE_MEMORY_MB",
)
OF_CLIENTS = (
    "CA_FILE",
    "CLIENT_CERT_FILE",
    "CLIENT_KEY_FILE",
    "SERVER",
    "TLS",
    "TOKEN",
    "TRACEBACK",
)

_LINK_NAME = re.compile(r".*_(SERVICE_(HOST|PORT(_\w+)?)|PORT_\d+_(TCP|UDP|SCTP)(_[A-Z]+)?)")
_LINK_VALUE = re.compile(r"(tcp|udp|sctp)://.*")
_NEAR = 0.75


def is_service_link(name: str, value: str) -> bool:
    """Say whether Kubernetes set this, as it does for each Service whose name begins as ours do."""
    return bool(_LINK_NAME.fullmatch(name) or (name.endswith("_PORT") and _LINK_VALUE.match(value)))


def unknown_variables() -> list[str]:
    known = {PREFIX + name for name in (*OF_SERVERS, *OF_CLIENTS)}
    return sorted(
        name
        for name, value in os.environ.items()
        if name.upper().startswith(PREFIX)
        and name not in known
        and not is_service_link(name, value)
    )


def variable_faults() -> list[str]:
    """Name the misspelt and the empty. No value is quoted, since it may be a secret."""
    misspelt = [
        f"{name}: there is no such setting; did you mean {PREFIX}{meant}?"
        for name in unknown_variables()
        if (meant := _meant_by(name.upper().removeprefix(PREFIX)))
    ]
    return misspelt + [
        f"{name}: got an empty value; expected a value, or the variable not to be set"
        for name, value in sorted(os.environ.items())
        if name.startswith(PREFIX)
        and name.removeprefix(PREFIX) in _NEVER_EMPTY
        and not value.strip()
    ]


def _meant_by(name: str) -> str | None:
    spelt_out = name.replace("DB_", "DATABASE_")
    near = difflib.get_close_matches(spelt_out, OF_SERVERS, n=1, cutoff=_NEAR)
    # With its words in another order, or without its last.
    near += [
        known
        for known in OF_SERVERS
        if set(known.split("_")) == set(name.split("_")) or known.startswith(f"{name}_")
    ]
    return near[0] if near else None
