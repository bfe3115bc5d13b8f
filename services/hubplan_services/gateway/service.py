"""Puts the gateway together."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, aclosing, asynccontextmanager
from typing import Any

import grpc
import sqlalchemy as sa
from google.longrunning.operations_pb2_grpc import add_OperationsServicer_to_server

from hubplan.v1.catalog_library_service_pb2_grpc import add_CatalogLibraryServiceServicer_to_server
from hubplan.v1.gateway_service_pb2_grpc import add_GatewayServiceServicer_to_server
from hubplan_services.gateway.catalogs import LIBRARY_API, LibraryForwarder
from hubplan_services.gateway.changes import Changes
from hubplan_services.gateway.database import open_database
from hubplan_services.gateway.operations import OperationsServicer
from hubplan_services.gateway.peers import Peers
from hubplan_services.gateway.servicer import GatewayServicer
from hubplan_services.gateway.store import StudyStore
from hubplan_services.gateway.studies import Studies
from hubplan_services.gateway.workflows import running_workflows
from hubplan_services.runtime.server import WHOLE_SERVER, Service
from hubplan_services.runtime.settings import Settings

_GATEWAY_API = "hubplan.v1.GatewayService"
_OPERATIONS_API = "google.longrunning.Operations"


@asynccontextmanager
async def open_gateway(settings: Settings) -> AsyncIterator[Service]:
    async with AsyncExitStack() as stack:
        changes = Changes()
        engine = stack.enter_context(open_database(settings.database_url))
        store = StudyStore(engine, changes.announce)
        peers = Peers(settings.peers, settings.security.peers)
        await stack.enter_async_context(aclosing(peers))
        workflows = await stack.enter_async_context(
            running_workflows(engine, store, peers, settings.concurrent_studies)
        )
        studies = Studies(store, peers, workflows, changes)

        def add_to_server(server: grpc.aio.Server) -> None:
            add_GatewayServiceServicer_to_server(GatewayServicer(studies), server)
            add_OperationsServicer_to_server(OperationsServicer(studies), server)
            forwarder: Any = LibraryForwarder(peers.library)
            add_CatalogLibraryServiceServicer_to_server(forwarder, server)

        async def probe() -> dict[str, bool]:
            # With a peer away, results can still be read, so the server as a whole stays healthy.
            stored = await asyncio.to_thread(_can_read, store)
            complete = stored and await peers.are_healthy()
            return {
                WHOLE_SERVER: stored,
                _OPERATIONS_API: stored,
                _GATEWAY_API: complete,
                LIBRARY_API.full_name: complete or await peers.library.is_healthy(),
            }

        yield Service(
            "gateway",
            [_GATEWAY_API, _OPERATIONS_API, LIBRARY_API.full_name],
            add_to_server,
            probe,
            changes.close,
        )


def _can_read(store: StudyStore) -> bool:
    try:
        store.check_connection()
    except sa.exc.SQLAlchemyError:
        return False
    return True
