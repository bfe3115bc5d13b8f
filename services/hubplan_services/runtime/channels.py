"""Calls from one service to another. Every one has a deadline, and goes to one of its replicas."""

import asyncio
from collections.abc import AsyncGenerator, Callable
from contextlib import aclosing
from dataclasses import dataclass
from typing import Any, Generic, TypeVar, cast

import grpc
import structlog
from google.rpc import code_pb2
from google.rpc.error_details_pb2 import RetryInfo
from google.rpc.status_pb2 import Status

from hubplan_services.runtime.errors import StatusError
from hubplan_services.runtime.limits import MAX_MESSAGE_BYTES
from hubplan_services.runtime.replica import Replica
from hubplan_services.runtime.replicas import Replicas
from hubplan_services.runtime.security.settings import PeerSecurity
from hubplan_services.runtime.security.transport import PeerCredentials
from hubplan_services.runtime.statuses import MAX_METADATA_BYTES
from hubplan_services.runtime.tasks import cancel_and_wait
from hubplan_services.runtime.tracing import trace_headers

MESSAGE_OPTIONS = (
    ("grpc.max_receive_message_length", MAX_MESSAGE_BYTES),
    ("grpc.max_send_message_length", MAX_MESSAGE_BYTES),
)
# Pings notice a peer that vanishes in the middle of a long solve.
PING_MILLISECONDS = 60_000

_OPTIONS = (
    *MESSAGE_OPTIONS,
    ("grpc.max_metadata_size", MAX_METADATA_BYTES),
    ("grpc.keepalive_time_ms", PING_MILLISECONDS),
    ("grpc.http2.max_pings_without_data", 0),
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 1_000),
    # Replicas are called by IP address, which a list of names in no_proxy would not exempt.
    ("grpc.enable_http_proxy", 0),
)
_CALL_SECONDS = 120.0

_Stub = TypeVar("_Stub", covariant=True)
_Request = TypeVar("_Request")
_Response = TypeVar("_Response")
_log = structlog.get_logger()


@dataclass(frozen=True)
class _Method:
    """What a stub knows of a method. It is bound to a replica's channel for each attempt."""

    path: str
    coding: dict[str, Any]

    def is_safe_to_repeat(self, request: object) -> bool:
        # The contracts follow Google's conventions, by which only these answer a repeat otherwise.
        changes = self.path.rpartition("/")[2].startswith(("Create", "Delete"))
        return not changes or bool(getattr(request, "request_id", ""))


class _Unbound:
    """Stands for a channel while a stub is made."""

    def unary_unary(self, path: str, **coding: Any) -> _Method:
        return _Method(path, coding)

    unary_stream = unary_unary


