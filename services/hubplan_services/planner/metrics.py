"""The Prometheus metrics of solves."""

from enum import StrEnum, auto

from prometheus_client import Counter, Gauge, Histogram

from hubplan_services.runtime.metrics import SECONDS_BUCKETS


class Outcome(StrEnum):
    SOLVED = auto()
    INFEASIBLE = auto()
    INVALID = auto()
    CANCELLED = auto()
    # Cut off or turned away by a planner that is stopping or cannot start a worker.
    UNAVAILABLE = auto()
    # Turned away for lack of a slot.
    REFUSED = auto()
    OUT_OF_MEMORY = auto()
    CRASHED = auto()
    FAILED = auto()


SLOTS = Gauge("hubplan_planner_slots", "Solves that this planner runs at once.")
SLOTS_BUSY = Gauge("hubplan_planner_slots_busy", "Solves that are running.")
SOLVES = Counter("hubplan_solves", "Solves that have ended or were turned away.", ["outcome"])
SOLVE_SECONDS = Histogram(
    "hubplan_solve_seconds", "Time for which a solve held its slot.", buckets=SECONDS_BUCKETS
)

# Prometheus sees no increase in a series that first appears at 1.
for _outcome in Outcome:
    SOLVES.labels(_outcome)
