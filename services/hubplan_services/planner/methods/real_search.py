"""Searches on the cost of real dispatch, where the linear cost is too far below it for a proof.

With every direction and state fixed as one real dispatch had it, the program is linear again, and
all its dispatches are real. Its best design gets directions of its own, and so on while that gains.
Such a program proves nothing about the study: only `splitting` raises the bound.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from hubplan_services.planner.arrays import Floats
from hubplan_services.planner.control import Control, Standing
from hubplan_services.planner.methods.commitment.rivals import (
    Rivals,
    resized,
    stiff_units,
    with_more_storage,
)
from hubplan_services.planner.methods.operation import Operation, operate
from hubplan_services.planner.methods.outcome import NoAdequateDesignError
from hubplan_services.planner.methods.pricing import Pricer
from hubplan_services.planner.methods.search import Search
from hubplan_services.planner.methods.splitting import Region, split
from hubplan_services.planner.model.assembly import Model
from hubplan_services.planner.model.opposites import most_output
from hubplan_services.planner.site import Connection
from hubplan_services.planner.solver import SolverError
from hubplan_services.planner.units import Unit

# The work allowed, in columns priced, and the least and most designs that this may come to.
# Unlike a limit on time, this gives the same plan on every machine.
_COLUMNS = 15_000_000
_DESIGNS = (30, 400)
_SPLITTING_SHARE = 0.6
_COMPARING_SHARE = 0.5
# A real dispatch takes about as long as pricing this many designs.
_DESIGNS_PER_DISPATCH = 3
# One with machines to switch takes this many more, or for a small study, the second number.
_DESIGNS_PER_SCHEDULE = (11, 3)
_DESIGNS_PER_ROUND = 10
_DESCENTS = 2
# Sizes move by these shares: with integers too, once those have gained this share of the cost.
_RESIZING_STEPS = (0.2, 0.07)
_RHYTHM = 0.01
# A large study moves them only while its gap is wider than this.
_WIDE_GAP = 0.005
# Where machines are on or off: the rivals that may fail in a row to beat the best design, and the
# leading designs that get integers if the whole study has no more than this many columns.
_RIVALS_IN_VAIN = 10
_FINALISTS = 3
_FEW_COLUMNS = 10_000
# Splitting ends when this many splits together close less than this share of the gap.
_SPLITS_JUDGED = 3
_SPLIT_PROGRESS = 0.1
# The largest design to start from gives this many times the site's peak load.
_SENSIBLE = 10.0


def is_small(model: Model) -> bool:
    return len(model.program.cost) * len(model.years) <= _FEW_COLUMNS


class RealSearch:
    def __init__(
        self,
        model: Model,
        search: Search,
        pricers: list[Pricer],
        control: Control,
        known: Operation,
    ) -> None:
        self._model, self._search, self._hourly = model, search, pricers[-1]
        self._pricers = pricers
        self._outer = control
        goal = replace(control.goal, gap=control.goal.gap / 4)
        # The costs and bounds of inner searches are not those of the study.
        self._inner = replace(control, goal=goal, report=lambda standing: self._report())
        self._stage = "searching on real dispatch"
        columns = len(model.program.cost) * len(model.years)
        self._allowed = float(np.clip(_COLUMNS / columns, *_DESIGNS))
        self._work = 0
        self._is_small = is_small(model)
        self._tried: list[Floats] = []
        self.operation, self.tempted = known, known.tempted
        self.bound, self.designs = search.bound, 0

    @property
    def proven(self) -> bool:
        best = self.operation
        return best.adequate and best.cost - self.bound <= self._outer.goal.tolerance(best.cost)

    def improve(self, linear_best: Operation) -> None:
        """`linear_best` is the operation of the best design of the linear program."""
        self._tried.append(linear_best.design)
        starts = [self._kept(linear_best)]
        for design in self._other_starts(linear_best.design):
            starts += self._try(design)
        if stiff := stiff_units(linear_best):
            starts += self._rivals(linear_best)
        starts += self._split(linear_best.design)
        self._stage = "searching on real dispatch"
        leaders = sorted(dict.fromkeys(starts), key=lambda each: each.rank)
        descents = (_FINALISTS if self._is_small else 1) if stiff else _DESCENTS
        leaders = [self._descend(start) for start in leaders[:descents]]
        if self._is_small or self.bound < self._to_beat - _WIDE_GAP * abs(self.operation.cost):
            self._resize()
        best = self.operation
        if not self.proven and (self._outer.seconds_left > 0 or not best.adequate):
            self._finish(best)
        # Rounding suits a small store worst, so it may have hidden the worth of the linear optimum.
        stores = any(isinstance(owner, Unit) and owner not in self._stiff for owner in self.tempted)
        if stores and best is not linear_best and self._may_go_on():
            self._finish(linear_best)
        for leader in leaders if stiff and self._is_small else ():
            if leader is not best and not self.proven and self._outer.seconds_left > 0:
                self._finish(leader)
        # Where only integers find the right rhythm, only they can judge a size.
        if stiff and self._is_small and self.operation.cost < (1 - _RHYTHM) * best.cost:
            self._resize(with_integers=True)

    def _rivals(self, linear_best: Operation) -> list[Operation]:
        """Dispatch other designs whose linear cost is below the best real one, and give each more
        storage. While none serves the load, that goes on for as long as any work is allowed."""
        self._stage = "comparing designs on real dispatch"
        rivals = Rivals(self._model, self._search, self._pricers, self._inner)
        design, latest, in_vain = linear_best.design, [linear_best], 0
        found: list[Operation] = []
        while True:
            for stored in with_more_storage(self._model, latest[0]) if latest else ():
                if self._may_compare() and self._may_win(stored):
                    found += self._try(stored)
            # The linear program sized the rest for machines that can run at any load.
            if latest and not latest[0].adequate:
                found.append(self._descend(latest[0]))
            if not self._may_compare() or (in_vain >= _RIVALS_IN_VAIN and self.operation.adequate):
                return found
            rivals.branch(design, stiff_units(latest[0]) if latest else [])
            counted, best = rivals.designs, self.operation
            rival = rivals.next_below(self._to_beat)
            self._count(rivals.designs - counted)
            if rival is None:
                return found
            design, latest = rival, self._try(rival)
            found += latest
            in_vain = in_vain + 1 if self.operation is best else 0

    def _resize(self, *, with_integers: bool = False) -> None:
        """Held states pin the sizes of machines and their stores, so move each by steps, with new
        states and the other sizes fitted to them."""
        for step in _RESIZING_STEPS:
            moved = True
            while moved:
                before = self.operation
                for design in resized(self._model, before, step):
                    if self.operation is before and self._may_go_on() and self._may_win(design):
                        for start in self._try(design, with_integers=with_integers):
                            self._descend(start)
                moved = before.cost - self.operation.cost > self._inner.goal.tolerance(before.cost)

    def _may_compare(self) -> bool:
        return self._may_go_on(_COMPARING_SHARE if self.operation.adequate else 1.0)

    def _may_win(self, design: Floats) -> bool:
        """A design's linear cost is far cheaper to find than its real one, and never above it."""
        investment, master = self._model.investment, self._search.master
        design = investment.without_empty_builds(investment.tidy(design))
        for pricer in self._pricers:
            if master.estimate(design) >= self._to_beat:
                return False
            master.learn(design, pricer.price(design))
        self._count(1)
        return master.estimate(design) < self._to_beat

    @property
    def _to_beat(self) -> float:
        best = self.operation
        return best.cost - self._inner.goal.tolerance(best.cost) if best.adequate else np.inf

    @property
    def _stiff(self) -> list[Unit]:
        return [each.unit for each in self._model.layout.commitments]

    def _finish(self, rounded: Operation) -> None:
        """Choose a design's directions with integers, and fit its sizes to them."""
        control = replace(self._outer, report=lambda standing: self._report(standing.detail))
        final = operate(
            self._model, self._hourly, rounded.design, control, with_integers=True, like=rounded
        )
        gain = self.operation.cost - final.cost
        self._kept(final)
        if gain > self._inner.goal.tolerance(final.cost):
            if self._is_small or not stiff_units(final):
                self._allowed = max(self._allowed, self._work + _DESIGNS_PER_ROUND)
            self._descend(final)

    def _other_starts(self, design: Floats) -> Iterator[Floats]:
        """The design with none and twice of each store that tempts, and most of what sells."""
        investment = self._model.investment
        for owner in [each for each in self.tempted if each not in self._stiff]:
            if isinstance(owner, Unit):
                # Flows that take turns need more room than flows that run together.
                for factor in (0, 2):
                    resized = design.copy()
                    resized[[s.variable for s in investment.slots if s.unit is owner]] *= factor
                    yield resized
                continue
            peak = self._model.site.typical_flow(owner.carrier)
            for slot in investment.slots:
                output = float(most_output(slot.unit, owner.carrier, slot.capacity_each).max())
                if output and slot.year == self._model.site.economics.build_years[0]:
                    largest = design.copy()
                    largest[slot.variable] = _SENSIBLE * peak / output
                    if slot.switch is not None:
                        largest[slot.switch] = 1
                    yield largest

    def _split(self, design: Floats) -> list[Operation]:
        """Split the region with the least bound, and try the best design of each half."""
        self._stage = "narrowing the bound"
        carriers = {owner.carrier for owner in self.tempted if isinstance(owner, Connection)}
        regions = [Region({}, self._search, self.bound, design)]
        bounds, found = [self.bound], []
        while self._may_go_on(share=_SPLITTING_SHARE):
            weakest = min(regions, key=lambda region: region.bound)
            try:
                halves = split(self._model, weakest, carriers, self._inner)
            except SolverError:
                break  # The bound so far stands.
            if halves is None or not (halves or regions[1:]):
                break
            regions = [region for region in regions if region is not weakest] + halves
            self.bound = min(region.bound for region in regions)
            for half in halves:
                self._count(half.search.hourly_designs, cold=True)
                if half.bound < self.operation.cost:
                    found += self._try(half.design)
            bounds.append(self.bound)
            if len(bounds) > _SPLITS_JUDGED:
                earlier = bounds[-1 - _SPLITS_JUDGED]
                if self.bound - earlier < _SPLIT_PROGRESS * (self.operation.cost - earlier):
                    break
        return found

    def _descend(self, current: Operation) -> Operation:
        while self._may_go_on():
            design = self._best_under_directions_of(current)
            if design is None and stiff_units(current) and not current.adequate:
                design = self._best_under_directions_of(current, others_may_run=True)
            found = [] if design is None else self._try(design, like=current)
            if not found or found[0].rank >= current.rank:
                break
            best = found[0]
            # Fixed directions hide part of what a change gains, so go further the same way.
            while further := self._try(2 * best.design - current.design, like=best):
                if further[0].rank >= best.rank:
                    break
                best = further[0]
            gain, current = current.cost - best.cost, best
            if 0 <= gain < self._inner.goal.tolerance(best.cost):
                break
        return current

    def _best_under_directions_of(
        self, operation: Operation, *, others_may_run: bool = False
    ) -> Floats | None:
        search = self._search.narrowed(self._model, self._inner, operation.design)
        # Free to run, a machine that is not built would only seem better than one that is held.
        held = {
            year: schedule.for_any_size(self._model, others_may_run=others_may_run)
            for year, schedule in zip(self._model.years, operation.schedules, strict=True)
            if self._stiff
        }
        # These directions may suit no design, or strain the solver. Neither harms the plan so far.
        with (
            self._hourly.restricted(operation.closed, held),
            suppress(NoAdequateDesignError, SolverError),
        ):
            search.prove([self._hourly], self._inner.goal, most_designs=_DESIGNS_PER_ROUND)
        self._count(search.hourly_designs)
        return search.best.design if search.best else None

    def _try(
        self, design: Floats, like: Operation | None = None, *, with_integers: bool = False
    ) -> list[Operation]:
        """Dispatch a design, unless it is known, breaks a rule, or the search is over."""
        investment = self._model.investment
        design = investment.without_empty_builds(investment.tidy(design))
        known = any((abs(design - each) <= 1e-6 * investment.typical).all() for each in self._tried)
        if (known and not with_integers) or not investment.allows(design) or not self._may_go_on():
            return []
        self._tried.append(design)
        self.designs += 1
        goal = (self._inner if with_integers else self._outer).goal
        control = replace(self._inner, goal=goal)
        operation = operate(
            self._model, self._hourly, design, control, with_integers=with_integers, like=like
        )
        scheduled = any(schedule.fleets for schedule in operation.schedules)
        self._work += _DESIGNS_PER_DISPATCH + scheduled * _DESIGNS_PER_SCHEDULE[self._is_small]
        return [self._kept(operation)]

    def _kept(self, operation: Operation) -> Operation:
        self.tempted = list(dict.fromkeys([*self.tempted, *operation.tempted]))
        self.operation = min(self.operation, operation, key=lambda each: each.rank)
        self._report()
        return operation

    def _count(self, designs: int, *, cold: bool = False) -> None:
        self.designs += designs
        self._work += designs + cold * _DESIGNS_PER_DISPATCH

    def _may_go_on(self, share: float = 1.0) -> bool:
        within_limits = self._work < share * self._allowed and self._outer.seconds_left > 0
        return within_limits and not self.proven

    def _report(self, detail: str = "") -> None:
        cost = self.operation.cost if self.operation.adequate else None
        bound = min(self.bound, np.inf if cost is None else cost)
        builds = self._model.investment.builds(self.operation.design)
        self._outer.report(
            Standing(detail or self._stage, cost, bound if np.isfinite(bound) else None, builds)
        )
