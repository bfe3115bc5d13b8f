"""Around every call: it is authenticated, counted and logged, and its failure becomes a status."""

import asyncio
import inspect
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import aclosing, suppress
from functools import partial
from typing import Any

import grpc
import structlog
from google.protobuf.message import DecodeError
from google.rpc import code_pb2
from grpc_health.v1 import health
from grpc_reflection.v1alpha import reflection
from grpc_status import rpc_status

from hubplan_services.runtime import metrics, tracing
from hubplan_services.runtime.errors import StatusError
from hubplan_services.runtime.security.guard import Guard
from hubplan_services.runtime.security.refusals import RefusedError
from hubplan_services.runtime.statuses import status_of
from hubplan_services.runtime.tenants import acting_for

_log = structlog.get_logger()


class CallInterceptor(grpc.aio.ServerInterceptor):
    """Guards every method but those of health. Reflection is neither counted nor logged."""

    def __init__(self, service: str, guard: Guard) -> None:
        self._service = service
        self._guard = guard

    async def intercept_service(
        self, continuation: Callable[[Any], Awaitable[Any]], handler_call_details: Any
    ) -> Any:
        handler = await continuation(handler_call_details)
        api, _, method = handler_call_details.method.lstrip("/").partition("/")
        # Only methods that exist get this far, so a caller cannot make up labels.
        if handler is None or api == health.SERVICE_NAME:
            return handler
        if api == reflection.SERVICE_NAME:
            return handler._replace(stream_stream=partial(self._reflect, handler))
        if handler.request_streaming:
            raise NotImplementedError(f"{method} takes a stream of requests")
        # Taken as a stream, a request is not even received until its caller has been admitted.
        make_handler: Callable[..., Any] = (
            grpc.stream_stream_rpc_method_handler
            if handler.response_streaming
            else grpc.stream_unary_rpc_method_handler
        )
        return make_handler(
            partial(self._trace, api, method, handler),
            response_serializer=handler.response_serializer,
        )

    async def _reflect(self, handler: Any, requests: object, context: Any) -> None:
        try:
            await self._guard.admit(context)
        except RefusedError as error:
            await _abort(context, rpc_status.to_status(error.status))
            return
        async for response in handler.stream_stream(requests, context):
            await context.write(response)

    async def _trace(
        self, api: str, method: str, handler: Any, requests: AsyncIterator[bytes], context: Any
    ) -> Any:
        headers = dict(context.invocation_metadata() or ())
        with tracing.call_span(f"{api}/{method}", headers, public=self._service == "gateway"):
            return await self._serve(method, handler, requests, context)

    async def _serve(
        self, method: str, handler: Any, requests: AsyncIterator[bytes], context: Any
    ) -> Any:
        labels = {"service": self._service, "method": method}
        started = time.perf_counter()
        code = grpc.StatusCode.OK
        who: dict[str, str] = {}
        try:
            try:
                with metrics.CALLS_IN_FLIGHT.labels(**labels).track_inprogress():
                    caller = await self._guard.admit(context)
                    who = caller.log_fields()
                    with acting_for(caller.tenant):
                        return await _call(handler, await anext(requests, None), context)
            except grpc.aio.AbortError:
                raise
            except Exception as error:
                if isinstance(error, RefusedError):
                    who = {"refusal": str(error), "caller": context.peer()}
                if context.done():
                    # Writing to a caller who has left fails, and is nobody's fault.
                    code = grpc.StatusCode.CANCELLED
                    return None
                status = rpc_status.to_status(status_of(error, self._service))
            # Outside the handler, since gRPC would keep the failure in a cycle, and the request
            # with it. The garbage collector counts objects, so those pile up by the megabyte.
            await _abort(context, status)
            code = grpc.StatusCode.CANCELLED
        except asyncio.CancelledError:
            code = grpc.StatusCode.CANCELLED
            raise
        except grpc.aio.AbortError:
            code = context.code()
            raise
        finally:
            seconds = time.perf_counter() - started
            metrics.CALLS.labels(**labels, code=code.name).inc()
            metrics.CALL_SECONDS.labels(**labels).observe(seconds)
            tracing.note_code(code.name)
            _log.info("call", **labels, **who, code=code.name, seconds=round(seconds, 4))


async def _abort(context: Any, status: Any) -> None:
    """Raises AbortError, or returns if the call had ended and the status could not be sent."""
    with suppress(grpc.aio.InternalError):
        await context.abort(status.code, status.details, status.trailing_metadata)


async def _call(handler: Any, content: bytes | None, context: Any) -> Any:
    if content is None:
        # So it looks, too, when gRPC has refused a request for its size, or the caller has left.
        raise StatusError(code_pb2.INVALID_ARGUMENT, "got no request; expected one message")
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
