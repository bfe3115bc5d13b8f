"""Finds a good schedule with linear programs alone, changing many days in each solve."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hubplan_services.planner.arrays import Flags, Floats, Integers
from hubplan_services.planner.dispatch import Flow
from hubplan_services.planner.methods.commitment.fleet import FIRST, LAST, LEAST, MOST, Fleet
from hubplan_services.planner.methods.commitment.schedule import Schedule
from hubplan_services.planner.methods.exclusion import Directed, Director
from hubplan_services.planner.model.assembly import Model
from hubplan_services.planner.solver import Answer, Problem

# Running at a minimum can cost more than the penalty on the little load that needs it. So
# schedules are compared with slack this many times dearer.
SLACK_WEIGHT = 1000.0
# A gain below this share of the typical price is rounding.
_GAIN = 1e-6
_SERVING_ROUNDS = 6
# A change can be blamed for its neighbour's loss, or the reverse, so those kept are judged again.
_SIFTING_PASSES = 2


@dataclass(frozen=True, eq=False)
class Scheduled:
    schedule: Schedule
    real: Directed
    # Whether it comes from a forward pass.
    in_order: bool = False

    @property
    def values(self) -> Floats:
        return self.real.answer.values


@dataclass(frozen=True, eq=False)
class Diver:
    model: Model
    problem: Problem
    solve: Callable[[Problem, Flags | None], Answer]
    # The answer with no states.
    linear: Answer

    def director(self, schedule: Schedule) -> Director:
        return Director(self.model, schedule.held(self.problem), self.solve)

    def cost(self, found: Scheduled) -> float:
        return float(self._weights @ found.values)

    def keeping_to(
        self, schedule: Schedule, direct: Callable[[Director], Directed] = Director.without_burning
    ) -> Scheduled:
        """Dispatch a schedule, with every state turned down that cannot be kept."""
        while True:
            real = direct(self.director(schedule))
            values, fleets = real.answer.values, schedule.fleets
            reliefs = np.array([fleet.commitment.relief for fleet in fleets])
            relieved = values[reliefs] > self.model.program.slack_tolerance[reliefs]
            relieved &= schedule.states[:, LEAST] > 0
            if not relieved.any():
                return Scheduled(schedule, real)
            # Of neighbours that flood a store together, one may be enough to stop.
            days = self._days
            chosen = _leaders(np.where(relieved, -values[reliefs], np.inf), days, share=0.5)
            lower = (f.turned_down(s, values) for f, s in zip(fleets, schedule.states, strict=True))
            schedule = schedule.mixed(Schedule.of(fleets, lower), chosen)

    def dive(
        self, fleets: list[Fleet], rounds: int, rescue: Callable[[Scheduled], Scheduled | None]
    ) -> Scheduled:
        """Fix each day's clearest broken steps, and let the program mend the rest. After `rounds`,
        all that are still broken are fixed together, and at last every step. `rescue` sees each
        round, and may end the dive with a schedule of its own."""
        found = self.keeping_to(Schedule.of(fleets, (fleet.free for fleet in fleets)))
        for left in range(rounds, -2, -1):
            values = found.values
            broken = np.array([fleet.is_broken(values) for fleet in fleets])
            if not broken.any():
                return Scheduled(Schedule.nearest(fleets, values), found.real)
            doubts = np.where(broken, [fleet.doubt(values) for fleet in fleets], np.inf)
            chosen = _leaders(doubts, self._days, share=1 / max(left, 1)) | (doubts == 0)
            rounded = Schedule.of(fleets, (fleet.nearest(values, whole=False) for fleet in fleets))
            found = self.served(self.keeping_to(found.schedule.mixed(rounded, chosen)), 1)
            if rescued := rescue(found):
                return rescued
        return self.keeping_to(Schedule.nearest(fleets, found.values))

    def served(self, found: Scheduled, rounds: int = _SERVING_ROUNDS) -> Scheduled:
        """Start another machine in each day that leaves more load unserved than it need."""
        tried = np.zeros((len(found.schedule.fleets), len(self._days)), dtype=np.bool_)
        for _ in range(rounds):
            excess = self._unserved(found.values) - self._unserved(self.linear.values)
            lacking = np.bincount(self._days, excess) > _GAIN * self.model.scale.value
            if not lacking.any():
                break
            flipped, chosen = self._promising(found, ~tried & lacking[self._days], may_stop=False)
            if not chosen.any():
                break
            tried |= chosen
            found = self._best_of(found, flipped, passes=1)
        return found

    def flip(self, found: Scheduled, rounds: int, enough: float) -> Scheduled:
        """Switch the machines whose duals promise most, and keep what gains. A round pays if it
        gains `enough`."""
        tried = np.zeros((len(found.schedule.fleets), len(self._days)), dtype=np.bool_)
        idle_rounds = 0
        for _ in range(rounds):
            before = self.cost(found)
            found = self._slid(found)
            flipped, chosen = self._promising(found, ~tried, may_stop=True)
            if not chosen.any():
                break
            tried |= chosen
            found = self._best_of(found, flipped, _SIFTING_PASSES)
            idle_rounds = 0 if before - self.cost(found) > enough else idle_rounds + 1
            if idle_rounds >= rounds / 3:
                break
        return self._slid(found)

    def _promising(
        self, found: Scheduled, allowed: Flags, *, may_stop: bool
    ) -> tuple[Schedule, Flags]:
        """The schedule with each day's most promising switch, and where those are."""
        schedule, reduced, scale = found.schedule, self._reduced_costs(found), self.model.scale
        flips = [
            _flips(fleet, state, found.values, reduced, may_stop=may_stop)
            for fleet, state in zip(schedule.fleets, schedule.states, strict=True)
        ]
        promises = np.array([promise for promise, _ in flips])
        worthy = allowed & (promises > _GAIN * scale.cost * scale.value)
        chosen = _leaders(np.where(worthy, -promises, np.inf), self._days, share=0.0)
        flipped = Schedule.of(schedule.fleets, (state for _, state in flips))
        return schedule.mixed(flipped, chosen), chosen

    def _best_of(self, start: Scheduled, schedule: Schedule, passes: int) -> Scheduled:
        """Try changes in many places at once, and sift out those that lose."""
        best = start
        for _ in range(passes + 1):
            tried = self.keeping_to(schedule)
            best = min(best, tried, key=self.cost)
            changed = (tried.schedule.states != start.schedule.states).any(axis=(0, 1))
            gains = (
                changed & (self._losses(start, tried, changed) < 0) if changed.any() else changed
            )
            if not gains.any() or (gains == changed).all():
                break
            schedule = start.schedule.mixed(tried.schedule, gains)
        return best

    def _losses(self, start: Scheduled, tried: Scheduled, changed: Flags) -> Floats:
        """What each changed step is to blame for.

        At the old duals, the change in cost is a sum over columns and rows in which energy that
        merely passes from step to step counts for nothing. Each step's part goes to the nearest
        change.
        """
        program, duals, move = self.model.program, _duals(start), tried.values - start.values
        by_column = (self._reduced_costs(start) + self._weights - self.problem.cost) * move
        losses = self._by_step(program.column_step, by_column)
        losses += self._by_step(program.row_step, duals * (program.matrix @ move))
        losses += self._peak_losses(tried, by_column)
        return self._by_step(_nearest_marks(changed), losses)

    def _peak_losses(self, tried: Scheduled, by_column: Floats) -> Floats:
        """What a column with no step loses, such as a peak, is laid on its rows that now bind."""
        program, rows = (
            self.model.program,
            np.abs(_duals(tried)) * (self.model.program.row_step >= 0),
        )
        stepless = np.flatnonzero((program.column_step < 0) & (by_column != 0))
        entries = abs(program.matrix[:, stepless])
        shares = by_column[stepless] / np.maximum(entries.T @ rows, 1e-100)
        return self._by_step(program.row_step, rows * (entries @ shares))

    def _slid(self, found: Scheduled) -> Scheduled:
        """Move on to the next segment wherever a step sits at its own one's end and wants more.
        The dispatch so far fits both, so this cannot lose."""
        schedule, reduced = found.schedule, self._reduced_costs(found)
        states, steps = schedule.states.copy(), np.arange(len(self._days))
        for fleet, state in zip(schedule.fleets, states, strict=True):
            columns = fleet.commitment.columns
            if len(columns) < 3:
                continue
            moves = np.zeros_like(steps)
            for end, other, way in ((FIRST, LAST, -1), (LAST, FIRST, 1)):
                beyond = columns[np.clip(state[end] + way, 0, len(columns) - 1), steps]
                gain = reduced[columns[state[end], steps]] - reduced[beyond]
                at_end = found.values[columns[state[other], steps]] <= 1e-9 * fleet.capacity
                moves[at_end & (state[LEAST] > 0) & (gain > _GAIN * self.model.scale.cost)] = way
            state[[FIRST, LAST]] += moves
        if (states == schedule.states).all():
            return found
        return min(found, self.keeping_to(Schedule(schedule.fleets, states)), key=self.cost)

    def _reduced_costs(self, found: Scheduled) -> Floats:
        return np.asarray(self.problem.cost - self.problem.matrix.T @ _duals(found))

    def _unserved(self, values: Floats) -> Floats:
        columns = self._unserved_columns
        return self._by_step(self.model.program.column_step[columns], values[columns])

    def _by_step(self, steps: Integers, values: Floats) -> Floats:
        return np.bincount(steps + 1, values, len(self._days) + 1)[1:].astype(np.float64)

    @cached_property
    def _unserved_columns(self) -> Integers:
        flows = self.model.layout.flows
        shed = [columns for (_, flow), columns in flows.items() if flow is Flow.SHED]
        return np.concatenate([self.model.program.slack, *shed])

    @cached_property
    def _weights(self) -> Floats:
        is_slack = self.model.program.slack_tolerance > 0
        return self.problem.cost * np.where(is_slack, SLACK_WEIGHT, 1.0)

    @property
    def _days(self) -> Integers:
        return self.model.site.timeline.days


