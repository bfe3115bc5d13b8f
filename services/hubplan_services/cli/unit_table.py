"""Prints capacity and energy by unit and year, and what retires or is replaced."""

from collections.abc import Iterator
from itertools import groupby

from rich.console import Console

from hubplan.v1.plan_pb2 import Plan
from hubplan.v1.study_pb2 import StudyResult
from hubplan_services.cli.layout import Row, new_table, pairs, plain, section, stacked, wide_table
from hubplan_services.wording import commitment, formatting
from hubplan_services.wording.unit_history import Service, UnitKey, unit_histories

_Histories = dict[UnitKey, list[Service]]


def print_units(console: Console, result: StudyResult) -> None:
    plan = result.plan
    histories = unit_histories(plan, plan.years)
    rows = list(_rows(histories, result.power_unit))
    # Neighbouring years that would print the same share a column.
    spans = [
        list(span)
        for _, span in groupby(range(len(plan.years)), lambda at: [cells[at] for _, cells in rows])
    ]
    if len(spans) > 1:
        headings = [formatting.year_ranges([at + 1 for at in span]) for span in spans]
        merged: list[Row] = [(label, [cells[span[0]] for span in spans]) for label, cells in rows]
        energy = "estimated yearly output" if plan.status == Plan.ESTIMATE else "yearly output"
        table = wide_table(console, "Year", headings, merged)
        section(console, f"Capacity and {energy}, by unit and year", table)
    changes = [
        (f"Year {at + 1}", "; ".join(words))
        for at in range(len(plan.years))
        if (words := list(_changes(histories, at)))
    ]
    if changes:
        section(console, "Retirements and replacements, at the start of a year", pairs(changes))
    _print_commitment(console, plan)


def _print_commitment(console: Console, plan: Plan) -> None:
    if rows := commitment.commitment_rows(plan):
        table = new_table(list(commitment.HEADINGS[:2]), list(commitment.HEADINGS[2:]))
        for row in rows:
            table.add_row(*map(plain, row))
        section(
            console, commitment.commitment_title(plan), stacked([table, plain(commitment.NOTE)])
        )


def _rows(histories: _Histories, power_unit: str) -> Iterator[Row]:
    outputs = {key: _outputs(history) for key, history in histories.items()}
    largest = max((max(row) for each in outputs.values() for row in each.values()), default=0)
    energy_unit, size = formatting.energy_unit(largest, power_unit)
    for key, history in histories.items():
        capacities = [_figure(year.capacity) if year.capacity else "" for year in history]
        # An option is often named by its size, as in "800 MW".
        has_unit = key.name.endswith(f" {key.capacity_unit}")
        yield key.name if has_unit else f"{key.name}, {key.capacity_unit}", capacities
        for carrier, energies in outputs[key].items():
            cells = [
                _figure(energy / size) if year.capacity else ""
                for year, energy in zip(history, energies, strict=True)
            ]
            yield f"  {carrier}, {energy_unit}", cells


def _outputs(history: list[Service]) -> dict[str, list[float]]:
    carriers = sorted({carrier for year in history for carrier in year.outputs})
    by_carrier = {name: [year.outputs.get(name, 0.0) for year in history] for name in carriers}
    return by_carrier or {"energy": [year.energy for year in history]}


def _figure(value: float) -> str:
    """Keep a column narrow, without calling a small amount nothing."""
    return "<0.001" if 1e-9 < value < 0.001 else formatting.quantity(round(value, 3))


def _changes(histories: _Histories, at: int) -> Iterator[str]:
    for key, history in histories.items():
        if retired := history[at].retired:
            yield f"{key.name} retires {formatting.quantity(retired)} {key.capacity_unit}"
        if replaced := history[at].replaced:
            amount = f"{formatting.quantity(replaced)} {key.capacity_unit}"
            yield f"{key.name} has {amount} replaced like for like"
