"""One server of another service, and what its health checks have shown."""

import asyncio
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import asynccontextmanager, contextmanager
from contextvars import Context

import grpc
import structlog
from grpc_health.v1 import health_pb2, health_pb2_grpc

from hubplan_services.runtime.tasks import cancel_and_wait

_PAUSE_SECONDS = 1.0
_ANSWER_SECONDS = 2.0
# Counted in checks and not in seconds, so that a pause of this process condemns nobody.
_CHECKS_UNTIL_LOST = 8

_log = structlog.get_logger()


class Replica:
    """One that is frozen, or whose node is lost, keeps its connection and answers nothing."""

    def __init__(self, address: str, channel: grpc.aio.Channel) -> None:
        self.address = address
        self.channel = channel
        self.calls = 0
        # Until it says otherwise.
        self.serving = True
        self._unanswered = 0
        self._waits: dict[asyncio.Timeout, Callable[[], bool]] = {}
        # Outside the context of whichever call happened to find this replica.
        self._watch = asyncio.create_task(self._keep_checking(), context=Context())

    @property
    def silent(self) -> bool:
        return self._unanswered > 0

    @property
    def lost(self) -> bool:
        return self._unanswered >= _CHECKS_UNTIL_LOST

    @contextmanager
    def in_use(self) -> Iterator[grpc.aio.Channel]:
        self.calls += 1
        try:
            yield self.channel
        finally:
            self.calls -= 1

    @asynccontextmanager
    async def awaited(self, has_alternative: Callable[[], bool]) -> AsyncIterator[None]:
        """Raise TimeoutError once this is lost, or sooner if it is silent and need not be used."""
        async with asyncio.timeout(None) as wait:
            self._waits[wait] = has_alternative
            try:
                yield
            finally:
                del self._waits[wait]

    def is_in(self, state: grpc.ChannelConnectivity) -> bool:
        return self.channel.get_state(try_to_connect=True) is state

    async def check(self) -> bool:
        """Ask whether it is ready to work. Raises TimeoutError if it does not say."""
        try:
            with self.in_use() as channel:
                check = health_pb2_grpc.HealthStub(channel).Check
                response = await check(health_pb2.HealthCheckRequest(), timeout=_ANSWER_SECONDS)
        except grpc.aio.AioRpcError as error:
            if error.code() is grpc.StatusCode.DEADLINE_EXCEEDED:
                raise TimeoutError from None
            return False
        return bool(response.status == response.SERVING)

    async def close(self) -> None:
        await cancel_and_wait([self._watch])
        await self.channel.close()

    async def _keep_checking(self) -> None:
        while True:
            await asyncio.sleep(_PAUSE_SECONDS)
            try:
                self.serving, self._unanswered = await self.check(), 0
            except TimeoutError:
                self._note_silence()

    def _note_silence(self) -> None:
        if not self.silent:
            _log.warning("peer silent", address=self.address)
        self.serving = False
        self._unanswered += 1
        for wait, has_alternative in self._waits.items():
            if not wait.expired() and (self.lost or has_alternative()):
                wait.reschedule(0)
