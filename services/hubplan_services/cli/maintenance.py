"""Migrates a server's database, and removes data from it. Servers may be running meanwhile."""

from contextlib import ExitStack, closing

import sqlalchemy as sa

from hubplan_services.catalog.store import CatalogStore
from hubplan_services.catalog.tables import SCHEMA as CATALOG_SCHEMA
from hubplan_services.cli.failures import UsageError, say
from hubplan_services.gateway.running import stopping
from hubplan_services.gateway.running.queue import Queue
from hubplan_services.gateway.storage.database import open_database
from hubplan_services.gateway.storage.store import StudyStore
from hubplan_services.runtime.database import explained, name_of, read_url
from hubplan_services.runtime.environment import Reader
from hubplan_services.runtime.keeping import read_keep_days
from hubplan_services.runtime.logs import json_logs
from hubplan_services.runtime.schemas import open_tables
from hubplan_services.runtime.settings import read_log_level, server_database_url
from hubplan_services.runtime.tenants import A_TENANT, acting_for, is_tenant
from hubplan_services.runtime.variables import unknown_variables


def migrate(service: str | None, database_url: str | None) -> None:
    url = _read_url(Reader(), database_url)
    openers = {"gateway": open_database(url), "catalog": open_tables(url, CATALOG_SCHEMA)}
    with json_logs(read_log_level("off")):
        for name in [service] if service else openers:
            with openers[name]:
                print(f"The {name}'s tables in {name_of(url)} are up to date.")


def expire(keep_days: int | None, database_url: str | None, *, dry_run: bool) -> None:
    reader = Reader()
    days = read_keep_days(reader) if keep_days is None else keep_days
    url = _read_url(reader, database_url)
    if days is None:
        raise UsageError("got no age; expected --keep-days DAYS or HUBPLAN_KEEP_STUDIES_DAYS")
    with (
        json_logs(read_log_level("off")),
        open_database(url, migrate=False) as engine,
        explained(url),
    ):
        # Running gateways need not be told: nobody watches a study that has ended.
        store, queue = StudyStore(engine, lambda _uid: None), Queue(engine)
        if dry_run:
            count = stopping.count_expired(store, days)
        else:
            count = sum(iter(lambda: stopping.expire_some(store, queue, days), 0))
    print(
        f"{'Would delete' if dry_run else 'Deleted'} {count:,} "
        f"{'study' if count == 1 else 'studies'} that ended more than {days:,} "
        f"{'day' if days == 1 else 'days'} ago, with any child studies."
    )


def erase(tenant: str, service: str | None, database_url: str | None, *, dry_run: bool) -> None:
    if not is_tenant(tenant):
        raise UsageError(f"--tenant: got {tenant[:140]!r}; expected {A_TENANT}")
    url = _read_url(Reader(), database_url)
    erased = []
    with json_logs(read_log_level("off")), explained(url), acting_for(tenant), ExitStack() as stack:
        catalogs = CatalogStore(server_database_url(database_url), migrate=False)
        if service != "gateway":
            # Opened first, so that nothing is erased from a database that has only one of the two.
            stack.enter_context(closing(catalogs)).open()
        if service != "catalog":
            engine = stack.enter_context(open_database(url, migrate=False))
            # Running gateways see for themselves that a study has gone.
            store = StudyStore(engine, lambda _uid: None)
            count = store.count(tenant) if dry_run else stopping.erase(store, Queue(engine), tenant)
            erased.append(f"{count:,} {'study' if count == 1 else 'studies'}")
        if service != "gateway":
            count = catalogs.count() if dry_run else catalogs.erase()
            erased.append(f"{count:,} {'catalog' if count == 1 else 'catalogs'}")
    print(
        f"{'Would erase' if dry_run else 'Erased'} {' and '.join(erased)} of the tenant {tenant} "
        f"from {name_of(url)}."
    )


def _read_url(reader: Reader, given: str | None) -> sa.URL:
    reader.check_variables(given)
    reader.raise_faults()
    for name in unknown_variables():
        say(f"Warning: {name} is no setting, and is ignored.")
    return read_url(server_database_url(given))
