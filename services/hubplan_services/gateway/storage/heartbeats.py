"""Which replicas are alive. Only PostgreSQL's clock counts, so theirs need not agree."""

from datetime import timedelta

import sqlalchemy as sa

from hubplan_services.gateway.storage.tables import planner_line, replicas

_NOW = sa.func.clock_timestamp()
# A replica's connections bear its id as their application name.
_DISCONNECT = sa.text(
    "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE application_name = :replica_id "
    "AND usename = current_user AND datname = current_database()"
)


def beat(engine: sa.Engine, replica_id: str, timeout_seconds: float) -> None:
    alive_until = _NOW + timedelta(seconds=timeout_seconds)
    update = replicas.update().filter_by(replica_id=replica_id).values(alive_until=alive_until)
    with engine.begin() as connection:
        if connection.execute(update).rowcount == 0:
            insert = replicas.insert().values(replica_id=replica_id, alive_until=alive_until)
            connection.execute(insert)


def roll_call(engine: sa.Engine) -> dict[str, bool]:
    """Say of each replica that has a row whether it is alive."""
    with engine.connect() as connection:
        rows = connection.execute(sa.select(replicas.c.replica_id, replicas.c.alive_until > _NOW))
        return {row[0]: row[1] for row in rows}


def disconnect(engine: sa.Engine, replica_id: str) -> None:
    """End a replica's transactions, whose locks would last for as long as it is frozen."""
    with engine.begin() as connection:
        connection.execute(_DISCONNECT, {"replica_id": replica_id})


def forget(engine: sa.Engine, replica_id: str) -> None:
    with engine.begin() as connection:
        for table in (replicas, planner_line):
            connection.execute(table.delete().filter_by(replica_id=replica_id))
