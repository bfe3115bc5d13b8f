"""Prints catalogs for people."""

from collections.abc import Iterator, Mapping, Sequence

from rich.console import RenderableType

from hubplan.v1.catalog_pb2 import Catalog
from hubplan.v1.series_pb2 import Series
from hubplan.v1.technology_pb2 import Converter, Option, Technology
from hubplan_services.cli.layout import (
    new_table,
    open_console,
    pairs,
    plain,
    print_indented,
    print_warnings,
    section,
)


def print_catalogs(catalogs: Sequence[Catalog]) -> None:
    table = new_table(["Name", "Title", "Prices"], ["Revision", "Entries"])
    table.columns[0].no_wrap = True
    for each in catalogs:
        name = each.name.removeprefix("catalogs/")
        cells = (name, each.title, _prices(each), str(each.revision), str(each.entry_count))
        table.add_row(*map(plain, cells))
    print_indented(open_console(), table if catalogs else plain("No catalog matches."))


def print_catalog(catalog: Catalog) -> None:
    console = open_console()
    name = catalog.name.removeprefix("catalogs/")
    console.print(plain(catalog.title or name or "Catalog", "bold underline"))
    facts = [
        ("Revision", f"{name}@{catalog.revision}, etag {catalog.etag}" if name else ""),
        ("Prices", _prices(catalog)),
        ("Source", catalog.source),
    ]
    print_indented(console, pairs(fact for fact in facts if fact[1]))
    for entry in catalog.entries:
        section(console, f"{entry.name}: {entry.WhichOneof('kind')}", _entry(entry, catalog))
    print_warnings(console, catalog.warnings)


def _prices(catalog: Catalog) -> str:
    return catalog.currency + (f" of {catalog.price_year}" if catalog.price_year else "")


def _entry(entry: Technology, catalog: Catalog) -> RenderableType:
    unit = catalog.power_unit + ("h" if entry.HasField("storage") else "")
    if not entry.options:
        capital = entry.capital
        price = f"{capital.fixed:,.10g} + {capital.per_unit:,.10g} per {unit}"
        price = "on a cost curve" if capital.curve else price
        known = entry.HasField("capital")
        return pairs(
            [
                ("Does", _flows(entry, Option())),
                ("Capital", price if known else "left to the study"),
                ("Years", str(entry.lifetime or "left to the study")),
            ]
        )
    table = new_table(["Option", "Does"], [unit, f"Cost {catalog.currency}", "Years"])
    for option in entry.options:
        figures = (f"{option.capacity:,.10g}", f"{option.cost:,.10g}")
        years = str(option.lifetime or entry.lifetime or "")
        table.add_row(*map(plain, (option.name, _flows(entry, option), *figures, years)))
    return table


def _flows(entry: Technology, option: Option) -> str:
    if entry.HasField("renewable"):
        return f"gives {entry.renewable.carrier}"
    if entry.HasField("storage"):
        store = entry.storage
        round_trip = (store.charge_efficiency or 1) * (store.discharge_efficiency or 1)
        return f"stores {store.carrier}, round trip {round_trip:.3g}"
    taken = _ratios({**entry.converter.inputs, **option.inputs})
    given = _ratios({**entry.converter.outputs, **option.outputs})
    flows = f"{taken} to {given or 'nothing'}" if taken else f"gives {given}"
    return ", ".join([flows, *_running(entry.converter, option)])


def _running(converter: Converter, option: Option) -> Iterator[str]:
    if least := option.min_load if option.HasField("min_load") else converter.min_load:
        yield f"minimum load {100 * least:g}%"
    if any(point.load < 1 for point in option.part_load or converter.part_load):
        yield "part-load curve"
    for stop in option.maintenance or converter.maintenance:
        if stop.days or stop.hours:
            yield f"stops {stop.days or stop.hours:g} {'d' if stop.days else 'h'} from {stop.start}"


def _ratios(ratios: Mapping[str, Series]) -> str:
    return " + ".join(
        f"{series.value * (series.scale or 1):g} {carrier}"
        if series.HasField("value")
        else f"{carrier} (varies)"
        for carrier, series in sorted(ratios.items())
    )
