"""Checks the types of arguments, as protobuf's own complaint would not say which is wrong."""

import uuid
from typing import TypeVar

_Value = TypeVar("_Value")


def typed(argument: str, value: object, kind: type[_Value], expected: str) -> _Value:
    if not isinstance(value, kind):
        raise TypeError(f"{argument}: got a value of type {type(value).__name__}; {expected}")
    return value


def text(argument: str, value: object, expected: str = "expected text") -> str:
    """Give an optional text, which is empty for None."""
    return "" if value is None else typed(argument, value, str, expected)


def request_id_of(given: object) -> str:
    if isinstance(given, uuid.UUID):
        return str(given)
    return text("request_id", given, "expected text or a uuid.UUID") or str(uuid.uuid4())


def page_size_of(given: object) -> int:
    return typed("page_size", given, int, "expected a whole number")


def check_callback(on_progress: object) -> None:
    if on_progress is not None and not callable(on_progress):
        got = type(on_progress).__name__
        raise TypeError(f"on_progress: got a value of type {got}; expected a function")
