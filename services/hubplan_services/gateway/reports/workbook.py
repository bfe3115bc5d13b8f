"""The workbook: the decision, the pro forma, and the figures behind them as plain tables."""

import io
from collections.abc import Iterator

from google.protobuf.message import Message
from xlsxwriter import Workbook

from hubplan.v1.plan_pb2 import Plan, PlanYear
from hubplan.v1.sensitivity_pb2 import BreakEven
from hubplan_services.gateway.reports import money_sheets
from hubplan_services.gateway.reports.assumptions import assumptions
from hubplan_services.gateway.reports.blocks import Text
from hubplan_services.gateway.reports.sections import decision, warnings
from hubplan_services.gateway.reports.sheet import MONEY, QUANTITY, SHARE, Sheet
from hubplan_services.gateway.reports.subject import Subject, years_as_run
from hubplan_services.wording import finance, sensitivity
from hubplan_services.wording.purchases import SITE_WORKS, site_works
from hubplan_services.wording.unit_history import UnitKey

_MEASURE_FORMATS = {"npv": MONEY, "irr": SHARE, "mirr": SHARE}


def write_workbook(subject: Subject) -> bytes:
    content, valuation = io.BytesIO(), subject.result.finance
    with Workbook(content, {"in_memory": True}) as book:
        book.set_properties({"created": subject.finished.replace(tzinfo=None)})
        _add_summary(book, subject)
        money_sheets.add_pro_forma(book, subject)
        if valuation.HasField("financing"):
            money_sheets.add_loan(book, subject, valuation.financing)
        money_sheets.add_costs(book, subject, "Plan", valuation.plan)
        if subject.has_baseline:
            money_sheets.add_costs(book, subject, "Baseline", valuation.baseline)
        _add_builds(book, subject)
        _add_years(book, subject)
        if subject.result.sensitivity.parameters:
            _add_sensitivity(book, subject)
        _add_assumptions(book, subject)
    return content.getvalue()


def _optional(message: Message, field: str) -> float | None:
    return getattr(message, field) if message.HasField(field) else None


def _add_summary(book: Workbook, subject: Subject) -> None:
    sheet, valuation = Sheet(book, "Summary", [34, 76, 60]), subject.result.finance
    sheet.paragraph(subject.title, 2, 70, bold=True, font_size=14)
    for block in decision.write(subject):
        if isinstance(block, Text):
            sheet.paragraph(block.words, 2, 105, bold=block.style == "headline")
    sheet.skip()
    sheet.headings(["Measure", "As planned"])
    for name, label in finance.MEASURES.items():
        value = _optional(valuation, name)
        titled = {"npv": subject.in_currency(label), "irr": label, "mirr": label}
        cells = [
            titled.get(name, f"{label} (years)"),
            finance.absence(valuation.unset_reasons, name) if value is None else value,
        ]
        if value is not None and (remark := finance.qualified("", valuation, name)):
            cells.append(remark.strip())
        sheet.row(cells, _MEASURE_FORMATS.get(name, "0.00"), align="left")
    sheet.skip()
    sheet.headings(["Warnings", ""])
    for warning in warnings.write(subject):
        sheet.paragraph(warning.words, 2, 105)


def _add_builds(book: Workbook, subject: Subject) -> None:
    sheet = Sheet(book, "Builds", [10, 6, 26, 22, 7, 14, 7, subject.money_width])
    cost = subject.in_currency("Cost")
    headings = ["Case", "Year", "Technology", "Option", "Units", "Capacity", "Unit", cost]
    sheet.headings(headings, freeze=True)
    for case, plan in subject.plans.items():
        for build in plan.builds:
            what = (case, build.year, build.technology, build.option, build.units)
            size = (build.capacity, build.capacity_unit)
            sheet.row([*what, *size, build.cost], [*["0"] * 5, QUANTITY, "", MONEY])
        for paid in site_works(plan):
            sheet.row([case, paid.year, SITE_WORKS, *[None] * 4, paid.cost], [*["0"] * 7, MONEY])


