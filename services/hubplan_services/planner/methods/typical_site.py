"""Puts a site on its typical days. Series are found by reflection, so that none is ever missed."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict, fields, is_dataclass, replace
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from hubplan.v1 import plan_pb2
from hubplan.v1.typical_days_pb2 import SeriesFit, TypicalDay, TypicalDaySettings
from hubplan_services.planner.arrays import Floats, Integers
from hubplan_services.planner.dispatch import Dispatch
from hubplan_services.planner.site import Connection, Demand, Site, TypicalYear
from hubplan_services.planner.tariffs import Charge
from hubplan_services.planner.units import Unit
from hubplan_services.runtime.day_settings import by_seasons, keeps_peaks
from hubplan_services.shapes.days import fit_of, mean_steps
from hubplan_services.shapes.typical_days import DEFAULT_SEASONS, TypicalDays, choose_days

Part = TypeVar("Part")

# Fields whose names say nothing to a user.
_UNSAID = ("device",)


def days_of(site: Site, settings: TypicalDaySettings) -> TypicalDays:
    seasons = [(each.name, each.months) for each in settings.seasons] or DEFAULT_SEASONS
    return choose_days(
        site.timeline,
        [series.astype(np.float64) for _, series in _named_series(site)],
        [demand.load for demand in site.demands] if keeps_peaks(settings) else [],
        seasons=seasons if by_seasons(settings) else (),
        count=settings.count or None,
    )


def describe(site: Site, days: TypicalDays) -> plan_pb2.Estimate:
    detail = plan_pb2.Estimate(
        typical_days=[
            TypicalDay(
                name=each.name, weight=len(each.days), days=each.days.tolist(), peak=each.peak
            )
            for each in days.groups
        ]
    )
    # Options often share a series, and then the first speaks for all.
    known: set[tuple[str, bytes]] = set()
    for words, series in _named_series(site):
        key = (words[0], series.tobytes())
        if series.dtype.kind == "f" and series.min() < series.max() and key not in known:
            known.add(key)
            fit = asdict(fit_of(series, days.step_of))
            detail.series_fits.append(SeriesFit(name=" ".join(filter(None, words)), **fit))
    return detail


def on_typical_days(site: Site, days: TypicalDays) -> Site:
    real, samples = site.timeline, days.samples
    timeline = replace(
        real,
        months=real.months[samples],
        days=days.group_of[real.days[samples]],
        minutes=real.minutes[samples],
        weekends=real.weekends[samples],
        named_days=(),
    )

    def reduced(part: Part) -> Part:
        return with_series(part, real.steps, lambda series: _reduced(series, days.step_of))

    return replace(
        site,
        timeline=timeline,
        demands=reduced(site.demands),
        connections=tuple(map(_with_net_minimum, reduced(site.connections))),
        units=reduced(site.units),
        typical=TypicalYear(real, days.step_of),
    )


def on_every_day(site: Site, small: Site, dispatches: list[Dispatch]) -> list[Dispatch]:
    """Run each day of `site` as its typical day in `small` runs."""
    own, real = ((*each.demands, *each.connections, *each.units) for each in (small, site))
    swaps = {id(owner): other for owner, other in zip(own, real, strict=True)}
    steps = small.timeline.steps
    return with_series(dispatches, steps, lambda series: series[small.step_of], swaps)


def with_series(
    part: Part,
    steps: int,
    change: Callable[[NDArray[Any]], NDArray[Any]],
    swaps: Mapping[int, object] | None = None,
) -> Part:
    """A copy with every series changed, and with the objects whose ids are in `swaps` replaced."""

    def copy(value: Any) -> Any:
        if swaps and id(value) in swaps:
            return swaps[id(value)]
        if isinstance(value, np.ndarray):
            return change(value) if value.shape == (steps,) else value
        if isinstance(value, tuple | list):
            return type(value)(map(copy, value))
        if isinstance(value, dict):
            return {copy(key): copy(each) for key, each in value.items()}
        # Bills are written on the real calendar.
        if isinstance(value, Charge):
            return value
        if not is_dataclass(value) or isinstance(value, type):
            return value
        return replace(
            value, **{each.name: copy(getattr(value, each.name)) for each in fields(value)}
        )

    return cast(Part, copy(part))


def _reduced(series: NDArray[Any], step_of: Integers) -> NDArray[Any]:
    if series.dtype.kind == "f":
        return mean_steps(series, step_of)
    # Flags and labels have no mean, so the most common one stands for them.
    kinds, kind_of = np.unique(series, return_inverse=True)
    votes = np.zeros((int(step_of.max()) + 1, len(kinds)))
    np.add.at(votes, (step_of, kind_of), 1)
    return np.asarray(kinds[votes.argmax(axis=1)])


def _with_net_minimum(connection: Connection) -> Connection:
    """A group may hold days that must buy and days that must sell, and one step cannot do both."""
    buy, sell = connection.buy, connection.sell
    if not buy or not sell:
        return connection
    both: Floats = np.minimum(buy.minimum, sell.minimum)
    return replace(
        connection,
        buy=replace(buy, minimum=buy.minimum - both),
        sell=replace(sell, minimum=sell.minimum - both),
    )


def _named_series(site: Site) -> Iterator[tuple[list[str], NDArray[Any]]]:
    def inside(value: Any, words: list[str]) -> Iterator[tuple[list[str], NDArray[Any]]]:
        if isinstance(value, np.ndarray) and value.shape == (site.timeline.steps,):
            yield words, value
        elif isinstance(value, tuple | list):
            for each in value:
                yield from inside(each, words)
        elif isinstance(value, dict):
            for key, each in value.items():
                yield from inside(each, [*words, str(key)])
        elif is_dataclass(value):
            for field in fields(value):
                word = "" if field.name in _UNSAID else field.name.replace("_", " ")
                yield from inside(getattr(value, field.name), [*words, word])

    owners: list[Demand | Connection] = [*site.demands, *site.connections]
    for owner in owners:
        yield from inside(owner, [owner.name])
    for unit in site.units:
        yield from inside(unit, [unit.technology, _option(site, unit)])


def _option(site: Site, unit: Unit) -> str:
    """Nothing for a technology's first unit, whose series are usually those of all."""
    first = next(each for each in site.units if each.technology == unit.technology)
    return "" if unit is first else f"({unit.option or 'new'})"
