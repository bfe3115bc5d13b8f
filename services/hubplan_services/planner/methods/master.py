"""The master problem: the builds, and cuts that stand in for the cost of running them."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from hubplan_services.planner.arrays import Floats
from hubplan_services.planner.methods.neighbourhood import Neighbourhood
from hubplan_services.planner.methods.priced_year import PricedYear
from hubplan_services.planner.methods.projection import nearest_point
from hubplan_services.planner.model.assembly import Model
from hubplan_services.planner.solver import (
    Answer,
    LimitError,
    Problem,
    Rebounding,
    solve_linear,
    solve_mixed,
)

# A plan's cost, in the money that the master counts in.
_SCALED_COST = 1000.0
# A size is not proposed beyond this many times the largest priced so far, while smaller ones are
# still of interest. Cuts made at absurd sizes teach little, and strain the solvers.
_REACH = 10.0
# With more whole-number choices than this, proving the cutoff is much cheaper than an exact bound.
_MANY_CHOICES = 20


@dataclass(frozen=True, eq=False)
class Proposal:
    design: Floats
    # No design that the question allowed costs less.
    bound: float


@dataclass(eq=False)
class Lessons:
    """Cuts on each year's amounts. Unlike those on designs, they outlast a change of investment."""

    # For each design that was priced, years by amounts.
    costs: list[Floats] = field(default_factory=list)
    # Each with the place of its year among the model's.
    adequacy: list[tuple[int, Floats]] = field(default_factory=list)


