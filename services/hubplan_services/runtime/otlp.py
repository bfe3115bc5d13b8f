"""Exports spans over OTLP. It is loaded only where a collector is named.

A span holds its name, its study's uid and how it ended. An exception's text may quote a study, so
OpenTelemetry is never given the exception.
"""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from importlib.metadata import version

from opentelemetry import trace
from opentelemetry.context import Context
from opentelemetry.sdk.resources import OTELResourceDetector, Resource
from opentelemetry.sdk.trace import TracerProvider
from opentelemetry.sdk.trace.export import BatchSpanProcessor, SpanExporter

from hubplan_services.runtime.tracing import Position, recording_with

# As OpenTelemetry's conventions for gRPC have it: the other codes are the caller's doing.
_SERVER_FAULTS = frozenset(
    ("UNKNOWN", "DEADLINE_EXCEEDED", "UNIMPLEMENTED", "INTERNAL", "UNAVAILABLE", "DATA_LOSS")
)


@contextmanager
def exporting(service: str, protocol: str) -> Iterator[None]:
    own = Resource.create({"service.name": service, "service.version": version("hubplan")})
    # What the standard variables say wins.
    provider = TracerProvider(resource=own.merge(OTELResourceDetector().detect()))
    provider.add_span_processor(BatchSpanProcessor(_exporter(protocol)))
    try:
        with recording_with(_Recorder(provider.get_tracer("hubplan"))):
            yield
    finally:
        provider.shutdown()


def _exporter(protocol: str) -> SpanExporter:
    if protocol == "grpc":
        from opentelemetry.exporter.otlp.proto.grpc import trace_exporter as over_grpc

        return over_grpc.OTLPSpanExporter()
    from opentelemetry.exporter.otlp.proto.http import trace_exporter as over_http

    return over_http.OTLPSpanExporter()


class _Recorder:
    def __init__(self, tracer: trace.Tracer) -> None:
        self._tracer = tracer

    @contextmanager
    def __call__(
        self, name: str, parent: Position | None, study_uid: str | None, serves_call: bool
    ) -> Iterator[Position]:
        span = self._tracer.start_span(
            name,
            _context_of(parent),
            trace.SpanKind.SERVER if serves_call else trace.SpanKind.INTERNAL,
            {"hubplan.study_uid": study_uid} if study_uid else None,
        )

        def note_code(code: str) -> None:
            span.set_attributes({"rpc.system.name": "grpc", "rpc.response.status_code": code})
            if code in _SERVER_FAULTS:
                span.set_status(trace.StatusCode.ERROR)

        own = span.get_span_context()
        try:
            yield Position(
                f"{own.trace_id:032x}",
                f"{own.span_id:016x}",
                own.trace_flags.sampled,
                note_code,
                partial(span.set_attribute, "hubplan.study_uid"),
            )
        except (Exception, asyncio.CancelledError) as error:
            if not serves_call:
                span.set_attribute("error.type", type(error).__name__)
                span.set_status(trace.StatusCode.ERROR)
            raise
        finally:
            span.end()


def _context_of(parent: Position | None) -> Context:
    if parent is None:
        return Context()
    remote = trace.SpanContext(
        int(parent.trace_id, 16),
        int(parent.span_id, 16),
        is_remote=True,
        trace_flags=trace.TraceFlags(int(parent.sampled)),
    )
    return trace.set_span_in_context(trace.NonRecordingSpan(remote), Context())
