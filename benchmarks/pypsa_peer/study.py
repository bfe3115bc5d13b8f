"""Reads a study file, and refuses every field that the PyPSA model would leave out."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml
from numpy.typing import NDArray

Fields = dict[str, Any]

_WINDOW = "days from_hour to_hour"
_TRADE = "price limit escalation_rate"
# The fields that are modelled, by the name of the field that holds them.
_MODELLED = {
    "study": "name currency power_unit calendar economics demands connections technologies "
    "baseline solve",
    "calendar": "year step_minutes",
    "economics": "years discount_rate build_years",
    "solve": "gap",
    "demands": "carrier profile value_of_lost_load growth_rate",
    "connections": "name carrier buy sell",
    "buy": f"{_TRADE} demand_charges",
    "sell": _TRADE,
    "demand_charges": f"rate {_WINDOW}",
    "technologies": "name converter renewable storage lifetime variable_cost fixed_om options "
    "max_units size capital existing",
    "converter": "inputs outputs rated_on min_load",
    "renewable": "carrier availability",
    "storage": "carrier charge_efficiency discharge_efficiency loss_per_hour max_charge_rate "
    "max_discharge_rate",
    "options": "name capacity cost outputs variable_cost",
    "existing": "capacity remaining_years",
    "size": "max",
    "capital": "fixed per_unit",
    "schedule": f"value {_WINDOW}",
    **dict.fromkeys(("profile", "price", "limit", "availability"), "file column schedule"),
}


class InexpressibleError(Exception):
    """The study asks for something that this model does not have."""


def unmodelled(value: Any, kind: str = "study") -> Iterator[str]:
    if isinstance(value, list):
        for each in value:
            yield from unmodelled(each, kind)
    elif isinstance(value, dict) and kind in _MODELLED:
        for name, inner in value.items():
            if name in _MODELLED[kind].split():
                yield from unmodelled(inner, name)
            else:
                yield f"{kind}.{name}"


class Study:
    def __init__(self, path: Path) -> None:
        self.fields: Fields = yaml.safe_load(path.read_text())
        if missing := sorted(set(unmodelled(self.fields))):
            raise InexpressibleError(", ".join(missing))
        self._folder = path.parent
        calendar = self.fields["calendar"]
        year, minutes = calendar["year"], calendar.get("step_minutes", 60)
        self.step_hours: float = minutes / 60
        self._steps_an_hour: int = 60 // minutes
        self.times = pd.date_range(str(year), str(year + 1), freq=f"{minutes}min")[:-1]

    def inside(self, window: Fields) -> NDArray[np.bool_]:
        hour = self.times.hour + self.times.minute / 60
        start, end = window.get("from_hour", 0), window.get("to_hour", 24)
        hours = (hour >= start) & (hour < end) if start < end else (hour >= start) | (hour < end)
        weekday = self.times.dayofweek < 5
        days = {"all": True, "weekdays": weekday, "weekends": ~weekday}[window.get("days", "all")]
        return np.asarray(hours & days)

    def series(self, given: Any) -> NDArray[np.float64]:
        if isinstance(given, int | float):
            return np.full(len(self.times), float(given))
        if isinstance(given, list):
            return self._held(given)
        if "schedule" in given:
            windows = given["schedule"]
            matches = [self.inside(window) for window in windows]
            return np.select(matches, [float(window["value"]) for window in windows], np.nan)
        table = pd.read_csv(self._folder / given["file"])
        if pd.Timestamp(table.iloc[0, 0]) != self.times[0]:
            raise InexpressibleError("a file that does not start with the calendar's year")
        return self._held(table[given["column"]])

    def _held(self, hourly: Any) -> NDArray[np.float64]:
        values = np.repeat(np.asarray(hourly, dtype=np.float64), self._steps_an_hour)
        if len(values) != len(self.times):
            raise InexpressibleError("a series that is not one value for each hour of the year")
        return values
