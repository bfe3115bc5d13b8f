"""What happens around every call: failures become statuses, and the call is counted and logged."""

import asyncio
import inspect
import time
from collections.abc import Awaitable, Callable, Collection
from contextlib import aclosing
from functools import partial
from typing import Any

import grpc
import structlog
from google.protobuf.message import DecodeError
from google.rpc import code_pb2
from grpc_status import rpc_status

from hubplan_services.runtime import metrics
from hubplan_services.runtime.errors import StatusError
from hubplan_services.runtime.statuses import status_of
from hubplan_services.runtime.tenants import DEFAULT_TENANT, acting_for

_log = structlog.get_logger()


class CallInterceptor(grpc.aio.ServerInterceptor):
    """Wraps the methods of a service's own APIs, and leaves health and reflection alone."""

    def __init__(self, service: str, apis: Collection[str]) -> None:
        self._service = service
        self._apis = apis

    async def intercept_service(
        self, continuation: Callable[[Any], Awaitable[Any]], handler_call_details: Any
    ) -> Any:
        handler = await continuation(handler_call_details)
        api, _, method = handler_call_details.method.lstrip("/").partition("/")
        # Only methods that exist get this far, so a caller cannot make up labels.
        if handler is None or api not in self._apis:
            return handler
        if handler.request_streaming:
            raise NotImplementedError(f"{method} takes a stream of requests")
        make_handler: Callable[..., Any] = (
            grpc.unary_stream_rpc_method_handler
            if handler.response_streaming
            else grpc.unary_unary_rpc_method_handler
        )
        return make_handler(
            partial(self._serve, method, handler), response_serializer=handler.response_serializer
        )

    async def _serve(self, method: str, handler: Any, request: bytes, context: Any) -> Any:
        labels = {"service": self._service, "method": method}
        started = time.perf_counter()
        code = grpc.StatusCode.OK
        try:
            with (
                metrics.CALLS_IN_FLIGHT.labels(**labels).track_inprogress(),
                acting_for(DEFAULT_TENANT),
            ):
                return await _call(handler, request, context)
        except asyncio.CancelledError:
            code = grpc.StatusCode.CANCELLED
            raise
        except grpc.aio.AbortError:
            code = context.code()
            raise
        except Exception as error:
            if context.done():
                # Writing to a caller who has left fails, and is nobody's fault.
                code = grpc.StatusCode.CANCELLED
                return None
            status = rpc_status.to_status(status_of(error, self._service))
            code = status.code
            await context.abort(status.code, status.details, status.trailing_metadata)
        finally:
            seconds = time.perf_counter() - started
            metrics.CALLS.labels(**labels, code=code.name).inc()
            metrics.CALL_SECONDS.labels(**labels).observe(seconds)
            _log.info("call", **labels, code=code.name, seconds=round(seconds, 4))


async def _call(handler: Any, content: bytes, context: Any) -> Any:
    try:
        request = handler.request_deserializer(content)
    except DecodeError as error:
        message = "got bytes that cannot be read; expected this method's request message"
        raise StatusError(code_pb2.INVALID_ARGUMENT, message) from error
    outcome = (handler.unary_unary or handler.unary_stream)(request, context)
    if not inspect.isasyncgen(outcome):
        return await outcome
    # Closing it here, not when it is collected, stops its work as soon as the caller leaves.
    async with aclosing(outcome):
        async for response in outcome:
            await context.write(response)
    return None
