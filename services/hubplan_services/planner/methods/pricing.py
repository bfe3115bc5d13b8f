"""Prices a design through every year, on both cores."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

import numpy as np

from hubplan_services.planner.arrays import Flags, Floats
from hubplan_services.planner.methods.coarsening import Coarse
from hubplan_services.planner.methods.lane import THREADS, Lane, PricedYear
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

    def __init__(self, model: Model, name: str, lanes: list[Lane]) -> None:
        self.name, self._lanes = name, lanes
        self._years = [year for lane in lanes for year in lane.years]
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
    def hourly(cls, model: Model) -> "Pricer":
        return cls.sharing(model, "every step", None)

    @classmethod
    def sharing(cls, model: Model, name: str, coarse: Coarse | None) -> "Pricer":
        """Years share a solver for each thread: that saves memory, and each starts the next."""
        shares = np.array_split(np.arange(len(model.years)), min(THREADS, len(model.years)))
        lanes = [Lane(model, [model.years[i] for i in share], coarse) for share in shares]
        return cls(model, name, lanes)

    @contextmanager
    def restricted(self, closed: list[Flags], held: dict[OperatingYear, Program]) -> Iterator[None]:
        """Price with these columns of each year closed, and some years on programs that hold their
        machines' states. Such cuts do not hold for the study."""
        try:
            for lane in self._lanes:
                lane.closed = dict(zip(self._years, closed, strict=True))
                lane.held = held
            yield
        finally:
            for lane in self._lanes:
                lane.closed, lane.held = {}, {}

    def stop_adding_slivers(self) -> None:
        self._slivers[:] = 0

    def return_to(self, priced: list[PricedYear]) -> None:
        """Start each year's next solve from this one."""
        known = dict(zip(self._years, priced, strict=True))
        self.each_year(lambda lane, year: lane.return_to(year, known[year]))

    def start_from(self, bases: list[Basis]) -> None:
        """The same, from bases of this model's shape."""
        known = dict(zip(self._years, bases, strict=True))
        self.each_year(lambda lane, year: lane.start_from(year, known[year]))

    def price(self, design: Floats, elsewhere: list[PricedYear] | None = None) -> list[PricedYear]:
        """`elsewhere` is the same design's price on another model, which makes this one quicker."""
        known = dict(zip(self._years, elsewhere, strict=True)) if elsewhere else {}

        def price_year(lane: Lane, year: OperatingYear) -> PricedYear:
            can_be_built = year.amount_map[:, :-1].any(axis=1)
            amounts = np.maximum(year.amounts(design), self._slivers * can_be_built)
            return lane.price(year, amounts, known.get(year))

        return self.each_year(price_year)

    def each_year(self, work: Callable[[Lane, OperatingYear], Result]) -> list[Result]:
        """Do some work on every year, in the order of the model's years."""

        def run(lane: Lane) -> list[Result]:
            return [work(lane, year) for year in lane.years]

        if len(self._lanes) == 1:
            return run(self._lanes[0])
        with ThreadPoolExecutor(THREADS) as threads:
            return [result for results in threads.map(run, self._lanes) for result in results]
