"""Lets in as many solves as the planner has room for, accounts for them, and drains them."""

import asyncio
import time
from collections.abc import AsyncGenerator
from contextlib import aclosing, suppress

import structlog
from google.protobuf.duration_pb2 import Duration
from google.rpc import code_pb2
from google.rpc.error_details_pb2 import ErrorInfo, RetryInfo

from hubplan.v1.planner_service_pb2 import ResolvedStudy, SolveResponse
from hubplan.v1.progress_pb2 import Progress
from hubplan_services.planner import metrics
from hubplan_services.planner.metrics import Outcome
from hubplan_services.planner.workers.memory import OutOfMemoryError
from hubplan_services.planner.workers.pool import WorkerCrashError, WorkerPool, WorkerStartError
from hubplan_services.runtime.errors import StatusError

# A slot is asked for again sooner where solves are short, so that it does not stand empty.
_RETRY_SHARE = 0.25
_SHORTEST_RETRY_SECONDS = 0.05
_LONGEST_RETRY_SECONDS = 2.0
_OUTCOMES = {
    code_pb2.FAILED_PRECONDITION: Outcome.INFEASIBLE,
    code_pb2.INVALID_ARGUMENT: Outcome.INVALID,
    code_pb2.UNAVAILABLE: Outcome.UNAVAILABLE,
}

_log = structlog.get_logger()


class Slots:
    def __init__(self, workers: WorkerPool, count: int, *, only_planner: bool = False) -> None:
        """The `only_planner` of a gateway fails a solve that no other planner could take over."""
        self._workers = workers
        self._count = count
        self._only_planner = only_planner
        self._start_times: list[float] = []
        self._empty = asyncio.Event()
        self._empty.set()
        self._draining = self._cut_off = False
        metrics.SLOTS.set(count)

    @property
    def ready(self) -> bool:
        """A full planner is ready too: it still checks studies, and will have room again."""
        return self._workers.can_start and not self._draining

    async def solve(self, study: ResolvedStudy) -> AsyncGenerator[SolveResponse, None]:
        self._refuse_if_stopping()
        if len(self._start_times) >= self._count:
            metrics.SOLVES.labels(Outcome.REFUSED).inc()
            raise self._busy()
        started = self._begin()
        outcome = Outcome.CANCELLED
        try:
            if self._workers.can_start:
                # Those behind this solve in line wait for word that it has been taken.
                yield SolveResponse(progress=Progress(stage=Progress.PLANNING))
            if self._cut_off:
                raise _stopped()
            async with aclosing(self._workers.solve(study)) as responses:
                async for response in responses:
                    yield response
            outcome = Outcome.SOLVED
        except Exception as error:
            outcome = _outcome_of(error)
            if self._only_planner and isinstance(error, WorkerStartError):
                raise StatusError(code_pb2.INTERNAL, error.status.message) from error
            raise
        finally:
            self._end(started, outcome)

    async def drain(self, seconds: float) -> None:
        """Take no more solves, and cut off those that have not ended in this time."""
        self._draining = True
        if self._start_times:
            _log.info("draining", solves=len(self._start_times), seconds=seconds)
        with suppress(TimeoutError):
            await asyncio.wait_for(self._empty.wait(), seconds)
        self._cut_off = True
        self._workers.cut_off(_stopped())

    def _refuse_if_stopping(self) -> None:
        if self._draining:
            metrics.SOLVES.labels(Outcome.UNAVAILABLE).inc()
            raise StatusError(code_pb2.UNAVAILABLE, "the planner is stopping")

    def _busy(self) -> StatusError:
        youngest = time.monotonic() - max(self._start_times)
        seconds = min(max(youngest * _RETRY_SHARE, _SHORTEST_RETRY_SECONDS), _LONGEST_RETRY_SECONDS)
        delay = Duration()
        delay.FromMilliseconds(round(seconds * 1000))
        error = StatusError(
            code_pb2.RESOURCE_EXHAUSTED, f"the planner has no free slot; it has {self._count}"
        )
        error.status.details.add().Pack(ErrorInfo(domain="hubplan", reason="PLANNER_BUSY"))
        error.status.details.add().Pack(RetryInfo(retry_delay=delay))
        return error

    def _begin(self) -> float:
        self._start_times.append(started := time.monotonic())
        self._empty.clear()
        metrics.SLOTS_BUSY.inc()
        _log.info("solve started")
        return started

    def _end(self, started: float, outcome: Outcome) -> None:
        self._start_times.remove(started)
        if not self._start_times:
            self._empty.set()
        seconds = time.monotonic() - started
        metrics.SLOTS_BUSY.dec()
        metrics.SOLVES.labels(outcome).inc()
        metrics.SOLVE_SECONDS.observe(seconds)
        alarming = outcome in (Outcome.OUT_OF_MEMORY, Outcome.CRASHED, Outcome.FAILED)
        log = _log.error if alarming else _log.info
        log("solve ended", outcome=outcome, seconds=round(seconds, 3))


def _stopped() -> StatusError:
    return StatusError(code_pb2.UNAVAILABLE, "the planner stopped before the solve had ended")


def _outcome_of(error: Exception) -> Outcome:
    if isinstance(error, OutOfMemoryError):
        return Outcome.OUT_OF_MEMORY
    if isinstance(error, WorkerCrashError):
        return Outcome.CRASHED
    if isinstance(error, StatusError):
        return _OUTCOMES.get(error.status.code, Outcome.FAILED)
    return Outcome.FAILED
