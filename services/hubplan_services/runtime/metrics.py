"""The Prometheus metrics of every server, and the port that serves them."""

from collections.abc import Iterator
from contextlib import contextmanager

import structlog
from prometheus_client import (
    Counter,
    Gauge,
    Histogram,
    disable_created_metrics,
    start_http_server,
)

from hubplan_services.runtime.settings import SettingsError, join_address

# From a quick read to a long solve.
SECONDS_BUCKETS = (0.005, 0.02, 0.05, 0.2, 0.5, 2, 5, 20, 60, 300, 1_800, 7_200)

CALLS = Counter("hubplan_calls", "Calls that have ended.", ["service", "method", "code"])
CALLS_IN_FLIGHT = Gauge("hubplan_calls_in_flight", "Calls being served.", ["service", "method"])
CALL_SECONDS = Histogram(
    "hubplan_call_seconds", "Time to serve a call.", ["service", "method"], buckets=SECONDS_BUCKETS
)


@contextmanager
def serving_metrics(host: str, port: int) -> Iterator[None]:
    # They would add a series to every counter and histogram, to say only when it was made.
    disable_created_metrics()  # type: ignore[no-untyped-call]
    try:
        server, _ = start_http_server(port, addr=host)
    except OSError as error:
        address = join_address(host, port)
        raise SettingsError(f"cannot serve metrics on {address}: {error.strerror}") from error
    structlog.get_logger().info("serving metrics", address=join_address(host, server.server_port))
    try:
        yield
    finally:
        server.shutdown()
        server.server_close()
