"""Puts the catalog service together."""

import asyncio
from collections.abc import Iterator
from contextlib import closing, contextmanager

import grpc

from hubplan.v1.catalog_library_service_pb2_grpc import add_CatalogLibraryServiceServicer_to_server
from hubplan.v1.catalog_service_pb2_grpc import add_CatalogServiceServicer_to_server
from hubplan_services.catalog.library import Library
from hubplan_services.catalog.servicer import CatalogServicer, LibraryServicer
from hubplan_services.catalog.store import CatalogStore
from hubplan_services.runtime.server import WHOLE_SERVER, Service

_APIS = ("hubplan.v1.CatalogService", "hubplan.v1.CatalogLibraryService")


@contextmanager
def open_catalog(
    url: str | None, *, lazily: bool = False, migrate: bool = True
) -> Iterator[Service]:
    """With no `url`, the database is the user's own. A server opens its own at once."""
    with closing(CatalogStore(url, migrate=migrate)) as store:
        if not lazily:
            store.open()
        library = Library(store)

        def add_to_server(server: grpc.aio.Server) -> None:
            add_CatalogServiceServicer_to_server(CatalogServicer(library), server)
            add_CatalogLibraryServiceServicer_to_server(LibraryServicer(library), server)

        async def probe() -> dict[str, bool]:
            return dict.fromkeys((WHOLE_SERVER, *_APIS), await asyncio.to_thread(store.is_healthy))

        yield Service("catalog", _APIS, add_to_server, probe)
