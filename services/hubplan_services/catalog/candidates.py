"""Flattens a technology into candidates, with every default and override applied."""

from typing import Final, Literal

from hubplan.v1.candidate_pb2 import Candidate, InService, SizeOffer, UnitOffer
from hubplan.v1.technology_pb2 import Converter, ExistingUnit, Option, Technology

Unit = Option | ExistingUnit
_RUNNING: Final = ("min_load", "part_load", "maintenance")


def units_of(field: str, technology: Technology) -> list[tuple[str, Unit]]:
    """Give the options and existing units, which may override the technology, with their paths."""
    return [
        *((f"{field}.options[{index}]", each) for index, each in enumerate(technology.options)),
        *((f"{field}.existing[{index}]", each) for index, each in enumerate(technology.existing)),
    ]


def existing_name(technology: Technology, index: int) -> str:
    default = "existing" if len(technology.existing) == 1 else f"existing-{index + 1}"
    return technology.existing[index].name or default


def flatten(field: str, technology: Technology) -> list[Candidate]:
    candidates = []
    for index, option in enumerate(technology.options):
        candidate = _candidate(f"{field}.options[{index}]", technology, option)
        candidate.name = option.name
        candidate.unit.CopyFrom(
            UnitOffer(
                capacity=option.capacity,
                cost=option.cost,
                lifetime=option.lifetime if option.HasField("lifetime") else technology.lifetime,
                max_units=technology.max_units if technology.HasField("max_units") else 1,
            )
        )
        candidates.append(candidate)
    if technology.HasField("size"):
        candidate = _candidate(field, technology)
        candidate.sized.CopyFrom(
            SizeOffer(
                size=technology.size, capital=technology.capital, lifetime=technology.lifetime
            )
        )
        candidates.append(candidate)
    for index, unit in enumerate(technology.existing):
        candidate = _candidate(f"{field}.existing[{index}]", technology, unit)
        candidate.name = existing_name(technology, index)
        remaining = unit.remaining_years if unit.HasField("remaining_years") else None
        candidate.existing.CopyFrom(InService(capacity=unit.capacity, remaining_years=remaining))
        candidates.append(candidate)
    return candidates


def outline(field: str, technology: Technology) -> Candidate:
    """Give a candidate with no offer, so that later checks know a faulty technology's carriers."""
    candidate = _candidate(field, technology)
    if technology.HasField("converter"):
        for _, unit in units_of(field, technology):
            _override_ratios(candidate.converter, unit)
    return candidate


def converter_of(technology: Technology, unit: Unit | None = None) -> Converter:
    """Give a unit's own converter, or that of the technology's free size."""
    converter = Converter()
    converter.CopyFrom(technology.converter)
    if unit is not None:
        _override_ratios(converter, unit)
        _override_running(converter, unit)
    if not converter.rated_on and len(converter.outputs) == 1:
        (converter.rated_on,) = converter.outputs
    return converter


def running_fields(
    owner: Converter | Unit,
) -> list[Literal["min_load", "part_load", "maintenance"]]:
    """Name the fields on how a converter runs that this owner gives."""
    given = {field.name for field, _ in owner.ListFields()}
    return [name for name in _RUNNING if name in given]


def _candidate(field: str, technology: Technology, unit: Unit | None = None) -> Candidate:
    candidate = Candidate(
        technology=technology.name,
        field_path=field,
        variable_cost=technology.variable_cost,
        fixed_om=technology.fixed_om,
        capital_factors=technology.capital_factors,
        emission_factor=technology.emission_factor,
        incentives=technology.incentives if technology.HasField("incentives") else None,
        depreciation=technology.depreciation if technology.HasField("depreciation") else None,
    )
    if technology.HasField("capital_escalation_rate"):
        candidate.capital_escalation_rate = technology.capital_escalation_rate
    if unit is not None and unit.HasField("variable_cost"):
        candidate.variable_cost = unit.variable_cost
    for owner in filter(None, (technology, unit)):
        if owner.HasField("forced_outage_rate"):
            candidate.forced_outage_rate = owner.forced_outage_rate
    if unit is not None and unit.HasField("fixed_om"):
        candidate.fixed_om = unit.fixed_om

    if technology.HasField("converter"):
        candidate.converter.CopyFrom(converter_of(technology, unit))
        if unit is not None:
            candidate.own_fields.extend(running_fields(unit))
    elif technology.HasField("renewable"):
        candidate.renewable.CopyFrom(technology.renewable)
        if unit is not None and unit.HasField("efficiency"):
            candidate.renewable.efficiency = unit.efficiency
    elif technology.HasField("storage"):
        candidate.storage.CopyFrom(technology.storage)
        if not candidate.storage.HasField("charge_efficiency"):
            candidate.storage.charge_efficiency = 1
        if not candidate.storage.HasField("discharge_efficiency"):
            candidate.storage.discharge_efficiency = 1
    return candidate


def _override_ratios(converter: Converter, unit: Unit) -> None:
    for carrier, ratio in unit.inputs.items():
        converter.inputs[carrier].CopyFrom(ratio)
    for carrier, ratio in unit.outputs.items():
        converter.outputs[carrier].CopyFrom(ratio)


def _override_running(converter: Converter, unit: Unit) -> None:
    if unit.HasField("min_load"):
        converter.min_load = unit.min_load
    if unit.part_load:
        del converter.part_load[:]
        converter.part_load.extend(unit.part_load)
    if unit.maintenance:
        del converter.maintenance[:]
        converter.maintenance.extend(unit.maintenance)
