"""Turns a linear dispatch into one in which no two flows run together that exclude each other.

Mostly they do so only where it costs nothing, and keeping each step's net direction is as good.
Where it pays, as when a store burns energy, the flows have to take turns.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from hubplan_services.planner.arrays import Flags, Floats
from hubplan_services.planner.methods.tiers import are_chosen, billed_tiers
from hubplan_services.planner.model.assembly import Model
from hubplan_services.planner.model.hub import ExclusivePair
from hubplan_services.planner.site import Connection
from hubplan_services.planner.solver import Answer, Problem

_RUNNING = 1e-9
# A flow that is held below this share of its carrier's typical one belongs to no real equipment.
_SLIVER = 1e-5
# A gain below this share of the typical price is rounding.
_GAIN = 1e-6
_TURNING_ROUNDS = 4


def clashes(model: Model, pair: ExclusivePair, values: Floats) -> Flags:
    """Mark the steps in which both of a pair run."""
    running = _RUNNING * model.site.typical_flow(pair.carrier)
    return np.asarray(np.minimum(values[pair.first], values[pair.second]) > running)


def may_burn(model: Model, pair: ExclusivePair) -> bool:
    return pair.exchange < 1 and not model.site.can_dump(pair.carrier)


def tempted_pairs(model: Model, problem: Problem, linear: Answer) -> list[ExclusivePair]:
    """The pairs that lose energy by running both flows at once, or would gain by doing so."""
    duals, values = linear.duals, linear.values
    assert duals is not None

    def is_tempted(pair: ExclusivePair) -> bool:
        sliver = _SLIVER * model.site.typical_flow(pair.carrier)
        # A store with room to spare burns all of a surplus, and then the duals show no gain.
        if (
            may_burn(model, pair)
            and np.minimum(values[pair.first], values[pair.second]).max() > sliver
        ):
            return True
        lost = pair.loss * duals[model.layout.balances[pair.carrier]]
        cost = problem.cost[pair.first] + pair.exchange * problem.cost[pair.second] + lost
        room = np.minimum(problem.upper[pair.first], problem.upper[pair.second])
        return bool(((room > sliver) & (cost < -_GAIN * model.scale.cost)).any())

    return [pair for pair in model.layout.exclusive if is_tempted(pair)]


@dataclass(frozen=True, eq=False)
class Directed:
    """A real dispatch, and the columns that were closed to get it."""

    answer: Answer
    closed: Flags


@dataclass(frozen=True, eq=False)
class Director:
    """Chooses the directions of one year's flows."""

    model: Model
    problem: Problem
    solve: Callable[[Problem, Flags | None], Answer]

    def by_net_flow(self, linear: Answer) -> Directed:
        """Close the lesser flow wherever a pair clashes."""
        return self._settled(Directed(linear, self._none_closed), self._lesser_flows)

    def by_turns(self, linear: Answer) -> Directed:
        """Give each flow as many whole steps as its shares of steps add up to."""
        return self.turned(self._settled(Directed(linear, self._none_closed), self._out_of_turn))

    def without_burning(self) -> Directed:
        """Settle only the stores that could get rid of a surplus by running both ways."""
        pairs = [pair for pair in self.model.layout.exclusive if may_burn(self.model, pair)]
        return self._without_clashes(self._solved(self._none_closed), self._lesser_flows, pairs)

    def under(self, closed: Flags) -> Directed:
        return self._settled(self._solved(closed), self._lesser_flows)

    def turned(self, real: Directed) -> Directed:
        """Turn the steps whose open flow is idle while the closed one would gain."""
        problem = self.problem
        for _ in range(_TURNING_ROUNDS):
            assert real.answer.duals is not None
            reduced = problem.cost - problem.matrix.T @ real.answer.duals
            wanted = real.closed & (problem.upper > 0) & (reduced < -_GAIN * self.model.scale.cost)
            closed = real.closed.copy()
            for pair in self.model.layout.exclusive:
                running = _RUNNING * self.model.site.typical_flow(pair.carrier)
                for shut, other in ((pair.first, pair.second), (pair.second, pair.first)):
                    turn = wanted[shut] & (real.answer.values[other] <= running)
                    closed[shut[turn]], closed[other[turn]] = False, True
            if (closed == real.closed).all():
                break
            turned = self.under(closed)
            if turned.answer.cost >= real.answer.cost - 1e-7 * abs(real.answer.cost):
                break
            real = turned
        return real

    def directions(self, pairs: Iterable[ExclusivePair], values: Floats) -> Flags:
        """Close one flow of these pairs in every step. An idle step keeps its first flow open.
        Each month keeps its tiers."""
        closed = billed_tiers(self.model, self._none_closed, values)
        for pair in pairs:
            second_runs = values[pair.second] > values[pair.first] * pair.exchange
            closed[np.where(second_runs, pair.first, pair.second)] = True
        return closed

    @property
    def _none_closed(self) -> Flags:
        return np.zeros(len(self.problem.cost), dtype=np.bool_)

    def _solved(self, closed: Flags) -> Directed:
        return Directed(self.solve(self.problem, closed), closed)

    def _settled(self, state: Directed, rule: Callable[[ExclusivePair, Floats], Flags]) -> Directed:
        """Solve again until nothing clashes, and each month pays for the tiers that it is in."""
        state = self._without_clashes(state, rule)
        while True:
            closed = billed_tiers(self.model, state.closed, state.answer.values)
            if (closed == state.closed).all():
                return state
            again = self._solved(closed)
            # If the right tiers gain nothing, the cost was that of the bill already.
            gain = state.answer.cost - again.answer.cost
            if are_chosen(self.model, state.closed) and gain <= 1e-10 * abs(state.answer.cost):
                return state
            state = self._without_clashes(again, rule)

    def _without_clashes(
        self,
        state: Directed,
        rule: Callable[[ExclusivePair, Floats], Flags],
        among: list[ExclusivePair] | None = None,
    ) -> Directed:
        """Close flows by a rule and solve again, until nothing clashes."""
        model = self.model
        among = model.layout.exclusive if among is None else among
        while True:
            values = state.answer.values
            pairs = [pair for pair in among if clashes(model, pair, values).any()]
            if not pairs:
                return state
            # A store may clash only to make room for resale, so connections are settled first.
            pairs = [pair for pair in pairs if isinstance(pair.owner, Connection)] or pairs
            closed = state.closed.copy()
            for pair in pairs:
                undecided = ~(closed[pair.first] | closed[pair.second])
                chosen = rule(pair, values)
                closed[pair.first] |= undecided & chosen[0]
                closed[pair.second] |= undecided & chosen[1]
            state = self._solved(closed)

    def _lesser_flows(self, pair: ExclusivePair, values: Floats) -> Flags:
        """Where to close the first flow, and where the second."""
        first, second = values[pair.first] * pair.exchange, values[pair.second]
        return np.array([(second > 0) & (second > first), (first > 0) & (first >= second)])

    def _out_of_turn(self, pair: ExclusivePair, values: Floats) -> Flags:
        """Sum-up rounding of the share of each step that it takes to feed the site."""
        buys = isinstance(pair.owner, Connection)
        fed, taken = (pair.first, pair.second) if buys else (pair.second, pair.first)
        balance = self.problem.matrix[self.model.layout.balances[pair.carrier]]
        site_takes = (balance.maximum(0) @ values - values[taken] * pair.ratios[0]) / pair.ratios[1]
        most_fed = np.maximum(np.minimum(site_takes, self.problem.upper[fed]), 1e-300)
        shares = np.minimum(values[fed], most_fed) / most_fed
        both = clashes(self.model, pair, values)
        turns = np.diff(np.floor(np.cumsum(shares * both) + 0.5), prepend=0) > 0
        first_open = np.where(both, turns == buys, ~self._lesser_flows(pair, values)[0])
        return np.array([~first_open, first_open])
