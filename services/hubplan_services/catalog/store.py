"""Reads and writes the present tenant's catalogs. Every method blocks, so call it from a thread."""

import threading
import uuid
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from itertools import product
from typing import Any

import sqlalchemy as sa

from hubplan.v1.catalog_pb2 import Catalog
from hubplan_services.catalog.content import summary_of
from hubplan_services.catalog.tables import SCHEMA, catalogs, revisions
from hubplan_services.runtime.database import explained, file_of, read_url
from hubplan_services.runtime.schemas import open_tables
from hubplan_services.runtime.settings import personal_database
from hubplan_services.runtime.tenants import current_tenant

_JOINED = catalogs.join(revisions)
_IS_LATEST = catalogs.c.revision == revisions.c.revision


class OvertakenError(Exception):
    """Another call changed the catalog after this one read it."""


@dataclass(frozen=True)
class Head:
    """Where a catalog's history ends."""

    uid: str
    revision: int
    deleted: bool


class CatalogStore:
    """Opens its database when first needed, and makes none only to read it.

    With no `url` it is the user's own.
    """

    def __init__(self, url: str | None, *, migrate: bool = True) -> None:
        self._url = url
        self._migrate = migrate
        self._engine: sa.Engine | None = None
        self._opening = threading.Lock()
        self._stack = ExitStack()

    def open(self) -> sa.Engine:
        with self._opening:
            if self._engine is None:
                if self._url is None:
                    with explained(path := personal_database()):
                        path.parent.mkdir(parents=True, exist_ok=True)
                tables = open_tables(self._full_url(), SCHEMA, migrate=self._migrate)
                self._engine = self._stack.enter_context(tables)
            return self._engine

    def close(self) -> None:
        self._stack.close()

    def is_healthy(self) -> bool:
        try:
            if self._engine is not None:
                self._read(sa.select(catalogs.c.uid).limit(1))
        except sa.exc.SQLAlchemyError:
            return False
        return True

    def head(self, catalog_id: str) -> Head | None:
        columns = (catalogs.c.uid, catalogs.c.revision, catalogs.c.deleted)
        rows = self._read(_of(catalog_id, *columns).where(_IS_LATEST))
        return Head(*rows[0]) if rows else None

    def made_by(self, request_id: str) -> Catalog | None:
        """Give the revision that a request created, unless its catalog has been deleted."""
        query = _own(revisions.c.summary, revisions.c.entries).where(
            catalogs.c.request_id == request_id, catalogs.c.created_revision == revisions.c.revision
        )
        return next(map(_whole, self._read(query)), None)

    def revision(self, catalog_id: str, revision: int) -> Catalog:
        query = _of(catalog_id, revisions.c.summary, revisions.c.entries)
        (row,) = self._read(query.where(revisions.c.revision == revision))
        return _whole(row)

    def latest_summaries(self) -> list[Catalog]:
        query = _own(revisions.c.summary)
        return self._summaries(query.where(_IS_LATEST, sa.not_(catalogs.c.deleted)))

    def history(self, catalog_id: str, newest: int, count: int) -> list[Catalog]:
        query = _of(catalog_id, revisions.c.summary).where(revisions.c.revision <= newest)
        return self._summaries(query.order_by(revisions.c.revision.desc()).limit(count))

    def add(self, catalog_id: str, catalog: Catalog, after: Head | None, request_id: str) -> None:
        """Keep a revision, provided that the history still ends at `after`."""
        uid = after.uid if after else uuid.uuid4().hex
        state: dict[str, object] = {"revision": catalog.revision, "deleted": False}
        if after is None or after.deleted:
            state |= {"created_revision": catalog.revision, "request_id": request_id or None}
        with self.open().begin() as connection:
            try:
                if after:
                    _move(connection, after, **state)
                else:
                    names = {"uid": uid, "tenant": current_tenant(), "catalog_id": catalog_id}
                    connection.execute(catalogs.insert().values(names | state))
            except sa.exc.IntegrityError as error:
                raise OvertakenError from error
            connection.execute(
                revisions.insert().values(
                    uid=uid,
                    revision=catalog.revision,
                    summary=summary_of(catalog).SerializeToString(),
                    entries=Catalog(entries=catalog.entries).SerializeToString(),
                )
            )

    def delete(self, head: Head) -> None:
        with self.open().begin() as connection:
            _move(connection, head, deleted=True, request_id=None)

    def count(self) -> int:
        """Count the tenant's catalogs, with the deleted ones whose revisions remain."""
        query = sa.select(sa.func.count()).where(catalogs.c.tenant == current_tenant())
        return sum(count for (count,) in self._read(query))

    def erase(self) -> int:
        """Remove the tenant's catalogs with all their revisions, and count them."""
        # The update locks them, so that no revision is added between the two deletes.
        lock = catalogs.update().filter_by(tenant=current_tenant()).values(deleted=True)
        with self.open().begin() as connection:
            uids = connection.scalars(lock.returning(catalogs.c.uid)).all()
            for uid, table in product(uids, (revisions, catalogs)):
                connection.execute(table.delete().filter_by(uid=uid))
        return len(uids)

    def _full_url(self) -> sa.URL:
        if self._url:
            return read_url(self._url)
        return sa.URL.create("sqlite", database=str(personal_database()))

    def _summaries(self, query: sa.Executable) -> list[Catalog]:
        return [Catalog.FromString(bytes(summary)) for (summary,) in self._read(query)]

    def _read(self, query: sa.Executable) -> Sequence[Any]:
        if self._engine is None and (path := file_of(self._full_url())) and not path.exists():
            return []
        with self.open().connect() as connection:
            return connection.execute(query).all()


def _whole(row: Any) -> Catalog:
    return Catalog.FromString(bytes(row.summary) + bytes(row.entries))


def _own(*columns: "sa.Column[Any]") -> "sa.Select[*tuple[Any, ...]]":
    return sa.select(*columns).select_from(_JOINED).where(catalogs.c.tenant == current_tenant())


def _of(catalog_id: str, *columns: "sa.Column[Any]") -> "sa.Select[*tuple[Any, ...]]":
    return _own(*columns).where(catalogs.c.catalog_id == catalog_id)


def _move(connection: sa.Connection, head: Head, **values: object) -> None:
    update = catalogs.update().filter_by(uid=head.uid, revision=head.revision, deleted=head.deleted)
    if connection.execute(update.values(**values)).rowcount == 0:
        raise OvertakenError
