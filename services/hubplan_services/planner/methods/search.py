"""Benders decomposition over a ladder of models, from a few day groups to every step.

A coarser model never costs more than a finer one, so cuts from all of them go into one master,
whose bound is always a bound on the real problem.
"""

from dataclasses import dataclass

import numpy as np

from hubplan_services.planner.arrays import Floats
from hubplan_services.planner.control import Control, Goal, Standing
from hubplan_services.planner.methods.master import Lessons, Master, Proposal
from hubplan_services.planner.methods.outcome import NoAdequateDesignError
from hubplan_services.planner.methods.priced_year import PricedYear
from hubplan_services.planner.methods.pricing import Pricer
from hubplan_services.planner.methods.rules import smallest_design
from hubplan_services.planner.model.assembly import Model
from hubplan_services.planner.solver import LimitError

# A design goes on to a finer model only if the coarser one closed less than this share of the
# distance between the master's estimate of it and the cost that it has to beat.
_ENOUGH_PROGRESS = 0.5
# Nor is less than this share of the tolerance enough.
_LEAST_PROGRESS = 0.1
# One set of whole-number choices is left for the time being, once its own gap is below this share
# of the distance between its bound and that of all designs.
_ENOUGH_DESCENT = 0.3
_STEP = 0.5
# New choices start this share of the way to the sizes that are most like the best design's, among
# those that may cost no more than `_LEVEL` of the way from their bound to the cost to beat.
_PULL = 0.9
_LEVEL = 0.4
# The master is solved to this share of the gap that is left.
_ROUGHLY = 0.1
# The effort that a large master first gets for one proposal.
_FIRST_NODES = 500
_SURVEY_GAP = 0.003
# For a small master and a large one.
_SURVEY_DESIGNS = (20, 40)
# A design that costs this share more than the best one is on a cliff of lost load. A cut from there
# covers only part of the way up, so the next sizes go further by this multiple of that part.
_CLIFF = 0.03
_OVERSHOOT = 2.0
# Tries at mending a design that falls short on some step, so that there is a plan early.
_REPAIRS = 3
# The search aims for this share of the tolerance, and the rest absorbs rounding.
_AIM = 0.98
_NEVER_FINER = 1e-9


@dataclass(frozen=True, eq=False)
class Priced:
    design: Floats
    cost: float
    adequate: bool
    years: list[PricedYear]


@dataclass(eq=False)
class _Round:
    """A search on one ladder of models."""

    ladder: list[Pricer]
    goal: Goal
    exact: bool
    most_hourly_designs: float = np.inf
    # The cheapest adequate design on the ladder's finest model.
    best: Priced | None = None


