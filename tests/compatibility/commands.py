"""Describes every command, argument and flag, a line for each promise.

`make baseline` runs this, to add what is new to commands.txt. It refuses a break.
"""

from pathlib import Path
from typing import Literal, get_args, get_origin

import typer.main

from hubplan_services.cli.commands import app

RECORD = Path(__file__).with_name("commands.txt")
REQUIRED = " is required"


def promises(application=app):
    return set(_of_command("hubplan", typer.main.get_command(application)))


def recorded():
    return set(RECORD.read_text().splitlines())


def breaks(before, now):
    """What was taken away, and what an old command now demands. To demand less is no break."""
    lost = {line for line in before - now if not line.endswith(REQUIRED)}
    demanded = {
        line
        for line in now - before
        if line.endswith(REQUIRED) and line.partition(":")[0] in before
    }
    return sorted(lost | demanded)


def _of_command(name, command):
    yield name
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    for parameter in command.params:
        if parameter in arguments:
            spellings = [f"argument {arguments.index(parameter) + 1}"]
        else:
            spellings = [*parameter.opts, *parameter.secondary_opts]
        for spelling in spellings:
            yield from (f"{name}: {spelling} {fact}" for fact in _facts(parameter))
    for word, inner in getattr(command, "commands", {}).items():
        yield from _of_command(f"{name} {word}", inner)


def _facts(parameter):
    kind = parameter.type_descriptor.annotation
    if getattr(parameter, "is_flag", False):
        yield "is a switch"
    elif get_origin(kind) is Literal:
        yield from (f"takes {choice!r}" for choice in get_args(kind))
    else:
        yield f"takes {(get_args(kind) or [kind])[0].__name__}"
    if parameter.multiple or parameter.nargs == -1:
        yield "repeats"
    if parameter.required:
        yield REQUIRED.strip()
    elif parameter.default:
        yield f"defaults to {parameter.default}"
    if parameter.envvar:
        yield f"reads {parameter.envvar}"


if __name__ == "__main__":
    before = recorded() if RECORD.exists() else set()
    if broken := breaks(before, promises()):
        raise SystemExit("These would break scripts:\n" + "\n".join(broken))
    RECORD.write_text("".join(f"{line}\n" for line in sorted(promises())))
