"""The checks on a converter's minimum load, part-load curve and maintenance stops."""

from collections.abc import Sequence

from hubplan.v1.technology_pb2 import Converter, MaintenanceStop, PartLoadPoint, Technology
from hubplan_services.catalog.candidates import Unit, converter_of, running_fields, units_of
from hubplan_services.runtime.findings import Findings, suggestion
from hubplan_services.runtime.limits import MAX_LOAD_POINTS, MAX_STOPS
from hubplan_services.runtime.maintenance import start_minute

_LOAD = "a share of capacity: 0.5 is 50%"
_RELATIVE = "a share of the figure at full load: 0.9 is 90%"
# A variable-speed chiller may be twice as efficient at part load; a percentage is 20 or more.
_MOST_RELATIVE = 5
_ROUNDING = 1 + 1e-9


def check_running(findings: Findings, field: str, technology: Technology) -> None:
    units = units_of(field, technology)
    if not technology.HasField("converter"):
        kind = technology.WhichOneof("kind")
        for path, unit in units:
            for name in running_fields(unit):
                expected = "expected it only on a converter"
                findings.problem(f"{path}.{name}", f"got a value on a {kind}; {expected}")
        return
    shared = technology.converter
    heirs = [converter_of(technology, unit) for _, unit in units if not unit.part_load]
    if technology.HasField("size") or not units:
        heirs.append(converter_of(technology))
    _check_owner(findings, f"{field}.converter", shared, heirs, reversible=shared.reversible)
    for path, unit in units:
        users = [converter_of(technology, unit)] if unit.part_load else []
        _check_owner(findings, path, unit, users, reversible=shared.reversible)


def _check_owner(
    findings: Findings,
    field: str,
    owner: Converter | Unit,
    users: list[Converter],
    *,
    reversible: bool,
) -> None:
    """`users` are the converters that follow this owner's curve."""
    sound = findings.number(f"{field}.min_load", owner.min_load, least=0, most=1, hint=_LOAD)
    if reversible and sound and owner.min_load:
        findings.problem(
            f"{field}.min_load", f"got {owner.min_load:g}; expected none, as it is reversible"
        )
    path, points = f"{field}.part_load", owner.part_load
    if reversible and any(point.load != 1 for point in points):
        findings.problem(path, "got a curve; expected none, as it is reversible")
    elif findings.count(path, len(points), MAX_LOAD_POINTS, "points"):
        _check_curve(findings, path, points, users)
    if findings.count(f"{field}.maintenance", len(owner.maintenance), MAX_STOPS, "stops"):
        for index, stop in enumerate(owner.maintenance):
            _check_stop(findings, f"{field}.maintenance[{index}]", stop)


def _check_curve(
    findings: Findings, field: str, points: Sequence[PartLoadPoint], users: list[Converter]
) -> None:
    if any(point.load != 1 for point in points):
        for side, hint in (
            ("inputs", "give its fuel as an input, and not in variable_cost"),
            ("outputs", "a dump has no efficiency"),
        ):
            if not all(getattr(each, side) for each in users):
                findings.problem(
                    field, f"got a curve on a converter with no {side}; expected none ({hint})"
                )
                return
    # Units that share a curve may differ in their minimum. A point must matter to one of them.
    least = min((each.min_load for each in users if 0 <= each.min_load <= 1), default=0.0)
    before = 0.0
    for index, point in enumerate(points):
        path = f"{field}[{index}]"
        known = len(findings.problems)
        if findings.require(f"{path}.load", point.HasField("load"), _LOAD) and findings.number(
            f"{path}.load", point.load, above=0, most=1, hint=_LOAD
        ):
            _check_order(findings, f"{path}.load", point.load, before, least)
            before = point.load
        _check_shares(findings, path, point, users)
        if len(findings.problems) == known:
            _check_intake(findings, f"{path}.relative_efficiency", point, users)


def _check_order(findings: Findings, field: str, load: float, before: float, least: float) -> None:
    if load <= before:
        findings.problem(field, f"got {load:g} after {before:g}; expected rising loads")
    elif load < least:
        findings.problem(
            field,
            f"got {load:g}; expected at least the min_load of {least:g}, below which it never runs",
        )


def _check_shares(
    findings: Findings, field: str, point: PartLoadPoint, users: list[Converter]
) -> None:
    shares = {}
    if point.HasField("relative_efficiency"):
        path, share = f"{field}.relative_efficiency", point.relative_efficiency
        if findings.number(path, share, above=0, most=_MOST_RELATIVE, hint=_RELATIVE):
            shares[path] = share
    elif 0 < point.load < 1 and not point.relative_outputs:
        findings.require(f"{field}.relative_efficiency", False, _RELATIVE)
    outputs = {carrier for each in users for carrier in each.outputs}
    for carrier, share in sorted(point.relative_outputs.items()):
        path = f"{field}.relative_outputs.{carrier}"
        if users and carrier not in outputs:
            names = ", ".join(map(repr, sorted(outputs)))
            findings.problem(
                path,
                f"got {carrier!r}; expected an output, one of {names}"
                + suggestion(carrier, outputs),
            )
        elif any(each.rated_on == carrier for each in users):
            findings.problem(
                path,
                f"got {carrier!r}, which the converter is rated on; expected another output "
                "(relative_efficiency gives this one)",
            )
        elif findings.number(path, share, least=0, most=_MOST_RELATIVE, hint=_RELATIVE):
            shares[path] = share
    for path, share in shares.items():
        if point.load == 1 and share != 1:
            findings.problem(
                path,
                f"got {share:g} at full load; expected 1, since the curve is relative to full "
                "load, whose efficiency is in inputs and outputs",
            )


def _check_intake(
    findings: Findings, field: str, point: PartLoadPoint, users: list[Converter]
) -> None:
    """Catch an efficiency itself, such as 0.35, typed where its share of full load's belongs."""
    on_output = any(each.rated_on in each.outputs for each in users)
    share = point.relative_efficiency
    if on_output and share and point.load > share * _ROUNDING:
        findings.problem(
            field,
            f"got {share:g}, so that it would take more at a load of {point.load:g} than at full "
            f"load; expected at least {point.load:g} (divide the efficiency at this load by that "
            "at full load)",
        )


def _check_stop(findings: Findings, field: str, stop: MaintenanceStop) -> None:
    length = stop.WhichOneof("length")
    if length is None:
        findings.problem(field, "got no days or hours; expected one of them, as its length")
    else:
        year = 365 if length == "days" else 365 * 24
        findings.number(f"{field}.{length}", getattr(stop, length), least=0, below=year)
    expected = "a month and day, as '07-15' or '07-15 08:00', with no year: it recurs in each"
    if not stop.start:
        findings.require(f"{field}.start", bool(length) and not stop.days + stop.hours, expected)
    elif start_minute(stop, leap_year=True) is None:
        findings.problem(f"{field}.start", f"got {stop.start[:60]!r}; expected {expected}")
