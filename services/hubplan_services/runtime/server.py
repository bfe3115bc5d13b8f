"""The gRPC server that every service runs in."""

import asyncio
import socket
from collections.abc import AsyncIterator, Awaitable, Callable, Mapping, Sequence
from contextlib import asynccontextmanager
from dataclasses import dataclass

import grpc
import structlog
from grpc_health.v1.health import SERVICE_NAME as HEALTH_API
from grpc_reflection.v1alpha import reflection

from hubplan_services.runtime.channels import MESSAGE_OPTIONS, PING_MILLISECONDS
from hubplan_services.runtime.health import Health
from hubplan_services.runtime.interceptor import CallInterceptor
from hubplan_services.runtime.security.guard import guarding
from hubplan_services.runtime.security.settings import Security
from hubplan_services.runtime.security.transport import server_credentials
from hubplan_services.runtime.settings import SettingsError, join_address
from hubplan_services.runtime.tasks import repeating

# The name under which health reports on a server as a whole.
WHOLE_SERVER = ""

_PROBE_SECONDS = 1.0
_OPEN = Security()
# Otherwise a second server on the same port starts, and takes half the calls.
_OWN_PORT = ("grpc.so_reuseport", 0)
_OPTIONS = (
    *MESSAGE_OPTIONS,
    _OWN_PORT,
    ("grpc.http2.min_ping_interval_without_data_ms", PING_MILLISECONDS // 2),
)

_log = structlog.get_logger()


@dataclass(frozen=True)
class Service:
    """What a server needs to know of the service that it runs."""

    name: str
    # The full names of its gRPC services.
    apis: Sequence[str]
    add_to_server: Callable[[grpc.aio.Server], None]
    # Says which of `apis` and WHOLE_SERVER can work now. Without it, all can while the server runs.
    probe: Callable[[], Awaitable[Mapping[str, bool]]] | None = None
    # Ends the calls that would otherwise wait out the grace period of a stop.
    drain: Callable[[], None] | None = None
    # Lets work end at a stop, while the server still listens and reports that it is not ready.
    finish: Callable[[], Awaitable[None]] | None = None


@asynccontextmanager
async def serving(
    service: Service,
    host: str,
    port: int,
    *,
    grace_seconds: float = 0,
    security: Security = _OPEN,
    health_port: int | None = None,
) -> AsyncIterator[str]:
    """Run a service and give its address. Calls get `grace_seconds` to end when it stops."""
    health = Health()

    async def report_health() -> None:
        working = await service.probe() if service.probe else {}
        await health.report(dict.fromkeys((WHOLE_SERVER, *service.apis), True) | dict(working))

    async with guarding(security) as guard, _serving_health(health, host, health_port):
        server = grpc.aio.server(
            interceptors=[CallInterceptor(service.name, guard)], options=_OPTIONS
        )
        service.add_to_server(server)
        health.add_to_server(server)
        reflection.enable_server_reflection(
            [*service.apis, HEALTH_API, reflection.SERVICE_NAME], server
        )
        credentials = server_credentials(security.tls) if security.tls else None
        address = _listen(server, host, port, credentials)
        await report_health()
        await server.start()
        _log.info("serving", service=service.name, address=address, **security.log_fields())
        try:
            async with repeating(report_health, _PROBE_SECONDS):
                yield address
        finally:
            await health.report_stopping()
            if service.finish:
                await service.finish()
            if service.drain:
                service.drain()
            await asyncio.shield(server.stop(grace_seconds))
            _log.info("stopped", service=service.name)


@asynccontextmanager
async def _serving_health(health: Health, host: str, port: int | None) -> AsyncIterator[None]:
    """Offer health alone, in plain text, because the probes of Kubernetes cannot speak TLS."""
    if port is None:
        yield
        return
    server = grpc.aio.server(options=[_OWN_PORT, ("grpc.max_receive_message_length", 4096)])
    health.add_to_server(server)
    address = _listen(server, host, port, None)
    await health.report({WHOLE_SERVER: False})
    await server.start()
    _log.info("health port open", address=address)
    try:
        yield
    finally:
        await asyncio.shield(server.stop(0))


def _listen(
    server: grpc.aio.Server, host: str, port: int, credentials: grpc.ServerCredentials | None
) -> str:
    address = join_address(host, port)
    try:
        # gRPC does not say why it cannot bind, and is content with one of a name's addresses.
        family, _, _, _, target = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
        with socket.socket(family) as trial:
            trial.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            trial.bind(target)
        if credentials:
            return join_address(host, server.add_secure_port(address, credentials))
        return join_address(host, server.add_insecure_port(address))
    except (OSError, RuntimeError, UnicodeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise SettingsError(f"cannot listen on {address}: {reason}") from error
