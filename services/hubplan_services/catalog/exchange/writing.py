"""Writes a catalog as a file that reads back the same, to the last digit."""

import csv
import io
import json
import re
from typing import Any

import yaml
from google.protobuf.message import Message

from hubplan.v1.catalog_pb2 import Catalog
from hubplan.v1.series_pb2 import Series
from hubplan_services.catalog.content import STATEMENTS, content_of
from hubplan_services.catalog.exchange.columns import COLUMNS, Column, Measure, ratio_column

_Cell = str | float

# A spreadsheet runs text that starts with one of the first four; the rest mean something to us.
_NEEDS_APOSTROPHE = tuple("=+-@'#[{")
_COLUMN_WIDTHS = (12, 40)


def write_yaml(catalog: Catalog) -> bytes:
    document = _plain(content_of(catalog))
    text = yaml.safe_dump(
        document, sort_keys=False, allow_unicode=True, default_flow_style=None, width=100
    )
    return text.encode()


def write_csv(catalog: Catalog) -> bytes:
    stream = io.StringIO()
    statements, table = _rows(catalog)
    csv.writer(stream).writerows([*statements, [], *table])
    text = stream.getvalue()
    # Without the mark, Excel takes UTF-8 for its own code page.
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")


def write_workbook(catalog: Catalog) -> bytes:
    from xlsxwriter import Workbook

    stream = io.BytesIO()
    statements, table = _rows(catalog)
    top = len(statements) + 1
    with Workbook(stream, {"in_memory": True}) as workbook:
        sheet, bold = workbook.add_worksheet("Catalog"), workbook.add_format({"bold": True})
        for number, row in enumerate([*statements, [], *table]):
            for index, cell in enumerate(row):
                # A workbook keeps 16 digits, so a number that needs 17 goes as text.
                if not isinstance(cell, str) and float(f"{cell:.16g}") == cell:
                    sheet.write_number(number, index, cell)
                elif cell != "":
                    sheet.write_string(number, index, str(cell), bold if number == top else None)
        least, most = _COLUMN_WIDTHS
        for index, cells in enumerate(zip(*table, strict=True)):
            width = max(len(str(cell)) for cell in cells) + 2
            sheet.set_column(index, index, min(max(width, least), most))
        sheet.freeze_panes(top + 1, 0)
    return stream.getvalue()


def _rows(catalog: Catalog) -> tuple[list[list[_Cell]], list[list[_Cell]]]:
    """Give the rows of statements, and the table with its headings."""
    document = _plain(content_of(catalog))
    owners = [
        owner
        for entry in document["entries"]
        for owner in (entry.get("converter", {}), *entry.get("options", []))
    ]
    ratios = [
        ratio_column(side, carrier)
        for side in ("inputs", "outputs")
        for carrier in sorted({carrier for owner in owners for carrier in owner.get(side, {})})
    ]
    columns = [*COLUMNS[:5], *ratios, *COLUMNS[5:]]
    rows: list[dict[str, Any]] = []
    for entry in document["entries"]:
        kind = next(each for each in ("converter", "renewable", "storage") if each in entry)
        own = {each.key: _at(entry, each.of_entry.replace("*", kind)) for each in columns}
        rows.append(own | {"kind": kind})
        for option in entry.get("options", []):
            own = {each.key: _at(option, each.of_option) for each in columns}
            rows.append(own | {"technology": entry["name"]})
    used = [each for each in columns if any(row[each.key] is not None for row in rows)]
    table: list[list[_Cell]] = [[_heading(each, catalog) for each in used]]
    table += [[_cell(row[each.key]) for each in used] for row in rows]
    return [[name, _cell(document[name])] for name in STATEMENTS if name in document], table


def _heading(column: Column, catalog: Catalog) -> str:
    if column.measure in (Measure.TEXT, Measure.PLAIN, Measure.SHARE):
        return column.key
    # A label of another form would not read back as money. The row above states it in any case.
    if "{money}" in column.measure.value and not re.fullmatch("[A-Z]{3}", catalog.currency):
        return column.key
    unit = column.measure.value.format(power=catalog.power_unit, money=catalog.currency)
    return f"{column.key} ({unit})"


def _at(owner: dict[str, Any], path: str) -> Any:
    start, side, carrier = path.partition("puts.")
    value: Any = owner
    for key in [*f"{start}puts".split("."), carrier] if side else path.split("."):
        if (value := value.get(key)) is None:
            break
    return value


def _cell(value: Any) -> _Cell:
    if value is None:
        return ""
    if isinstance(value, str):
        return f"'{value}" if value.startswith(_NEEDS_APOSTROPHE) else value
    return json.dumps(value) if isinstance(value, bool | list | dict) else value


def _plain(message: Message) -> Any:
    """Give a message as a study file would have it."""
    fields = message.ListFields()
    if isinstance(message, Series) and [each.name for each, _ in fields] in (["value"], ["values"]):
        return _value(*fields[0])
    return {field.name: _value(field, value) for field, value in fields}


def _value(field: Any, value: Any) -> Any:
    if field.message_type and field.message_type.GetOptions().map_entry:
        return {
            key: _single(field.message_type.fields_by_name["value"], value[key])
            for key in sorted(value)
        }
    if field.is_repeated:
        return [_single(field, each) for each in value]
    return _single(field, value)


def _single(field: Any, value: Any) -> Any:
    if isinstance(value, Message):
        return _plain(value)
    if field.enum_type:
        return field.enum_type.values_by_number[value].name.lower()
    return int(value) if isinstance(value, float) and value.is_integer() else value
