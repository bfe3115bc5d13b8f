"""Searches on the cost with outages, starting from the best design without them.

The master's cuts bound the rest of a design's cost, and outages are cheap to count, so few designs
need a dispatch. A local search finds a good design. Branch and bound then proves it, or finds a
better one: a range of designs costs at least the master's least plus the floor of its outages.
"""

import heapq
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from hubplan_services.planner.accounts import PlantYear, plant_years
from hubplan_services.planner.arrays import Floats
from hubplan_services.planner.control import Control, Standing
from hubplan_services.planner.methods.master import Master, Proposal
from hubplan_services.planner.methods.operation import Operation, operate
from hubplan_services.planner.methods.pricing import Pricer
from hubplan_services.planner.model.assembly import Model
from hubplan_services.planner.reliability.costs import OutageCosts
from hubplan_services.planner.reliability.ranges import Range, neighbours
from hubplan_services.planner.solver import SolverError

# The work allowed: in columns priced, with the least and most designs that this may come to; in
# ranges; and in counting outages. Unlike a limit on time, it gives the same plan on every machine.
_COLUMNS = 15_000_000
_DESIGNS = (30, 400)
# A dispatch with machines to switch counts as this many more designs.
_DESIGNS_PER_SCHEDULE = 6
_RANGES = 600
_OUTAGE_WORK = 1_500_000_000
# Sizes move by these shares of their typical ones.
_STEPS = [2.0**-power for power in range(13)]
# As shares of the gap asked for: the least gain worth a dispatch, and what the proof aims for.
_LEAST_GAIN = 0.02
_AIM = 0.98
# A range is left as it is, once splitting could close less than this share of its gap.
_WORTH_SPLITTING = 0.1


@dataclass(frozen=True, eq=False)
class _Best:
    # Its cost includes `outages`.
    operation: Operation
    outages: float
    years: list[PlantYear]


