"""Reads the kinds of field that both a site and its equipment have."""

import numpy as np

from hubplan.v1 import site_pb2
from hubplan.v1.candidate_pb2 import Candidate
from hubplan.v1.series_pb2 import Series
from hubplan_services.planner.arrays import Floats

TONNES_PER_KILOGRAM = 1e-3


def read_series(series: Series, steps: int, default: float = 0.0) -> Floats:
    """Give a value for each step. A constant takes no memory."""
    if series.values:
        return np.array(series.values, dtype=np.float64)
    return np.broadcast_to(np.float64(series.value if series.HasField("value") else default), steps)


def technology_field(candidate: Candidate) -> str:
    """The path of the technology that a candidate belongs to."""
    return candidate.field_path.partition(".")[0]


def converter_field(candidate: Candidate, name: str) -> str:
    """The path at which a candidate's `min_load`, `part_load` or `maintenance` was written."""
    if name in candidate.own_fields:
        return f"{candidate.field_path}.{name}"
    return f"{technology_field(candidate)}.converter.{name}"


def read_outage_rate(message: Candidate | site_pb2.Connection) -> float | None:
    return message.forced_outage_rate if message.HasField("forced_outage_rate") else None
