"""Looks for promising whole-number choices next to those already tried.

A large master takes as long as a few hundred linear programs, and its next answer is mostly one
step from an earlier one. Nothing found here is a bound on other choices.
"""

import heapq
from collections.abc import Callable, Iterator
from itertools import permutations

import numpy as np

from hubplan_services.planner.arrays import Floats
from hubplan_services.planner.model.investment import Investment

Choices = tuple[float, ...]


class Neighbourhood:
    def __init__(self, investment: Investment) -> None:
        self._investment = investment
        self._whole = np.flatnonzero(investment.integer)
        places = {int(variable): place for place, variable in enumerate(self._whole)}
        technologies = {
            places[variable]: slot.unit.technology
            for slot in investment.slots
            if (variable := slot.variable if slot.switch is None else slot.switch) in places
        }
        # A build may move to another year, option or stretch of its cost curve.
        self._moves = [
            (old, new)
            for old, new in permutations(technologies, 2)
            if technologies[old] == technologies[new]
        ]
        self._seen: set[Choices] = set()
        # Each with the bound that it last had. Cuts only raise that.
        self._queue: list[tuple[float, Choices]] = []

    def add_around(self, design: Floats) -> None:
        investment = self._investment
        lower, upper = investment.lower[self._whole], investment.upper[self._whole]
        for near in self._steps_from(design[self._whole]):
            choices = tuple(near.tolist())
            if choices not in self._seen and ((lower <= near) & (near <= upper)).all():
                self._seen.add(choices)
                heapq.heappush(self._queue, (-np.inf, choices))

    def best(
        self, bound_of: Callable[[Floats], float], cutoff: float
    ) -> tuple[Floats, float] | None:
        """The choices with the least bound below `cutoff`, as a design with no sizes, and that
        bound."""
        queue, fresh = self._queue, set()
        while queue and queue[0][0] < cutoff:
            bound, choices = queue[0]
            design = np.zeros(len(self._investment.cost))
            design[self._whole] = choices
            if choices in fresh:
                return design, bound
            fresh.add(choices)
            heapq.heapreplace(queue, (bound_of(design), choices))
        return None

    def _steps_from(self, choices: Floats) -> Iterator[Floats]:
        steps = np.eye(len(choices))
        yield choices
        yield from choices + steps
        yield from choices - steps
        yield from (choices - steps[old] + steps[new] for old, new in self._moves if choices[old])
