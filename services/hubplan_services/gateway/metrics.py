"""The Prometheus metrics of studies."""

import time
from collections.abc import Iterable

from prometheus_client import Counter, Gauge, Histogram, Metric

from hubplan_services.runtime.metrics import SECONDS_BUCKETS

_FRESH_SECONDS = 5.0
_FAILURES = (
    "ABORTED",
    "DEADLINE_EXCEEDED",
    "FAILED_PRECONDITION",
    "INTERNAL",
    "INVALID_ARGUMENT",
    "RESOURCE_EXHAUSTED",
    "UNAVAILABLE",
)


class DatabaseGauge(Gauge):
    """Describes the whole database, and has no value while that has not been read of late."""

    _fresh_until = 0.0

    @classmethod
    def mark_fresh(cls) -> None:
        cls._fresh_until = time.monotonic() + _FRESH_SECONDS

    def collect(self) -> Iterable[Metric]:
        return super().collect() if time.monotonic() < self._fresh_until else self.describe()


def age_of(nanoseconds: int) -> float:
    """Give the seconds since a time, which another machine's clock may have told."""
    return max(time.time_ns() - nanoseconds, 0) / 1e9


STUDIES_ACCEPTED = Counter("hubplan_studies_accepted", "Studies that were queued.")
STUDIES_ENDED = Counter("hubplan_studies_ended", "Studies that have ended.", ["state", "code"])
STAGE_SECONDS = Histogram(
    "hubplan_study_stage_seconds",
    "Time that a study spent in a stage.",
    ["stage"],
    buckets=SECONDS_BUCKETS,
)
PLAN_GAP = Histogram(
    "hubplan_plan_gap",
    "Proven gap of a returned plan, as a share of its cost.",
    buckets=(1e-6, 1e-5, 1e-4, 1e-3, 2e-3, 5e-3, 0.01, 0.02, 0.05, 0.1, 0.5),
)
STUDIES_REFUSED = Counter("hubplan_studies_refused", "Studies refused because a queue was full.")
STUDIES_RECOVERED = Counter("hubplan_studies_recovered", "Studies taken over from dead replicas.")
QUEUE_WAIT_SECONDS = Histogram(
    "hubplan_queue_wait_seconds",
    "Time from a study's acceptance to the start of its first solve.",
    buckets=SECONDS_BUCKETS,
)
QUEUE_DEPTH = DatabaseGauge("hubplan_queue_depth", "Studies that have not ended.", ["state"])
QUEUE_OLDEST_SECONDS = DatabaseGauge(
    "hubplan_queue_oldest_seconds", "The longest present wait, in the queue or for a planner."
)
REPLICAS = DatabaseGauge("hubplan_gateway_replicas", "Gateways that are alive.")

# A series that began at 1 would show no increase for its first study.
STUDIES_ENDED.labels("SUCCEEDED", "OK")
STUDIES_ENDED.labels("CANCELLED", "CANCELLED")
for _code in _FAILURES:
    STUDIES_ENDED.labels("FAILED", _code)
