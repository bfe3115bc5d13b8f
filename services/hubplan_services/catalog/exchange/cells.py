"""Gives each cell of a row its value, in the catalog's units."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from decimal import Decimal

from hubplan import InvalidStudyError
from hubplan._document import Entries, Items, Node, Scalar
from hubplan._yaml import parse_document
from hubplan_services.catalog.conversion import KILOWATTS, currency_code
from hubplan_services.catalog.exchange.amounts import (
    CellError,
    Unit,
    read_digits,
    read_unit,
    split_amount,
)
from hubplan_services.catalog.exchange.columns import Measure
from hubplan_services.catalog.exchange.grid import Cell
from hubplan_services.catalog.exchange.headings import Heading, text_of

# For each measure: whether it has money, the powers of kW that it may have, and what else it may.
_SHAPES: Mapping[Measure, tuple[bool, tuple[int, ...], set[str], str]] = {
    Measure.PLAIN: (False, (0,), {"per hour"}, "no unit"),
    Measure.SHARE: (False, (0,), {"%", "per hour", "per year"}, "a share or %"),
    Measure.YEARS: (False, (0,), {"years"}, "years"),
    Measure.CAPACITY: (False, (1,), set(), "kW or MW, or for a store kWh or MWh"),
    Measure.POWER: (False, (1,), set(), "kW or MW"),
    Measure.MONEY: (True, (0,), set(), "money, such as EUR"),
    Measure.PER_CAPACITY: (True, (-1,), set(), "money per capacity, such as EUR/kW"),
    Measure.UPKEEP: (True, (-1,), {"per year"}, "money per capacity and year, such as EUR/kW/year"),
    Measure.PER_ENERGY: (True, (-1,), set(), "money per energy, such as EUR/MWh"),
    Measure.EMISSION: (False, (-1,), {"kg"}, "a mass per energy, such as kg/MWh"),
}
_OF_CAPACITY = (Measure.CAPACITY, Measure.PER_CAPACITY, Measure.UPKEEP)
_LISTS = {
    "part_load": "[{load: 0.5, relative_efficiency: 0.9}]",
    "maintenance_stops": "[{start: 07-15, days: 14}]",
}
_BOOLEANS = {"yes": "true", "no": "false"}
# No plant has an efficiency of so few percent, while 0.9 under "%" is a common slip.
_LEAST_PERCENT = Decimal("1.2")


@dataclass(frozen=True)
class Units:
    """How a sheet writes its numbers, and what the catalog keeps them in."""

    decimal_mark: str
    currency: str
    power_unit: str


def read_cell(cell: Cell, heading: Heading, units: Units) -> tuple[Node | Decimal, Unit]:
    measure = heading.column.measure
    if measure is Measure.TEXT:
        return Scalar(text_of(cell)), Unit()
    if heading.column.key == "reversible":
        return Scalar(_BOOLEANS.get(text_of(cell).lower(), text_of(cell))), Unit()
    if (example := _LISTS.get(heading.column.key)) and not text_of(cell).startswith("["):
        raise CellError(
            f"a list, such as {example} (start a heading with # to leave its column out)"
        )
    if isinstance(cell, float):
        number, unit = Decimal(repr(cell)), heading.unit
    elif cell.startswith(("[", "{")) and heading.unit == Unit():
        return _nested(cell), Unit()
    elif parts := split_amount(cell):
        number = read_digits(parts[1], units.decimal_mark) * (-1 if parts[0] else 1)
        unit = _unit_of_cell(parts[2], heading, units) if parts[2] else heading.unit
    else:
        raise CellError("a number")
    is_ratio = (
        heading.column.key.endswith(("efficiency", "min_load")) or "puts." in heading.column.key
    )
    if is_ratio and "%" in unit.others and unit is heading.unit and 0 < number < _LEAST_PERCENT:
        raise CellError(
            "a percentage such as 90, as the heading says; for shares, or cells formatted as "
            "percent, take % out of the heading"
        )
    if unit.currency and unit.currency != currency_code(units.currency):
        raise CellError(f"money in {units.currency}, the catalog's currency, not {unit.currency}")
    kilowatts = Decimal(KILOWATTS.get(units.power_unit, 1))
    return number * unit.scale / kilowatts**unit.power, unit


def _unit_of_cell(text: str, heading: Heading, units: Units) -> Unit:
    own = read_unit(text, units.currency)
    if own.has_money and not own.power and not own.others and heading.unit != Unit():
        # "€1,200" under "EUR/kW" repeats a part of the unit, but "€1.2M" there is anyone's guess.
        if own.scale != 1 and (heading.unit.scale != 1 or heading.unit.power):
            raise CellError("a plain number, in the heading's unit")
        scale = own.scale * heading.unit.scale
        return replace(heading.unit, scale=scale, currency=own.currency, has_money=True)
    return own


def check_unit(unit: Unit, measure: Measure, *, stores: bool) -> None:
    """Refuse a unit that cannot be this column's. With none, it is the catalog's own."""
    if unit == Unit():
        return
    has_money, powers, others, expected = _SHAPES[measure]
    fits = unit.has_money <= has_money and unit.power in powers and unit.others <= others
    if not fits or (unit.power > 0 and unit.others):
        raise CellError(f"its unit to be {expected}")
    wants_energy = stores if measure in _OF_CAPACITY else measure is not Measure.POWER
    if unit.is_energy not in (None, wants_energy):
        basis = "kWh or MWh" if wants_energy else "kW or MW"
        why = ", since a store's capacity is energy" if stores and wants_energy else ""
        raise CellError(f"its unit to rest on {basis}{why} (a heading may say 'kW or kWh')")


def _nested(text: str) -> Node:
    try:
        return _without_lines(parse_document(text.encode()))
    except InvalidStudyError:
        raise CellError("a number, or a list or mapping as in a study file") from None


def _without_lines(node: Node) -> Node:
    node.line = None
    for entry in node.entries if isinstance(node, Entries) else []:
        entry.line = None
        _without_lines(entry.value)
    for item in node.items if isinstance(node, Items) else []:
        _without_lines(item)
    return node