def _flips(
    fleet: Fleet, state: Integers, values: Floats, reduced: Floats, *, may_stop: bool
) -> tuple[Floats, Integers]:
    """For each step, what the duals promise for a machine more or less, and the state then."""
    commitment, levels = fleet.commitment, fleet.levels
    costs = reduced[commitment.columns]
    if commitment.idle is not None:
        costs = costs - reduced[commitment.idle]
    used = values[commitment.columns]
    mean = (costs * used).sum(axis=0) / np.maximum(used.sum(axis=0), 1e-100)
    above, below = np.minimum(state[MOST] + 1, fleet.top), np.maximum(state[LEAST] - 1, 0)
    more = -costs.min(axis=0) * (levels[above] - levels[state[MOST]])
    less = may_stop * mean * (levels[state[LEAST]] - levels[below])
    flipped = fleet.at_level(np.where(more > less, above, below), commitment.rated(values))
    return np.maximum(more, less), flipped


def _leaders(scores: Floats, days: Integers, share: float) -> Flags:
    """Mark a share of each day's finite scores, the lowest first, and at least one. The scores are
    by fleet and step."""
    fleets, steps = np.nonzero(np.isfinite(scores))
    order = np.lexsort((steps, scores[fleets, steps], days[steps]))
    fleets, steps = fleets[order], steps[order]
    first = np.searchsorted(days[steps], days[steps])
    counts = np.searchsorted(days[steps], days[steps], side="right") - first
    leads = np.arange(len(steps)) - first < np.maximum(share * counts, 1)
    chosen = np.zeros(scores.shape, dtype=np.bool_)
    chosen[fleets[leads], steps[leads]] = True
    return chosen


def _nearest_marks(marks: Flags) -> Integers:
    marked = np.flatnonzero(marks)
    return marked[np.searchsorted((marked[:-1] + marked[1:]) / 2, np.arange(len(marks)))]


def _duals(found: Scheduled) -> Floats:
    assert found.real.answer.duals is not None
    return found.real.answer.duals