class Search:
    def __init__(self, model: Model, control: Control) -> None:
        self._model, self._control = model, control
        self._master = Master(model)
        self._round = _Round([], control.goal, exact=False)
        # The best design of the latest round, where the next one starts.
        self._leader = smallest_design(model.investment)
        # The cheapest adequate design that was priced on every step.
        self.best: Priced | None = None
        self.bound = -np.inf
        # The leader's latest price, on whichever model.
        self._leader_years: list[PricedYear] | None = None
        self._has_proposed = False
        self.coarse_designs = self.hourly_designs = 0

    @property
    def master(self) -> Master:
        return self._master

    @property
    def leader(self) -> Floats:
        return self._leader

    @property
    def finished(self) -> bool:
        """Whether there is a plan, and either its proof or no time for one."""
        proven = self.bound >= _cutoff(self.best, self._control.goal)
        return self.best is not None and (proven or self._control.seconds_left <= 0)

    def narrowed(self, model: Model, control: Control, start: Floats | None = None) -> "Search":
        """A search of a tighter model. It starts from these cuts, and keeps its own to itself."""
        master = Master(model)
        master.inherit(self._master)
        if start is None:
            proposal = master.best_anywhere(np.inf, 1e-6 * model.typical_cost)
            if proposal is None:
                raise NoAdequateDesignError
            start = proposal.design
        search = Search(model, control)
        search._master, search._leader = master, start
        return search

    def start_at(self, design: Floats) -> None:
        self._leader, self._leader_years = design, None

    def forget_pricers(self) -> None:
        """Keep the cuts and the bound, and let the solvers' memory go."""
        self._round, self._leader_years = _Round([], self._control.goal, exact=False), None

    def survey(self, pricer: Pricer) -> None:
        """Gather the first cuts with no whole numbers, which is far cheaper."""
        self._round = _Round([pricer], self._control.goal, exact=False)
        point = centre = self._leader
        least = np.inf
        for _ in range(_SURVEY_DESIGNS[self._master.is_large]):
            self.coarse_designs += 1
            adequate = self._learn(pricer, point)[1]
            if adequate and (cost := self._master.estimate(point)) < least:
                centre, least = point, cost
            target = self._master.best_fractional()
            if target is None:
                return
            near = least - target.bound <= _SURVEY_GAP * abs(target.bound)
            if near or self._control.seconds_left <= 0:
                self.bound = max(self.bound, target.bound)
                return
            point = target.design if np.isinf(least) else centre + _STEP * (target.design - centre)

    def sketch(self, pricer: Pricer) -> None:
        """Price the leading design on a coarse model, whose basis then starts a finer one."""
        self.coarse_designs += 1
        self._leader_years = self._learn(pricer, self._leader)[0]

    def explore(self, pricer: Pricer, goal: Goal) -> float:
        """Converge on a coarse model. That raises the bound, and finds a design worth verifying,
        whose cost on that model is returned."""
        self._converge(_Round([pricer], goal, exact=False))
        return self._round.best.cost if self._round.best else np.inf

    def verify(self, hourly: Pricer) -> Priced:
        """Price the leading design on every step."""
        self._round = _Round([hourly], self._control.goal, exact=True, best=self.best)
        priced = self._price_leader()
        for _ in range(_REPAIRS):
            if self.best or not (mended := self._master.best_sizes(self._leader, np.inf)):
                break
            self._leader = mended.design
            priced = self._price_leader()
        return priced

    def prove(self, ladder: list[Pricer], goal: Goal, most_designs: float = np.inf) -> None:
        """Converge on a ladder whose last model has every step."""
        self._converge(_Round(ladder, goal, True, self.hourly_designs + most_designs, self.best))

    def refine(self, ladder: list[Pricer], goal: Goal, most_designs: int) -> None:
        """Improve the best design's sizes, and leave its whole-number choices as they are."""
        self._round = _Round(ladder, goal, True, self.hourly_designs + most_designs, self.best)
        if self.best:
            self._descend(self.best.design, -np.inf)

    def prefer(self, design: Floats, hourly: Pricer) -> None:
        """Take a design in place of the best, if it costs so little more that a proof stands."""
        best, goal = self.best, self._control.goal
        assert best
        self._round = _Round([hourly], goal, exact=True, best=best)
        priced = self._price_on_finest(design, None)
        spare = (1 - _AIM) / 2 * goal.tolerance(best.cost)
        if priced.adequate and priced.cost <= best.cost + spare:
            self.best = priced

    def _converge(self, this_round: _Round) -> None:
        """Go on until the goal is met, time is up, or the solvers' precision allows no more."""
        self._round = this_round
        design, repeats = None, 0
        if this_round.best is None:
            design = self._price_leader().design
        while True:
            if design is not None:
                # Choices that were left for the time being, and come back unchanged, are settled.
                self._descend(design, -np.inf if repeats else self.bound)
                # The smallest design is too far from the best to look for that next to it.
                if self._has_proposed and self._master.is_large:
                    self._try_nearby(design)
            if best := this_round.best:
                self._leader, self._leader_years = best.design, best.years
            proposal = self._propose()
            if proposal is None:
                return
            self._has_proposed = True
            stalled = design is not None and self._is_stalled(proposal, design, self.bound)
            repeats = repeats + 1 if stalled else 0
            self.bound = max(self.bound, proposal.bound)
            self._report()
            if self.bound >= self._cutoff() or self._must_stop() or repeats > 1:
                return
            design = proposal.design

    def _try_nearby(self, design: Floats) -> None:
        """Spare a large master the proposals that are only a step from earlier ones."""
        last: Proposal | None = None
        while self._round.best and not self._must_stop():
            near = self._master.best_nearby(design, self._cutoff(), self._control.seconds_left)
            if near is None or (last and self._is_stalled(near, last.design, last.bound)):
                return
            design, last = near.design, near
            self._descend(design, near.bound)

    def _is_stalled(self, proposal: Proposal, last_design: Floats, last_bound: float) -> bool:
        risen = proposal.bound > last_bound + _NEVER_FINER * self._model.typical_cost
        return not risen and self._same(proposal.design, last_design)

    def _propose(self) -> Proposal | None:
        """Ask the master for a design. None means that the round is proven, or out of time."""
        best, cutoff = self._round.best, self._cutoff()
        tolerance = 1e-6 * self._model.typical_cost
        if best:
            # Far from the end, a roughly best proposal teaches as much as the very best.
            distance = cutoff - self.bound if np.isfinite(self.bound) else 0.0
            tolerance = max((best.cost - cutoff) / 100, _ROUGHLY * distance, 0.0)
        nodes = _FIRST_NODES if best and self._master.is_large else None
        while True:
            seconds = self._control.seconds_left if best else None
            try:
                proposal = self._master.best_anywhere(cutoff, tolerance, seconds, nodes)
                break
            except LimitError as limit:
                self.bound = max(self.bound, limit.bound)
                self._report()
                # A hard proof is worth its time only once the cuts are those of every step.
                if not self._round.exact or self._must_stop() or nodes is None:
                    return None
                nodes = None
        if proposal is None and np.isinf(cutoff):
            raise NoAdequateDesignError
        if proposal is None:
            self.bound = max(self.bound, cutoff)
        return proposal

    def _descend(self, design: Floats, floor: float) -> None:
        """Improve the sizes of a design, while its whole-number choices stay as they are. They may
        be left early for others, whose bound is `floor`, unless that is minus infinity."""
        best = self._round.best
        centre = (
            best if best and (best.design == design)[self._model.investment.integer].all() else None
        )
        target: Proposal | None = None
        priced: Priced | None = None
        while not self._must_stop():
            last, target = target, self._master.best_sizes(design, self._cutoff())
            if target is None or target.bound >= self._cutoff():
                return
            own_gap = centre.cost - target.bound if centre and last else np.inf
            if np.isfinite(floor) and own_gap < _ENOUGH_DESCENT * (target.bound - floor):
                return
            unmoved = last is not None and self._same(target.design, last.design)
            if unmoved and priced and self._same(priced.design, target.design):
                return
            # Halfway steps keep the designs near the best one, where cuts are worth most.
            point = target.design
            if priced and centre in (None, priced) and self._on_a_cliff(priced):
                point = self._beyond(priced.design, point)
            elif best and not centre and not unmoved:
                point = self._toward(best.design, target)
            elif centre and not unmoved:
                point = centre.design + _STEP * (point - centre.design)
            priced = self._price(point)
            if priced and priced.adequate and (centre is None or priced.cost < centre.cost):
                centre = priced

    def _on_a_cliff(self, priced: Priced) -> bool:
        best = self._round.best
        return best is not None and priced.cost - best.cost > _CLIFF * abs(best.cost)

    def _toward(self, best: Floats, target: Proposal) -> Floats:
        """New choices are most likely to do well with sizes like those of the best design."""
        level = target.bound + _LEVEL * (self._cutoff() - target.bound)
        like = self._master.sizes_like(best, target.design, level)
        return target.design if like is None else target.design + _PULL * (like - target.design)

    def _beyond(self, start: Floats, target: Floats) -> Floats:
        investment = self._model.investment
        further = investment.tidy(target + _OVERSHOOT * np.maximum(target - start, 0))
        return further if investment.allows(further) else target

    def _price(self, design: Floats) -> Priced | None:
        """Price a design on the finest model, unless a splice or the model before it teaches
        enough. That model's basis saves the finest more than it costs."""
        *coarser, finest = self._round.ladder
        best, years = self._round.best, None
        if best is None:
            return self._price_on_finest(design, None)
        estimate, cutoff = self._master.estimate(design), self._cutoff()
        enough = estimate + max(
            _ENOUGH_PROGRESS * (cutoff - estimate), _LEAST_PROGRESS * abs(best.cost - cutoff)
        )
        if (cuts := finest.splice(design)) is not None:
            self._master.take(Lessons([cuts]))
            if self._master.estimate(design) > enough:
                return None
            self._master.forget_last()
        if coarser:
            self.coarse_designs += 1
            years, adequate = self._learn(coarser[-1], design)
            if not adequate or self._master.estimate(design) > enough:
                return None
        return self._price_on_finest(design, years)

    def _price_leader(self) -> Priced:
        priced = self._price_on_finest(self._leader, self._leader_years)
        self._leader_years = priced.years
        return priced

    def _price_on_finest(self, design: Floats, elsewhere: list[PricedYear] | None) -> Priced:
        this_round, investment = self._round, self._model.investment
        self.hourly_designs += this_round.exact
        self.coarse_designs += not this_round.exact
        years, adequate = self._learn(this_round.ladder[-1], design, elsewhere)
        capital = investment.fixed_cost + investment.cost @ investment.without_empty_builds(design)
        running = np.dot([year.weight for year in self._model.years], [year.cost for year in years])
        priced = Priced(design, float(capital + running), adequate, years)
        if adequate and (this_round.best is None or priced.cost < this_round.best.cost):
            this_round.best = priced
            self._master.rescale(abs(capital) + abs(running))
            if this_round.exact:
                self.best = priced
        self._report()
        return priced

    def _learn(
        self, pricer: Pricer, design: Floats, elsewhere: list[PricedYear] | None = None
    ) -> tuple[list[PricedYear], bool]:
        years = pricer.price(design, elsewhere)
        self._master.learn(design, years)
        return years, not any(year.adequacy_cuts for year in years)

    def _cutoff(self) -> float:
        """Designs that cannot cost less than this are of no more interest to the round."""
        own = _cutoff(self._round.best, self._round.goal)
        return own if self._round.exact else min(own, _cutoff(self.best, self._control.goal))

    def _must_stop(self) -> bool:
        enough = self.hourly_designs >= self._round.most_hourly_designs
        return self._round.best is not None and (enough or self._control.seconds_left <= 0)

    def _same(self, one: Floats, other: Floats) -> bool:
        return bool((np.abs(one - other) <= 1e-10 * self._model.investment.typical).all())

    def _report(self) -> None:
        cost = self.best.cost if self.best else None
        bound = min(self.bound, np.inf if cost is None else cost)
        if self.best and not all(year.attainable for year in self.best.years):
            cost = None
        name = self._round.ladder[-1].name
        builds = self._model.investment.builds(self.best.design) if self.best else []
        self._control.report(Standing(name, cost, bound if np.isfinite(bound) else None, builds))


def _cutoff(best: Priced | None, goal: Goal) -> float:
    if best is None:
        return np.inf
    return best.cost - max(_AIM * goal.tolerance(best.cost), _NEVER_FINER * abs(best.cost))
