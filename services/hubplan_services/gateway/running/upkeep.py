"""What every replica does from time to time, so that no study is stranded or kept too long."""

import asyncio
from contextlib import suppress

import structlog
from google.rpc import code_pb2
from google.rpc.status_pb2 import Status

from hubplan_services.gateway import metrics
from hubplan_services.gateway.running import stopping
from hubplan_services.gateway.running.executor import Executor
from hubplan_services.gateway.running.steps import Replica
from hubplan_services.gateway.storage import heartbeats
from hubplan_services.gateway.storage.line import count_waiting
from hubplan_services.runtime.database import DatabaseUnavailableError, file_of

_GIVEN_UP = Status(
    code=code_pb2.ABORTED, message="the gateway failed too often while it ran this study"
)

_log = structlog.get_logger()


class Upkeep:
    def __init__(self, replica: Replica, executor: Executor, keep_days: int | None) -> None:
        self._replica = replica
        self._executor = executor
        self._keep_days = keep_days
        self._idle: set[str] = set()

    async def measure(self) -> None:
        with suppress(DatabaseUnavailableError):
            await asyncio.to_thread(self._measure)

    async def sweep(self) -> None:
        with suppress(DatabaseUnavailableError):
            await self._restart_dropped()
            await asyncio.to_thread(self._fail_given_up)

    async def expire(self) -> None:
        store, queue, days = self._replica.store, self._replica.queue, self._keep_days
        with suppress(DatabaseUnavailableError):
            while days and (
                count := await asyncio.to_thread(stopping.expire_some, store, queue, days)
            ):
                _log.info("studies expired", studies=count)

    def _measure(self) -> None:
        backlog, engine = self._replica.store.backlog(), self._replica.store.engine
        waiting, waiting_since = count_waiting(engine)
        replicas = 1 if file_of(engine.url) else sum(heartbeats.roll_call(engine).values())
        metrics.QUEUE_DEPTH.labels("queued").set(backlog.queued)
        metrics.QUEUE_DEPTH.labels("waiting").set(waiting)
        metrics.QUEUE_DEPTH.labels("running").set(max(backlog.running - waiting, 0))
        ages = [
            metrics.age_of(each) for each in (backlog.oldest_queued_time, waiting_since) if each
        ]
        metrics.QUEUE_OLDEST_SECONDS.set(max(ages, default=0))
        metrics.REPLICAS.set(replicas)
        metrics.DatabaseGauge.mark_fresh()

    async def _restart_dropped(self) -> None:
        """Hand back the workflows that dbos has down as ours, and that nothing here is running.

        An outage leaves those, such as when it hides from dbos that it has taken a workflow.
        """
        taken = await asyncio.to_thread(self._replica.queue.taken)
        ours = {each for each, holder in taken.items() if holder == self._replica.replica_id}
        idle = ours.difference(self._executor.running)
        # At first sight, one may only be about to start or have just finished.
        dropped, self._idle = idle & self._idle, idle - self._idle
        for workflow_id in dropped:
            await asyncio.to_thread(self._replica.queue.hand_back, workflow_id)

    def _fail_given_up(self) -> None:
        store, queue = self._replica.store, self._replica.queue
        for uid in queue.given_up():
            if study := store.by_uid(uid):
                stopping.abandon(store, queue, study, _GIVEN_UP)
            queue.delete([uid])
