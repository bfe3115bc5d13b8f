"""One run of a study's workflow: the attempt that it holds, and its stages with their retries."""

import asyncio
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from functools import partial

import structlog
from google.rpc import code_pb2

from hubplan.v1.study_pb2 import Study
from hubplan_services.gateway import metrics
from hubplan_services.gateway.changes import Changes
from hubplan_services.gateway.peers import Peers
from hubplan_services.gateway.planning import plan_study
from hubplan_services.gateway.running import stopping
from hubplan_services.gateway.running.queue import PLAIN, WAIT, Queue
from hubplan_services.gateway.sensitivity.children import gather_children, start_children
from hubplan_services.gateway.sensitivity.stage import vary_study
from hubplan_services.gateway.storage.attempts import Attempt, AttemptOverError
from hubplan_services.gateway.storage.patience import patiently
from hubplan_services.gateway.storage.store import StudyStore
from hubplan_services.gateway.valuing import value_study
from hubplan_services.runtime.statuses import status_of
from hubplan_services.runtime.tasks import cancel_and_wait
from hubplan_services.runtime.tenants import acting_for
from hubplan_services.runtime.tracing import span

_Stage = Callable[[Attempt, Peers], Awaitable[None]]

# A peer may be away for about five minutes. There is a limit, since the study may be the cause.
_RETRY_SECONDS = [min(0.25 * 2**tries, 10.0) for tries in range(29)]

_log = structlog.get_logger()


@dataclass(frozen=True)
class Replica:
    """This gateway, and what it works with."""

    replica_id: str
    store: StudyStore
    queue: Queue
    peers: Peers
    changes: Changes


class Run:
    def __init__(self, replica: Replica, workflow_id: str, uid: str) -> None:
        self._replica = replica
        self._workflow_id = workflow_id
        self._uid = uid
        self._attempt: Attempt | None = None
        # The study's time of acceptance, while this run has its first solve still to start.
        self._waiting_since: int | None = None
        self._stages: dict[str, _Stage] = {
            "plan": partial(plan_study, on_start=self._count_wait),
            "vary": vary_study,
            "branch": self._branch,
            "gather": gather_children,
            "value": value_study,
        }

    async def step(self, name: str) -> bool:
        """Run a stage, and say whether the study goes on.

        Once the attempt is over this ends as if cancelled, so that dbos records nothing of it.
        """
        try:
            attempt = self._attempt = self._attempt or await patiently(self._begin)
        except AttemptOverError:
            raise asyncio.CancelledError from None
        if attempt is None:
            return False
        with (
            acting_for(attempt.study.tenant),
            span(name, traceparent=attempt.study.traceparent, study_uid=attempt.uid),
            structlog.contextvars.bound_contextvars(stage=name),
        ):
            work = asyncio.create_task(self._work(self._stages[name], attempt))
            tasks = [work, asyncio.create_task(self._until_over(attempt))]
            try:
                await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            finally:
                await cancel_and_wait(tasks)
            if work.cancelled() or isinstance(work.exception(), AttemptOverError):
                _log.info("stage dropped: the study was stopped or taken over")
                raise asyncio.CancelledError
            return work.result()

    def _begin(self) -> Attempt | None:
        """Begin an attempt, unless the study has ended."""
        replica = self._replica
        while (study := replica.store.by_uid(self._uid)) and not study.ended:
            # Asked between the read and the write, so that a replica which has lost the workflow
            # cannot overtake the attempt of the one that has it.
            if replica.replica_id not in replica.queue.taken(self._workflow_id).values():
                raise AttemptOverError
            try:
                attempt = Attempt.begin(replica.store, study)
            except AttemptOverError:
                continue
            if study.state == Study.QUEUED:
                self._waiting_since = study.create_time
                metrics.STAGE_SECONDS.labels("queued").observe(metrics.age_of(study.create_time))
            return attempt
        return None

    def _count_wait(self) -> None:
        if self._waiting_since is not None:
            metrics.QUEUE_WAIT_SECONDS.observe(metrics.age_of(self._waiting_since))
            self._waiting_since = None

    async def _until_over(self, attempt: Attempt) -> None:
        """Return when the study is cancelled, deleted or taken over, on whichever replica."""
        with self._replica.changes.watching(attempt.uid) as changed:
            while True:
                changed.clear()
                study = await patiently(attempt.store.by_uid, attempt.uid)
                if study is None or study.attempt != attempt.number:
                    return
                await changed.wait()

    async def _work(self, stage: _Stage, attempt: Attempt) -> bool:
        pauses = iter(_RETRY_SECONDS)
        while True:
            try:
                await stage(attempt, self._replica.peers)
            except AttemptOverError:
                raise
            except Exception as error:
                status = status_of(error, "gateway")
            else:
                _log.info("stage done")
                return True
            if status.code != code_pb2.UNAVAILABLE or (seconds := next(pauses, None)) is None:
                break
            await asyncio.sleep(seconds)
        store, queue = attempt.store, self._replica.queue
        if await patiently(stopping.abandon, store, queue, attempt.study, status, attempt.number):
            return False
        raise AttemptOverError

    async def _branch(self, attempt: Attempt, _peers: Peers) -> None:
        enqueue = self._replica.queue.enqueue
        await patiently(start_children, attempt, partial(enqueue, PLAIN), partial(enqueue, WAIT))
