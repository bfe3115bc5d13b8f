"""Checks maintenance stops against the calendar, which the catalog service does not know."""

import calendar

from hubplan.v1.planner_service_pb2 import ResolvedStudy
from hubplan.v1.technology_pb2 import MaintenanceStop
from hubplan_services.planner.fields import converter_field
from hubplan_services.runtime.findings import Findings
from hubplan_services.runtime.maintenance import length_minutes, start_minute

_EDGE = "expected the edge of a step, or a shorter calendar.step_minutes"


def check_maintenance(findings: Findings, study: ResolvedStudy) -> None:
    stops = {
        f"{converter_field(candidate, 'maintenance')}[{index}]": stop
        for candidate in study.candidates
        for index, stop in enumerate(candidate.converter.maintenance)
    }
    for field, stop in stops.items():
        # The catalog service has named any other fault.
        is_sound = start_minute(stop, leap_year=True) is not None
        if is_sound and 0 < stop.days + stop.hours / 24 < 365:
            _check_stop(findings, field, stop, study)


def _check_stop(
    findings: Findings, field: str, stop: MaintenanceStop, study: ResolvedStudy
) -> None:
    year, step = study.spec.calendar.year, study.timeline.step_minutes
    if study.spec.calendar.named_days:
        findings.problem(
            field,
            f"got a stop from {stop.start!r}; expected none, since calendar.named_days have no "
            "dates. To place a stop, give the days as schedules by months",
        )
        return
    if not step:
        return
    start = start_minute(stop, leap_year=calendar.isleap(year))
    if start is None:
        findings.problem(
            f"{field}.start",
            f"got {stop.start!r}; expected a day of {year}, the calendar's year, which is not a "
            "leap year",
        )
    elif start % step:
        findings.problem(
            f"{field}.start", f"got {stop.start!r}, inside a step of {step} minutes; {_EDGE}"
        )
    minutes = length_minutes(stop)
    if minutes % step or not minutes:
        findings.problem(
            f"{field}.{stop.WhichOneof('length')}",
            f"got {stop.days + stop.hours:g}, which ends inside a step of {step} minutes; {_EDGE}",
        )
