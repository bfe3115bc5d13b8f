"""`hubplan tariff`."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import grpc
import yaml
from google.protobuf import json_format

from hubplan import InvalidInputError
from hubplan._rpc import error_of_call, open_channel
from hubplan.v1.curves_service_pb2 import ImportTariffRequest, ImportTariffResponse
from hubplan.v1.curves_service_pb2_grpc import CurvesServiceStub
from hubplan_services.cli import interrupts, report
from hubplan_services.cli.failures import UsageError, say
from hubplan_services.cli.hosting import local_service
from hubplan_services.cli.layout import open_console, pairs, plain, print_warnings, section
from hubplan_services.runtime.limits import MAX_TARIFF_BYTES
from hubplan_services.wording.tariffs import tariff_rows

_DEADLINE_SECONDS = 60
_OPTIONS = {"content": "", "label": "--label", "power_unit": "--power-unit"}


def show_tariff(path: Path, *, label: str, power_unit: str, as_yaml: bool, as_json: bool) -> None:
    if as_yaml and as_json:
        raise UsageError("got --yaml with --json; expected one of them")
    try:
        with path.open("rb") as stream:
            content = stream.read(MAX_TARIFF_BYTES + 1)
    except OSError as error:
        raise UsageError(f"cannot read {str(path)!r}: {error.strerror}") from None
    tariff = _imported(ImportTariffRequest(content=content, label=label, power_unit=power_unit))
    if as_json:
        print(report.as_json(tariff))
    elif as_yaml:
        print(study_yaml(tariff), end="")
        for warning in tariff.warnings:
            say(f"Warning: {warning.field}{': ' if warning.field else ''}{warning.message}")
    else:
        _describe(tariff, power_unit)


def study_yaml(tariff: ImportTariffResponse) -> str:
    sides = {
        side: _as_typed(
            json_format.MessageToDict(getattr(tariff, side), preserving_proto_field_name=True)
        )
        for side in ("buy", "sell")
        if tariff.HasField(side)
    }
    study = {"connections": [{"name": "grid", "carrier": "electricity", **sides}]}
    return yaml.safe_dump(study, sort_keys=False, default_flow_style=None, width=96)


def _as_typed(value: Any) -> Any:
    """Write enums in lower case, whole numbers without a point, and a constant series bare."""
    match value:
        case {"value": constant, **rest} if not rest:
            return _as_typed(constant)
        case dict():
            return {key: _as_typed(each) for key, each in value.items()}
        case list():
            return list(map(_as_typed, value))
        case str():
            return value.lower()
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _imported(request: ImportTariffRequest) -> ImportTariffResponse:
    with interrupts.protected(local_service("curves")) as address, open_channel(address) as channel:
        try:
            return CurvesServiceStub(channel).ImportTariff(request, timeout=_DEADLINE_SECONDS)
        except grpc.RpcError as call:
            error = error_of_call(call, address)
    if isinstance(error, InvalidInputError):
        problems = (replace(each, field=_OPTIONS.get(each.field, "")) for each in error.problems)
        raise InvalidInputError(list(problems))
    raise error


def _describe(tariff: ImportTariffResponse, power_unit: str) -> None:
    console = open_console()
    title = ", ".join(filter(None, [tariff.name, tariff.utility]))
    console.print(plain(title or "Tariff", "bold underline"))
    sell = tariff.sell if tariff.HasField("sell") else None
    section(console, "What was understood", pairs(tariff_rows(tariff.buy, sell, power_unit)))
    if tariff.notes:
        section(console, "Notes, not applied", pairs(("-", note) for note in tariff.notes))
    print_warnings(console, tariff.warnings)
