"""Connects to the database that a URL names: a SQLite file, or PostgreSQL."""

import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import sqlalchemy as sa
import structlog
from google.rpc import code_pb2
from sqlalchemy.engine import ExceptionContext
from sqlalchemy.pool import PoolProxiedConnection, QueuePool

from hubplan_services.runtime.environment import SettingsError
from hubplan_services.runtime.errors import StatusError

_EXPECTED_URL = "expected sqlite:///FILE or postgresql://USER:PASSWORD@HOST:PORT/DATABASE"
_POSTGRESQL = "postgresql+psycopg"
# A server that has vanished is noticed in seconds, not after the system's quarter of an hour.
_CONNECTION_DEFAULTS = {
    "application_name": "hubplan",
    "connect_timeout": "5",
    "keepalives_idle": "10",
    "keepalives_interval": "2",
    "tcp_user_timeout": "15000",
}
# A client that hangs must neither keep its locks nor make others wait for them without end.
_SESSION = "SET idle_in_transaction_session_timeout = '60s'; SET lock_timeout = '10s'"
_POOL_SIZE = 8
_POOL_SECONDS = 10
_LOG_ATTEMPTS = 100
# PostgreSQL's codes for a server that a failover has left read-only, and for the first limit above.
_SESSION_LOST = ("25006", "25P03")
# Its class of statements that are too large, which no retry will mend.
_LIMIT_EXCEEDED = "54"
_SQLITE_OUTAGES = (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR)

_temporary_files: set[Path] = set()
_log = structlog.get_logger()


class DatabaseUnavailableError(StatusError, sa.exc.SQLAlchemyError):
    """The database is away or overloaded. A write that ends so may still have been made."""

    def __init__(self, reason: object) -> None:
        super().__init__(code_pb2.UNAVAILABLE, "the database cannot be reached; try again")
        # For operators: it names hosts and users, which are no business of a caller's.
        self.reason = reason


class AnyText(sa.TypeDecorator[str]):
    """Text from a caller. PostgreSQL refuses the NUL character, so both databases get it escaped.

    Equal texts stay equal. They may grow, so the column has no length.
    """

    impl = sa.Text
    cache_ok = True

    def process_bind_param(self, value: str | None, dialect: sa.Dialect) -> str | None:
        return value and value.replace("\\", "\\\\").replace("\0", "\\0")

    def process_result_value(self, value: str | None, dialect: sa.Dialect) -> str | None:
        return value and "\\".join(part.replace("\\0", "\0") for part in value.split("\\\\"))


def read_url(text: str) -> sa.URL:
    """Check a URL and complete it. No error quotes a part that could be a password."""
    try:
        url = sa.make_url(text)
    except (sa.exc.ArgumentError, ValueError):
        raise _bad_url("text that is not a URL") from None
    if url.drivername in ("postgres", "postgresql", _POSTGRESQL):
        if "@" in f"{url.host}{url.database}":
            raise _bad_url("more than one '@' (in a password, write it as %40)")
        if not url.database:
            raise _bad_url("no name of a database")
        query = _CONNECTION_DEFAULTS | dict(url.query) | {"client_encoding": "utf8"}
        return url.set(drivername=_POSTGRESQL, query=query)
    if url.drivername != "sqlite":
        raise _bad_url(f"the kind {url.drivername!r}")
    if url.host or url.username or url.query:
        raise _bad_url("SQLite with a host or with options")
    if not url.database or url.database == ":memory:":
        raise _bad_url(f"{text!r}, which is in memory")
    return url.set(database=str(Path(url.database).resolve()))


def file_of(url: sa.URL) -> Path | None:
    """Give SQLite's file, or None for PostgreSQL."""
    return Path(str(url.database)) if url.drivername == "sqlite" else None


def name_of(url: sa.URL) -> str:
    """Name a database for people: without its password, which may also be among the options."""
    shown = sa.URL.create("postgresql", url.username, None, url.host, url.port, url.database)
    return str(file_of(url) or shown)


@contextmanager
def temporary_database() -> Iterator[str]:
    """Give the URL of a SQLite file that ends with the block, and so never waits for the disk."""
    with TemporaryDirectory(prefix="hubplan-") as directory:
        path = Path(directory, "hubplan.sqlite").resolve()
        _temporary_files.add(path)
        try:
            yield f"sqlite:///{path}"
        finally:
            _temporary_files.remove(path)


