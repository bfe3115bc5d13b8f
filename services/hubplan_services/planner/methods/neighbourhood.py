"""Looks for promising whole-number choices next to those already tried.

A large master takes as long as a few hundred linear programs, and its next answer is mostly one
step from an earlier one. Nothing found here is a bound on other choices.
"""

import heapq
import time
from collections.abc import Callable, Iterator

import numpy as np

from hubplan_services.planner.arrays import Floats
from hubplan_services.planner.model.investment import Investment

# The whole-number variables that are not zero, each with its value.
_Choices = tuple[tuple[int, float], ...]


class Neighbourhood:
    def __init__(self, investment: Investment) -> None:
        self._investment = investment
        signs: dict[str, list[int]] = {}
        for slot in investment.slots:
            if investment.integer[slot.sign]:
                signs.setdefault(slot.unit.technology, []).append(slot.sign)
        # A build may move to another year, option or stretch of its cost curve.
        self._moves = {sign: own for own in signs.values() for sign in own}
        self._seen: set[_Choices] = set()
        # Each with the bound that it last had. Cuts only raise that.
        self._queue: list[tuple[float, _Choices]] = []

    def add_around(self, design: Floats) -> None:
        investment = self._investment
        for near in self._steps_from(design * investment.integer):
            choices = tuple((int(each), float(near[each])) for each in np.flatnonzero(near))
            allowed = (investment.lower <= near) & (near <= investment.upper)
            if choices not in self._seen and allowed[investment.integer].all():
                self._seen.add(choices)
                heapq.heappush(self._queue, (-np.inf, choices))

    def best(
        self, bound_of: Callable[[Floats], float], cutoff: float, seconds: float
    ) -> tuple[Floats, float] | None:
        """The choices with the least bound below `cutoff`, as a design with no sizes, and that
        bound. None means that there are none, or that time is up."""
        queue, fresh, deadline = self._queue, set(), time.monotonic() + seconds
        while queue and queue[0][0] < cutoff and time.monotonic() < deadline:
            bound, choices = queue[0]
            design = np.zeros(len(self._investment.cost))
            for variable, value in choices:
                design[variable] = value
            if choices in fresh:
                return design, bound
            fresh.add(choices)
            heapq.heapreplace(queue, (bound_of(design), choices))
        return None

    def _steps_from(self, design: Floats) -> Iterator[Floats]:
        def moved(*steps: tuple[int, int]) -> Floats:
            near = design.copy()
            for variable, step in steps:
                near[variable] += step
            return near

        yield design
        for variable in np.flatnonzero(self._investment.integer).tolist():
            yield moved((variable, 1))
            if design[variable]:
                yield moved((variable, -1))
                yield from (moved((variable, -1), (to, 1)) for to in self._moves.get(variable, []))
