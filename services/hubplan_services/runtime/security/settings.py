"""The settings of security. Half of a setting stops the start, and never leaves a server open."""

import secrets
from dataclasses import dataclass, field, replace
from pathlib import Path
from urllib.parse import urlsplit

from hubplan_services.runtime.addresses import is_loopback
from hubplan_services.runtime.environment import Reader, SettingsError, variable

SAFE_URL = "an https:// URL with no password (http:// only on loopback)"

_CONSENT = "set HUBPLAN_ALLOW_UNAUTHENTICATED=true"
_TLS = ("TLS_CERT_FILE", "TLS_KEY_FILE", "TLS_CLIENT_CA_FILE")
_PEER_TLS = ("PEER_CERT_FILE", "PEER_KEY_FILE", "PEER_CA_FILE")
# The settings that each is of no use without.
_SERVER_NEEDS = {
    "TLS_CERT_FILE": ["TLS_KEY_FILE"],
    "TLS_KEY_FILE": ["TLS_CERT_FILE"],
    "TLS_CLIENT_CA_FILE": ["TLS_CERT_FILE", "TLS_KEY_FILE"],
    "TLS_CLIENT_NAMES": ["TLS_CLIENT_CA_FILE"],
    "OIDC_ISSUER": ["OIDC_AUDIENCE"],
    "OIDC_AUDIENCE": ["OIDC_ISSUER"],
    "OIDC_JWKS_URL": ["OIDC_ISSUER"],
    "OIDC_TENANT_CLAIM": ["OIDC_ISSUER"],
}
_PEER_NEEDS = {
    "PEER_CERT_FILE": ["PEER_KEY_FILE", "PEER_CA_FILE"],
    "PEER_KEY_FILE": ["PEER_CERT_FILE"],
    "PEER_SERVER_NAME": ["PEER_CA_FILE"],
}


@dataclass(frozen=True)
class TlsFiles:
    """One end of a connection: what it shows, and the authorities that it trusts."""

    certificate: Path | None
    key: Path | None
    authorities: Path | None


@dataclass(frozen=True)
class Oidc:
    issuer: str
    audience: str
    # Empty to ask the issuer.
    jwks_url: str = ""
    tenant_claim: str = "tenant"


@dataclass(frozen=True)
class PeerSecurity:
    """How the gateway calls the other four."""

    tls: TlsFiles | None = None
    server_name: str = ""
    secret: str = field(default="", repr=False)


@dataclass(frozen=True)
class Security:
    """One server's. The defaults let anyone call, as the default tenant."""

    tls: TlsFiles | None = None
    client_names: frozenset[str] = frozenset()
    api_keys_file: Path | None = None
    oidc: Oidc | None = None
    behind_gateway: bool = False
    # What a gateway in the same process shows, in place of a certificate.
    gateway_secret: str = field(default="", repr=False)
    peers: PeerSecurity = PeerSecurity()

    @property
    def asks_for_certificate(self) -> bool:
        return bool(self.tls and self.tls.authorities)

    @property
    def asks_for_bearer(self) -> bool:
        return bool(self.api_keys_file or self.oidc)

    @property
    def authenticates(self) -> bool:
        return self.asks_for_certificate or self.asks_for_bearer or bool(self.gateway_secret)

    def log_fields(self) -> dict[str, object]:
        ways = {
            "certificate": self.asks_for_certificate,
            "api_key": self.api_keys_file,
            "oidc": self.oidc,
            "gateway_secret": self.gateway_secret,
        }
        return {"tls": bool(self.tls), "authentication": [way for way in ways if ways[way]]}


def in_one_process(gateway: Security) -> tuple[Security, Security]:
    """Give the security of a gateway, and of four services beside it that only it may call."""
    secret = secrets.token_hex(32) if gateway.authenticates else ""
    return (
        replace(gateway, peers=PeerSecurity(secret=secret)),
        Security(behind_gateway=True, gateway_secret=secret),
    )


