"""Brings one service's tables up to date. Services may share a database."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import sqlalchemy as sa

from hubplan_services.runtime.database import connected, explained, file_of, name_of
from hubplan_services.runtime.environment import SettingsError

# Any number will do, so long as every version uses the same: this spells "hubplan".
_ADVISORY_LOCK = 0x687562706C616E
# Alembic keeps the migration that it is running in a global.
_migrating = threading.Lock()


@dataclass(frozen=True)
class Schema:
    """A service's tables as they are today, and the way there from earlier versions."""

    tables: sa.MetaData
    # Alembic's folder, and the last revision in it. Revisions count up from "0001".
    migrations: Path
    revision: str
    version_table: str


@contextmanager
def open_tables(url: sa.URL, schema: Schema, *, migrate: bool = True) -> Iterator[sa.Engine]:
    """Without `migrate`, nothing is created or changed, and the tables must be today's."""
    path = file_of(url)
    if path and not migrate and not path.exists():
        raise needs_migration(url, "it does not exist")
    with connected(url) as engine:
        with explained(url):
            with engine.connect() as connection:
                _check_encoding(connection)
                found = _revision_in(connection, schema)
            if found != schema.revision:
                if not migrate:
                    raise needs_migration(url, f"its tables are {'old' if found else 'missing'}")
                _migrate(engine, schema)
        yield engine


def needs_migration(url: sa.URL, reason: str) -> SettingsError:
    return _unusable(url, f"{reason}; run `hubplan migrate`")


def run_migrations(connection: sa.Connection, schema: Schema) -> None:
    # Imported only here, since it takes longer than all else that opening a database needs.
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection, "version_table": schema.version_table})
    # The option is read by configparser, for which a percent sign is special.
    config.set_main_option("script_location", str(schema.migrations).replace("%", "%%"))
    with _migrating:
        command.upgrade(config, schema.revision)


def _unusable(url: sa.URL, reason: str) -> SettingsError:
    return SettingsError(f"cannot use the database {name_of(url)}: {reason}")


def _check_encoding(connection: sa.Connection) -> None:
    if connection.dialect.name == "postgresql":
        encoding = connection.exec_driver_sql("SHOW server_encoding").scalar()
        if encoding != "UTF8":
            raise _unusable(connection.engine.url, f"got the encoding {encoding}; expected UTF8")


def _revision_in(connection: sa.Connection, schema: Schema) -> str | None:
    if not sa.inspect(connection).has_table(schema.version_table):
        return None
    found: str | None = connection.scalar(_version_table(schema).select())
    if found is not None and found > schema.revision:
        reason = f"got revision {found}; expected up to {schema.revision}"
        raise _unusable(connection.engine.url, f"a later version of Hubplan wrote it ({reason})")
    return found


def _migrate(engine: sa.Engine, schema: Schema) -> None:
    """In one transaction, and one process at a time."""
    with engine.begin() as connection:
        if file_of(engine.url):
            # Python's sqlite3 would commit each CREATE on its own, and a kill could leave half.
            connection.exec_driver_sql("BEGIN IMMEDIATE")
        else:
            connection.exec_driver_sql("SET LOCAL lock_timeout = 0")
            connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_ADVISORY_LOCK})")
        found = _revision_in(connection, schema)
        if found is None:
            # Much quicker than the migrations. Tests hold the two ways to the same tables.
            schema.tables.create_all(connection, checkfirst=False)
            version = _version_table(schema)
            version.create(connection)
            connection.execute(version.insert().values(version_num=schema.revision))
        elif found != schema.revision:
            run_migrations(connection, schema)


def _version_table(schema: Schema) -> sa.Table:
    """As Alembic makes it."""
    return sa.Table(
        schema.version_table,
        sa.MetaData(),
        sa.Column("version_num", sa.String(32), nullable=False),
        sa.PrimaryKeyConstraint("version_num", name=f"{schema.version_table}_pkc"),
    )