@contextmanager
def explained(database: sa.URL | Path) -> Iterator[None]:
    """Turn a failure to open a database into a SettingsError that names it."""
    try:
        yield
    except (OSError, sqlite3.Error, sa.exc.DBAPIError, DatabaseUnavailableError) as error:
        name = name_of(database) if isinstance(database, sa.URL) else database
        reason = str(getattr(error, "orig", getattr(error, "reason", error))).partition("\n")[0]
        raise SettingsError(f"cannot use the database {name}: {reason}") from error


@contextmanager
def connected(url: sa.URL, *, own_errors: bool = True) -> Iterator[sa.Engine]:
    """Give an engine, which connects when it is used and again after the database restarts.

    It raises DatabaseUnavailableError in an outage, or without `own_errors` what SQLAlchemy does.
    """
    options: dict[str, Any] = {"max_overflow": -1}
    if not file_of(url):
        options = {"pool_size": _POOL_SIZE, "max_overflow": 0, "pool_pre_ping": True}
        options |= {"poolclass": _Pool, "pool_timeout": _POOL_SECONDS} if own_errors else {}
    # Parameters hold customers' data, and would otherwise appear in errors.
    engine = sa.create_engine(url, hide_parameters=True, **options)
    if file_of(url) in _temporary_files:
        sa.event.listen(engine, "connect", _never_sync)
    sa.event.listen(engine, "connect", _set_up_sqlite if file_of(url) else _set_up_postgresql)
    sa.event.listen(engine, "handle_error", _drop_lost_session)
    if own_errors:
        sa.event.listen(engine, "handle_error", _raise_outage)
    watchdog, closed = None, False
    if not file_of(url):
        # Imported only here, since psycopg is slow to load.
        from hubplan_services.runtime.watchdog import Watchdog

        watchdog = Watchdog()

    @sa.event.listens_for(engine, "do_connect")
    def connect(_dialect: object, _record: object, _arguments: object, parameters: Any) -> object:
        # A thread that still waits out an outage would otherwise keep the process from ending.
        if closed:
            raise RuntimeError("the database has been closed")
        return watchdog.connect(parameters) if watchdog else None

    try:
        yield engine
    finally:
        closed = True
        engine.dispose()
        if watchdog:
            watchdog.close()


class _Pool(QueuePool):
    def connect(self) -> PoolProxiedConnection:
        try:
            return super().connect()
        except sa.exc.TimeoutError as error:
            _log.warning("every connection to the database is in use")
            raise DatabaseUnavailableError(error) from error


def _bad_url(got: str) -> SettingsError:
    return SettingsError(f"database URL: got {got}; {_EXPECTED_URL}")


def _drop_lost_session(context: ExceptionContext) -> None:
    if getattr(context.original_exception, "sqlstate", None) in _SESSION_LOST:
        context.is_disconnect = True


def _raise_outage(context: ExceptionContext) -> None:
    error = context.original_exception
    if context.is_pre_ping:
        return
    if isinstance(error, sqlite3.Error):
        # The low byte is the kind, and the rest a detail.
        outage = getattr(error, "sqlite_errorcode", 0) & 0xFF in _SQLITE_OUTAGES
    else:
        operational = isinstance(context.sqlalchemy_exception, sa.exc.OperationalError)
        lasting = str(getattr(error, "sqlstate", "")).startswith(_LIMIT_EXCEEDED)
        # A cancelled call also counts as a disconnection, and must stay what it is.
        lost = context.is_disconnect and isinstance(error, Exception)
        outage = lost or (operational and not lasting)
    if outage:
        raise DatabaseUnavailableError(error)


def _set_up_postgresql(connection: Any, _record: object) -> None:
    connection.execute(_SESSION)
    connection.commit()


def _never_sync(connection: sqlite3.Connection, _record: object) -> None:
    connection.execute("PRAGMA synchronous=OFF")


def _set_up_sqlite(connection: sqlite3.Connection, _record: object) -> None:
    # As dbos sets up an engine of its own, and with a write-ahead log so that reads never wait.
    connection.isolation_level = "IMMEDIATE"
    for pragma in ("busy_timeout=30000", "foreign_keys=ON"):
        connection.execute(f"PRAGMA {pragma}")
    # Where two processes start the log of a new file at once, SQLite fails one without waiting.
    for attempts_left in reversed(range(_LOG_ATTEMPTS)):
        try:
            connection.execute("PRAGMA journal_mode=WAL")
            return
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or not attempts_left:
                raise
            time.sleep(0.01)
