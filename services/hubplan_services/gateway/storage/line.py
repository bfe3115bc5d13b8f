"""The line for the planners, as all gateways see it.

Each gateway posts the solves that it has running or waiting. All read the same posts, and so agree
on whose turn it is. A post lapses unless it is renewed, so a dead gateway holds nobody up for long.
"""

import time
from collections import Counter
from collections.abc import Collection
from dataclasses import asdict, dataclass

import sqlalchemy as sa
from sqlalchemy.dialects import postgresql, sqlite

from hubplan_services.gateway.storage.tables import planner_line, planner_turns

LEASE_SECONDS = 5.0


@dataclass(frozen=True)
class Place:
    ticket: str
    tenant: str
    # Nanoseconds since 1970. The earliest of a tenant's goes first.
    since: int
    waiting: bool = True


@dataclass(frozen=True)
class Standing:
    # The ticket that may ask for a slot, and those that have one.
    first: str | None = None
    solving: frozenset[str] = frozenset()


class Board:
    """One gateway's access. It shares a line with those that call the same planners."""

    def __init__(self, engine: sa.Engine, replica_id: str, planners: str) -> None:
        self._engine = engine
        self._replica_id = replica_id
        self._planners = ",".join(sorted(each.strip() for each in planners.split(",")))

    def post(self, places: Collection[Place], served: Collection[str]) -> None:
        """Replace this gateway's places, and note the tenants that have just been given a slot."""
        own = {"replica_id": self._replica_id, "planners": self._planners}
        now = _now(self._engine)
        dialect = sqlite if self._engine.dialect.name == "sqlite" else postgresql
        with self._engine.begin() as connection:
            connection.execute(planner_line.delete().filter_by(replica_id=self._replica_id))
            if places:
                insert = planner_line.insert().values(**own, alive_until=now + LEASE_SECONDS)
                connection.execute(insert, [asdict(place) for place in places])
            # Sorted, so that two gateways cannot each hold a row that the other wants.
            for tenant in sorted(served):
                turn = dialect.insert(planner_turns).values(tenant=tenant, served=now)
                connection.execute(
                    turn.on_conflict_do_update(index_elements=["tenant"], set_={"served": now})
                )

    def read(self) -> Standing:
        """First is the tenant with the fewest solves, and of those the one served longest ago."""
        line, turns = planner_line.c, planner_turns.c
        query = (
            sa.select(line.ticket, line.tenant, line.since, line.waiting, turns.served)
            .outerjoin_from(planner_line, planner_turns, line.tenant == turns.tenant)
            .where(line.planners == self._planners, line.alive_until > _now(self._engine))
        )
        with self._engine.connect() as connection:
            rows = connection.execute(query).all()
        solves = Counter(row.tenant for row in rows if not row.waiting)
        first = min(
            (row for row in rows if row.waiting),
            key=lambda row: (solves[row.tenant], row.served or 0, row.since, row.ticket),
            default=None,
        )
        solving = frozenset(row.ticket for row in rows if not row.waiting)
        return Standing(first.ticket if first else None, solving)


def count_waiting(engine: sa.Engine) -> tuple[int, int | None]:
    """Give the number of studies that wait for a planner, and since when the oldest has."""
    line = planner_line.c
    query = sa.select(sa.func.count(), sa.func.min(line.since))
    with engine.connect() as connection:
        row = connection.execute(query.where(line.waiting, line.alive_until > _now(engine))).one()
    return row[0], row[1]


def _now(engine: sa.Engine) -> sa.ColumnElement[float]:
    """By the database's clock, which for SQLite is this machine's."""
    if engine.dialect.name == "sqlite":
        return sa.literal(time.time())
    return sa.cast(sa.extract("epoch", sa.func.clock_timestamp()), sa.Double)
