"""The checks on what a technology does."""

from hubplan.v1.technology_pb2 import Renewable, Storage, Technology
from hubplan_services.catalog.candidates import units_of
from hubplan_services.catalog.converter import check_converter
from hubplan_services.catalog.running import check_running
from hubplan_services.catalog.series import check_series, values_of
from hubplan_services.runtime.findings import Findings

# Cold, bright hours take a solar panel a little past its rating, but never this far.
_HIGHEST_LIKELY_AVAILABILITY = 1.5
_SHARE = "a share: 0.9 is 90%"


def check_kind(findings: Findings, field: str, technology: Technology) -> None:
    kind = technology.WhichOneof("kind")
    if kind is None:
        findings.problem(field, "got no converter, renewable or storage; expected one of them")
        return
    _check_efficiencies(findings, field, technology)
    check_running(findings, field, technology)
    if kind == "converter":
        check_converter(findings, field, technology)
        return
    if kind == "renewable":
        _check_renewable(findings, f"{field}.renewable", technology.renewable)
    else:
        _check_storage(findings, f"{field}.storage", technology.storage)
    for path, unit in units_of(field, technology):
        for side, ratios in (("inputs", unit.inputs), ("outputs", unit.outputs)):
            if ratios:
                findings.problem(
                    f"{path}.{side}", f"got ratios on a {kind}; expected them only on a converter"
                )


def _check_efficiencies(findings: Findings, field: str, technology: Technology) -> None:
    for path, owner in ((f"{field}.renewable", technology.renewable), *units_of(field, technology)):
        if not owner.HasField("efficiency"):
            continue
        if technology.HasField("renewable"):
            findings.number(f"{path}.efficiency", owner.efficiency, above=0, most=1, hint=_SHARE)
        else:
            findings.problem(
                f"{path}.efficiency",
                f"got {owner.efficiency:g}; expected it only on a renewable (a converter has "
                "outputs, and a store has charge_efficiency)",
            )


def _check_renewable(findings: Findings, field: str, renewable: Renewable) -> None:
    findings.name(f"{field}.carrier", renewable.carrier)
    path = f"{field}.availability"
    if not findings.require(
        path, renewable.HasField("availability"), "output per unit of capacity"
    ):
        return
    if check_series(findings, path, renewable.availability):
        highest = values_of(renewable.availability).max()
        if highest > _HIGHEST_LIKELY_AVAILABILITY:
            findings.warn(
                "AVAILABILITY_TOO_HIGH",
                path,
                f"Availability reaches {highest:,.6g}, but it is output per unit of capacity, "
                "usually 0 to 1. If it is in percent or is a plant's power, give it a scale.",
            )


def _check_storage(findings: Findings, field: str, storage: Storage) -> None:
    findings.name(f"{field}.carrier", storage.carrier)
    for name in ("charge_efficiency", "discharge_efficiency"):
        if storage.HasField(name):
            findings.number(f"{field}.{name}", getattr(storage, name), above=0, most=1, hint=_SHARE)
    findings.number(
        f"{field}.loss_per_hour", storage.loss_per_hour, least=0, below=1, hint="0.01 is 1% an hour"
    )
    for limit in (storage.WhichOneof("charge_limit"), storage.WhichOneof("discharge_limit")):
        if limit:
            findings.number(f"{field}.{limit}", getattr(storage, limit), above=0)
    findings.number(f"{field}.pumping_cost", storage.pumping_cost, least=0)
    findings.number(f"{field}.start_level", storage.start_level, least=0, most=1, hint=_SHARE)