def read_security(reader: Reader, service: str | None) -> Security:
    """`service` is None where one process runs all five."""
    _check_needs(reader, _SERVER_NEEDS)
    names = (name.strip() for name in variable("TLS_CLIENT_NAMES").split(","))
    security = Security(
        tls=_read_tls(reader, _TLS),
        client_names=frozenset(filter(None, names)),
        behind_gateway=service not in (None, "gateway"),
    )
    if variable("TLS_CLIENT_NAMES") and not security.client_names:
        reader.fault("TLS_CLIENT_NAMES", variable("TLS_CLIENT_NAMES"), "names parted by commas")
    if security.behind_gateway and security.asks_for_certificate:
        # The gateway has checked the caller, so the five may share one set of variables.
        return security
    security = replace(security, api_keys_file=_read_keys_file(reader), oidc=_read_oidc(reader))
    if service != "gateway":
        return security
    _check_needs(reader, _PEER_NEEDS)
    if security.asks_for_bearer and not variable("PEER_CERT_FILE"):
        expected = (
            "the gateway's client certificate, without which the other services do not believe "
            "whose call it is. Use mutual TLS, or run all five as one `hubplan serve`"
        )
        reader.fault("PEER_CERT_FILE", "", expected)
    peers = PeerSecurity(_read_tls(reader, _PEER_TLS), variable("PEER_SERVER_NAME"))
    return replace(security, peers=peers)


def objection_to_network(security: Security) -> str:
    """Say why a server needs consent to listen beyond loopback, or nothing if it needs none."""
    if not security.authenticates:
        return (
            "callers are not authenticated. Set HUBPLAN_API_KEYS_FILE, HUBPLAN_OIDC_ISSUER or "
            f"HUBPLAN_TLS_CLIENT_CA_FILE; or, on a network that you trust, {_CONSENT}"
        )
    if not security.tls:
        return (
            "keys and tokens would travel in plain text. Set HUBPLAN_TLS_CERT_FILE and "
            f"HUBPLAN_TLS_KEY_FILE; or, behind a proxy that ends TLS, {_CONSENT}"
        )
    return ""


def is_safe_url(url: str) -> bool:
    try:
        parts = urlsplit(url)
    except ValueError:
        return False
    if not parts.hostname or "@" in parts.netloc:
        return False
    return parts.scheme == "https" or (parts.scheme == "http" and is_loopback(parts.hostname))


def _check_needs(reader: Reader, needs: dict[str, list[str]]) -> None:
    missing = {
        needed: name
        for name, all_needed in needs.items()
        for needed in all_needed
        if variable(name) and not variable(needed)
    }
    for needed, name in missing.items():
        reader.fault(needed, "", f"a value, since HUBPLAN_{name} is set")


def _read_tls(reader: Reader, names: tuple[str, str, str]) -> TlsFiles | None:
    paths = [Path(text) if (text := variable(name)) else None for name in names]
    if not any(paths):
        return None
    from hubplan_services.runtime.security.certificates import TlsFilesError, read_pems

    files = TlsFiles(*paths)
    try:
        read_pems(files)
    except TlsFilesError as error:
        for name, expected in zip(names, error.expected, strict=True):
            if expected:
                reader.fault(name, _shown_path(name), expected)
    return files


def _read_keys_file(reader: Reader) -> Path | None:
    if not variable("API_KEYS_FILE"):
        return None
    from hubplan_services.runtime.security.api_keys import read_keys

    path = Path(variable("API_KEYS_FILE"))
    try:
        read_keys(path)
    except SettingsError as error:
        expected = f"a file that `hubplan keys create` wrote, but {error}"
        reader.fault("API_KEYS_FILE", _shown_path("API_KEYS_FILE"), expected)
    return path


def _read_oidc(reader: Reader) -> Oidc | None:
    for name in ("OIDC_ISSUER", "OIDC_JWKS_URL"):
        # With the keys' address given, the issuer is only a name, and is never called.
        called = name == "OIDC_JWKS_URL" or not variable("OIDC_JWKS_URL")
        if (url := variable(name)) and called and not is_safe_url(url):
            reader.fault(name, "..." + url[url.rindex("@") :] if "@" in url else url, SAFE_URL)
    if not variable("OIDC_ISSUER"):
        return None
    return Oidc(
        issuer=variable("OIDC_ISSUER"),
        audience=variable("OIDC_AUDIENCE"),
        jwks_url=variable("OIDC_JWKS_URL"),
        tenant_claim=variable("OIDC_TENANT_CLAIM") or Oidc.tenant_claim,
    )


def _shown_path(name: str) -> str:
    """Keep out of the log a secret that was given in place of its file's path."""
    from hubplan_services.runtime.security.api_keys import KEY_PATTERN

    text = variable(name)
    return "a secret itself" if "PRIVATE KEY" in text or KEY_PATTERN.search(text) else text
