"""Opens the gateway's database: its own tables and those of dbos."""

import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager

import sqlalchemy as sa
from dbos import DBOS
from dbos import error as dbos_errors

from hubplan_services.gateway.storage.tables import SCHEMA
from hubplan_services.runtime.database import explained, file_of, name_of
from hubplan_services.runtime.environment import SettingsError
from hubplan_services.runtime.schemas import open_tables


@contextmanager
def open_database(url: sa.URL, *, migrate: bool = True) -> Iterator[sa.Engine]:
    with open_tables(url, SCHEMA, migrate=migrate) as engine:
        if migrate:
            try:
                with explained(url):
                    DBOS.migrate(url.render_as_string(hide_password=False))
            except dbos_errors.DBOSInitializationError as error:
                raise SettingsError(f"cannot migrate {name_of(url)}: {error.message}") from error
        yield engine


@contextmanager
def sole_use(url: sa.URL) -> Iterator[None]:
    """Keep other gateways out of a SQLite file, in which they could not tell who is alive.

    SQLite's own lock on an empty file works on every system, and ends with a killed process.
    """
    with ExitStack() as stack:
        if path := file_of(url):
            with explained(url):
                lock = sqlite3.connect(f"{path}-lock", timeout=0, isolation_level=None)
                _take(stack.enter_context(closing(lock)), url)
        yield


def _take(lock: sqlite3.Connection, url: sa.URL) -> None:
    try:
        lock.executescript("PRAGMA journal_mode=OFF; BEGIN EXCLUSIVE")
    except sqlite3.OperationalError as error:
        if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
            raise
        message = f"another gateway is using the database {name_of(url)}; replicas need PostgreSQL"
        raise SettingsError(message) from error
