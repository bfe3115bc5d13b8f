"""The operator's cap on how long a solve may be asked to search."""

from hubplan.v1.study_spec_pb2 import StudySpec
from hubplan_services.runtime.findings import Findings

# The planner's, for a study that sets none.
DEFAULT_SECONDS = 1_800


def capped(spec: StudySpec, most_seconds: int | None, findings: Findings) -> StudySpec:
    """Give the study to keep. It states a lowered default, so that its report tells the truth."""
    if most_seconds is None:
        return spec
    if spec.solve.HasField("time_limit"):
        seconds = spec.solve.time_limit.seconds + spec.solve.time_limit.nanos / 1e9
        if seconds > most_seconds:
            findings.problem(
                "solve.time_limit",
                f"got {seconds:,.10g} seconds; expected at most {most_seconds:,}, which is this "
                "server's limit (HUBPLAN_MAX_TIME_LIMIT_SECONDS)",
            )
        return spec
    if most_seconds >= DEFAULT_SECONDS:
        return spec
    lowered = StudySpec()
    lowered.CopyFrom(spec)
    lowered.solve.time_limit.FromSeconds(most_seconds)
    return lowered
