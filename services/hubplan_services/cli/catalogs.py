"""The work of `hubplan catalog`, which reaches the service through the SDK alone."""

import re
import sys
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, Literal

from hubplan import Client, NotFoundError
from hubplan.v1.catalog_library_service_pb2 import ListCatalogsResponse
from hubplan.v1.catalog_pb2 import Catalog
from hubplan_services.cli import interrupts
from hubplan_services.cli.catalog_report import print_catalog, print_catalogs
from hubplan_services.cli.connection import chosen_server, remote_client
from hubplan_services.cli.failures import UsageError, say
from hubplan_services.cli.hosting import local_service
from hubplan_services.cli.report import as_json
from hubplan_services.runtime.settings import personal_database, read_database_url

_FORMATS: dict[str, Literal["yaml", "csv", "xlsx"]] = {
    ".yaml": "yaml",
    ".yml": "yaml",
    ".csv": "csv",
    ".xlsx": "xlsx",
}


@contextmanager
def catalog_commands(server: str | None, *, as_json: bool) -> Iterator["CatalogCommands"]:
    server = chosen_server(server)
    with ExitStack() as stack:
        if server is None:
            address = stack.enter_context(interrupts.protected(local_service("catalog")))
            client = stack.enter_context(Client(address))
        else:
            client = stack.enter_context(remote_client(server))
        try:
            yield CatalogCommands(client, server, as_json)
        except NotFoundError as error:
            raise UsageError(str(error)) from None


class CatalogCommands:
    def __init__(self, client: Client, server: str | None, as_json: bool) -> None:
        self._server = server
        self._catalogs = client.catalogs
        self._as_json = as_json

    def list(self, filter_text: str) -> None:
        self._print_all(self._catalogs.list(filter=filter_text))

    def revisions(self, name: str) -> None:
        self._print_all(self._catalogs.revisions(name))

    def show(self, name: str) -> None:
        self._print(self._catalogs.get(name))

    def import_file(
        self, file: Path, name: str | None, stated: Mapping[str, Any], *, etag: str, dry_run: bool
    ) -> None:
        parsed = self._catalogs.parse(file, stated=Catalog(**stated))
        if dry_run:
            self._print(parsed)
            return
        name = _name_from(file) if name is None else name
        try:
            latest = self._catalogs.get(name)
        except NotFoundError:
            if etag:
                raise
            stored, before = self._catalogs.create(name, parsed), 0
        else:
            parsed.name, parsed.etag = latest.name, etag or latest.etag
            stored, before = self._catalogs.update(parsed), latest.revision
        # Those of the file say where in it they are.
        stored.ClearField("warnings")
        stored.warnings.extend(parsed.warnings)
        self._print(stored)
        outcome = "Nothing has changed since" if stored.revision == before else "Stored"
        name = stored.name.removeprefix("catalogs/")
        say(f"{outcome} revision {stored.revision} of {name} {self._where()}.")

    def export(self, name: str, file: Path | None, *, force: bool) -> None:
        if file is None:
            sys.stdout.buffer.write(self._catalogs.export(name))
            return
        if file.suffix.lower() not in _FORMATS:
            raise UsageError(f"FILE: got {str(file)!r}; expected it to end in .csv, .xlsx or .yaml")
        content = self._catalogs.export(name, format=_FORMATS[file.suffix.lower()])
        try:
            with file.open("wb" if force else "xb") as stream:
                stream.write(content)
        except FileExistsError:
            expected = "expected a new name, or --force"
            raise UsageError(f"FILE: got {str(file)!r}, which exists; {expected}") from None
        say(f"Wrote {file}")

    def delete(self, name: str, etag: str) -> None:
        self._catalogs.delete(name, etag=etag)
        say(f"Deleted {name} {self._where()}.")
        say("Its revisions can still be read, and used, by number.")

    def _where(self) -> str:
        if self._server:
            return f"on the server {self._server}"
        # SQLAlchemy is slow to load, and of no use with a server.
        from hubplan_services.runtime.database import name_of, read_url

        url = read_database_url()
        return f"in the database {name_of(read_url(url)) if url else personal_database()}"

    def _print(self, catalog: Catalog) -> None:
        if self._as_json:
            print(as_json(catalog))
        else:
            print_catalog(catalog)

    def _print_all(self, catalogs: Iterator[Catalog]) -> None:
        if self._as_json:
            print(as_json(ListCatalogsResponse(catalogs=catalogs)))
        else:
            print_catalogs([*catalogs])


def _name_from(file: Path) -> str:
    name = re.sub(r"[^a-z0-9]+", "-", file.stem.lower()).strip("-")
    if not re.fullmatch(r"[a-z].{0,62}", name):
        raise UsageError(f"--name: is missing; expected one, as {file.name!r} does not make a name")
    return name
