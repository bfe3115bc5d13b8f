"""The two ways to wait for gRPC.

The SDK's logic is written once, as coroutines over a `Transport`. Those of `BlockingTransport`
block and never suspend, so `finish` runs them in the caller's own thread with no event loop.
"""

import asyncio
import inspect
import time
from collections.abc import AsyncGenerator, Awaitable, Callable, Generator, Iterator
from contextlib import contextmanager
from typing import Any, Protocol, TypeVar

import grpc

from hubplan._endpoint import Endpoint
from hubplan._errors import HubplanError
from hubplan._rpc import channel_options

_Value = TypeVar("_Value")
Metadata = tuple[tuple[str, str], ...]


class Transport(Protocol):
    """Carries serialised messages. A failed call raises grpc.RpcError."""

    endpoint: Endpoint

    async def unary(
        self, method: str, request: bytes, seconds: float, metadata: Metadata
    ) -> bytes: ...

    def stream(
        self, method: str, request: bytes, seconds: float, metadata: Metadata
    ) -> AsyncGenerator[bytes, None]: ...

    async def sleep(self, seconds: float) -> None: ...

    async def fetch(self, function: Callable[[], Any]) -> Any:
        """Call a function that may block."""

    async def settle(self, value: Any) -> Any:
        """Give what a caller's function returned, once it is ready."""

    async def close(self) -> None: ...


class BlockingTransport:
    def __init__(self, endpoint: Endpoint) -> None:
        self.endpoint = endpoint
        self._channel: grpc.Channel = _open(grpc, endpoint)
        self._closed = False

    async def unary(self, method: str, request: bytes, seconds: float, metadata: Metadata) -> bytes:
        with self._while_open():
            call: Any = self._channel.unary_unary(method)
            return bytes(call(request, timeout=seconds, metadata=metadata))

    async def stream(
        self, method: str, request: bytes, seconds: float, metadata: Metadata
    ) -> AsyncGenerator[bytes, None]:
        with self._while_open():
            start: Any = self._channel.unary_stream(method)
            call = start(request, timeout=seconds, metadata=metadata)
            try:
                for message in call:
                    yield message
            finally:
                call.cancel()

    async def sleep(self, seconds: float) -> None:
        time.sleep(seconds)  # noqa: ASYNC251 (no event loop runs this)

    async def fetch(self, function: Callable[[], Any]) -> Any:
        return function()

    async def settle(self, value: Any) -> Any:
        if inspect.iscoroutine(value):
            value.close()
            raise TypeError("got an async function; expected a plain one, or use AsyncClient")
        return value

    async def close(self) -> None:
        self._closed = True
        self._channel.close()

    @contextmanager
    def _while_open(self) -> Iterator[None]:
        try:
            yield
        except (grpc.RpcError, ValueError):  # A call cut short by `close`, or begun after it.
            if self._closed:
                raise _closed() from None
            raise


class AsyncTransport:
    def __init__(self, endpoint: Endpoint) -> None:
        self.endpoint = endpoint
        self._channel: grpc.aio.Channel | None = None
        self._loop: asyncio.AbstractEventLoop | None = None
        self._closed = False
        # Closing a channel does not end all its calls, so `close` cancels these itself.
        self._calls: set[Any] = set()

    async def unary(self, method: str, request: bytes, seconds: float, metadata: Metadata) -> bytes:
        start: Any = self._open_channel().unary_unary(method)
        with self._holding(start(request, timeout=seconds, metadata=metadata)) as call:
            return bytes(await call)

    async def stream(
        self, method: str, request: bytes, seconds: float, metadata: Metadata
    ) -> AsyncGenerator[bytes, None]:
        start: Any = self._open_channel().unary_stream(method)
        with self._holding(start(request, timeout=seconds, metadata=metadata)) as call:
            async for message in call:
                yield message

    async def sleep(self, seconds: float) -> None:
        await asyncio.sleep(seconds)

    async def fetch(self, function: Callable[[], Any]) -> Any:
        if inspect.iscoroutinefunction(function):
            return function()
        return await asyncio.to_thread(function)

    async def settle(self, value: Any) -> Any:
        return await value if inspect.isawaitable(value) else value

    async def close(self) -> None:
        self._closed = True
        for call in [*self._calls]:
            call.cancel()
        if self._channel is not None:
            await self._channel.close(None)

    def _open_channel(self) -> grpc.aio.Channel:
        if self._closed:
            raise _closed()
        # A channel belongs to the loop that opens it, which need not exist when the client is made.
        if self._channel is None:
            self._channel, self._loop = _open(grpc.aio, self.endpoint), asyncio.get_running_loop()
        if self._loop is not asyncio.get_running_loop():
            raise RuntimeError("this AsyncClient belongs to another event loop; make a new one")
        return self._channel

    @contextmanager
    def _holding(self, call: Any) -> Iterator[Any]:
        self._calls.add(call)
        try:
            yield call
        except asyncio.CancelledError:
            # `close` cancels calls, which must not pass for a cancelling of the caller's task.
            task = asyncio.current_task()
            if self._closed and task and not task.cancelling():
                raise _closed() from None
            raise
        finally:
            self._calls.remove(call)
            call.cancel()


def finish(work: Awaitable[_Value]) -> _Value:
    """Run a coroutine that waits only through a BlockingTransport."""
    try:
        next(work.__await__())
    except StopIteration as done:
        value: _Value = done.value
        return value
    raise AssertionError("a blocking call waited for an event loop")


def iterate(items: AsyncGenerator[_Value, None]) -> Generator[_Value, None, None]:
    """The same as `finish`, for a generator."""
    try:
        while True:
            yield finish(anext(items))
    except StopAsyncIteration:
        return
    finally:
        finish(items.aclose())


def _open(module: Any, endpoint: Endpoint) -> Any:
    options = channel_options(endpoint.address)
    if endpoint.credentials is None:
        return module.insecure_channel(endpoint.address, options)
    return module.secure_channel(endpoint.address, endpoint.credentials, options)


def _closed() -> HubplanError:
    return HubplanError("the client is closed")
