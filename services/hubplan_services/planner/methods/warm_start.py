"""Chooses, for each solve of a lane, a basis from which it needs few pivots."""

from collections import deque

import numpy as np

from hubplan_services.planner.arrays import Flags, Floats
from hubplan_services.planner.methods.coarsening import Coarse
from hubplan_services.planner.methods.monthly_start import MonthlyStart
from hubplan_services.planner.methods.priced_year import PricedYear
from hubplan_services.planner.model.assembly import Model, OperatingYear
from hubplan_services.planner.solver import Basis, Problem

# A solver is quicker to go on from its last basis than to take another, unless that is this much
# nearer.
_WORTH_A_CHANGE = 0.7
# Once this many columns open or close, the months give a better start than the last basis.
_LEAP = 1000
# Bases kept for all the years of a model together, though at least two for each.
_BASES_KEPT = 64
# Another model's basis for the same design is as good as an own one from this far off.
_OTHER_MODEL = 0.3


class WarmStart:
    def __init__(self, model: Model, years: int, coarse: Coarse | None, threads: int) -> None:
        """For a lane with this many years, which may use this many threads."""
        self._model, self._coarse, self._threads = model, coarse, threads
        self._recent = _RecentBases(years * max(2, _BASES_KEPT // len(model.years)))
        self._next: dict[OperatingYear, Basis | None] = {}
        self._last_closed: dict[OperatingYear, Flags] = {}
        self._monthly: MonthlyStart | None = None

    def set(self, year: OperatingYear, basis: Basis | None) -> None:
        self._next[year] = basis

    def remember(self, year: OperatingYear, amounts: Floats, basis: Basis) -> None:
        self._recent.add(np.concatenate([amounts, year.price_levels]), basis)

    def choose(self, year: OperatingYear, amounts: Floats, elsewhere: PricedYear | None) -> None:
        """Take the nearest basis remembered, or that of the same design on another model."""
        distance, basis = self._recent.nearest(np.concatenate([amounts, year.price_levels]))
        if elsewhere and distance > _OTHER_MODEL and not (basis and self._coarse):
            self.set(year, self._translated(elsewhere))
        elif basis:
            self.set(year, basis)
            self._last_closed.pop(year, None)

    def basis(self, year: OperatingYear, problem: Problem, closed: Flags) -> Basis | None:
        """None means to go on from wherever the solver is."""
        changes = np.count_nonzero(closed != self._last_closed.get(year, False))
        self._last_closed[year] = closed
        if changes > _LEAP:
            return self._from_months(problem, keep=True)
        if self._next or self._coarse:
            return self._next.get(year)
        return self._from_months(problem, keep=False)

    def _translated(self, priced: PricedYear) -> Basis | None:
        basis = priced.basis
        if basis and priced.coarse is not self._coarse:
            basis = priced.coarse.spread(basis) if priced.coarse else basis
            basis = self._coarse.sample(basis) if self._coarse else basis
        return basis

    def _from_months(self, problem: Problem, *, keep: bool) -> Basis | None:
        model = self._model
        months = model.site.timeline.months
        if model.site.typical or not np.ptp(months):
            return None
        program = self._coarse.program if self._coarse else model.program
        monthly = self._monthly or MonthlyStart(program, months, model.scale)
        # The months' solvers take as much memory as the year's, so they stay only while needed.
        self._monthly = monthly if keep else None
        return monthly.basis(problem, self._threads)


class _RecentBases:
    """The bases of the latest solves, each with its *place*: its amounts and price levels."""

    def __init__(self, count: int) -> None:
        self._places: deque[Floats] = deque(maxlen=count)
        self._bases: deque[Basis] = deque(maxlen=count)

    def add(self, place: Floats, basis: Basis) -> None:
        self._places.append(place)
        self._bases.append(basis)

    def nearest(self, place: Floats) -> tuple[float, Basis | None]:
        """A unit that only one of two places has counts as 1 in the distance between them."""
        if not self._bases:
            return np.inf, None
        places = np.array(self._places)
        sizes = np.maximum(np.abs(places), np.abs(place))
        distances = (np.abs(places - place) / np.where(sizes > 0, sizes, 1.0)).sum(axis=1)
        distances[-1] *= _WORTH_A_CHANGE
        best = int(distances.argmin())
        return float(distances[best]), self._bases[best]
