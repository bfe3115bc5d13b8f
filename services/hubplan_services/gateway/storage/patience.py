"""Lets the work on a study wait out an outage of the database."""

import asyncio
from collections.abc import Callable
from typing import ParamSpec, TypeVar

from hubplan_services.runtime.database import DatabaseUnavailableError

_FIRST_SECONDS = 0.1
_LONGEST_SECONDS = 2.0

_Arguments = ParamSpec("_Arguments")
_Value = TypeVar("_Value")


async def patiently(
    action: Callable[_Arguments, _Value], *args: _Arguments.args, **kwargs: _Arguments.kwargs
) -> _Value:
    """Do in a thread something that may be repeated, until the database is there for it."""
    seconds = _FIRST_SECONDS
    while True:
        try:
            return await asyncio.to_thread(action, *args, **kwargs)
        except DatabaseUnavailableError:
            await asyncio.sleep(seconds)
            seconds = min(2 * seconds, _LONGEST_SECONDS)
