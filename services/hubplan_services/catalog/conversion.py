"""Puts a catalog's entry into a study's units, money and carriers."""

from collections.abc import Mapping
from decimal import Decimal

from google.protobuf.message import Message

from hubplan.v1.series_pb2 import Series
from hubplan.v1.technology_pb2 import Converter, Option, Technology
from hubplan_services.runtime.messages import walk

KILOWATTS = {"kW": 1, "MW": 1000}
# The powers of money and of power in each field's unit. A test holds this to the contract.
DIMENSIONS = {
    **dict.fromkeys(
        (
            "Option.capacity",
            "Size.max",
            "Size.min",
            "CostPoint.capacity",
            "Storage.max_charge_power",
            "Storage.max_discharge_power",
        ),
        (0, 1),
    ),
    **dict.fromkeys(("Option.cost", "Capital.fixed", "CostPoint.cost"), (1, 0)),
    **dict.fromkeys(
        (
            "Technology.variable_cost",
            "Technology.fixed_om",
            "Option.variable_cost",
            "Option.fixed_om",
            "Capital.per_unit",
            "Storage.pumping_cost",
        ),
        (1, -1),
    ),
    "Technology.emission_factor": (0, -1),
}
_SYMBOLS = {"€": "EUR", "EURO": "EUR", "EUROS": "EUR", "£": "GBP", "$": "USD", "US$": "USD"}


def currency_code(label: str) -> str:
    code = label.strip().upper()
    return _SYMBOLS.get(code, code)


def converted(entry: Technology, *, money: float, from_unit: str, to_unit: str) -> Technology:
    technology = Technology()
    technology.CopyFrom(entry)
    # In decimal, so that 13.3 MW is 13,300 kW to the last digit.
    power = Decimal(KILOWATTS[from_unit]) / KILOWATTS[to_unit]
    parts: list[Message] = [technology, *(part for _, part, _ in walk(technology))]
    for part in parts:
        for field, value in part.ListFields():
            if powers := DIMENSIONS.get(f"{part.DESCRIPTOR.name}.{field.name}"):
                factor = Decimal(repr(money)) ** powers[0] * power ** powers[1]
                setattr(part, field.name, float(Decimal(repr(value)) * factor))
    return technology


def carriers_of(technology: Technology, side: str) -> set[str]:
    """Give the carriers among a technology's "inputs" or "outputs"."""
    if technology.HasField("storage"):
        return {technology.storage.carrier}
    if technology.HasField("renewable"):
        return {technology.renewable.carrier} if side == "outputs" else set()
    return {
        name for each in (technology.converter, *technology.options) for name in getattr(each, side)
    }


def rename_carriers(technology: Technology, names: Mapping[str, str]) -> None:
    for kind in (technology.storage, technology.renewable):
        if kind.carrier in names:
            kind.carrier = names[kind.carrier]
    if technology.converter.rated_on in names:
        technology.converter.rated_on = names[technology.converter.rated_on]
    owners: list[Converter | Option] = [technology.converter, *technology.options]
    for ratios in (side for owner in owners for side in (owner.inputs, owner.outputs)):
        moved = {name: Series() for name in ratios if name in names}
        for name, series in moved.items():
            series.CopyFrom(ratios[name])
            del ratios[name]
        for name, series in moved.items():
            ratios[names[name]].CopyFrom(series)
    for point in (point for owner in owners for point in owner.part_load):
        shares = {names.get(name, name): share for name, share in point.relative_outputs.items()}
        point.relative_outputs.clear()
        point.relative_outputs.update(shares)
