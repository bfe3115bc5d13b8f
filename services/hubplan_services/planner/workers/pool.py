"""Starts, reuses, watches and ends worker processes."""

import asyncio
from collections.abc import AsyncGenerator
from contextlib import suppress

import psutil
import structlog
from google.rpc import code_pb2
from google.rpc.status_pb2 import Status

from hubplan.v1.planner_service_pb2 import ResolvedStudy, SolveResponse
from hubplan_services.planner.workers.frames import Kind
from hubplan_services.planner.workers.memory import MEGABYTE, MemoryLimits, OutOfMemoryError
from hubplan_services.planner.workers.resources import Resources
from hubplan_services.planner.workers.worker import Worker, WorkerEndedError
from hubplan_services.runtime.errors import StatusError

_WATCH_SECONDS = 0.05
# What a worker keeps from earlier solves would count against the next.
_MOST_GROWTH = 200 * MEGABYTE
_NO_LIMITS = MemoryLimits()

_log = structlog.get_logger()


class WorkerFaultError(Exception):
    """A worker failed in a way that nobody meant. The text is its traceback."""


class WorkerCrashError(StatusError):
    """A worker died in the middle of a solve."""


class WorkerStartError(StatusError):
    """No worker could be started, which is no fault of the study's."""


class WorkerPool:
    """Runs every solve that it is given. Its caller decides how many there may be."""

    def __init__(
        self, limits: MemoryLimits = _NO_LIMITS, *, niceness: int = 0, on_demand: bool = False
    ) -> None:
        self._limits = limits
        self._niceness = niceness
        self._resources = Resources()
        self._idle: list[Worker] = []
        self._busy: set[Worker] = set()
        self._watcher: asyncio.Task[None] | None = None
        self.can_start = True
        if not on_demand:
            # Started now, so that it has loaded its solvers by the time that a study comes.
            with suppress(WorkerStartError):
                self._idle.append(self._start())

    async def solve(self, study: ResolvedStudy) -> AsyncGenerator[SolveResponse, None]:
        self._forget_the_dead()
        worker = self._idle.pop() if self._idle else self._start()
        self._busy.add(worker)
        self._watch()
        kills = self._resources.memory_kills()
        kind = Kind.STUDY
        try:
            await self._load(worker)
            await worker.send(study.SerializeToString())
            while True:
                kind, payload = await worker.receive()
                if kind is Kind.RESPONSE:
                    yield SolveResponse.FromString(payload)
                elif kind in (Kind.READY, Kind.SPENT):
                    return
                else:
                    raise _failure(kind, payload)
        except WorkerEndedError as ended:
            raise worker.verdict or self._cause(ended, kills) from None
        finally:
            self._busy.remove(worker)
            if kind is Kind.READY and self._is_worth_keeping(worker):
                self._idle.append(worker)
            else:
                # With a verdict, so that whoever waits for it to load sees no failure to start.
                worker.condemn(StatusError(code_pb2.CANCELLED, "its solve has ended"))

    async def keep_one_ready(self) -> None:
        """Start a worker if there is none or the last failed to start, and wait for it to load."""
        self._forget_the_dead()
        with suppress(StatusError):
            if not self._idle and not (self._busy and self.can_start):
                self._idle.append(self._start())
            if self._idle:
                await self._load(self._idle[-1])

    def cut_off(self, verdict: StatusError) -> None:
        """End every worker. Their solves fail with this."""
        for worker in (*self._idle, *self._busy):
            worker.condemn(verdict)

    def _start(self) -> Worker:
        try:
            return Worker(self._niceness)
        except (OSError, RuntimeError) as error:
            raise self._failed_to_start(f"could not be made ({error})") from error

    async def _load(self, worker: Worker) -> None:
        try:
            await worker.loaded()
        except (WorkerEndedError, TimeoutError) as error:
            worker.end()
            raise worker.verdict or self._failed_to_start(str(error) or "hung") from None
        self.can_start = True

    def _failed_to_start(self, how: str) -> WorkerStartError:
        self.can_start = False
        _log.error("cannot start a worker", cause=f"its process {how}")
        message = f"the planner cannot start a solver: its process {how}"
        return WorkerStartError(code_pb2.UNAVAILABLE, message)

    def _forget_the_dead(self) -> None:
        for worker in [each for each in self._idle if not each.alive]:
            self._idle.remove(worker)
            worker.end()

    def _is_worth_keeping(self, worker: Worker) -> bool:
        limit = self._limits.each_solve
        return worker.grown_bytes() <= (min(_MOST_GROWTH, limit // 5) if limit else _MOST_GROWTH)

    def _cause(self, ended: WorkerEndedError, kills_before: int) -> StatusError:
        if ended.killed and self._resources.memory_kills() > kills_before:
            return OutOfMemoryError("the kernel killed its process")
        hint = ", perhaps for lack of memory" if ended.killed else ""
        return WorkerCrashError(code_pb2.INTERNAL, f"the solver crashed: its process {ended}{hint}")

    def _watch(self) -> None:
        async def watch() -> None:
            while self._busy:
                self._enforce_limits()
                await asyncio.sleep(_WATCH_SECONDS)

        if self._limits != _NO_LIMITS and (self._watcher is None or self._watcher.done()):
            self._watcher = asyncio.create_task(watch())

    def _enforce_limits(self) -> None:
        solves = {worker: worker.resident_bytes() for worker in self._busy if worker.alive}
        server = psutil.Process().memory_info().rss
        # Idle workers give way first.
        idle = sum(worker.resident_bytes() for worker in self._idle)
        if self._limits.together and server + idle + sum(solves.values()) > self._limits.together:
            while self._idle:
                self._idle.pop().condemn(OutOfMemoryError("its worker had to make room"))
        for worker, error in self._limits.overruns(solves, server).items():
            worker.condemn(error)


def _failure(kind: Kind, payload: bytes) -> Exception:
    if kind is Kind.REFUSAL:
        status = Status.FromString(payload)
        return StatusError(status.code, status.message, status.details)
    if kind is Kind.STARVED:
        return OutOfMemoryError("the system refused it more")
    return WorkerFaultError(payload.decode())