class OutageSearch:
    def __init__(
        self,
        model: Model,
        master: Master,
        pricers: list[Pricer],
        control: Control,
        start: Operation,
    ) -> None:
        """`master` has the cuts of the search without outages, and `start` is its best design."""
        self._model, self._investment = model, model.investment
        self._master, self._pricers, self._control = master, pricers, control
        self._costs = OutageCosts(model.site)
        self._best = self._with_outages(start)
        columns = len(model.program.cost) * len(model.years)
        self._allowed = float(np.clip(_COLUMNS / columns, *_DESIGNS))
        # How many of the pricers each design has been through.
        self._rungs: dict[bytes, int] = {}
        self.bound, self.designs = -np.inf, 0
        self._schedules = 0

    @property
    def operation(self) -> Operation:
        return self._best.operation

    def run(self, bound: float) -> None:
        """`bound` is that without outages. It holds with them, since they add at least zero."""
        self.bound = bound
        self._report()
        # If a solver gives up, the design and the bound so far still stand.
        with suppress(SolverError, TimeoutError):
            self._descend(share=0.5)
            local_best = self._best
            self._branch(share=0.9)
            if self._best is not local_best:
                self._descend(share=1.0)

    def _descend(self, share: float) -> None:
        for step in _STEPS:
            while self._may_go_on(share) and self._move(step, share):
                pass

    def _move(self, step: float, share: float) -> bool:
        best, hopes = self._best, []
        to_beat = best.operation.cost - _LEAST_GAIN * self._tolerance
        for design in neighbours(self._investment, best.operation.design, step):
            smaller = (design <= best.operation.design).all()
            promising = self._master.estimate(design) + smaller * best.outages < to_beat
            if promising and self._may_go_on(share):
                hopes.append((design, self._costs.of(self._investment.builds(design), best.years)))
        hopes.sort(key=lambda hope: self._master.estimate(hope[0]) + hope[1])
        for design, outages in hopes:
            if self._may_go_on(share):
                self._try(design, to_beat - outages)
            if self._best is not best:
                return True
        return False

    def _branch(self, share: float) -> None:
        investment, order = self._investment, count()
        whole = Range(investment.lower, investment.upper).within_rules(investment)
        queue, least_closed = [(self.bound, next(order), whole)], np.inf
        for _ in range(_RANGES):
            if not queue or queue[0][0] >= self._cutoff or not self._may_go_on(share):
                return
            bound, _, designs = heapq.heappop(queue)
            bound, parts = self._examine(designs, bound)
            for part in parts:
                heapq.heappush(queue, (bound, next(order), part))
            if not parts:
                least_closed = min(least_closed, bound)
            self.bound = min(least_closed, queue[0][0] if queue else np.inf, self.operation.cost)
            self._report()

    def _examine(self, designs: Range, bound: float) -> tuple[float, list[Range]]:
        """Give a bound on a range, and the ranges that are still to be examined in its place."""
        floor = self._floor(designs)
        proposal = self._cheapest(designs, self.operation.cost - floor)
        if proposal is None:
            return max(bound, self.operation.cost), []
        bound, design = max(bound, proposal.bound + floor), proposal.design
        if bound >= self._cutoff:
            return bound, []
        own_floor = self._floor(Range(design, design))
        if self._try(design, self._cutoff - own_floor):
            return bound, [designs]
        if own_floor - floor <= _WORTH_SPLITTING * (self._cutoff - bound):
            return bound, []
        return bound, self._split(designs, design)

    def _split(self, designs: Range, design: Floats) -> list[Range]:
        """Split what holds the floor down most; or, where nothing does alone, the widest."""
        investment, choices = self._investment, []
        for slot in investment.slots:
            if halves := designs.halves(investment, slot.variable, design):
                width = (designs.upper - designs.lower)[slot.variable] * slot.capacity_each
                choices.append((self._floor(designs.along(slot.variable, design)), -width, halves))
        return min(choices, key=lambda choice: choice[:2])[2] if choices else []

    def _floor(self, designs: Range) -> float:
        return self._costs.floor(*designs.corners(self._investment))

    def _cheapest(self, designs: Range, cutoff: float) -> Proposal | None:
        investment = replace(self._investment, lower=designs.lower, upper=designs.upper)
        master = Master(replace(self._model, investment=investment))
        master.inherit(self._master)
        return master.best_anywhere(cutoff, self._tolerance / 100, self._control.seconds_left)

    def _try(self, design: Floats, to_beat: float) -> bool:
        """Price a design on ever finer models while it may cost less than `to_beat`, outages
        aside, and then dispatch it. Say whether anything was learnt."""
        key = (design / self._investment.typical).round(9).tobytes()
        first = self._rungs.get(key, 0)
        for pricer in self._pricers[first:]:
            if self._master.estimate(design) >= to_beat:
                break
            years = pricer.price(design)
            self._master.learn(design, years)
            self._rungs[key] = self._rungs.get(key, 0) + 1
            self.designs += pricer is self._pricers[-1]
            if any(year.adequacy_cuts for year in years):
                self._rungs[key] = len(self._pricers)
                break
            if pricer is self._pricers[-1]:
                self._dispatch(design)
        return self._rungs.get(key, 0) > first

    def _dispatch(self, design: Floats) -> None:
        design = self._investment.without_empty_builds(design)
        like = self.operation if self.operation.tempted else None
        if (
            self._master.estimate(design) + self._floor(Range(design, design))
            >= self.operation.cost
        ):
            return
        trimmed = operate(
            self._model, self._pricers[-1], design, self._control, with_integers=False, like=like
        )
        self._schedules += any(schedule.fleets for schedule in trimmed.schedules)
        # What the dispatch never uses may be worth keeping as standby.
        standby = float(self._investment.cost @ (design - trimmed.design))
        whole = replace(trimmed, design=design, cost=trimmed.cost + standby)
        if trimmed.adequate:
            found = [self._best, self._with_outages(trimmed), self._with_outages(whole)]
            self._best = min(found, key=lambda each: each.operation.cost)
            self._report()

    def _with_outages(self, operation: Operation) -> _Best:
        builds = self._investment.builds(operation.design)
        years = plant_years(self._model.site, builds, operation.dispatches)
        outages = self._costs.of(builds, years)
        return _Best(replace(operation, cost=operation.cost + outages), outages, years)

    @property
    def _tolerance(self) -> float:
        cost = self.operation.cost
        return max(self._control.goal.tolerance(cost), 1e-9 * abs(cost))

    @property
    def _cutoff(self) -> float:
        return self.operation.cost - _AIM * self._tolerance

    def _may_go_on(self, share: float) -> bool:
        designs = self.designs + _DESIGNS_PER_SCHEDULE * self._schedules
        used = max(designs / self._allowed, self._costs.work / _OUTAGE_WORK)
        return used < share and self._control.seconds_left > 0

    def _report(self) -> None:
        cost = self.operation.cost
        bound = min(self.bound, cost) if np.isfinite(self.bound) else None
        builds = self._model.investment.builds(self.operation.design)
        self._control.report(Standing("sizing for outages", cost, bound, builds))
