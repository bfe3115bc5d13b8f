"""Puts the gateway together."""

import asyncio
import uuid
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, aclosing, asynccontextmanager
from functools import partial
from typing import Any

import grpc
import sqlalchemy as sa
from google.longrunning.operations_pb2_grpc import add_OperationsServicer_to_server

from hubplan.v1.catalog_library_service_pb2_grpc import add_CatalogLibraryServiceServicer_to_server
from hubplan.v1.gateway_service_pb2_grpc import add_GatewayServiceServicer_to_server
from hubplan_services.gateway.catalogs import LIBRARY_API, LibraryForwarder
from hubplan_services.gateway.changes import Changes
from hubplan_services.gateway.operations import OperationsServicer
from hubplan_services.gateway.peers import Peers
from hubplan_services.gateway.running.executor import Executor, executing
from hubplan_services.gateway.running.membership import beating
from hubplan_services.gateway.running.queue import Queue
from hubplan_services.gateway.running.steps import Replica
from hubplan_services.gateway.running.upkeep import Upkeep
from hubplan_services.gateway.servicer import GatewayServicer
from hubplan_services.gateway.storage.database import open_database, sole_use
from hubplan_services.gateway.storage.line import Board
from hubplan_services.gateway.storage.store import StudyStore
from hubplan_services.gateway.studies import Studies
from hubplan_services.runtime.database import file_of, read_url
from hubplan_services.runtime.server import WHOLE_SERVER, Service
from hubplan_services.runtime.settings import Settings
from hubplan_services.runtime.tasks import repeating

_GATEWAY_API = "hubplan.v1.GatewayService"
_OPERATIONS_API = "google.longrunning.Operations"
# The id of SQLite's only gateway. dbos resumes at launch what the same id left unfinished.
_SOLE_REPLICA = "gateway"
_PROBE_SECONDS = 5.0
_CHANGES_SECONDS = 0.1
# On SQLite, only a maintenance command changes studies from outside.
_SOLE_CHANGES_SECONDS = 1.0
_RECOVERY_SECONDS = 1.0
_MEASURE_SECONDS = 1.0
_SWEEP_SECONDS = 2.0
_EXPIRY_SECONDS = 10.0


@asynccontextmanager
async def open_gateway(settings: Settings) -> AsyncIterator[Service]:
    async with _working(settings) as (replica, executor):
        store, peers = replica.store, replica.peers
        studies = Studies(
            replica, settings.keeping.max_queued_studies, settings.max_time_limit_seconds
        )

        def add_to_server(server: grpc.aio.Server) -> None:
            add_GatewayServiceServicer_to_server(GatewayServicer(studies), server)
            add_OperationsServicer_to_server(OperationsServicer(studies), server)
            forwarder: Any = LibraryForwarder(peers.library)
            add_CatalogLibraryServiceServicer_to_server(forwarder, server)

        async def probe() -> dict[str, bool]:
            # With a peer away, results can still be read, so the server as a whole stays healthy.
            stored = await _can_read(store)
            complete = stored and await peers.are_healthy()
            return {
                WHOLE_SERVER: stored,
                _OPERATIONS_API: stored,
                _GATEWAY_API: complete,
                LIBRARY_API.full_name: complete or await peers.library.is_healthy(),
            }

        apis = [_GATEWAY_API, _OPERATIONS_API, LIBRARY_API.full_name]
        yield Service("gateway", apis, add_to_server, probe, replica.changes.close, executor.drain)


@asynccontextmanager
async def _working(settings: Settings) -> AsyncIterator[tuple[Replica, Executor]]:
    """Open the database and work on its studies, alone on SQLite or as a replica on PostgreSQL."""
    url, keeping = read_url(settings.database_url), settings.keeping
    shared = file_of(url) is None
    replica_id = f"hubplan-gateway-{uuid.uuid4().hex}" if shared else _SOLE_REPLICA
    if shared:
        url = url.update_query_dict({"application_name": replica_id})
    async with AsyncExitStack() as stack:
        enter = stack.enter_async_context
        stack.enter_context(sole_use(url))
        engine = stack.enter_context(open_database(url, migrate=keeping.migrate))
        changes = Changes()
        store = StudyStore(engine, changes.announce)
        board = Board(engine, replica_id, settings.peers["planner"])
        peers = await enter(aclosing(Peers(settings.peers, settings.security.peers, board)))
        replica = Replica(replica_id, store, Queue(engine), peers, changes)
        if shared:
            membership = await enter(beating(replica, keeping.replica_timeout_seconds))
        pause = _CHANGES_SECONDS if shared else _SOLE_CHANGES_SECONDS
        await enter(repeating(partial(changes.poll, store.versions), pause))
        await enter(repeating(peers.planner_line.keep_up, 0))
        executor = await enter(
            executing(url, replica, settings.concurrent_studies, settings.drain_seconds)
        )
        if shared:
            await enter(repeating(membership.recover, _RECOVERY_SECONDS))
        upkeep = Upkeep(replica, executor, keeping.keep_studies_days)
        await upkeep.measure()
        await enter(repeating(upkeep.measure, _MEASURE_SECONDS))
        await enter(repeating(upkeep.sweep, _SWEEP_SECONDS))
        await enter(repeating(upkeep.expire, _EXPIRY_SECONDS))
        yield replica, executor


async def _can_read(store: StudyStore) -> bool:
    try:
        await asyncio.wait_for(asyncio.to_thread(store.check_connection), _PROBE_SECONDS)
    except (sa.exc.SQLAlchemyError, TimeoutError):
        return False
    return True
