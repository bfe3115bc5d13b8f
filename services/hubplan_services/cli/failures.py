"""What the command says, and the status that it exits with, when there is no result."""

import os
import shutil
import sys
import textwrap
from collections.abc import Iterator
from contextlib import contextmanager

from hubplan import HubplanError, InvalidInputError, NoFeasiblePlanError, Problem
from hubplan_services.cli import interrupts
from hubplan_services.runtime.settings import SettingsError
from hubplan_services.wording.formatting import printable

FAILED = 1
BAD_INPUT = 2
NO_FEASIBLE_PLAN = 3


class UsageError(Exception):
    """Faults in the options, a line for each."""


class InvalidFilesError(Exception):
    """The faults of several files, by the name of each."""

    def __init__(self, problems: dict[str, list[Problem]]) -> None:
        super().__init__(problems)
        self.problems = problems


def say(message: str, indent: str = "") -> None:
    """Write to standard error: wrapped for a terminal, and one line a message for a program."""
    for line in message.splitlines():
        text = indent + printable(line)
        if sys.stderr.isatty():
            text = textwrap.fill(
                text,
                shutil.get_terminal_size().columns,
                subsequent_indent=indent * 2,
                break_long_words=False,
                break_on_hyphens=False,
            )
        print(text, file=sys.stderr, flush=True)


@contextmanager
def reported(subject: str) -> Iterator[None]:
    """End the process with a message in place of any traceback. `subject` names the input."""
    try:
        yield
    except (KeyboardInterrupt, Exception) as error:
        if isinstance(error, BrokenPipeError) or os.environ.get("HUBPLAN_TRACEBACK"):
            raise  # Typer ends quietly when the reader of a pipe has gone.
        status = _report(error, subject)
        for note in getattr(error, "__notes__", ()):
            say(note)
        raise SystemExit(status) from None


def _report(error: BaseException, subject: str) -> int:
    match error:
        case KeyboardInterrupt():
            say("Stopped.")
            return interrupts.exit_status()
        case InvalidInputError():
            _list_problems(error.problems, subject)
            return BAD_INPUT
        case InvalidFilesError():
            for name, problems in error.problems.items():
                _list_problems(problems, name)
            return BAD_INPUT
        case UsageError() | SettingsError():
            for fault in str(error).splitlines():
                say(f"Error: {fault}")
            return BAD_INPUT
        case NoFeasiblePlanError():
            say(f"No feasible plan: {error}")
            return NO_FEASIBLE_PLAN
        case HubplanError() | OSError():
            say(f"Error: {error}")
        case _:
            say(f"Unexpected error: {type(error).__name__}: {error}")
            say("Set HUBPLAN_TRACEBACK=1 to see where it happened.")
    return FAILED


def _list_problems(problems: list[Problem], subject: str) -> None:
    say(f"{len(problems):,} problem{'' if len(problems) == 1 else 's'} in {subject}:")
    for problem in problems:
        say(str(problem), indent="  ")
