"""Runs one year with its machines on or off, with as much work as the dispatch is worth."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hubplan_services.planner.arrays import Floats
from hubplan_services.planner.control import Control
from hubplan_services.planner.dispatch import Flow
from hubplan_services.planner.methods.commitment.diving import Diver, Scheduled
from hubplan_services.planner.methods.commitment.fleet import Fleet
from hubplan_services.planner.methods.commitment.forward import Forward
from hubplan_services.planner.methods.commitment.patience import OutOfPatienceError
from hubplan_services.planner.methods.commitment.schedule import Schedule
from hubplan_services.planner.methods.commitment.windows import Windows
from hubplan_services.planner.methods.exclusion import Directed, Director, may_burn, tempted_pairs
from hubplan_services.planner.model.hub import ExclusivePair
from hubplan_services.planner.model.program import NO_STEP

# The rounds of diving, and of flipping, are this many columns over those of all years, within
# these limits. A final dispatch gets twice the flips.
_COLUMNS = 1_000_000
_DIVING_ROUNDS = (3, 12)
_FLIPPING_ROUNDS = (1, 8)
# A round of flips pays if it gains this share of the loss against the linear cost.
_WORTH_A_ROUND = 0.02
# A dive that leaves this share of the days short is unlikely to mend them.
_MANY_DAYS = 0.05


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
        best = self._rescue(found[0]) if found else None
        if best is None:
            if not found or (afresh and self._loses(found[0])):
                found.append(diver.dive(self.fleets, self._rounds(_DIVING_ROUNDS), self._rescue))
            best = min(map(diver.served, found), key=diver.cost)
            # Integers chose a forward pass's states and directions already.
            if not best.in_order:
                best = self._polished(best, with_integers)
        if self._is_short(best) and self._forward:
            best = min(best, self._forward, key=diver.cost)
        if self._is_short(best):
            return self._in_windows(best, only_to_serve=not with_integers)
        if with_integers and self._loses(best):
            with suppress(OutOfPatienceError):
                return self._in_windows(best, only_to_serve=False)
        return best

    def all_off(self) -> Scheduled:
        """A real dispatch that takes no search, however little it serves."""
        states = (f.at_level(0 * f.top, np.zeros(len(f.top))) for f in self.fleets)
        return self.diver.keeping_to(Schedule.of(self.fleets, states), self.direct)

    def _polished(self, best: Scheduled, with_integers: bool) -> Scheduled:
        diver = self.diver
        if self._loses(best) and self.control.seconds_left > 0:
            enough = _WORTH_A_ROUND * (best.real.answer.cost - diver.linear.cost)
            rounds = self._rounds(_FLIPPING_ROUNDS) * (1 + with_integers)
            with suppress(OutOfPatienceError):
                best = diver.flip(best, rounds, enough)
        return diver.keeping_to(best.schedule, self.direct)

    def _rescue(self, found: Scheduled) -> Scheduled | None:
        """The forward pass, if this schedule leaves many days short and that one none."""
        model = self.diver.model
        program, days = model.program, model.site.timeline.days
        slack = program.slack
        steps = program.column_step[slack[found.values[slack] > program.slack_tolerance[slack]]]
        steps = steps[steps != NO_STEP]
        if len(np.unique(days[steps])) <= _MANY_DAYS * len(np.unique(days)):
            return None
        return self._forward if self._forward and not self._is_short(self._forward) else None

    @cached_property
    def _forward(self) -> Scheduled | None:
        """Only a store ties one step's states to the next one's."""
        diver = self.diver
        levels = (
            each for (_, flow), each in diver.model.layout.flows.items() if flow is Flow.LEVEL
        )
        stores = any(diver.problem.upper[each].any() for each in levels)
        if not stores or diver.model.program.falls_short(diver.linear.values):
            return None
        found = self._in_order(within_cap=False)
        # An excess of emissions may show as load that is left unserved to avoid it.
        if found and diver.model.layout.cap and self._is_short(found):
            return min(found, self._in_order(within_cap=True) or found, key=diver.cost)
        return found

    def _in_order(self, *, within_cap: bool) -> Scheduled | None:
        values = Forward(self.diver, self.fleets, self._pairs, self.control, within_cap).values()
        if values is None:
            return None
        found = self.follow(values)
        if self._is_short(found):
            found = self._in_windows(found, only_to_serve=True)
        return replace(found, in_order=True)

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
        found = [self.diver.keeping_to(schedule, as_chosen)]
        with suppress(OutOfPatienceError):
            found.append(self.diver.keeping_to(schedule, self.direct))
        return min(found, key=self.diver.cost)

    @cached_property
    def _pairs(self) -> list[ExclusivePair]:
        """The flows whose directions are chosen together with the states."""
        model, problem = self.diver.model, self.diver.problem
        tempted = tempted_pairs(model, problem, self.diver.linear)
        return [
            pair
            for pair in model.layout.exclusive
            if pair in tempted or (may_burn(model, pair) and problem.upper[pair.first].any())
        ]

    def _in_windows(self, start: Scheduled, *, only_to_serve: bool) -> Scheduled:
        windows = Windows(self.diver, start, self._pairs, self.control)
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
