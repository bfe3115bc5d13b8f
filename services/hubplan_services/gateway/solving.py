"""Calls the planner to solve, and waits in line for as long as it has no room."""

import asyncio
import time
import uuid
from collections.abc import AsyncGenerator, Callable
from contextlib import aclosing, suppress
from dataclasses import replace

from google.rpc import code_pb2
from google.rpc.error_details_pb2 import RetryInfo

from hubplan.v1.planner_service_pb2 import SolveRequest, SolveResponse
from hubplan_services.gateway import metrics
from hubplan_services.gateway.storage.attempts import Attempt
from hubplan_services.gateway.storage.line import LEASE_SECONDS, Board, Place, Standing
from hubplan_services.gateway.storage.patience import patiently
from hubplan_services.runtime.errors import StatusError

_Responses = AsyncGenerator[SolveResponse]
# A solve that has begun, and its first response.
_Begun = tuple[_Responses, SolveResponse | None]

# The planner keeps to the time limit itself, and passes it only to find a first plan. The deadline
# is for a planner that hangs, so it lies well beyond that and beyond the default limit.
_OVERRUN_SECONDS = 6 * 3600
_LONGEST_SECONDS = 365 * 24 * 3600
_LOOK_SECONDS = 0.1
_RENEWAL_SECONDS = LEASE_SECONDS / 5
# A shorter wait is only that of passing through the line.
_UNMENTIONED_SECONDS = 0.25
_WAITING = "waiting for a free planner"


class PlannerLine:
    """Every solve joins the line, and of all gateways' solves only the first asks for a slot."""

    def __init__(self, call: Callable[[SolveRequest, float], _Responses], board: Board) -> None:
        self._call = call
        self._board = board
        self._places: dict[str, Place] = {}
        self._served: set[str] = set()
        self._standing = Standing()
        self._posted = 0.0
        self._changed = asyncio.Event()
        self._looked = asyncio.Condition()

    async def solve(
        self,
        attempt: Attempt,
        request: SolveRequest,
        *,
        since: int | None = None,
        on_start: Callable[[], None] = lambda: None,
    ) -> _Responses:
        """Give the planner's responses. Closing the generator cancels the solve.

        The study has waited `since` then, or by default from now.
        """
        place = Place(uuid.uuid4().hex, attempt.study.tenant, since or time.time_ns())
        self._put(place)
        try:
            with metrics.STAGE_SECONDS.labels("waiting").time():
                (responses, first), former_detail = await self._wait(attempt, request, place)
            async with aclosing(responses):
                self._served.add(place.tenant)
                self._put(replace(place, waiting=False))
                on_start()
                if former_detail is not None:
                    await patiently(attempt.set_detail, former_detail)
                if first is not None:
                    yield first
                async for response in responses:
                    yield response
        finally:
            del self._places[place.ticket]
            self._changed.set()

    async def keep_up(self) -> None:
        """Wait until it is due, then post this gateway's places and read the line. Repeat this."""
        pause = _LOOK_SECONDS if self._has_waiting() else _RENEWAL_SECONDS
        with suppress(TimeoutError):
            async with asyncio.timeout(pause if self._places else None):
                await self._changed.wait()
        if self._changed.is_set() or time.monotonic() - self._posted >= _RENEWAL_SECONDS:
            self._changed.clear()
            self._posted = time.monotonic()
            served, self._served = self._served, set()
            await patiently(self._board.post, list(self._places.values()), served)
        if self._has_waiting():
            self._standing = await patiently(self._board.read)
            async with self._looked:
                self._looked.notify_all()

    def _put(self, place: Place) -> None:
        self._places[place.ticket] = place
        self._changed.set()

    def _has_waiting(self) -> bool:
        return any(place.waiting for place in self._places.values())

    async def _wait(
        self, attempt: Attempt, request: SolveRequest, place: Place
    ) -> tuple[_Begun, str | None]:
        """Also give the detail of the study's progress, if word of the wait has replaced it."""
        joined = ask_at = time.monotonic()
        former_detail, rivals = None, frozenset[str]()
        while True:
            async with self._looked:
                await self._looked.wait()
            standing = self._standing
            slot_freed = not rivals <= standing.solving
            if standing.first == place.ticket and (slot_freed or time.monotonic() >= ask_at):
                answer = await self._ask(request)
                if not isinstance(answer, float):
                    return answer, former_detail
                ask_at, rivals = time.monotonic() + answer, standing.solving
            if former_detail is None and time.monotonic() - joined >= _UNMENTIONED_SECONDS:
                former_detail = await patiently(attempt.set_detail, _WAITING)

    async def _ask(self, request: SolveRequest) -> _Begun | float:
        """Give a solve that has begun, or else the seconds to wait."""
        limit = request.study.spec.solve.time_limit.seconds
        responses = self._call(request, min(limit + _OVERRUN_SECONDS, _LONGEST_SECONDS))
        try:
            return responses, await anext(responses, None)
        except StatusError as error:
            retry = RetryInfo()
            busy = error.status.code == code_pb2.RESOURCE_EXHAUSTED
            if not busy or not any(detail.Unpack(retry) for detail in error.status.details):
                raise
            return float(retry.retry_delay.ToNanoseconds() / 1e9)
