"""Reads HUBPLAN_* environment variables, and gathers what is wrong with them."""

import os

from hubplan_services.runtime.variables import OF_SERVERS, PREFIX, is_service_link, variable_faults


class SettingsError(Exception):
    """A server cannot start as it was told to. The message says why, a line for each fault."""


def variable(name: str) -> str:
    """Give the text of HUBPLAN_<name>, which is empty if it is not set."""
    if name not in OF_SERVERS:
        raise LookupError(f"{name} is missing from the list of variables")
    text = os.environ.get(PREFIX + name, "").strip()
    return "" if is_service_link(PREFIX + name, text) else text


def is_integer(text: str, least: int, most: int) -> bool:
    try:
        return least <= int(text) <= most
    except ValueError:
        return False


class Reader:
    """Reads settings one by one, so that `raise_faults` can report all their faults at once."""

    def __init__(self) -> None:
        self._faults: list[str] = []

    def raise_faults(self) -> None:
        if self._faults:
            raise SettingsError("\n".join(self._faults))

    def check_variables(self, database_flag: str | None) -> None:
        """Find what would otherwise leave a setting at its default without a word."""
        self._faults += variable_faults()
        if database_flag is not None and not database_flag.strip():
            self.fault("DATABASE_URL", database_flag, "a URL", from_flag=True)

    def integer(self, name: str, given: int | None, least: int, most: int) -> int | None:
        """`given` is the value of a flag, which wins over the variable."""
        text = variable(name) if given is None else str(given)
        if is_integer(text, least, most):
            return int(text)
        if text:
            expected = f"a whole number from {least} to {most}"
            self.fault(name, text, expected, from_flag=given is not None)
        return None

    def choice(self, name: str, known: tuple[str, ...], default: str) -> str:
        text = variable(name) or default
        if text.lower() not in known:
            self.fault(name, text, f"one of {', '.join(known)}")
        return text.lower()

    def boolean(self, name: str, *, default: bool) -> bool:
        return self.choice(name, ("true", "false"), str(default).lower()) == "true"

    def fault(self, name: str, text: str, expected: str, *, from_flag: bool = False) -> None:
        source = f"--{name.lower().replace('_', '-')}" if from_flag else f"HUBPLAN_{name}"
        self._faults.append(f"{source}: got {text!r}; expected {expected}")
