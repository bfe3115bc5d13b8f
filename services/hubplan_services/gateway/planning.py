"""The stage in which the planner solves a study, and the gateway keeps what it sends."""

import asyncio
from collections.abc import Callable
from contextlib import aclosing

from google.rpc import code_pb2

from hubplan.v1.dispatch_pb2 import DispatchSeries
from hubplan.v1.plan_pb2 import Plan
from hubplan.v1.planner_service_pb2 import ResolvedStudy, Solution, SolveRequest
from hubplan.v1.progress_pb2 import Progress
from hubplan.v1.sensitivity_pb2 import SensitivitySettings
from hubplan_services.gateway import metrics
from hubplan_services.gateway.peers import Peers
from hubplan_services.gateway.storage.attempts import Attempt, AttemptOverError
from hubplan_services.gateway.storage.patience import patiently
from hubplan_services.runtime.errors import StatusError
from hubplan_services.runtime.tasks import cancel_and_wait

_BATCH_VALUES = 500_000
_PROGRESS_SECONDS = 0.1


async def plan_study(attempt: Attempt, peers: Peers, on_start: Callable[[], None]) -> None:
    """Keep a study's solution and dispatch. A second run replaces what an unfinished one kept."""
    if await patiently(attempt.store.find_document, attempt.uid, Solution) is not None:
        return
    await patiently(attempt.start_planning)
    with metrics.STAGE_SECONDS.labels("planning").time():
        study = await patiently(attempt.store.document, attempt.uid, ResolvedStudy)
        # Only a full sensitivity plans again, in child studies that start from the memo.
        study.wants_memo = study.spec.sensitivity.mode == SensitivitySettings.FULL
        solution = await _solve(attempt, study, peers, on_start)
    await patiently(attempt.set_progress, progress_after(solution, Progress.VALUING), solution)


def progress_after(solution: Solution, stage: "Progress.Stage.ValueType") -> Progress:
    plan = solution.plan
    return Progress(
        stage=stage,
        best_cost=None if plan.status == Plan.ESTIMATE else plan.total_cost,
        lower_bound=plan.lower_bound if plan.HasField("lower_bound") else None,
        gap=plan.gap if plan.HasField("gap") else None,
    )


async def _solve(
    attempt: Attempt, study: ResolvedStudy, peers: Peers, on_start: Callable[[], None]
) -> Solution:
    dispatch, progress = _DispatchWriter(attempt), _ProgressWriter(attempt)
    responses = peers.planner_line.solve(
        attempt, SolveRequest(study=study), since=attempt.study.create_time, on_start=on_start
    )
    solution = None
    async with progress, aclosing(responses):
        async for response in responses:
            match response.WhichOneof("part"):
                case "progress":
                    progress.offer(response.progress)
                case "series":
                    await dispatch.add(response.series)
                case "solution":
                    solution = response.solution
    if solution is None or not solution.HasField("plan"):
        raise StatusError(code_pb2.INTERNAL, "the planner service ended without a plan")
    await dispatch.flush()
    return solution


class _DispatchWriter:
    """Writes series in batches, which bounds both the memory held and the number of commits."""

    def __init__(self, attempt: Attempt) -> None:
        self._attempt = attempt
        self._written = 0
        self._batch: list[DispatchSeries] = []

    async def add(self, series: DispatchSeries) -> None:
        self._batch.append(series)
        if len(self._batch) * len(series.values) >= _BATCH_VALUES:
            await self.flush()

    async def flush(self) -> None:
        batch, self._batch = self._batch, []
        if batch:
            await patiently(self._attempt.add_dispatch, self._written, batch)
            self._written += len(batch)


class _ProgressWriter:
    """Writes the latest progress at once, but no more than ten times a second."""

    def __init__(self, attempt: Attempt) -> None:
        self._attempt = attempt
        self._latest = Progress()
        self._offered = asyncio.Event()
        self._writing = asyncio.Lock()

    def offer(self, progress: Progress) -> None:
        self._latest = progress
        self._offered.set()

    async def __aenter__(self) -> None:
        self._task = asyncio.create_task(self._keep_writing())

    async def __aexit__(self, _kind: object, error: BaseException | None, _trace: object) -> None:
        # A thread cannot be cancelled, and its late write would undo the next stage's progress.
        try:
            if not isinstance(error, asyncio.CancelledError):
                await self._writing.acquire()
        finally:
            await cancel_and_wait([self._task])

    async def _keep_writing(self) -> None:
        while await self._offered.wait():
            self._offered.clear()
            try:
                async with self._writing:
                    await patiently(self._attempt.set_progress, self._latest)
            except AttemptOverError:
                return
            await asyncio.sleep(_PROGRESS_SECONDS)
