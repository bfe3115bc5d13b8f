"""Starts services: for the length of one command, or until a signal comes.

Each is imported only when it is wanted, so that finance alone loads neither OR-Tools nor dbos.
"""

import asyncio
import gc
import signal
import sys
from collections.abc import AsyncIterator, Iterator
from contextlib import (
    AbstractAsyncContextManager,
    AsyncExitStack,
    ExitStack,
    asynccontextmanager,
    contextmanager,
)
from dataclasses import replace
from functools import partial
from importlib import import_module

import structlog

from hubplan_services.runtime.capacity import read_capacity
from hubplan_services.runtime.environment import Reader
from hubplan_services.runtime.exporting import exporting_spans
from hubplan_services.runtime.logs import json_logs
from hubplan_services.runtime.metrics import serving_metrics
from hubplan_services.runtime.security.settings import in_one_process
from hubplan_services.runtime.server import Service, serving
from hubplan_services.runtime.settings import (
    LOOPBACK,
    PEER_SERVICES,
    Settings,
    read_database_url,
    read_log_level,
    read_settings,
)
from hubplan_services.runtime.tasks import in_background
from hubplan_services.runtime.variables import unknown_variables

_GRACE_SECONDS = 5.0
_SWITCH_SECONDS = 0.001


@contextmanager
def local_platform() -> Iterator[str]:
    """Run all five services in this process, and give the gateway's address.

    Nothing outlasts the block: running studies stop, and their database is removed. Catalogs are
    the user's own, in a database that is opened only if a call needs it.
    """
    from hubplan_services.runtime.database import temporary_database

    log_level = read_log_level("off")
    with json_logs(log_level), temporary_database() as url:
        settings = _command_settings(log_level, url)
        with in_background(_platform(settings, 0, for_command=True)) as address:
            yield address


@contextmanager
def local_service(name: str) -> Iterator[str]:
    """Run one of the gateway's peers in this process, and give its address."""
    settings = _command_settings(read_log_level("off"))
    with (
        json_logs(settings.log_level),
        in_background(_peer(name, settings, for_command=True)) as address,
    ):
        yield address


def serve(
    service: str | None,
    *,
    host: str | None = None,
    port: int | None = None,
    metrics_port: int | None = None,
    database_url: str | None = None,
) -> None:
    """Run one service, or with None all five, until SIGINT or SIGTERM. Raises SettingsError."""
    settings = read_settings(
        service,
        host=host,
        port=port,
        metrics_port=metrics_port,
        database_url=database_url,
    )
    if service is None:
        servers = _platform(settings, _GRACE_SECONDS)
    elif service == "gateway":
        servers = _gateway(settings, _GRACE_SECONDS)
    else:
        # The planner has had its time to drain before its server stops.
        grace_seconds = _GRACE_SECONDS if service == "planner" else settings.drain_seconds
        servers = _peer(service, settings, grace_seconds)
    with json_logs(settings.log_level), ExitStack() as stack:
        for name in unknown_variables():
            structlog.get_logger().warning("unknown variable ignored", variable=name)
        stack.enter_context(exporting_spans(f"hubplan-{service}" if service else "hubplan"))
        if settings.metrics_port is not None:
            stack.enter_context(serving_metrics(settings.host, settings.metrics_port))
        asyncio.run(_until_signalled(servers))


def _command_settings(log_level: str, database_url: str = "") -> Settings:
    reader = Reader()
    capacity = read_capacity(reader)
    reader.raise_faults()
    return Settings(
        host=LOOPBACK,
        port=0,
        metrics_port=None,
        database_url=database_url,
        peers={},
        concurrent_studies=2,
        log_level=log_level,
        capacity=capacity,
    )


async def _until_signalled(servers: AbstractAsyncContextManager[str]) -> None:
    signalled = asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, signalled.set)
    async with servers:
        _favour_short_calls()
        await signalled.wait()
        # Ctrl-C cuts the drain short. Nothing is lost, as nothing is when a server is killed.
        signal.signal(signal.SIGINT, signal.SIG_DFL)


def _favour_short_calls() -> None:
    # A full collection would otherwise stop every call while it walks all that has been imported.
    gc.freeze()
    # A call needs the GIL many times, and waits this long each time behind a thread that computes.
    sys.setswitchinterval(_SWITCH_SECONDS)


@asynccontextmanager
async def _platform(
    settings: Settings, grace_seconds: float, *, for_command: bool = False
) -> AsyncIterator[str]:
    outer, inner = in_one_process(settings.security)
    within = replace(settings, host=LOOPBACK, port=0, health_port=None, security=inner)
    # The gateway starts last and so stops first, while what it calls is still there.
    async with AsyncExitStack() as stack:
        peers = {
            name: await stack.enter_async_context(
                _peer(name, within, beside_gateway=True, for_command=for_command)
            )
            # The planner first, so that its worker loads while the others do.
            for name in sorted(PEER_SERVICES, key=lambda name: name != "planner")
        }
        settings = replace(settings, peers=peers, security=outer)
        async with _gateway(settings, grace_seconds) as address:
            yield address


@asynccontextmanager
async def _gateway(settings: Settings, grace_seconds: float) -> AsyncIterator[str]:
    from hubplan_services.gateway.service import open_gateway

    async with (
        open_gateway(settings) as service,
        serving(
            service,
            settings.host,
            settings.port,
            grace_seconds=grace_seconds,
            security=settings.security,
            health_port=settings.health_port,
        ) as address,
    ):
        yield address


@asynccontextmanager
async def _peer(
    name: str,
    settings: Settings,
    grace_seconds: float = 0,
    *,
    beside_gateway: bool = False,
    for_command: bool = False,
) -> AsyncIterator[str]:
    async with AsyncExitStack() as stack:
        if name == "catalog":
            from hubplan_services.catalog.service import open_catalog

            url = read_database_url() if for_command else settings.database_url
            catalog = open_catalog(url, lazily=for_command, migrate=settings.keeping.migrate)
            service = stack.enter_context(catalog)
        elif name == "planner":
            from hubplan_services.planner.service import open_planner

            service = await stack.enter_async_context(
                open_planner(settings, beside_gateway=beside_gateway, for_command=for_command)
            )
        else:
            service = _stateless_service(name)
        async with serving(
            service,
            settings.host,
            settings.port,
            grace_seconds=grace_seconds,
            security=settings.security,
            health_port=settings.health_port,
        ) as address:
            yield address


def _stateless_service(name: str) -> Service:
    if name not in PEER_SERVICES:
        raise ValueError(f"got {name!r}; expected one of {', '.join(PEER_SERVICES)}")
    title = name.title()
    servicer = getattr(import_module(f"hubplan_services.{name}.servicer"), f"{title}Servicer")
    contract = import_module(f"hubplan.v1.{name}_service_pb2_grpc")
    add_to_server = getattr(contract, f"add_{title}ServiceServicer_to_server")
    return Service(name, [f"hubplan.v1.{title}Service"], partial(add_to_server, servicer()))
