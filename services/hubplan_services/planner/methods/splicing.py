"""Makes a cut for a new design with no solve, from the best days of earlier solves.

A change of design matters on some days only, and each day has often run the same way before. The
cut takes each span's duals from the earlier solve that bounds it best, on whichever model.
"""

from collections import deque
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property

import numpy as np

from hubplan_services.planner.arrays import Floats, Integers
from hubplan_services.planner.methods.lane import THREADS
from hubplan_services.planner.methods.priced_year import PricedYear
from hubplan_services.planner.methods.spans import Parts, Spans
from hubplan_services.planner.model.assembly import Model

# Solves kept for each year. The work of a splice grows with the square of this.
_KEPT = 16
# Solves are taken apart only once a splice is wanted, and this many wait for that.
_WAITING = 4
# At each splice, this share is left of how often a solve was chosen. The least used makes way.
_FADING = 0.9


class Splicer:
    def __init__(self, model: Model) -> None:
        self._model = model
        self._waiting: deque[list[PricedYear]] = deque(maxlen=_WAITING)
        self._pools = [_Pool() for _ in model.years]

    @cached_property
    def _spans(self) -> Spans:
        return Spans(self._model.program, self._model.site.timeline.days)

    @property
    def ready(self) -> bool:
        """Whether a splice could say more than the solves' own cuts."""
        return len(self._waiting) + len(self._pools[0].use) > 1 and self._spans.count > 1

    def keep(self, priced: list[PricedYear]) -> None:
        """The years must have been priced with no columns held."""
        self._waiting.append(priced)

    def cuts(self, amounts: list[Floats]) -> Floats:
        """A cut for each year. At its amounts, that is as high as the cut of any solve kept."""
        spans = self._spans
        while self._waiting:
            with ThreadPoolExecutor(THREADS) as threads:
                parts = threads.map(self._parts, self._waiting.popleft())
            for pool, new in zip(self._pools, parts, strict=True):
                pool.add(new)
        pairs = list(zip(self._pools, amounts, strict=True))
        choices = _best_cycles(
            np.array([pool.own_values(at) for pool, at in pairs]),
            np.array([pool.seam_values(*spans.seam_bounds(at)) for pool, at in pairs]),
        )
        spliced = (pool.spliced(each) for pool, each in zip(self._pools, choices, strict=True))
        return np.array([spans.cut(each) for each in spliced])

    def _parts(self, priced: PricedYear) -> Parts:
        program, duals = self._model.program, priced.duals
        if coarse := priced.coarse:
            # A sum of rows prices each of them alike.
            program, duals = coarse.source, duals[coarse.rows.set_of_each]
        return self._spans.parts(program, duals, program.costs(priced.prices))


class _Pool:
    """The solves kept for one year."""

    def __init__(self) -> None:
        self.use: Floats = np.zeros(0)
        # As in `Parts`, with an axis for the solves in front. The first solve gives their shapes.
        self._own: Floats
        self._before: Floats
        self._after: Floats

    def add(self, parts: Parts) -> None:
        if not len(self.use):
            self._own, self._before, self._after = (
                np.zeros((_KEPT, *each.shape)) for each in (parts.own, parts.before, parts.after)
            )
        if len(self.use) < _KEPT:
            self.use = np.append(self.use, -1.0)
        place = self.use.argmin()
        self._own[place] = parts.own
        self._before[place], self._after[place] = parts.before, parts.after
        # So that the next one to be added does not take its place.
        self.use[place] = max(self.use.max(), 0.0) + 1

    def own_values(self, amounts: Floats) -> Floats:
        """Spans by solves."""
        return np.asarray(self._own[: len(self.use)] @ amounts).T

    def seam_values(self, lower: Floats, upper: Floats) -> Floats:
        """Seams, by the solve before, by the solve after."""
        kept = len(self.use)
        values = np.zeros((len(lower), kept, kept))
        for column in np.flatnonzero(lower.any(axis=0) | upper.any(axis=0)):
            before, after = self._before[:kept, :, column].T, self._after[:kept, :, column].T
            reduced = before[:, :, None] - after[:, None, :]
            least, most = lower[:, column, None, None], upper[:, column, None, None]
            values += np.minimum(reduced * least, reduced * most)
        return values

    def spliced(self, chosen: Integers) -> Parts:
        self.use = _FADING * self.use + np.bincount(chosen, minlength=len(self.use))
        every, following = np.arange(len(chosen)), np.roll(chosen, -1)
        return Parts(
            self._own[chosen, every], self._before[chosen, every], self._after[following, every]
        )


def _best_cycles(values: Floats, seams: Floats) -> Integers:
    """For each year and span, the solve to take, by dynamic programming along the year. It starts
    and ends with the solve that is best alone, and then chooses the first span's again."""
    years, spans, _ = values.shape
    each_year = np.arange(years)
    start = (values + seams.diagonal(axis1=2, axis2=3)).sum(axis=1).argmax(axis=1)
    best = np.full(values.shape, -np.inf)
    best[each_year, 0, start] = 0.0
    for span in range(1, spans):
        best[:, span] = (best[:, span - 1, :, None] + seams[:, span - 1]).max(axis=1)
        best[:, span] += values[:, span]
    choices, following = np.zeros((years, spans), np.int64), start
    for span in reversed(range(spans)):
        following = (best[:, span] + seams[each_year, span, :, following]).argmax(axis=1)
        choices[:, span] = following
    into, out_of = seams[each_year, -1, choices[:, -1]], seams[each_year, 0, :, choices[:, 1]]
    choices[:, 0] = (into + values[:, 0] + out_of).argmax(axis=1)
    return choices