def _add_years(book: Workbook, subject: Subject) -> None:
    years = range(1, len(subject.result.plan.years) + 1)
    sheet = Sheet(book, "Yearly figures", [28, 10, 26, 8, *[18] * len(years)])
    sheet.headings(["Name", "Case", "Figure", "Unit", *(f"Year {y}" for y in years)], freeze=True)
    for case, plan in subject.plans.items():
        rows: dict[tuple[str, str, str], list[float]] = {}
        for year in years_as_run(plan):
            for name, figure, unit, value in _figures(plan, year, subject.power_unit):
                rows.setdefault((name, figure, unit), [0.0] * len(years))[year.year - 1] += value
        for (name, figure, unit), values in rows.items():
            if any(values):
                run = f"{case}, replayed" if plan.replay.years else case
                sheet.row([name, run, figure, unit, *values], QUANTITY)


def _figures(plan: Plan, year: PlanYear, power: str) -> Iterator[tuple[str, str, str, float]]:
    energy = f"{power}h"
    for demand in year.demands:
        yield demand.name, "served", energy, demand.served
        yield demand.name, "not served", energy, demand.shed
    for connection in year.connections:
        yield connection.name, "bought", energy, connection.bought
        yield connection.name, "peak bought", power, connection.peak_bought
        yield connection.name, "sold", energy, connection.sold
    for unit in year.units:
        name = UnitKey(unit.technology, unit.option, unit.existing, unit.capacity_unit).name
        yield name, "capacity", unit.capacity_unit, unit.capacity
        for side, flows in (("input", unit.inputs), ("output", unit.outputs)):
            for carrier in sorted(flows):
                yield name, f"{carrier} {side}", energy, flows[carrier]
        if unit.HasField("commitment"):
            yield name, "running hours", "hours", unit.commitment.running_hours
            yield name, "starts", "starts", unit.commitment.starts
            yield name, "lowest load when on", "%", 100 * unit.commitment.lowest_load
    yield "whole site", "net emissions", "tonnes", year.emissions
    for each in plan.reliability:
        if each.year == year.year:
            yield each.carrier, "expected energy not supplied", energy, each.eens
            yield each.carrier, "expected hours short", "hours", each.lole_hours


def _add_sensitivity(book: Workbook, subject: Subject) -> None:
    result = subject.result.sensitivity
    wide = subject.money_width
    sheet = Sheet(book, "Sensitivity", [32, 10, 14, 12, wide, 10, 10, wide, 50])
    start = ["Assumption", "Change", "Value", "Unit"]
    npv, cost = (subject.in_currency(each) for each in (finance.MEASURES["npv"], "Plan's cost"))
    sheet.headings([*start, npv, "IRR", "Payback (years)", cost, "Note"], freeze=True)
    numbers = ["", SHARE, "General", "", MONEY, SHARE, "0.00", MONEY]
    cases = [(each.label, each.unit, case) for each in result.parameters for case in each.cases]
    for label, unit, case in [("As it stands", "", result.base), *cases]:
        figures = (_optional(case, name) for name in ("npv", "irr", "payback_years", "plan_cost"))
        what = (label, case.change, _optional(case, "value"), unit)
        sheet.row([*what, *figures, " ".join(sensitivity.remarks(case))], numbers)
    if searched := [each for each in result.parameters if each.HasField("break_even")]:
        sheet.skip()
        sheet.headings(["Break-even", *start[1:], "Note"])
        for each in searched:
            point = each.break_even
            notes = ["interpolated" * (point.basis == BreakEven.INTERPOLATED), point.note]
            where = (_optional(point, "change"), _optional(point, "value"), each.unit)
            sheet.row([each.label, *where, "; ".join(filter(None, notes))], numbers)


def _add_assumptions(book: Workbook, subject: Subject) -> None:
    sheet = Sheet(book, "Assumptions", [56, 30, 50, 10])
    sheet.headings(["Field", "Of", "Value", "Source"], freeze=True)
    for each in assumptions(subject.spec):
        owner = ", ".join(step.name for step in each.steps if step.field and step.name)
        source = "default" if each.default else "study"
        sheet.row([each.path, owner, each.value, source], align="left")
