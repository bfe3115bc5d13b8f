"""Calls the planner to solve, and waits in line for as long as it has no room."""

import asyncio
import random
import time
from collections.abc import AsyncGenerator, Callable
from contextlib import aclosing, suppress

from google.rpc import code_pb2
from google.rpc.error_details_pb2 import RetryInfo

from hubplan.v1.planner_service_pb2 import SolveRequest, SolveResponse
from hubplan_services.runtime.errors import StatusError

_Responses = AsyncGenerator[SolveResponse]

# The planner keeps to the time limit itself, and passes it only to find a first plan. The deadline
# is for a planner that hangs, so it lies well beyond that and beyond the default limit.
_OVERRUN_SECONDS = 6 * 3600
_LONGEST_SECONDS = 365 * 24 * 3600
_SHORTEST_PAUSE_SECONDS = 0.01
_SHORT_SOLVE_SECONDS = 2.0


class PlannerLine:
    """Only the first in line asks again, and later solves join behind it.

    Without a line, a study that has just left the queue would take each slot as it came free.
    """

    def __init__(self, call: Callable[[SolveRequest, float], _Responses]) -> None:
        self._call = call
        self._front = asyncio.Lock()
        self._slot_freed = asyncio.Event()

    async def solve(
        self, request: SolveRequest, on_waiting: Callable[[], None] = lambda: None
    ) -> _Responses:
        """Give the planner's responses. Closing the generator cancels the solve."""
        responses, first = await self._start(request, on_waiting)
        started = time.monotonic()
        async with aclosing(responses):
            if first is not None:
                yield first
            async for response in responses:
                yield response
        # A pause would waste much of a slot that does short solves. After a long one it costs
        # little, and gives other gateways' lines the same chance as ours.
        if time.monotonic() - started < _SHORT_SOLVE_SECONDS:
            self._slot_freed.set()

    async def _start(
        self, request: SolveRequest, on_waiting: Callable[[], None]
    ) -> tuple[_Responses, SolveResponse | None]:
        answer = 0.0 if self._front.locked() else await self._ask(request)
        if not isinstance(answer, float):
            return answer
        on_waiting()
        async with self._front:
            while isinstance(answer, float):
                with suppress(TimeoutError):
                    async with asyncio.timeout(answer * random.uniform(1, 1.25)):
                        await self._slot_freed.wait()
                answer = await self._ask(request)
        return answer

    async def _ask(self, request: SolveRequest) -> tuple[_Responses, SolveResponse | None] | float:
        """Give a solve that has begun with its first response, or else the seconds to wait."""
        self._slot_freed.clear()
        limit = request.study.spec.solve.time_limit.seconds
        responses = self._call(request, min(limit + _OVERRUN_SECONDS, _LONGEST_SECONDS))
        try:
            return responses, await anext(responses, None)
        except StatusError as error:
            retry = RetryInfo()
            busy = error.status.code == code_pb2.RESOURCE_EXHAUSTED
            if not busy or not any(detail.Unpack(retry) for detail in error.status.details):
                raise
            return max(retry.retry_delay.ToNanoseconds() / 1e9, _SHORTEST_PAUSE_SECONDS)
