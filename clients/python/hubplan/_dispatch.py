"""How a study's plans run, step by step."""

from dataclasses import KW_ONLY, dataclass
from datetime import UTC, datetime, timedelta
from functools import cached_property
from zoneinfo import ZoneInfo

from hubplan.v1.calendar_pb2 import Timeline
from hubplan.v1.dispatch_pb2 import BASELINE, PLAN, DispatchSeries

CASES = {"plan": PLAN, "baseline": BASELINE}


@dataclass(frozen=True, repr=False)
class Dispatch:
    """Series with one value for each step of `timeline`.

    `year` is the one project year that was asked for, or None where all years are here.
    """

    timeline: Timeline
    series: list[DispatchSeries]
    _: KW_ONLY
    year: int | None = None

    @cached_property
    def timestamps(self) -> list[datetime]:
        """The local time at the start of each step; naive if the study has no time zone."""
        start = self.timeline.start_time.ToDatetime(tzinfo=UTC)
        step = timedelta(minutes=self.timeline.step_minutes)
        instants = (start + index * step for index in range(len(self.timeline.months)))
        if not self.timeline.time_zone:
            return [instant.replace(tzinfo=None) for instant in instants]
        zone = ZoneInfo(self.timeline.time_zone)
        return [instant.astimezone(zone) for instant in instants]

    def __repr__(self) -> str:
        return f"<Dispatch of {len(self.series)} series, {len(self.timeline.months)} steps each>"


def check_selection(case: str | None, year: int | None) -> None:
    if case is not None and case not in CASES:
        raise ValueError(f"case: got {case!r}; expected 'plan' or 'baseline'")
    if year is not None and year < 1:
        raise ValueError(f"year: got {year}; expected a project year, counted from 1")
