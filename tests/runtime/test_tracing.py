"""Traces in logs, in onward calls, and at a collector."""

import json
import os
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer

import grpc
import pytest
from opentelemetry.proto.collector.trace.v1 import trace_service_pb2 as otlp
from opentelemetry.proto.collector.trace.v1 import trace_service_pb2_grpc as otlp_contract

from hubplan.v1.finance_service_pb2 import ValueCashFlowsRequest
from hubplan.v1.finance_service_pb2_grpc import FinanceServiceStub
from hubplan_services.runtime.exporting import exporting_spans
from hubplan_services.runtime.settings import LOOPBACK, SettingsError
from hubplan_services.runtime.tracing import current_traceparent, span, trace_headers
from tests.runtime.test_server import channel_to, puppet

# The example of the W3C's Trace Context recommendation.
TRACE, PARENT = "4bf92f3577b34da6a3ce929d0e0e4736", "00f067aa0ba902b7"
TRACEPARENT = f"00-{TRACE}-{PARENT}-01"
UID = "0123456789abcdef" * 2


@pytest.fixture(autouse=True)
def no_collector(monkeypatch):
    for name in [name for name in os.environ if name.startswith("OTEL_")]:
        monkeypatch.delenv(name)
    for name in ("no_proxy", "no_grpc_proxy"):
        monkeypatch.setenv(name, LOOPBACK)


def call(channel, headers):
    FinanceServiceStub(channel).ValueCashFlows(ValueCashFlowsRequest(), metadata=headers)


def logged_call(capfd, headers):
    with channel_to(puppet(), "info") as channel:
        call(channel, headers)
    events = map(json.loads, capfd.readouterr().err.splitlines())
    return next(event for event in events if event["event"] == "call")


def test_a_call_is_logged_in_the_trace_and_study_of_its_caller(capfd):
    with span("step", traceparent=TRACEPARENT, study_uid=UID), span("inner"):
        headers = trace_headers()
    assert current_traceparent() == "" and trace_headers() == []
    event = logged_call(capfd, headers)
    assert (event["trace_id"], event["study_uid"]) == (TRACE, UID)


def test_malformed_headers_are_ignored_and_not_logged(capfd):
    event = logged_call(capfd, [("traceparent", "secret"), ("hubplan-study-uid", "secret")])
    assert event["code"] == "OK" and len(event["trace_id"]) == 32
    assert "secret" not in str(event)


@pytest.mark.parametrize(
    ("traceparent", "continued"),
    [
        (f"00-{TRACE}-{PARENT}-00", True),
        (f"01-{TRACE}-{PARENT}-01-more", True),
        (f"00-{TRACE}-{PARENT}-01-more", False),
        (f"ff-{TRACE}-{PARENT}-01", False),
        (f"00-{TRACE}-{'0' * 16}-01", False),
        (f"00-{'0' * 32}-{PARENT}-01", False),
        (TRACEPARENT.upper(), False),
        (TRACEPARENT[:-1], False),
    ],
)
def test_only_a_well_formed_traceparent_is_continued(traceparent, continued):
    with span("step", traceparent=traceparent):
        assert (current_traceparent()[3:35] == traceparent[3:35].lower()) == continued


@contextmanager
def http_collector(received):
    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            content = self.rfile.read(int(self.headers["Content-Length"]))
            received.append(otlp.ExportTraceServiceRequest.FromString(content))
            self.send_response(200)
            self.end_headers()

    with HTTPServer((LOOPBACK, 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        try:
            yield server.server_port
        finally:
            server.shutdown()


@contextmanager
def grpc_collector(received):
    class Collector(otlp_contract.TraceServiceServicer):
        def Export(self, request, context):
            received.append(request)
            return otlp.ExportTraceServiceResponse()

    server = grpc.server(ThreadPoolExecutor(1))
    otlp_contract.add_TraceServiceServicer_to_server(Collector(), server)
    port = server.add_insecure_port(f"{LOOPBACK}:0")
    server.start()
    try:
        yield port
    finally:
        server.stop(0).wait()


@pytest.mark.parametrize(
    ("protocol", "collector"), [("", http_collector), ("grpc", grpc_collector)]
)
def test_a_collector_gets_linked_spans_and_no_content(monkeypatch, protocol, collector):
    received = []
    with collector(received) as port:
        monkeypatch.setenv("OTEL_EXPORTER_OTLP_ENDPOINT", f"http://{LOOPBACK}:{port}")
        monkeypatch.setenv("OTEL_EXPORTER_OTLP_PROTOCOL", protocol)
        with exporting_spans("hubplan-test"), channel_to(puppet(ValueError("secret"))) as channel:
            with pytest.raises(grpc.RpcError), span("step", traceparent=TRACEPARENT, study_uid=UID):
                call(channel, trace_headers())
            with span("not sampled", traceparent=f"00-{TRACE}-{PARENT}-00"):
                pass
    resources = [each for request in received for each in request.resource_spans]
    spans = {each.name: each for found in resources for each in found.scope_spans[0].spans}
    step, served = spans.pop("step"), spans.pop("hubplan.v1.FinanceService/ValueCashFlows")
    assert not spans
    assert step.trace_id.hex() == served.trace_id.hex() == TRACE
    assert (step.parent_span_id.hex(), served.parent_span_id) == (PARENT, step.span_id)
    assert served.kind == served.SPAN_KIND_SERVER
    assert step.status.code == served.status.code == served.status.STATUS_CODE_ERROR
    assert {each.key: each.value.string_value for each in served.attributes} == {
        "hubplan.study_uid": UID,
        "rpc.system.name": "grpc",
        "rpc.response.status_code": "INTERNAL",
    }
    assert "hubplan-test" in str(resources[0].resource)
    assert "secret" not in str(received)


@pytest.mark.parametrize(
    ("scheme", "protocol", "message"),
    [
        ("http://", "http/json", "got 'http/json'; expected http/protobuf or grpc"),
        ("", "", "expected a URL"),
        ("http://", "", r"install hubplan\[tracing\]"),
    ],
)
def test_a_collector_that_cannot_be_used_is_told(monkeypatch, scheme, protocol, message):
    monkeypatch.setitem(sys.modules, "hubplan_services.runtime.otlp", None)
    with http_collector([]) as port:
        monkeypatch.setenv("OTEL_EXPORTER_OTLP_ENDPOINT", f"{scheme}{LOOPBACK}:{port}")
        monkeypatch.setenv("OTEL_EXPORTER_OTLP_PROTOCOL", protocol)
        with pytest.raises(SettingsError, match=message), exporting_spans("hubplan"):
            pass
