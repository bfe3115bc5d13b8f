"""Frames of small results written by hand."""

import sys
from datetime import UTC, datetime

import pytest

import hubplan
from hubplan.v1.calendar_pb2 import Timeline
from hubplan.v1.dispatch_pb2 import DispatchSeries
from hubplan.v1.study_pb2 import Study, StudyResult


def series(source, case, years, value):
    return DispatchSeries(
        source=source, carrier="heat", quantity="OUTPUT", case=case, years=years, values=[value] * 3
    )


TIMELINE = Timeline(step_minutes=60, time_zone="Europe/Berlin", months=[10] * 3)
TIMELINE.start_time.FromDatetime(datetime(2025, 10, 26, tzinfo=UTC))
DISPATCH = hubplan.Dispatch(
    TIMELINE,
    [
        series("pump", "PLAN", [1, 2], 5),
        series("pump", "PLAN", [3], 6),
        series("boiler", "PLAN", [3], 1),
        series("boiler", "BASELINE", [1, 2, 3], 7),
    ],
)


def test_times_follow_the_local_clock_when_it_goes_back():
    for times in (DISPATCH.timestamps, hubplan.dispatch_frame(DISPATCH, year=1).index):
        assert [f"{time:%H:%M%z}" for time in times] == ["02:00+0200", "02:00+0100", "03:00+0100"]


def test_a_frame_is_one_year_of_one_plan():
    def totals(**choice):
        return hubplan.dispatch_frame(DISPATCH, **choice).sum().groupby("source").sum().to_dict()

    assert totals(year=2) == {"pump": 15}
    assert totals(year=3) == {"pump": 18, "boiler": 3}
    assert totals(case="baseline") == {"boiler": 21}
    with pytest.raises(ValueError, match=r"year: is missing.*expected 1 to 3"):
        totals()
    with pytest.raises(ValueError, match="year: got 4; expected 1 to 3"):
        totals(year=4)


def test_a_dispatch_fetched_for_one_year_gives_no_other():
    fetched = hubplan.Dispatch(TIMELINE, DISPATCH.series[-1:], year=1)
    assert hubplan.dispatch_frame(fetched)["boiler", "heat", "output"].squeeze().tolist() == [7] * 3
    with pytest.raises(ValueError, match="year: got 2; expected 1"):
        hubplan.dispatch_frame(fetched, year=2)


def test_cash_flows_add_the_lines_of_a_kind():
    lines = [{"category": kind, "amount": amount} for kind, amount in [(6, 3), (6, 4), (999, -1)]]
    periods = [
        {"lines": [{"category": "CAPITAL", "amount": 50}], "total": 50, "present_value": 50},
        {"time": 1, "lines": lines, "total": 6, "present_value": 5},
    ]
    result = StudyResult(plan={}, finance={"plan": {"periods": periods}})
    assert hubplan.cash_flows_frame(result).to_dict("index") == {
        0: {"capital": 50, "purchase": 0, "unknown_999": 0, "total": 50, "present_value": 50},
        1: {"capital": 0, "purchase": 7, "unknown_999": -1, "total": 6, "present_value": 5},
    }


def test_no_builds_is_an_empty_frame_and_no_plan_an_error():
    frame = hubplan.builds_frame(StudyResult(plan={}))
    assert (len(frame), frame["capacity"].dtype) == (0, "float64")
    with pytest.raises(ValueError, match="no result"):
        hubplan.builds_frame(Study(state="RUNNING"))
    with pytest.raises(ValueError, match="there is none"):
        hubplan.cash_flows_frame(StudyResult(plan={}), case="baseline")


def test_without_pandas(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match=r"extra \[pandas\]"):
        hubplan.dispatch_frame(DISPATCH)
