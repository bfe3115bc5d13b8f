"""The purchases by year, and when each unit serves."""

from collections.abc import Iterator
from itertools import groupby

from hubplan.v1.plan_pb2 import Build, Plan
from hubplan_services.gateway.reports import charts
from hubplan_services.gateway.reports.blocks import Block, Chart, Table, Text
from hubplan_services.gateway.reports.subject import Subject
from hubplan_services.wording.commitment import HEADINGS, NOTE, commitment_rows, commitment_title
from hubplan_services.wording.formatting import money_decimals, number, quantity
from hubplan_services.wording.purchases import SITE_WORKS, replaced_build, site_works
from hubplan_services.wording.unit_history import unit_histories


def write(subject: Subject) -> Iterator[Block]:
    plan = subject.result.plan
    if plan.investments or plan.builds:
        yield _purchases(subject, "The plan's purchases, at each year's prices", plan)
    else:
        yield Text("Nothing new.")
    if any(year.units for year in plan.years):
        yield _service(subject, plan)
    if rows := commitment_rows(plan):
        yield Table(commitment_title(plan), HEADINGS, rows, text_columns=(0, 1))
        yield Text(NOTE, "note")
    if subject.result.baseline.builds:
        yield _purchases(subject, "What the baseline buys instead", subject.result.baseline)


def _purchases(subject: Subject, title: str, plan: Plan) -> Table:
    rows = [(build.year, build.technology, *_what(build), build.cost) for build in plan.builds]
    rows += [(paid.year, SITE_WORKS, "", "", paid.cost) for paid in site_works(plan)]
    for paid in plan.investments:
        if paid.replacement:
            build = replaced_build(plan, paid)
            what = _what(build) if build else (paid.option, "")
            rows.append((paid.year, f"{paid.technology} (replacement)", *what, paid.cost))
    rows.sort(key=lambda row: row[0])
    total = sum(row[-1] for row in rows)
    decimals = money_decimals(total)
    cells = [[str(year), *words, number(cost, decimals)] for year, *words, cost in rows]
    headings = ["Year", "Technology", "Option", "Capacity", subject.in_currency("Cost")]
    cells.append(["Total", "", "", "", number(total, decimals)])
    if any(row[2] for row in cells):
        return Table(title, headings, cells, text_columns=(0, 1, 2), total=True)
    headings, *cells = ([*row[:2], *row[3:]] for row in [headings, *cells])
    return Table(title, headings, cells, text_columns=(0, 1), total=True)


def _what(build: Build) -> tuple[str, str]:
    option = f"{build.units} x {build.option}" if build.units > 1 else build.option
    return option, f"{quantity(build.capacity)} {build.capacity_unit}"


def _service(subject: Subject, plan: Plan) -> Chart:
    """Draw a bar for each run of years in which a unit's capacity stays the same."""
    histories = unit_histories(plan, plan.years)
    traces = []
    for position, (key, history) in enumerate(histories.items()):
        sizes = [f"{quantity(year.capacity)} {key.capacity_unit}" for year in history]
        runs = [
            (size, [index + 1 for index, _ in run])
            for size, run in groupby(enumerate(sizes), key=lambda each: each[1])
        ]
        runs = [(size, years) for size, years in runs if history[years[0] - 1].capacity]
        colour = charts.faded(charts.colour(subject, key.technology), 0.3 if key.existing else 0.6)
        traces.append(
            {
                "type": "bar",
                "orientation": "h",
                "y": [position] * len(runs),
                "base": [years[0] - 0.5 for _, years in runs],
                "x": [len(years) for _, years in runs],
                "text": [charts.label(size) for size, _ in runs],
                "textposition": "inside",
                "insidetextanchor": "middle",
                "textfont": {"color": charts.INK},
                "hovertext": [charts.label(f"{key.name}: {size}") for size, _ in runs],
                "hoverinfo": "text",
                "marker": {"color": colour, "line": {"color": "white", "width": 2}},
            }
        )
    figure = charts.figure(
        traces,
        60 + 30 * len(histories),
        barmode="overlay",
        showlegend=False,
        hovermode="closest",
        xaxis=charts.year_axis(len(plan.years)) | {"range": [0.5, len(plan.years) + 0.5]},
        yaxis=charts.named_axis([key.name for key in histories]),
    )
    return Chart("Capacity in service", figure)
