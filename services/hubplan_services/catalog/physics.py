"""Whether equipment could exist: what cannot is a problem, and what is odd is a warning.

Carriers are free names, and may be counted in any unit. So only those with a usual name are taken
for energy of a known kind, and only outputs per input are judged, whatever their scale.
"""

import re
from collections.abc import Mapping

from hubplan.v1.series_pb2 import Series
from hubplan.v1.technology_pb2 import Technology
from hubplan_services.catalog.candidates import converter_of, units_of
from hubplan_services.catalog.series import values_of
from hubplan_services.runtime.findings import Findings

_NAMES = {
    "fuel": "fuel gas naturalgas biogas biomethane methane lng lpg propane diesel oil fueloil "
    "heatingoil coal biomass wood woodchips pellets hydrogen",
    "power": "electricity power gridpower elec",
    "heat": "heat heating steam hotwater districtheat",
    "cold": "cooling cold chilledwater",
}
_FORMS = {name: form for form, names in _NAMES.items() for name in names.split()}
# Condensing plant passes 1 on the lower heating value: by up to 11% on gas, and 18% on hydrogen.
_MOST_FROM_BURNING = 1.18
_LIKELY_FROM_BURNING = 1.11
# Well above any engine or absorber that drives a heat pump or a chiller, with all outputs counted.
_MOST_FROM_FIRED_PUMP = 8
# Carnot's limit for a lift of only ten degrees. Free cooling has no lift, and so no such limit.
_MOST_HEATING_COP = 30
_LEAST_LIKELY_GAIN = 0.02
_LEAST_LIKELY_ROUND_TRIP = 0.25
_ROUNDING = 1 + 1e-9


def form_of(carrier: str) -> str | None:
    return _FORMS.get(re.sub(r"[\s_-]", "", carrier.lower()))


def check_physics(findings: Findings, field: str, technology: Technology) -> None:
    """Call this on a technology whose numbers are otherwise sound."""
    if technology.HasField("storage"):
        _check_round_trip(findings, f"{field}.storage", technology)
    if not technology.HasField("converter") or technology.converter.reversible:
        return
    shared = technology.converter
    variants = [(path, unit.inputs, unit.outputs) for path, unit in units_of(field, technology)]
    if technology.HasField("size"):
        variants.append((field, {}, {}))  # type: ignore[arg-type]
    judged: set[str] = set()
    for path, inputs, outputs in variants:
        taken, given = _means({**shared.inputs, **inputs}), _means({**shared.outputs, **outputs})
        if not taken or not given:
            continue
        largest = max(given, key=given.__getitem__)
        owner = path if largest in outputs else f"{field}.converter"
        place = f"{owner}.outputs.{largest}"
        if place not in judged and _judge(findings, place, technology.name, taken, given):
            judged.add(place)
    if not judged:
        _check_part_load(findings, field, technology)


def _check_part_load(findings: Findings, field: str, technology: Technology) -> None:
    """Judge the points that are better than full load, once that itself has passed."""
    curves = [
        (path, unit) if unit.part_load else (f"{field}.converter", unit)
        for path, unit in units_of(field, technology)
    ]
    judged: set[str] = set()
    for owner, unit in [*curves, *([(f"{field}.converter", None)] * technology.HasField("size"))]:
        converter = converter_of(technology, unit)
        taken, given = _means(converter.inputs), _means(converter.outputs)
        for index, point in enumerate(converter.part_load if taken and given else ()):
            place = f"{owner}.part_load[{index}]"
            there = {
                carrier: ratio * point.relative_outputs.get(carrier, point.relative_efficiency or 1)
                for carrier, ratio in given.items()
            }
            better = any(there[carrier] > given[carrier] for carrier in given)
            if (
                better
                and place not in judged
                and _judge(findings, place, technology.name, taken, there)
            ):
                judged.add(place)


def _means(ratios: Mapping[str, Series]) -> dict[str, float]:
    """Give the ratios above zero, or none if one of them could not be resolved."""
    values = {carrier: values_of(ratios[carrier]) for carrier in sorted(ratios)}
    if not all(each.size for each in values.values()):
        return {}
    return {carrier: float(each.mean()) for carrier, each in values.items() if each.any()}


def _judge(
    findings: Findings, field: str, name: str, taken: dict[str, float], given: dict[str, float]
) -> bool:
    sources, products = set(map(form_of, taken)), set(map(form_of, given))
    if None in sources:
        return False
    total = sum(taken.values())
    known = {carrier: ratio for carrier, ratio in given.items() if form_of(carrier)}
    gain = sum(known.values()) / total
    work = sum(ratio for each, ratio in known.items() if form_of(each) == "power") / total
    fired = (
        "fuel" in sources
        and sum(ratio for each, ratio in taken.items() if form_of(each) == "fuel") > total / 2
    )
    may_pump = "cold" in products or not (work or re.search("boiler|furnace", name.lower()))
    got = f"{gain:,.4g} units of {' and '.join(known)} for each of {' and '.join(taken)}"
    if work > _ROUNDING:
        limit = "no more electricity than the energy taken"
    elif fired and gain > (_MOST_FROM_FIRED_PUMP if may_pump else _MOST_FROM_BURNING):
        limit = "no more than the fuel holds"
    elif sources == {"power"} and products == {"heat"} and gain > _MOST_HEATING_COP:
        limit = "a heat pump's COP, which is usually 2 to 6"
    else:
        says_pump = "cold" in products or re.search("pump|hp(?<!chp)", name.lower())
        if fired and gain > _LIKELY_FROM_BURNING * _ROUNDING and not says_pump:
            message = f"This converter gives {got}, which only a fuel-fired heat pump can."
            findings.warn("RATIO_TOO_HIGH", field, message)
        elif None not in products and gain < _LEAST_LIKELY_GAIN:
            message = f"This converter gives only {got}. Is an input in percent?"
            findings.warn("RATIO_TOO_LOW", field, message)
        else:
            return False
        return True
    findings.warnings = [each for each in findings.warnings if each.field != field]
    findings.problem(
        field,
        f"got {got}; expected {limit} (write 0.9 for 90%; if a carrier is not counted as energy, "
        "put its unit in its name, as in gas_m3)",
    )
    return True


def _check_round_trip(findings: Findings, field: str, technology: Technology) -> None:
    store = technology.storage
    round_trip = (store.charge_efficiency or 1) * (store.discharge_efficiency or 1)
    if round_trip < _LEAST_LIKELY_ROUND_TRIP:
        findings.warn(
            "ROUND_TRIP_TOO_LOW",
            field,
            f"This store gives back only {round_trip:.2%} of what it takes. An efficiency is the "
            "share that is kept, not the share that is lost.",
        )
