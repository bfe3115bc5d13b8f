"""Runs the workflows that dbos gives this replica, and gives them back when it stops."""

import asyncio
import threading
from collections.abc import AsyncIterator, Collection
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager
from typing import Any

import sqlalchemy as sa
import structlog
from dbos import DBOS, DBOSPortableJSONSerializer
from dbos import error as dbos_errors

from hubplan_services.gateway.running.queue import (
    APPLICATION,
    STAGES,
    VERSION,
    WAIT,
    workflow_id_of,
)
from hubplan_services.gateway.running.steps import Replica, Run
from hubplan_services.runtime.database import DatabaseUnavailableError, connected, explained
from hubplan_services.runtime.schemas import needs_migration
from hubplan_services.runtime.tasks import cancel_and_wait

_MOST_RECOVERIES = 5
# dbos waits this long for a thread when it stops. That thread has nothing to do here.
_NOTIFICATION_SECONDS = 0.05

_in_use = threading.Lock()
_log = structlog.get_logger()


class Executor:
    def __init__(self, dbos: DBOS, replica: Replica, drain_seconds: float) -> None:
        self._dbos = dbos
        self._replica = replica
        self._drain_seconds = drain_seconds
        # The workflow that each task runs, and its id.
        self._tasks: dict[asyncio.Task[Any], tuple[str, str]] = {}
        self._draining: asyncio.Task[None] | None = None
        for workflow in STAGES:
            self._register(workflow)

    @property
    def running(self) -> Collection[str]:
        """The ids of the workflows that this replica is really working on."""
        return {workflow_id for _, workflow_id in self._tasks.values()}

    def drain(self) -> asyncio.Task[None]:
        """Take no more work, let running studies finish for a while, and hand back the rest."""
        if self._draining is None:
            # The first thing that DBOS.destroy does. It offers no way to do that alone.
            for event in self._dbos.background_thread_stop_events:
                event.set()
            self._draining = asyncio.create_task(self._drain())
        return self._draining

    async def interrupt(self) -> None:
        """End the drain now, and wait until all work is back in the queue."""
        await cancel_and_wait([self.drain()])
        await self._hand_back(list(self._tasks))

    def _register(self, workflow: str) -> None:
        @DBOS.workflow(name=workflow, max_recovery_attempts=_MOST_RECOVERIES)
        async def run_study(uid: str) -> None:
            await self._run(workflow, uid)

    async def _run(self, workflow: str, uid: str) -> None:
        if self._draining:
            raise asyncio.CancelledError
        workflow_id = workflow_id_of(workflow, uid)
        # A replica that was taken for dead can be given a workflow that it is still running.
        for task, held in self._tasks.items():
            if held == (workflow, workflow_id):
                task.cancel()
        if own := asyncio.current_task():
            self._tasks[own] = (workflow, workflow_id)
            own.add_done_callback(self._tasks.pop)
        run = Run(self._replica, workflow_id, uid)
        try:
            for name in STAGES[workflow]:
                if not await DBOS.run_step_async({"name": name}, run.step, name):
                    return
        except sa.exc.DBAPIError as error:
            # dbos waits out most outages, but would end the workflow for good at any other kind.
            _log.warning("a step could not be recorded", study_uid=uid, exc_info=error)
            raise asyncio.CancelledError from error

    async def _drain(self) -> None:
        # Parents that wait for their children lose nothing by moving.
        waiting = [task for task, (workflow, _) in self._tasks.items() if workflow == WAIT]
        await self._hand_back(waiting)
        if self._tasks:
            _log.info("draining", studies=len(self._tasks), seconds=self._drain_seconds)
            await asyncio.wait(self._tasks, timeout=self._drain_seconds)
            await self._hand_back(list(self._tasks))

    async def _hand_back(self, tasks: list[asyncio.Task[Any]]) -> None:
        await cancel_and_wait(tasks)
        running, replica = self.running, self._replica

        def hand_back() -> None:
            for workflow_id, replica_id in replica.queue.taken().items():
                if replica_id == replica.replica_id and workflow_id not in running:
                    replica.queue.hand_back(workflow_id)

        try:
            await asyncio.to_thread(hand_back)
        except DatabaseUnavailableError:
            _log.warning("studies could not be handed back, and will be recovered")


@asynccontextmanager
async def executing(
    url: sa.URL, replica: Replica, concurrent_studies: int, drain_seconds: float
) -> AsyncIterator[Executor]:
    """Work through the queue while the block runs."""
    if not _in_use.acquire(blocking=False):
        raise RuntimeError("a gateway already runs in this process, and dbos allows only one")
    try:
        # dbos tells an outage by SQLAlchemy's errors, so it has an engine of its own.
        with connected(url, own_errors=False) as engine:
            try:
                executor = Executor(_configure(engine, replica.replica_id), replica, drain_seconds)
                await _launch(url, replica, concurrent_studies)
                try:
                    yield executor
                finally:
                    await executor.interrupt()
            finally:
                await _destroy()
    finally:
        _in_use.release()


def _configure(engine: sa.Engine, replica_id: str) -> DBOS:
    return DBOS(
        config={
            "name": APPLICATION,
            "application_version": VERSION,
            "executor_id": replica_id,
            # Given an engine, dbos reads only the kind of database from this.
            "system_database_url": f"{engine.dialect.name}://hubplan@database/hubplan",
            "system_database_engine": engine,
            "run_migrations": False,
            "serializer": DBOSPortableJSONSerializer(),
            "log_level": "WARNING",
            "use_listen_notify": False,
            "notification_listener_polling_interval_sec": _NOTIFICATION_SECONDS,
        }
    )


async def _launch(url: sa.URL, replica: Replica, concurrent_studies: int) -> None:
    try:
        with explained(url):
            # dbos looks for new queues only once a second, so these are made before the launch.
            await asyncio.to_thread(replica.queue.declare, concurrent_studies)
            # Launched inside the event loop, dbos runs the workflows on it.
            DBOS.launch()
    except dbos_errors.DBOSInitializationError as error:
        raise needs_migration(url, "the tables of its queue are old") from error


async def _destroy() -> None:
    # dbos lends the loop its own threads and now shuts them down, so the loop needs new ones. And
    # it waits for threads that may be waiting for the loop, which must therefore keep running.
    asyncio.get_running_loop().set_default_executor(ThreadPoolExecutor())
    await asyncio.to_thread(DBOS.destroy, destroy_registry=True)
