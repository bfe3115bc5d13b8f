"""When a planned stop begins and how long it lasts, on the local clock."""

import re
from calendar import isleap
from collections.abc import Iterable
from datetime import datetime, timedelta

import numpy as np
from numpy.typing import NDArray

from hubplan.v1.technology_pb2 import MaintenanceStop
from hubplan_services.runtime.timeline import Timeline

MINUTES_A_DAY = 24 * 60
_START = re.compile(r"([0-9]{1,2})-([0-9]{1,2})(?:[ T]([0-9]{1,2}):([0-9]{2}))?")


def start_minute(stop: MaintenanceStop, *, leap_year: bool) -> int | None:
    """Minutes on the clock since the year began, or None for no time of such a year."""
    if not (match := _START.fullmatch(stop.start)):
        return None
    year = 2000 if leap_year else 2001
    month, day, hour, minute = (int(part or 0) for part in match.groups())
    try:
        start = datetime(year, month, day, hour, minute)
    except ValueError:
        return None
    return (start.timetuple().tm_yday - 1) * MINUTES_A_DAY + hour * 60 + minute


def length_minutes(stop: MaintenanceStop) -> int:
    return round(stop.days * MINUTES_A_DAY + stop.hours * 60)


def stopped_steps(stops: Iterable[MaintenanceStop], timeline: Timeline) -> NDArray[np.bool_]:
    """Mark the steps that start inside any of these stops, which have passed their checks."""
    stopped = np.zeros(timeline.steps, dtype=np.bool_)
    # East of Greenwich, the year starts on what is still 31 December in UTC.
    leap_year = isleap((timeline.start + timedelta(days=1)).year)
    year = (365 + leap_year) * MINUTES_A_DAY
    for stop in stops:
        if (start := start_minute(stop, leap_year=leap_year)) is not None:
            clock = timeline.days * MINUTES_A_DAY + timeline.minutes
            stopped |= (clock - start) % year < length_minutes(stop)
    return stopped
