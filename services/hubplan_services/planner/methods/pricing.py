"""Prices a design through every year, on both cores."""

from collections import ChainMap
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from typing import TypeVar

import numpy as np

from hubplan_services.planner.arrays import Flags, Floats
from hubplan_services.planner.methods.coarsening import Coarse
from hubplan_services.planner.methods.lane import THREADS, Lane
from hubplan_services.planner.methods.priced_year import PricedYear
from hubplan_services.planner.methods.splicing import Splicer
from hubplan_services.planner.model.assembly import Model, OperatingYear
from hubplan_services.planner.model.hub import first_capacity
from hubplan_services.planner.model.program import Program
from hubplan_services.planner.solver import Basis
from hubplan_services.planner.units import Store

Result = TypeVar("Result")

# A store of no size has duals that say nothing of what a small one would earn. So cuts are taken
# with a sliver of each store, this share of its carrier's typical flow. They hold for any size.
_SLIVER = 1e-6


class Pricer:
    """A year always goes to the same lane, so that threads cannot change the result."""

    def __init__(
        self, model: Model, name: str, lanes: list[Lane], splicer: Splicer | None = None
    ) -> None:
        """Pricers of one model that share a `splicer` tighten each other's cuts."""
        self.name, self._lanes, self._splicer = name, lanes, splicer
        self._years = model.years
        site = model.site
        self._slivers = np.array(
            [0.0] * first_capacity(site)
            + [
                _SLIVER * site.typical_flow(unit.device.carrier)
                if isinstance(unit.device, Store) and unit.device.start_level is None
                else 0.0
                for unit in site.units
            ]
        )

    @classmethod
    def hourly(cls, model: Model, splicer: Splicer | None = None) -> "Pricer":
        return cls(model, "every step", shared_lanes(model, None), splicer)

    @contextmanager
    def restricted(self, closed: list[Flags], held: dict[OperatingYear, Program]) -> Iterator[None]:
        """Price with these columns of each year closed, and some years on programs that hold their
        machines' states. Such cuts do not hold for the study."""
        splicer, self._splicer = self._splicer, None
        try:
            for lane in self._lanes:
                lane.closed = dict(zip(self._years, closed, strict=True))
                lane.held = held
            yield
        finally:
            self._splicer = splicer
            for lane in self._lanes:
                lane.closed, lane.held = {}, {}

    def stop_adding_slivers(self) -> None:
        self._slivers[:] = 0

    def start_from(self, bases: Sequence[Basis | None]) -> None:
        """Start each year's next solve from a basis of this model's shape."""
        known = dict(zip(self._years, bases, strict=True))
        for lane in self._lanes:
            for year in lane.years:
                lane.start.set(year, known[year])

    def price(self, design: Floats, elsewhere: list[PricedYear] | None = None) -> list[PricedYear]:
        """`elsewhere` is the same design's price on another model, which makes this one quicker."""
        known = dict(zip(self._years, elsewhere, strict=True)) if elsewhere else {}
        years = self.each_year(
            lambda lane, year: lane.price(year, self._amounts(year, design), known.get(year))
        )
        if self._splicer:
            self._splicer.keep(years)
        # No splice says more about a design than its own solve on every step.
        cuts = self.splice(design) if years[0].coarse else None
        if cuts is None:
            return years
        return [replace(year, cost_cut=cut) for year, cut in zip(years, cuts, strict=True)]

    def splice(self, design: Floats) -> Floats | None:
        """A cost cut for each year with no solve, if earlier solves allow one."""
        if not self._splicer or not self._splicer.ready:
            return None
        return self._splicer.cuts([self._amounts(year, design) for year in self._years])

    def each_year(self, work: Callable[[Lane, OperatingYear], Result]) -> list[Result]:
        """Do some work on every year, in the order of the model's years."""

        def run(lane: Lane) -> dict[OperatingYear, Result]:
            return {year: work(lane, year) for year in lane.years}

        if len(self._lanes) == 1:
            results = run(self._lanes[0])
        else:
            # Later years have more equipment, and the longest work should start first.
            with ThreadPoolExecutor(THREADS) as threads:
                results = dict(ChainMap(*threads.map(run, reversed(self._lanes))))
        return [results[year] for year in self._years]

    def _amounts(self, year: OperatingYear, design: Floats) -> Floats:
        can_be_built = year.amount_map[:, :-1].any(axis=1)
        return np.asarray(np.maximum(year.amounts(design), self._slivers * can_be_built))


def shared_lanes(model: Model, coarse: Coarse | None) -> list[Lane]:
    """Years share a solver for each thread: that saves memory, and each starts the next. A thread
    takes a run of years from every epoch, since their equipment decides the work."""
    shares: list[list[OperatingYear]] = [[] for _ in range(THREADS)]
    epochs = model.epoch_of_year
    for epoch in np.unique(epochs):
        runs = np.array_split(np.flatnonzero(epochs == epoch), THREADS)
        for share, run in zip(sorted(shares, key=len), runs, strict=True):
            share.extend(model.years[place] for place in run)
    return [Lane(model, share, coarse) for share in shares if share]
