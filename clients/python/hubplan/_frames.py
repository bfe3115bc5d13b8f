"""Results as pandas frames. pandas is an extra, and is imported only here, on first use."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal

from hubplan._dispatch import CASES, Dispatch, check_selection
from hubplan.v1.cost_pb2 import CostLine
from hubplan.v1.dispatch_pb2 import DispatchSeries
from hubplan.v1.study_pb2 import Study, StudyResult

if TYPE_CHECKING:
    from pandas import DataFrame

_BUILD_COLUMNS = {
    "technology": str,
    "option": str,
    "year": "int64",
    "units": "int64",
    "capacity": "float64",
    "capacity_unit": str,
    "cost": "float64",
}


def dispatch_frame(
    dispatch: Dispatch, *, case: Literal["plan", "baseline"] | None = None, year: int | None = None
) -> DataFrame:
    """Give one year of one plan: a row for each step, by its local start, and a column a series.

    `case` defaults to the plan, unless only the baseline was fetched. `year` may be left out if
    only one was fetched, or all run alike.
    """
    pandas = _pandas()
    series = _select(dispatch, case, year)
    timeline = dispatch.timeline
    index = pandas.date_range(
        timeline.start_time.ToDatetime(),
        periods=len(timeline.months),
        freq=pandas.Timedelta(minutes=timeline.step_minutes),
        tz="UTC" if timeline.time_zone else None,
        name="timestamp",
    )
    if timeline.time_zone:
        index = index.tz_convert(timeline.time_zone)
    frame = pandas.DataFrame({at: list(each.values) for at, each in enumerate(series)}, index=index)
    frame.columns = pandas.MultiIndex.from_tuples(
        map(_labels, series), names=["source", "carrier", "quantity", "option", "unit"]
    )
    return frame.sort_index(axis="columns")  # pandas looks up levels well only when sorted.


def builds_frame(
    study: Study | StudyResult, *, case: Literal["plan", "baseline"] = "plan"
) -> DataFrame:
    """Give a row for each purchase that a plan chooses."""
    pandas = _pandas()
    builds = getattr(_result(study, case), case).builds
    rows = [[getattr(build, column) for column in _BUILD_COLUMNS] for build in builds]
    return pandas.DataFrame(rows, columns=list(_BUILD_COLUMNS)).astype(_BUILD_COLUMNS)


def cash_flows_frame(
    study: Study | StudyResult, *, case: Literal["plan", "baseline"] = "plan"
) -> DataFrame:
    """Give a row for each `time`, with a plan's costs by kind, `total` and `present_value`.

    Time 0 is the start of year 1, and time 1 its end. Costs are positive.
    """
    pandas = _pandas()
    periods = getattr(_result(study, case).finance, case).periods
    columns = {
        _name(CostLine.Category, category): [
            sum(line.amount for line in period.lines if line.category == category)
            for period in periods
        ]
        for category in sorted({line.category for period in periods for line in period.lines})
    }
    columns["total"] = [period.total for period in periods]
    columns["present_value"] = [period.present_value for period in periods]
    index = pandas.Index([period.time for period in periods], name="time")
    return pandas.DataFrame(columns, index=index, dtype="float64")


def _pandas() -> Any:
    try:
        import pandas
    except ModuleNotFoundError as error:
        if error.name != "pandas":
            raise
        raise ModuleNotFoundError(
            "frames need pandas, which is not installed: run `pip install pandas`, or install "
            "hubplan or hubplan-client with the extra [pandas]",
            name="pandas",
        ) from None
    return pandas


def _select(dispatch: Dispatch, case: str | None, year: int | None) -> list[DispatchSeries]:
    check_selection(case, year)
    if case is None:
        case = "plan" if any(each.case == CASES["plan"] for each in dispatch.series) else "baseline"
    series = [each for each in dispatch.series if each.case == CASES[case]]
    if not series:
        raise ValueError(f"case: got {case!r}; expected one that this dispatch holds")
    # Series fetched for one year may name others, for which they are not all the series.
    years = {dispatch.year} if dispatch.year else {at for each in series for at in each.years}
    held = f"{min(years)} to {max(years)}" if len(years) > 1 else str(min(years))
    if year is None:
        if not all(years <= set(each.years) for each in series):
            raise ValueError(f"year: is missing, and the years run differently; expected {held}")
        return series
    if year not in years:
        raise ValueError(f"year: got {year}; expected {held}, which this dispatch holds")
    return [each for each in series if year in each.years]


def _labels(series: DispatchSeries) -> tuple[str, ...]:
    quantity = _name(DispatchSeries.Quantity, series.quantity)
    return series.source, series.carrier, quantity, series.option, series.unit


def _result(study: Study | StudyResult, case: str) -> StudyResult:
    if case not in CASES:
        raise ValueError(f"case: got {case!r}; expected 'plan' or 'baseline'")
    result = study.result if isinstance(study, Study) else study
    if not result.HasField("plan"):
        raise ValueError("study: got one with no result; expected one from run, wait or get")
    if case == "baseline" and not result.HasField("baseline"):
        raise ValueError(f"case: got 'baseline', but there is none. {result.no_baseline_reason}")
    return result


def _name(enum: Any, value: int) -> str:
    """A later server may send a value that has no name here."""
    return str(enum.Name(value)).lower() if value in enum.values() else f"unknown_{value}"
