"""The calls on catalogs. `Catalogs` runs these to the end in one thread."""

# A timeout here is a deadline that the server is told of, which asyncio.timeout is not.
# ruff: noqa: ASYNC109

import os
import uuid
from collections.abc import AsyncGenerator
from contextlib import aclosing, suppress
from pathlib import Path
from typing import Any, Literal

from google.protobuf.empty_pb2 import Empty

from hubplan._arguments import page_size_of, request_id_of, text, typed
from hubplan._caller import Caller, Method
from hubplan._errors import InvalidInputError, NotFoundError, Problem
from hubplan._limits import MAX_MESSAGE_BYTES
from hubplan.v1 import catalog_library_service_pb2 as api
from hubplan.v1.catalog_pb2 import Catalog

_SERVICE = "CatalogLibraryService"
_PARSE = Method(_SERVICE, "ParseCatalog", api.ParseCatalogResponse)
_CREATE = Method(_SERVICE, "CreateCatalog", Catalog)
_GET = Method(_SERVICE, "GetCatalog", Catalog)
_UPDATE = Method(_SERVICE, "UpdateCatalog", Catalog)
_DELETE = Method(_SERVICE, "DeleteCatalog", Empty)
_EXPORT = Method(_SERVICE, "ExportCatalog", api.ExportCatalogResponse)
_REVISIONS = Method(_SERVICE, "ListCatalogRevisions", api.ListCatalogRevisionsResponse)
_LIST = Method(_SERVICE, "ListCatalogs", api.ListCatalogsResponse)
_FORMATS = {
    "yaml": api.ExportCatalogRequest.YAML,
    "csv": api.ExportCatalogRequest.CSV,
    "xlsx": api.ExportCatalogRequest.XLSX,
}


class AsyncCatalogs:
    """`AsyncClient.catalogs`. A `name` is "vendor" or "catalogs/vendor"; "vendor@3" a revision."""

    def __init__(self, _caller: Caller, /) -> None:
        self._caller = _caller

    async def parse(
        self,
        file: str | os.PathLike[str] | bytes,
        *,
        stated: Catalog | None = None,
        timeout: float | None = None,
    ) -> Catalog:
        """Have a CSV, xlsx or YAML file read and checked, and store nothing.

        `stated` gives the title, currency, price year, power unit or source that it lacks.
        """
        deadline = self._caller.deadline(timeout)
        content = await self._caller.transport.fetch(lambda: _content(file))
        request = api.ParseCatalogRequest(content=content, stated=stated)
        response = await self._caller.call(_PARSE, request, deadline)
        if response.problems:
            raise InvalidInputError(Problem(e.field, e.description) for e in response.problems)
        return response.catalog

    async def create(
        self,
        name: str,
        catalog: Catalog,
        *,
        request_id: str | uuid.UUID | None = None,
        timeout: float | None = None,
    ) -> Catalog:
        """Store a new catalog. Raises AlreadyExistsError if the name is taken."""
        request = api.CreateCatalogRequest(
            catalog=_catalog(catalog),
            catalog_id=_full(name).removeprefix("catalogs/"),
            request_id=request_id_of(request_id),
        )
        return await self._caller.call(_CREATE, request, self._caller.deadline(timeout))

    async def get(self, name: str, *, timeout: float | None = None) -> Catalog:
        """Return the latest revision, or the one that `name` gives."""
        request = api.GetCatalogRequest(name=_full(name))
        return await self._caller.call(_GET, request, self._caller.deadline(timeout))

    async def update(self, catalog: Catalog, *, timeout: float | None = None) -> Catalog:
        """Store a changed catalog as a new revision. Raises ConflictError for an old `etag`."""
        request = api.UpdateCatalogRequest(catalog=_catalog(catalog))
        return await self._caller.call(_UPDATE, request, self._caller.deadline(timeout))

    async def delete(
        self, name: str, *, etag: str | None = None, timeout: float | None = None
    ) -> None:
        """Take a catalog out of use. Its revisions stay readable by number."""
        caller, deadline = self._caller, self._caller.deadline(timeout)
        etag = text("etag", etag)
        present = await caller.call(_GET, api.GetCatalogRequest(name=_full(name)), deadline)
        # With an etag, a repeat cannot remove a catalog that has taken the name meanwhile.
        request = api.DeleteCatalogRequest(name=_full(name), etag=etag or present.etag)
        # It was there a moment ago, so an attempt whose answer was lost may have removed it.
        with suppress(NotFoundError):
            await caller.call(_DELETE, request, deadline)

    async def export(
        self,
        name: str,
        *,
        format: Literal["yaml", "csv", "xlsx"] = "yaml",
        timeout: float | None = None,
    ) -> bytes:
        """Return the content of a file that `parse` reads back the same."""
        if format not in _FORMATS:
            raise ValueError(f"format: got {format!r}; expected 'yaml', 'csv' or 'xlsx'")
        request = api.ExportCatalogRequest(name=_full(name), format=_FORMATS[format])
        return (await self._caller.call(_EXPORT, request, self._caller.deadline(timeout))).content

    def revisions(
        self, name: str, *, page_size: int = 100, timeout: float | None = None
    ) -> AsyncGenerator[Catalog, None]:
        """Yield a catalog's revisions, newest first, without their entries."""
        request = api.ListCatalogRevisionsRequest(
            name=_full(name), page_size=page_size_of(page_size)
        )
        return _catalogs_in(self._caller.pages(_REVISIONS, request, timeout))

    def list(
        self, *, filter: str | None = None, page_size: int = 100, timeout: float | None = None
    ) -> AsyncGenerator[Catalog, None]:
        """Yield catalogs in order of name, without their entries."""
        request = api.ListCatalogsRequest(
            filter=text("filter", filter), page_size=page_size_of(page_size)
        )
        return _catalogs_in(self._caller.pages(_LIST, request, timeout))


async def _catalogs_in(pages: AsyncGenerator[Any, None]) -> AsyncGenerator[Catalog, None]:
    async with aclosing(pages):
        async for page in pages:
            for catalog in page.catalogs:
                yield catalog


def _full(name: str) -> str:
    return "catalogs/" + typed("name", name, str, "expected text").removeprefix("catalogs/")


def _catalog(catalog: Catalog) -> Catalog:
    return typed("catalog", catalog, Catalog, "expected a Catalog, as parse and get give")


def _content(file: str | os.PathLike[str] | bytes) -> bytes:
    most = MAX_MESSAGE_BYTES // 2
    if isinstance(file, bytes):
        content = file
    else:
        try:
            with Path(file).open("rb") as stream:
                content = stream.read(most + 1)
        except OSError as error:
            description = f"cannot read {os.fspath(file)!r}: {error.strerror}"
            raise InvalidInputError([Problem("", description)]) from None
    if len(content) > most:
        raise InvalidInputError([Problem("", f"got over {most:,} bytes; expected a catalog")])
    return content
