"""Runs one year with its machines on or off, with as much work as the dispatch is worth."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from hubplan_services.planner.arrays import Floats
from hubplan_services.planner.control import Control
from hubplan_services.planner.methods.commitment.diving import Diver, Scheduled
from hubplan_services.planner.methods.commitment.fleet import Fleet
from hubplan_services.planner.methods.commitment.schedule import Schedule
from hubplan_services.planner.methods.commitment.windows import Windows
from hubplan_services.planner.methods.exclusion import Directed, Director, may_burn, tempted_pairs

# The rounds of diving, and of flipping, are this many columns over those of all years, within
# these limits. A final dispatch gets twice the flips.
_COLUMNS = 1_000_000
_DIVING_ROUNDS = (3, 12)
_FLIPPING_ROUNDS = (1, 8)
# A round of flips pays if it gains this share of the loss against the linear cost.
_WORTH_A_ROUND = 0.02


@dataclass(frozen=True, eq=False)
class Runner:
    diver: Diver
    fleets: list[Fleet]
    # Chooses the directions of flows that exclude each other, once the states are held.
    direct: Callable[[Director], Directed]
    control: Control
    # The loss against the linear cost that is worth no more work.
    tolerable: float

    def run(self, like: Schedule | None, *, afresh: bool, with_integers: bool) -> Scheduled:
        """`like` is the schedule of a design nearby, which is tried too: alone, unless `afresh`."""
        diver = self.diver
        found = [] if like is None else [diver.keeping_to(self._carried(like))]
        if not found or (afresh and self._loses(found[0])):
            found.append(diver.dive(self.fleets, self._rounds(_DIVING_ROUNDS)))
        best = min(map(diver.served, found), key=diver.cost)
        if self._loses(best) and self.control.seconds_left > 0:
            enough = _WORTH_A_ROUND * (best.real.answer.cost - self.diver.linear.cost)
            rounds = self._rounds(_FLIPPING_ROUNDS) * (1 + with_integers)
            best = diver.flip(best, rounds, enough)
        best = diver.keeping_to(best.schedule, self.direct)
        if self._is_short(best) or (with_integers and self._loses(best)):
            best = self._in_windows(best, only_to_serve=not with_integers)
        return best

    def keep(self, like: Schedule) -> Scheduled | None:
        """Hold on to a schedule, unless it leaves load unserved."""
        found = self.diver.keeping_to(self._carried(like), self.direct)
        return None if self._is_short(found) else found

    def follow(self, values: Floats) -> Scheduled:
        """Take the states and the directions of a real dispatch that integers chose."""
        model = self.diver.model

        def as_chosen(director: Director) -> Directed:
            return director.turned(
                director.under(director.directions(model.layout.exclusive, values))
            )

        schedule = Schedule.nearest(self.fleets, values)
        found = (self.diver.keeping_to(schedule, direct) for direct in (as_chosen, self.direct))
        return min(found, key=self.diver.cost)

    def _in_windows(self, start: Scheduled, *, only_to_serve: bool) -> Scheduled:
        model, problem = self.diver.model, self.diver.problem
        tempted = tempted_pairs(model, problem, self.diver.linear)
        pairs = [
            pair
            for pair in model.layout.exclusive
            if pair in tempted or (may_burn(model, pair) and problem.upper[pair.first].any())
        ]
        control = replace(self.control, report=lambda _: None) if only_to_serve else self.control
        windows = Windows(self.diver, start, pairs, control)
        values = windows.improved(only_to_serve=only_to_serve)
        if np.array_equal(values, start.values):
            return start
        return min(start, self.follow(values), key=self.diver.cost)

    def _carried(self, like: Schedule) -> Schedule:
        return like.carried_to(self.fleets, self.diver.linear.values)

    def _rounds(self, limits: tuple[int, int]) -> int:
        model = self.diver.model
        return int(np.clip(_COLUMNS // (len(model.program.cost) * len(model.years)), *limits))

    def _is_short(self, found: Scheduled) -> bool:
        program = self.diver.model.program
        return program.falls_short(found.values) and not program.falls_short(
            self.diver.linear.values
        )

    def _loses(self, found: Scheduled) -> bool:
        return (
            self._is_short(found)
            or found.real.answer.cost - self.diver.linear.cost > self.tolerable
        )
