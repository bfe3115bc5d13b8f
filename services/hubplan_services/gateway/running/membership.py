"""Shows the other replicas that this one is alive, and recovers the studies of dead ones."""

import asyncio
import math
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

import structlog
from dbos import DBOS

from hubplan_services.gateway import metrics
from hubplan_services.gateway.running.steps import Replica
from hubplan_services.gateway.storage import heartbeats
from hubplan_services.runtime.database import DatabaseUnavailableError, explained
from hubplan_services.runtime.tasks import repeating

_BEATS_PER_TIMEOUT = 6

_log = structlog.get_logger()


class Membership:
    def __init__(self, replica: Replica, timeout_seconds: float) -> None:
        self._replica = replica
        self._engine = replica.store.engine
        self._timeout_seconds = timeout_seconds
        self._last_beat = self._unbroken_since = -math.inf

    async def beat(self) -> None:
        try:
            await asyncio.to_thread(
                heartbeats.beat, self._engine, self._replica.replica_id, self._timeout_seconds
            )
        except DatabaseUnavailableError as error:
            _log.warning("the database cannot be reached", reason=str(error.reason))
            return
        now = time.monotonic()
        if now - self._last_beat > self._timeout_seconds / 2:
            self._unbroken_since = now
        self._last_beat = now

    async def recover(self) -> None:
        with suppress(DatabaseUnavailableError):
            await asyncio.to_thread(self._recover)

    def _recover(self) -> None:
        # In this order, a replica that starts between the two is not taken for dead.
        working = set(self._replica.queue.taken().values())
        roll = heartbeats.roll_call(self._engine)
        for replica_id in working | set(roll):
            if not roll.get(replica_id) and self._may_judge(replica_id):
                heartbeats.disconnect(self._engine, replica_id)
                # dbos moves a workflow only while that replica has it, so only one peer does.
                recovered = len(DBOS.recover_workflows([replica_id]))
                heartbeats.forget(self._engine, replica_id)
                metrics.STUDIES_RECOVERED.inc(recovered)
                _log.warning("a replica has gone silent", replica=replica_id, recovered=recovered)

    def _may_judge(self, replica_id: str) -> bool:
        """After an outage all heartbeats are old, so the others get time to be heard again."""
        steady = self._last_beat - self._unbroken_since >= self._timeout_seconds / 2
        recent = time.monotonic() - self._last_beat <= self._timeout_seconds / 2
        return steady and recent and replica_id != self._replica.replica_id


@asynccontextmanager
async def beating(replica: Replica, timeout_seconds: float) -> AsyncIterator[Membership]:
    """Be alive to the others while the block runs, which must cover all work on studies."""
    engine, membership = replica.store.engine, Membership(replica, timeout_seconds)
    with explained(engine.url):
        heartbeats.beat(engine, replica.replica_id, timeout_seconds)
    _log.info("joined", replica=replica.replica_id)
    try:
        async with repeating(membership.beat, timeout_seconds / _BEATS_PER_TIMEOUT):
            yield membership
    finally:
        with suppress(DatabaseUnavailableError):
            await asyncio.to_thread(heartbeats.forget, engine, replica.replica_id)
