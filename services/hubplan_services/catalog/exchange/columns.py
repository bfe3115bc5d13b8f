"""The columns of a catalog's table, and the headings that people give them."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum


class Measure(Enum):
    """What a column holds. The value is its unit in an export."""

    TEXT = "text"
    # A list, a series or a number that takes no unit.
    PLAIN = ""
    SHARE = "share"
    YEARS = "years"
    CAPACITY = "{power} or {power}h"
    POWER = "{power}"
    MONEY = "{money}"
    PER_CAPACITY = "{money}/{power} or {power}h"
    UPKEEP = "{money}/{power} or {power}h/year"
    PER_ENERGY = "{money}/{power}h"
    EMISSION = "kg/{power}h"


@dataclass(frozen=True)
class Column:
    key: str
    measure: Measure
    # Its field in an entry and in an option; empty where it has none. "*" is the entry's kind.
    of_entry: str = ""
    of_option: str = ""
    # Other headings, parted by commas.
    aliases: str = ""


def _both(key: str, measure: Measure, aliases: str = "") -> Column:
    return Column(key, measure, key, key, aliases)


def _within(part: str, key: str, measure: Measure, aliases: str = "") -> Column:
    return Column(key, measure, f"{part}{key}", "", aliases)


def ratio_column(side: str, carrier: str) -> Column:
    key = f"{side}.{carrier}"
    return Column(key, Measure.SHARE, f"converter.{key}", key)


COLUMNS = (
    Column("technology", Measure.TEXT, "name", "", "entry, group, family, category, equipment"),
    Column("option", Measure.TEXT, "", "name", "model, name, unit, unit name, product"),
    Column("kind", Measure.TEXT),
    Column("capacity", Measure.CAPACITY, "", "capacity", "size, rating, rated power, power"),
    Column(
        "cost",
        Measure.MONEY,
        "",
        "cost",
        "price, capex, capital cost, investment, investment cost, installed cost, unit price",
    ),
    _both("lifetime", Measure.YEARS, "life, life span, service life"),
    _both("fixed_om", Measure.UPKEEP, "fixed o&m, fixed o&m cost, fixed upkeep, fom"),
    _both("variable_cost", Measure.PER_ENERGY, "variable o&m, variable o&m cost, vom"),
    _both("forced_outage_rate", Measure.SHARE, "outage rate"),
    _within("converter.", "rated_on", Measure.TEXT),
    _within("converter.", "reversible", Measure.PLAIN),
    Column(
        "min_load",
        Measure.SHARE,
        "converter.min_load",
        "min_load",
        "minimum load, min part load, minimum part load, minimum stable load",
    ),
    Column("part_load", Measure.PLAIN, "converter.part_load", "part_load", "part load curve"),
    # In a vendor's sheet, "maintenance" alone is a cost or a remark.
    Column("maintenance_stops", Measure.PLAIN, "converter.maintenance", "maintenance"),
    _within("*.", "carrier", Measure.TEXT, "output, output carrier"),
    _within("renewable.", "availability", Measure.SHARE, "capacity factor"),
    Column("efficiency", Measure.SHARE, "renewable.efficiency", "efficiency"),
    _within("storage.", "charge_efficiency", Measure.SHARE),
    _within("storage.", "discharge_efficiency", Measure.SHARE),
    _within("storage.", "loss_per_hour", Measure.SHARE),
    _within("storage.", "max_charge_rate", Measure.PLAIN, "charge rate"),
    _within("storage.", "max_discharge_rate", Measure.PLAIN, "discharge rate"),
    _within("storage.", "max_charge_power", Measure.POWER, "charge power"),
    _within("storage.", "max_discharge_power", Measure.POWER, "discharge power"),
    _within("storage.", "start_level", Measure.SHARE),
    _within("storage.", "pumping_cost", Measure.PER_ENERGY),
    _within("", "max_units", Measure.PLAIN),
    _within("", "size.min", Measure.CAPACITY, "min size"),
    _within("", "size.max", Measure.CAPACITY, "max size"),
    _within("", "capital.fixed", Measure.MONEY),
    _within("", "capital.per_unit", Measure.PER_CAPACITY),
    _within("", "capital.curve", Measure.PLAIN),
    _within("", "capital_escalation_rate", Measure.SHARE),
    _within("", "capital_factors", Measure.PLAIN),
    _within("", "emission_factor", Measure.EMISSION),
    _within("", "incentives.grant_share", Measure.SHARE, "grant share"),
    _within("", "incentives.tax_credit_share", Measure.SHARE, "tax credit share"),
    _within("", "incentives.last_year", Measure.PLAIN),
    _within("", "depreciation.straight_line_years", Measure.YEARS),
    _within("", "depreciation.macrs_years", Measure.YEARS),
    _within("", "depreciation.schedule", Measure.PLAIN),
    # Shorthands, which are read but never written.
    Column("type", Measure.TEXT),
    Column("fuel", Measure.TEXT, aliases="input, input carrier"),
    Column("cop", Measure.PLAIN),
    Column("electrical_efficiency", Measure.SHARE, aliases="electric efficiency, el efficiency"),
    Column("thermal_efficiency", Measure.SHARE, aliases="heat efficiency, th efficiency"),
    Column("round_trip_efficiency", Measure.SHARE, aliases="round trip"),
)
BY_KEY = {column.key: column for column in COLUMNS}
# It has no heading of its own: it is a capacity in kW beside one in kWh.
STORE_POWER = Column("store_power", Measure.POWER)

_BRACKETED = re.compile(r"(.*?)\s*[(\[]([^()\[\]]*)[)\]]")
_RATIO = re.compile(r"(in|out)put[\s_:]+(.+)", re.IGNORECASE)
_UNIT_START = re.compile(r"[\s,_]+(?:in\s+)?|\s*(?=[%€$£])")
_MAX_HEADING_LENGTH = 250


def plain(text: str) -> str:
    """Give full-width and no-break characters their usual form."""
    return " ".join(unicodedata.normalize("NFKC", text).split())


def fold(text: str) -> str:
    return re.sub(r"[\W_]", "", text.casefold())


HEADINGS = {
    fold(name): column
    for column in COLUMNS
    for name in (column.key, *column.aliases.split(","))
    if name
}


def readings(heading: str) -> list[tuple[Column, str]]:
    """Give each column and unit that a heading may stand for, the likeliest first."""
    if len(heading) > _MAX_HEADING_LENGTH or heading.startswith("#"):
        return []
    # As exported: whatever follows the point is the carrier's name.
    if heading.startswith(("inputs.", "outputs.")):
        side, _, carrier = heading.removesuffix(" (%)").partition(".")
        return [(ratio_column(side, carrier), "%" if heading.endswith(" (%)") else "")]
    heading = plain(heading)
    found = _BRACKETED.fullmatch(heading)
    name, unit = (found[1], found[2]) if found else (heading.rstrip(" %"), heading[-1:])
    unit = unit if found or unit == "%" else ""
    if fold(name) in HEADINGS and not re.search("[€$£]", name):
        return [(HEADINGS[fold(name)], unit)]
    if ratio := _RATIO.fullmatch(name):
        return [(ratio_column(f"{ratio[1].lower()}puts", ratio[2].lower()), unit)]
    cuts = reversed(list(_UNIT_START.finditer(name)))
    return [
        (HEADINGS[start], f"{unit} {name[cut.end() :]}".strip())
        for cut in cuts
        if (start := fold(name[: cut.start()])) in HEADINGS
        and HEADINGS[start].measure is not Measure.TEXT
    ]


def count_known(cells: Iterable[str | float]) -> int:
    """Count the different columns that a row would name, if it were the row of headings."""
    found = (readings(cell) for cell in cells if isinstance(cell, str) and cell)
    return len({each[0][0].key for each in found if each})
