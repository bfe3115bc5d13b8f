"""The Prometheus metrics of studies."""

from prometheus_client import Counter, Gauge, Histogram

from hubplan_services.runtime.metrics import SECONDS_BUCKETS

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
    "Time from a study's acceptance to its first start.",
    buckets=SECONDS_BUCKETS,
)
# These describe the whole database, and so are the same on every replica.
QUEUE_DEPTH = Gauge("hubplan_queue_depth", "Studies that have not ended.", ["state"])
QUEUE_OLDEST_SECONDS = Gauge("hubplan_queue_oldest_seconds", "Age of the oldest queued study.")
REPLICAS = Gauge("hubplan_gateway_replicas", "Gateways that are alive.")