class Peer(Generic[_Stub]):
    """Another service. Its failures are raised as StatusError, with their details.

    The methods of `stub` are only for passing to `call` and `stream`.
    """

    def __init__(
        self,
        name: str,
        address: str,
        make_stub: Callable[[grpc.aio.Channel], _Stub],
        credentials: PeerCredentials | None = None,
    ) -> None:
        self._credentials = credentials or PeerCredentials(PeerSecurity())
        self._name = name
        self._address = address
        self._replicas = Replicas(address, self._open_channel, self._credentials.version)
        self.stub = make_stub(cast(grpc.aio.Channel, _Unbound()))

    async def call(
        self, method: "grpc.aio.UnaryUnaryMultiCallable[_Request, _Response]", request: _Request
    ) -> _Response:
        """Call the next replica, and if that is away and a repeat is safe, the others."""
        wanted = cast(_Method, method)
        safe = wanted.is_safe_to_repeat(request)
        failures: list[Status] = []
        async with aclosing(self._replicas.in_turn()) as replicas:
            async for replica, has_other in replicas:
                try:
                    with replica.in_use() as channel:
                        async with replica.awaited(has_other if safe else _no_other):
                            response: _Response = await channel.unary_unary(
                                wanted.path, **wanted.coding
                            )(request, timeout=_CALL_SECONDS, metadata=self._metadata())
                    return response
                except (grpc.aio.AioRpcError, TimeoutError) as error:
                    failures.append(self._failure(error, replica))
                    if not (_another_may_serve(failures[-1]) and safe):
                        raise _error(failures[-1]) from error
        raise _error(self._refused_by_all(failures))

    async def stream(
        self,
        method: "grpc.aio.UnaryStreamMultiCallable[_Request, _Response]",
        request: _Request,
        seconds: float,
    ) -> AsyncGenerator[_Response]:
        """Give the responses of the first replica that takes the call, of which none is repeated.

        Closing the generator cancels the call.
        """
        wanted = cast(_Method, method)
        failures: list[Status] = []
        async with aclosing(self._replicas.in_turn()) as replicas:
            async for replica, has_other in replicas:
                answered = False
                # One that is only busy is a better hope than one that is silent.
                may_leave = (lambda: True) if any(map(_is_busy, failures)) else has_other
                with replica.in_use() as channel:
                    call: Any = channel.unary_stream(wanted.path, **wanted.coding)(
                        request, timeout=seconds, metadata=self._metadata()
                    )
                    try:
                        while True:
                            async with replica.awaited(_no_other if answered else may_leave):
                                response = await call.read()
                            if response is grpc.aio.EOF:
                                return
                            answered = True
                            yield response
                    except (grpc.aio.AioRpcError, TimeoutError) as error:
                        failures.append(self._failure(error, replica))
                        if answered or not _another_may_serve(failures[-1]):
                            raise _error(failures[-1]) from error
                    finally:
                        call.cancel()
        raise _error(self._refused_by_all(failures))

    async def is_healthy(self) -> bool:
        """Say whether any replica is ready to work."""
        checks = [asyncio.create_task(_is_healthy(each)) for each in await self._replicas.known()]
        try:
            for healthy in asyncio.as_completed(checks):
                if await healthy:
                    return True
            return False
        finally:
            await cancel_and_wait(checks)

    async def close(self) -> None:
        await self._replicas.close()

    def _open_channel(self, address: str, name: str) -> grpc.aio.Channel:
        return self._credentials.open_channel(address, name, _OPTIONS)

    def _metadata(self) -> tuple[tuple[str, str], ...]:
        return (*trace_headers(), *self._credentials.headers())

    def _failure(self, error: grpc.aio.AioRpcError | TimeoutError, replica: Replica) -> Status:
        if isinstance(error, TimeoutError):
            return self._unavailable(replica.address)
        if error.code() is grpc.StatusCode.UNAUTHENTICATED:
            # Passed on as it is, it would tell the gateway's caller that its own key is bad.
            message = f"the {self._name} service refuses the gateway: {error.details()}"
            return Status(code=code_pb2.UNAVAILABLE, message=message)
        trailers: Any = error.trailing_metadata()
        if trailers and (content := trailers.get("grpc-status-details-bin")):
            return Status.FromString(content)
        # A server that stops cancels its calls. Our own cancelling raises CancelledError instead.
        if error.code() in (grpc.StatusCode.UNAVAILABLE, grpc.StatusCode.CANCELLED):
            return self._unavailable(replica.address)
        message = f"the {self._name} service: {error.details()}"
        return Status(code=error.code().value[0], message=message)

    def _refused_by_all(self, failures: list[Status]) -> Status:
        # While any replica is only busy, the service is there and is worth waiting for.
        return max(failures, key=_is_busy) if failures else self._unavailable(self._address)

    def _unavailable(self, address: str) -> Status:
        _log.warning("peer unavailable", peer=self._name, address=address)
        message = f"the {self._name} service cannot be reached"
        return Status(code=code_pb2.UNAVAILABLE, message=message)


def _error(failure: Status) -> StatusError:
    """Made only to be raised: one that its own frame held would keep the request in a cycle."""
    return StatusError(failure.code, failure.message, failure.details)


def _another_may_serve(failure: Status) -> bool:
    return failure.code == code_pb2.UNAVAILABLE or _is_busy(failure)


def _is_busy(failure: Status) -> bool:
    return failure.code == code_pb2.RESOURCE_EXHAUSTED and any(
        detail.Is(RetryInfo.DESCRIPTOR) for detail in failure.details
    )


def _no_other() -> bool:
    return False


async def _is_healthy(replica: Replica) -> bool:
    try:
        return await replica.check()
    except TimeoutError:
        return False
