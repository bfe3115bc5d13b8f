"""What the sections say and draw, from results made by hand."""

import re
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest
from plotly.graph_objects import Figure

import hubplan
from hubplan.v1.dispatch_pb2 import DispatchSeries
from hubplan.v1.plan_pb2 import PlanYear
from hubplan.v1.study_pb2 import StudyResult
from hubplan.v1.study_spec_pb2 import StudySpec
from hubplan_services.gateway.reports.assumptions import DEFAULTS, as_text, assumptions
from hubplan_services.gateway.reports.blocks import Chart, Text
from hubplan_services.gateway.reports.page import write_page
from hubplan_services.gateway.reports.sections import (
    SECTIONS,
    decision,
    flows,
    sensitivity,
    weeks,
)
from hubplan_services.gateway.reports.subject import Subject
from hubplan_services.gateway.reports.workbook import write_workbook
from hubplan_services.runtime.timeline import Timeline

ROOT = Path(__file__).parents[2]


def year_2025(step_minutes=60):
    starts = np.arange(0, 365 * 1440, step_minutes)
    unused = np.zeros(len(starts), dtype=int)
    start = datetime(2025, 1, 1, tzinfo=UTC)
    return Timeline(start, step_minutes, "", unused, starts // 1440, starts % 1440, unused)


def subject(dispatch=(), step_minutes=60, **result):
    return Subject(
        StudySpec(economics={"years": 2, "discount_rate": 0.05}),
        StudyResult(currency="USD", **result),
        year_2025(step_minutes),
        lambda year: list(dispatch),
        datetime(2026, 1, 1, tzinfo=UTC),
    )


def plan(cost, builds=True, **fields):
    bought = [{"technology": "chp", "year": 1, "cost": 50_000}] * builds
    return {
        "status": "WITHIN_GAP",
        "total_cost": cost,
        "builds": bought,
        "investments": bought,
        "years": [{"year": 1}, {"year": 2}],
        **fields,
    }


def estimate(cost, **replay):
    return plan(cost, status="ESTIMATE", replay=replay)


@pytest.mark.parametrize(
    ("own", "baseline", "headline", "also"),
    [
        (plan(70_000), plan(90_000), "Invest 50,000 USD now. Over 2 years, that saves 20,000", ""),
        (plan(90_000), plan(70_000), "does not pay: over 2 years it loses 20,000 USD", ""),
        (plan(70_000), None, "no saving or return can be stated", "Too little heat."),
        (plan(70_000, builds=False), plan(70_000), "Build nothing new", "buys no equipment"),
        (plan(70_000, status="TIME_LIMIT"), plan(90_000), "saves", "may not be the best"),
        (plan(70_000), plan(90_000, lower_bound=60_000), "saves", "so it is not proven"),
        (estimate(7e4, total_cost=8e4), plan(9e4), "an estimated 20,000", "10,000 USD less"),
        (estimate(7e4, total_cost=1e5), plan(9e4), "its replay shows none", "10,000 USD more"),
        (estimate(7e4, total_cost=6e4, shortfall=5), plan(9e4), "does not serve", "by 5 kWh"),
    ],
)
def test_the_decision_is_honest(own, baseline, headline, also):
    finance = {"npv": baseline["total_cost"] - own["total_cost"]} if baseline else {}
    made = subject(
        plan=own, baseline=baseline, finance=finance, no_baseline_reason="Too little heat."
    )
    first, *rest = [block.words for block in decision.write(made) if isinstance(block, Text)]
    assert headline in first
    assert also in " ".join(rest)


def test_a_section_with_no_data_is_left_out():
    made = subject(plan=plan(1), finance={"plan": {"periods": [{}, {"time": 1}]}})
    found = re.findall(r'<section id="(.+?)"', write_page(made).decode())
    assert found == ["the-decision", "what-to-build", "costs", "proof", "warnings", "assumptions"]
    assert write_workbook(made).startswith(b"PK")


def test_every_figure_is_one_that_plotly_knows(client, study):
    dispatch = client.dispatch(study.name, case="plan", year=1)
    spec, timeline = client.get(study.name, with_spec=True).spec, year_2025()
    made = Subject(spec, study.result, timeline, lambda year: dispatch.series, timeline.start)
    charts = [block for _, write in SECTIONS for block in write(made) if isinstance(block, Chart)]
    assert len(charts) >= 8
    for chart in charts:
        Figure(chart.figure)  # Raises on a setting that a browser would ignore in silence.


def series(source, quantity, values):
    return DispatchSeries(source=source, quantity=quantity, carrier="heat", values=values.tolist())


@pytest.mark.parametrize(
    ("day", "dates"),
    [
        (44, "10 February to 16 February"),  # Friday 14 February 2025
        (0, "1 January to 7 January"),
        (364, "25 December to 31 December"),
    ],
)
def test_the_peak_week_and_a_mild_one(day, dates):
    load = np.full(365 * 96, 50.0)
    load[day * 96 + 30] = 90
    load[180 * 96 : 187 * 96] = 10  # From Monday 30 June
    dispatch = [series("site", "LOAD", load), series("tank", "LEVEL", load)]
    dispatch += [series(f"boiler {index}", "OUTPUT", load / 20) for index in range(20)]
    _, peak, mild = weeks.write(subject(dispatch, step_minutes=15))
    assert peak.title == f"heat: the week of its peak, {dates}"
    assert mild.title == "heat: a mild week, 30 June to 6 July"
    *stack, drawn_load, level = peak.figure["data"]
    assert (len(stack), len(level["y"]), max(drawn_load["y"])) == (8, 7 * 96, 90)
    assert np.sum([trace["y"] for trace in stack], axis=0) == pytest.approx(drawn_load["y"])


def test_energy_flows_balance_and_a_store_shows_only_its_loss():
    year = PlanYear(
        connections=[{"name": "gas", "carrier": "gas", "bought": 125}],
        units=[
            {"technology": "boiler", "inputs": {"gas": 125}, "outputs": {"heat": 100}},
            {"technology": "tank", "inputs": {"heat": 30}, "outputs": {"heat": 26}},
        ],
        demands=[{"name": "heat", "carrier": "heat", "served": 96}],
    )
    links = flows.energy_links(year, {"tank"})
    assert {(start.words, end.words): energy for (start, end), energy in links.items()} == {
        ("gas purchases", "gas"): 125,
        ("gas", "boiler"): 125,
        ("boiler", "heat"): 100,
        ("boiler", "all losses"): 25,
        ("heat", "tank"): 4,
        ("tank", "all losses"): 4,
        ("heat", "heat demand"): 96,
    }


def test_the_tornado_draws_no_bar_for_a_case_with_no_plan():
    cases = [{"change": -0.2, "npv": 70}, {"change": 0.2, "no_plan_reason": "Too little heat."}]
    found = {"base": {"npv": 100}, "parameters": [{"label": "Load", "cases": cases}]}
    _, chart, table, note = sensitivity.write(subject(sensitivity=found))
    assert [(bars["base"], bars["x"]) for bars in chart.figure["data"]] == [(100, [-30]), (100, [])]
    assert table.rows[1][3] == "none"
    assert note.words == "Load +20%: Too little heat."


def fill(message, path=""):
    """Set every field of a message that can be set at once, and give their paths."""
    for field in message.DESCRIPTOR.fields:
        here, held = f"{path}{field.name}", getattr(message, field.name)
        sample = {field.TYPE_STRING: "x", field.TYPE_BOOL: True}.get(field.type, 1)
        if field.containing_oneof and message.WhichOneof(field.containing_oneof.name):
            continue
        if field.name == "files":
            held["x"] = b"x"
            yield "files.x"
        elif field.message_type is None:
            held.append(sample) if field.is_repeated else setattr(message, field.name, sample)
            yield here
        elif field.message_type.name == "Duration":
            held.seconds = 1
            yield here
        elif field.message_type.GetOptions().map_entry and not hasattr(held["x"], "DESCRIPTOR"):
            held["x"] = "x" if isinstance(held["x"], str) else 1
            yield f"{here}.x"
        elif field.message_type.GetOptions().map_entry:
            yield from fill(held["x"], f"{here}.x.")
        elif field.is_repeated:
            yield from fill(held.add(), f"{here}[0].")
        else:
            yield from fill(held, f"{here}.")


def test_every_field_of_a_study_is_an_assumption():
    spec = StudySpec()
    paths = list(fill(spec))
    assert len(paths) > 200
    assert [each.path for each in assumptions(spec) if not each.default] == paths


def test_a_long_series_is_summarised():
    spec = hubplan.parse_study({"demands": [{"carrier": "heat", "profile": [1, 4] * 4380}]})
    found = {each.path: each.value for each in assumptions(spec)}
    assert found["demands[0].profile.values"] == "8,760 values from 1 to 4, with a mean of 2.5"


@pytest.mark.parametrize(("key", "value"), DEFAULTS.items())
def test_a_default_is_that_of_the_contract(key, value):
    message, field = key.split(".")
    contracts = "".join(path.read_text() for path in (ROOT / "proto").rglob("*.proto"))
    body = re.search(rf"^message {message} {{.*?^}}", contracts, re.DOTALL | re.MULTILINE)[0]
    comment = re.search(rf"((?:  //.*\n)+)  [\w .]+ {field} =", body)[1]
    default = " ".join(comment.replace("//", "").split()).split("Default: ")[1]
    assert default.strip('."[]').lower() == as_text(value).lower()