class Master:
    """Each epoch has one cost variable."""

    def __init__(self, model: Model) -> None:
        self._investment, self._years = model.investment, model.years
        self._typical_cost = model.typical_cost
        capital = float(model.investment.cost @ model.investment.typical)
        self.rescale(max(model.typical_cost, capital))
        self._epoch_of_year = model.epoch_of_year
        self._epochs = int(self._epoch_of_year.max()) + 1
        width = len(self._investment.cost) + 1
        # Each cut is a row of coefficients on [*design, 1].
        self._cost_cuts = np.zeros((0, self._epochs, width))
        self._adequacy_cuts = np.zeros((0, width))
        self._largest_priced = self._investment.typical
        # What it has learned itself, and not inherited.
        self.lessons = Lessons()

    @property
    def is_large(self) -> bool:
        return bool(self._investment.integer.sum() > _MANY_CHOICES)

    def rescale(self, cost: float) -> None:
        """Count money in units that suit a plan of this cost, since tolerances are absolute."""
        self._money = max(abs(cost), self._typical_cost / 100) / _SCALED_COST

    def inherit(self, other: "Master") -> None:
        """Start from the cuts of a looser model of the same site."""
        self._cost_cuts, self._adequacy_cuts = other._cost_cuts, other._adequacy_cuts
        self._largest_priced, self._money = other._largest_priced, other._money

    def learn(self, design: Floats, priced: list[PricedYear]) -> None:
        adequacy = [(place, cut) for place, year in enumerate(priced) for cut in year.adequacy_cuts]
        self.take(Lessons([np.array([year.cost_cut for year in priced])], adequacy))
        self._largest_priced = np.maximum(self._largest_priced, design)

    def forget_last(self) -> None:
        """Drop the latest cost cuts, where better ones will follow. Every row slows the master."""
        self._cost_cuts = self._cost_cuts[:-1]
        self.lessons.costs.pop()

    def take(self, lessons: Lessons) -> None:
        """Add cuts that are known to hold for this model's program, at each year's prices."""
        cuts = np.zeros((len(lessons.costs), *self._cost_cuts.shape[1:]))
        for cut, by_year in zip(cuts, lessons.costs, strict=True):
            for year, epoch, own in zip(self._years, self._epoch_of_year, by_year, strict=True):
                cut[epoch] += year.weight * own @ year.amount_map
        self._cost_cuts = np.concatenate([self._cost_cuts, cuts])
        self.lessons.costs += lessons.costs
        for place, cut in lessons.adequacy:
            if self._add_adequacy_cut(cut @ self._years[place].amount_map):
                self.lessons.adequacy.append((place, cut))

    def estimate(self, design: Floats) -> float:
        """The least that the cuts allow a design to cost."""
        running = (self._cost_cuts @ np.append(design, 1.0)).max(axis=0, initial=-np.inf).sum()
        return float(self._investment.fixed_cost + self._investment.cost @ design + running)

    def best_anywhere(
        self,
        cutoff: float,
        tolerance: float,
        seconds: float | None = None,
        nodes: int | None = None,
    ) -> Proposal | None:
        """A design that may cost less than `cutoff`, if there is one, and a bound on all designs.
        None proves that no adequate design costs less. At a limit it may raise LimitError. A large
        master with no limit on nodes gives the first such design that it finds.

        A huge size.max defeats the integer solvers. So they search a box of sensible sizes, linear
        programs bound all that lies outside it, and the box grows only where that is not enough.
        """
        problem, investment = self._problem(), self._investment
        prune = np.isfinite(cutoff) and self.is_large
        box = problem.upper.copy()
        loose = investment.loose_sizes
        box[loose] = np.minimum(
            box[loose], _REACH**2 * (self._largest_priced / investment.typical)[loose]
        )
        while True:
            boxed = replace(problem, upper=box)
            beyond = {
                size: self._bound_beyond(problem, size, box[size])
                for size in loose
                if box[size] < problem.upper[size]
            }
            try:
                answer = solve_mixed(
                    boxed,
                    absolute_gap=tolerance / self._money,
                    seconds=seconds,
                    nodes=nodes,
                    cutoff=(cutoff - investment.fixed_cost) / self._money if prune else None,
                    first_will_do=prune and nodes is None,
                    light=True,
                    propagate=False,
                )
            except LimitError as limit:
                bound = limit.bound * self._money + investment.fixed_cost
                raise LimitError(min([bound, cutoff, *beyond.values()])) from None
            inside = self._proposal(answer)
            open_sizes = [size for size, bound in beyond.items() if bound < cutoff]
            if not open_sizes or (inside and inside.bound < cutoff):
                return inside and replace(inside, bound=min([inside.bound, *beyond.values()]))
            box[open_sizes] = np.minimum(box[open_sizes] * _REACH, problem.upper[open_sizes])

    def best_nearby(
        self, design: Floats, cutoff: float, seconds: float = np.inf
    ) -> Proposal | None:
        """Whole-number choices that may cost less than `cutoff`, next to this design's or to those
        asked about before. The bound is theirs alone, and None proves nothing."""
        problem = self._problem()
        program = Rebounding(problem)

        def bound_of(choices: Floats) -> float:
            own = self._with_choices_of(problem, choices)
            cost = program.least_cost(own.lower, own.upper)
            return np.inf if cost is None else cost * self._money + self._investment.fixed_cost

        self._neighbourhood.add_around(design)
        found = self._neighbourhood.best(bound_of, cutoff, seconds)
        return found and Proposal(*found)

    @cached_property
    def _neighbourhood(self) -> Neighbourhood:
        return Neighbourhood(self._investment)

    def best_fractional(self) -> Proposal | None:
        """The same with no whole numbers: no design, but a bound and a good place for a cut."""
        investment, problem = self._investment, self._problem()
        answer = solve_linear(replace(problem, integer=None, switches=()))
        if answer is None:
            return None
        point = np.maximum(answer.values[: -self._epochs], 0) * investment.typical
        point = np.minimum(point, _REACH * self._largest_priced)
        return Proposal(point, answer.bound * self._money + investment.fixed_cost)

    def best_sizes(self, design: Floats, cutoff: float) -> Proposal | None:
        """Sizes that may cost less than `cutoff`, with this design's whole-number choices."""
        problem = self._with_choices_of(self._problem(), design)
        best = self._proposal(solve_linear(problem))
        if best is None or best.bound >= cutoff:
            return best
        investment = self._investment
        reach = np.where(investment.integer, np.inf, _REACH * self._largest_priced)
        while (best.design > reach).any():
            upper = problem.upper.copy()
            upper[: len(reach)] = np.minimum(upper[: len(reach)], reach / investment.typical)
            near = self._proposal(solve_linear(replace(problem, upper=upper)))
            if near and near.bound < cutoff:
                return replace(near, bound=best.bound)
            reach *= _REACH
        return best

    def sizes_like(self, pattern: Floats, design: Floats, level: float) -> Floats | None:
        """With the whole-number choices of `design`, the sizes that keep each year's capacity
        nearest to that of `pattern`, among those that may cost as little as `level`."""
        investment, problem = self._investment, self._with_choices_of(self._problem(), design)
        serving = np.vstack([each[:, :-1] for each in investment.in_service]) * ~investment.integer
        serving = np.unique(serving[serving.any(axis=1)], axis=0)
        if not len(serving):
            return None
        serving /= (serving * investment.typical).max(axis=1, keepdims=True)
        measures = np.pad(serving * investment.typical, ((0, 0), (0, self._epochs)))
        found = nearest_point(
            problem,
            most_cost=(level - investment.fixed_cost) / self._money,
            measures=measures,
            wanted=serving @ pattern,
            weights=np.abs(measures * problem.cost).max(axis=1),
        )
        if found is None:
            return None
        return investment.tidy(found[: -self._epochs] * investment.typical)

    def _bound_beyond(self, problem: Problem, size: int, edge: float) -> float:
        lower = problem.lower.copy()
        lower[size] = edge
        relaxed = self._proposal(
            solve_linear(replace(problem, lower=lower, integer=None, switches=()))
        )
        return relaxed.bound if relaxed else np.inf

    def _add_adequacy_cut(self, cut: Floats) -> bool:
        """Say whether it was news."""
        known = self._adequacy_cuts
        parallel = np.all(np.abs(known[:, :-1] - cut[:-1]) <= 1e-12 * np.abs(cut[:-1]), axis=1)
        if (parallel & (known[:, -1] >= cut[-1])).any():
            return False
        self._adequacy_cuts = np.vstack([known[~parallel], cut])
        return True

    def _problem(self) -> Problem:
        """The variables are the design in typical sizes, and then each epoch's cost."""
        investment, epochs = self._investment, self._epochs
        typical = np.append(investment.typical, 1.0)
        rules = np.column_stack([investment.rules.toarray(), -investment.rule_limits])
        hard = np.vstack([rules, self._adequacy_cuts]) * typical
        sizes = np.abs(hard[:, :-1]).max(axis=1, initial=0.0)
        hard /= np.where(sizes > 0, sizes, np.abs(hard[:, -1]) + 1e-300)[:, None]
        soft = self._cost_cuts.reshape(-1, len(typical)) * typical / self._money
        rows = np.vstack([hard, soft])
        owners = np.vstack(
            [np.zeros((len(hard), epochs)), np.tile(-np.eye(epochs), (len(self._cost_cuts), 1))]
        )
        # A slope this small is the rounding of a sum that should be zero.
        slopes = np.where(np.abs(rows[:, :-1]) < 1e-9, 0.0, rows[:, :-1])
        # A cut from far off can be a billion times steeper than its cost variable. Split that
        # factor evenly, so that neither end is lost to a solver's idea of zero.
        steepness = np.sqrt(np.abs(slopes).max(axis=1, initial=1.0))
        free = np.full(epochs, np.inf)
        return Problem(
            matrix=sparse.csr_array(np.hstack([slopes, owners]) / steepness[:, None]),
            row_lower=np.full(len(rows), -np.inf),
            row_upper=-rows[:, -1] / steepness,
            cost=np.append(investment.cost * investment.typical / self._money, np.ones(epochs)),
            lower=np.append(investment.lower / investment.typical, -free),
            upper=np.append(investment.upper / investment.typical, free),
            integer=np.append(investment.integer, np.zeros(epochs, dtype=np.bool_)),
            switches=investment.loose_switches,
        )

    def _with_choices_of(self, problem: Problem, design: Floats) -> Problem:
        lower, upper = problem.lower.copy(), problem.upper.copy()
        whole = np.flatnonzero(self._investment.integer)
        lower[whole] = upper[whole] = design[whole]
        for switch, size in problem.switches:
            upper[size] *= design[switch]
        return replace(problem, lower=lower, upper=upper, integer=None, switches=())

    def _proposal(self, answer: Answer | None) -> Proposal | None:
        if answer is None:
            return None
        investment = self._investment
        design = investment.tidy(answer.values[: -self._epochs] * investment.typical)
        return Proposal(design, answer.bound * self._money + investment.fixed_cost)
