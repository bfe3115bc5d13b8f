"""Tries ever dearer ways to direct one year's flows, for as long as the dispatch loses by them."""

from dataclasses import dataclass, field

from hubplan_services.planner.arrays import Flags
from hubplan_services.planner.control import Control
from hubplan_services.planner.methods.exclusion import Directed, Director, tempted_pairs
from hubplan_services.planner.methods.tiers import other_tiers, with_other_tier
from hubplan_services.planner.methods.windows import improve_in_windows
from hubplan_services.planner.model.hub import ExclusivePair, TierChoice
from hubplan_services.planner.solver import Answer


@dataclass(eq=False)
class Directing:
    control: Control
    # The loss against the linear cost that is worth no more work.
    tolerable: float
    with_integers: bool
    # The directions of a design nearby, which are tried too.
    like: Flags | None
    # What made the latest choice hard.
    pairs: list[ExclusivePair] = field(default_factory=list)
    tiers: list[TierChoice] = field(default_factory=list)

    def choose(self, director: Director, known: Answer | None = None) -> Directed:
        """`known` is the answer of the director's linear program."""
        model, problem, like = director.model, director.problem, self.like
        linear = known or director.solve(problem, None)

        def loses(real: Directed) -> bool:
            short = model.program.falls_short(real.answer.values) and real.answer is not linear
            return short or real.answer.cost - linear.cost > self.tolerable

        real = director.by_net_flow(linear)
        self.pairs, self.tiers = [], model.layout.tier_choices if loses(real) else []
        for closed in other_tiers(model) if self.tiers else ():
            real = _cheaper(real, director.under(closed))
        for choice in self.tiers if self.with_integers else ():
            if loses(real) and self.control.seconds_left > 0:
                real = _cheaper(real, director.under(with_other_tier(real.closed, choice)))
        if loses(real) or like is not None:
            self.pairs = tempted_pairs(model, problem, linear)
            real = director.turned(real)
        if loses(real):
            real = _cheaper(real, director.by_turns(linear))
        if loses(real) and like is not None:
            real = _cheaper(real, director.turned(director.under(like)))
        if loses(real) and self.with_integers:
            real = improve_in_windows(director, linear, real, self.control)
        return real


def _cheaper(*dispatches: Directed) -> Directed:
    return min(dispatches, key=lambda each: each.answer.cost)
