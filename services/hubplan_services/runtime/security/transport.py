"""gRPC's credentials for both ends of a connection."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import grpc

from hubplan_services.runtime.security.settings import PeerSecurity, TlsFiles
from hubplan_services.runtime.tenants import TENANT_HEADER, current_tenant

if TYPE_CHECKING:
    from hubplan_services.runtime.security.certificates import WatchedPems


def server_credentials(files: TlsFiles) -> grpc.ServerCredentials:
    """Give credentials that look for new files at each new connection."""
    watched = _watch(files)
    in_use = watched.current()

    def configuration() -> Any:
        pair: Any = (in_use.key, in_use.certificate)
        return grpc.ssl_server_certificate_configuration([pair], in_use.authorities)

    def renewal() -> Any:
        nonlocal in_use
        before, in_use = in_use, watched.current()
        return None if in_use == before else configuration()

    return grpc.dynamic_ssl_server_credentials(
        configuration(), renewal, require_client_authentication=files.authorities is not None
    )


class PeerCredentials:
    """What the gateway shows another service, on a connection and on a call."""

    def __init__(self, security: PeerSecurity) -> None:
        self._security = security
        self._watched = _watch(security.tls) if security.tls else None

    def version(self) -> object:
        """A channel keeps the certificates that it began with: open another when this changes."""
        return self._watched.current() if self._watched else None

    def open_channel(
        self, target: str, name: str, options: Sequence[tuple[str, Any]]
    ) -> grpc.aio.Channel:
        """Connect to `target`, which is one of the addresses that `name` resolves to."""
        # The authority is also the name that TLS expects in the server's certificate.
        options = [*options, ("grpc.default_authority", self._security.server_name or name)]
        if self._watched is None:
            return grpc.aio.insecure_channel(target, options=options)
        pems = self._watched.current()
        credentials = grpc.ssl_channel_credentials(pems.authorities, pems.key, pems.certificate)
        return grpc.aio.secure_channel(target, credentials, options=options)

    def headers(self) -> list[tuple[str, str]]:
        """A gateway that cannot prove itself has only the default tenant, and so states none."""
        if secret := self._security.secret:
            return [(TENANT_HEADER, current_tenant()), ("authorization", f"Bearer {secret}")]
        return [(TENANT_HEADER, current_tenant())] if self._security.tls else []


def _watch(files: TlsFiles) -> "WatchedPems":
    # Imported late, because most commands use no TLS and should start quickly.
    from hubplan_services.runtime.security.certificates import WatchedPems

    return WatchedPems(files)
