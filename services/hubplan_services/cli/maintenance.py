"""Migrates a server's database, and expires its studies. Servers may be running meanwhile."""

from hubplan_services.catalog.tables import SCHEMA as CATALOG_SCHEMA
from hubplan_services.cli.failures import UsageError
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


def migrate(service: str | None, database_url: str | None) -> None:
    url = read_url(server_database_url(database_url))
    openers = {"gateway": open_database(url), "catalog": open_tables(url, CATALOG_SCHEMA)}
    with json_logs(read_log_level("off")):
        for name in [service] if service else openers:
            with openers[name]:
                print(f"The {name}'s tables in {name_of(url)} are up to date.")


def expire(keep_days: int | None, database_url: str | None, *, dry_run: bool) -> None:
    reader = Reader()
    days = read_keep_days(reader) if keep_days is None else keep_days
    reader.raise_faults()
    if days is None:
        raise UsageError("got no age; expected --keep-days DAYS or HUBPLAN_KEEP_STUDIES_DAYS")
    url = read_url(server_database_url(database_url))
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
