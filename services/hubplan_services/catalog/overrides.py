"""Lays what a study says of a technology over a catalog's entry."""

from typing import Final

from google.protobuf.message import Message

from hubplan.v1.technology_pb2 import Technology
from hubplan_services.catalog.candidates import running_fields

# These are overridden field by field. Any other value, list or series is replaced whole.
_MERGED = ("converter", "renewable", "storage", "size", "capital")
_ALTERNATIVES = (("per_unit", "curve"), ("capital_escalation_rate", "capital_factors"))
# What an option has of its own would otherwise hide the study's figure.
_ALSO_IN_OPTIONS: Final = ("variable_cost", "fixed_om", "lifetime", "forced_outage_rate")


def override(technology: Technology, own: Technology) -> dict[str, str]:
    """Change `technology`, and give the paths that were set, each with its path in `own`."""
    shared = Technology()
    shared.CopyFrom(own)
    shared.ClearField("catalog")
    shared.ClearField("options")
    for option in technology.options:
        for name in _ALSO_IN_OPTIONS:
            if own.HasField(name):
                option.ClearField(name)
        if own.renewable.HasField("efficiency"):
            option.ClearField("efficiency")
        for inherited in running_fields(own.converter):
            option.ClearField(inherited)
        for side in ("inputs", "outputs"):
            for carrier in getattr(own.converter, side):
                getattr(option, side).pop(carrier, None)
    paths = {path: path for path in _lay_over(technology, shared)}
    places = {option.name: place for place, option in enumerate(technology.options)}
    for index, option in enumerate(own.options):
        # Taken out, so that a name given twice makes a second option, which is then refused.
        if (place := places.pop(option.name, None)) is None:
            paths[f".options[{len(technology.options)}]"] = f".options[{index}]"
            technology.options.append(option)
        else:
            for path in _lay_over(technology.options[place], option):
                paths[f".options[{place}]{path}"] = f".options[{index}]{path}"
    return paths


def _lay_over(target: Message, own: Message) -> list[str]:
    paths = _make_room(target, own)
    target.MergeFrom(own)
    return paths


def _make_room(target: Message, own: Message) -> list[str]:
    paths = []
    for field, value in own.ListFields():
        if field.name in _MERGED:
            inner = _make_room(getattr(target, field.name), value)
            paths += [f".{field.name}{path}" for path in inner]
        elif field.message_type and field.message_type.GetOptions().map_entry:
            paths += [f".{field.name}.{key}" for key in value]
        else:
            for name in next((pair for pair in _ALTERNATIVES if field.name in pair), [field.name]):
                target.ClearField(name)
            paths.append(f".{field.name}")
    return paths
