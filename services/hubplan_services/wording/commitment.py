"""How the machines with a minimum load or a part-load curve ran, as a table."""

from collections import defaultdict

from hubplan.v1.plan_pb2 import Commitment, Plan
from hubplan_services.wording.formatting import number, quantity, year_ranges
from hubplan_services.wording.unit_history import UnitKey

HEADINGS = ("Unit", "Years", "Running hours", "Starts", "Lowest load")
NOTE = (
    "Hours are those with any of a unit's machines on, and starts are over all of them. Starts "
    "cost nothing in the plan, so it does not try to have few."
)


def commitment_title(plan: Plan) -> str:
    return "Running hours and starts, in each year" + (
        " of the replay" if plan.replay.years else ""
    )


def commitment_rows(plan: Plan) -> list[list[str]]:
    """Give a row for each unit and each set of years that would read the same."""
    units: dict[UnitKey, dict[tuple[str, ...], list[int]]] = defaultdict(lambda: defaultdict(list))
    for year in plan.replay.years or plan.years:
        for unit in year.units:
            if unit.HasField("commitment"):
                key = UnitKey(unit.technology, unit.option, unit.existing, unit.capacity_unit)
                units[key][_cells(unit.commitment)].append(year.year)
    return [
        [key.name, year_ranges(years), *cells]
        for key, rows in units.items()
        for cells, years in rows.items()
    ]


def _cells(record: Commitment) -> tuple[str, ...]:
    return (
        quantity(record.running_hours),
        number(record.starts) if record.HasField("starts") else "not known",
        f"{record.lowest_load:.1%}" if record.HasField("lowest_load") else "never on",
    )
