"""One unit's machines in one year, and the states that they can be in."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hubplan_services.planner.arrays import Flags, Floats, Integers
from hubplan_services.planner.model.assembly import Model, OperatingYear
from hubplan_services.planner.model.hub import Commitment

# A state has these rows, with an entry for each step: the least and the most capacity that may be
# on, as places among the fleet's levels, and the first and the last point of the curve in use.
LEAST, MOST, FIRST, LAST = range(4)

# As a share of a fleet's capacity.
_ROUNDING = 1e-9
# Many machines of different sizes have too many sums to list. Those kept are real all the same.
_MOST_LEVELS = 128
# One more machine that could share the load is started once this much of it is wanted.
_WORTH_STARTING = 0.2


@dataclass(frozen=True, eq=False)
class Fleet:
    commitment: Commitment
    # The size of each kind of machine, and how many there are.
    machines: list[tuple[float, int]]

    @cached_property
    def levels(self) -> Floats:
        """The capacities that can be on, rising from 0 to all of it."""
        levels = np.zeros(1)
        for size, count in self.machines:
            levels = np.unique(levels[:, None] + size * np.arange(count + 1))
            levels = levels[np.diff(levels, append=np.inf) > _ROUNDING * levels[-1]]
            if len(levels) > _MOST_LEVELS:
                kept = np.geomspace(1, len(levels) - 1, _MOST_LEVELS).round().astype(int)
                levels = levels[np.unique([0, *kept])]
        return levels

    @property
    def capacity(self) -> float:
        return float(self.levels[-1])

    @cached_property
    def top(self) -> Integers:
        """The highest level of each step."""
        return np.where(self.commitment.most_load > 0, len(self.levels) - 1, 0)

    @property
    def free(self) -> Integers:
        """The state that rules nothing out."""
        none = np.zeros_like(self.top)
        return np.array([none, self.top, none, none + len(self.commitment.columns) - 1])

    def at_level(self, level: Integers, rated: Floats | None = None) -> Integers:
        """The widest state of real dispatches that has this level. On a curve it has the segment
        nearest to a rated flow, or without one, is yet to get its segment."""
        state, commitment = self.free, self.commitment
        level = np.clip(level, 0, self.top)
        if not commitment.has_curve:
            # Levels whose ranges of load overlap need not be told apart.
            stretch = self._stretches[self._steps, level][:, None]
            state[LEAST] = (self._stretches < stretch).sum(axis=1)
            state[MOST] = (self._stretches <= stretch).sum(axis=1) - 1
            return state
        state[LEAST] = state[MOST] = level
        if rated is not None:
            passed = commitment.loads[1:-1] * self.levels[level] < rated - self._rounding
            state[FIRST] = passed.sum(axis=0)
            state[LAST] = np.minimum(state[FIRST] + 1, state[LAST])
        return state

    def is_broken(self, values: Floats) -> Flags:
        """Mark the steps that no machines could run as these values have them."""
        broken = self._between(values)[1] % 1 > 0
        used = values[self.commitment.columns] > self._rounding
        span = len(used) - 1 - used[::-1].argmax(axis=0) - used.argmax(axis=0)
        return np.asarray(broken | (used.any(axis=0) & (span > 1)))

    def doubt(self, values: Floats) -> Floats:
        """From 0, where it is plain which machines should be on, to 1/2."""
        share = self._between(values)[1]
        return np.minimum(share, 1 - share)

    def nearest(self, values: Floats, *, whole: bool = True) -> Integers:
        """Round to a state. Unless `whole`, a step whose level is in doubt gets no segment yet."""
        below, share = self._between(values)
        in_doubt = share % 1 > 0
        level = below + (share >= 0.5)
        state = self.at_level(level, self.commitment.rated(values))
        return state if whole else np.where(in_doubt, self.at_level(level), state)

    def turned_down(self, state: Integers, values: Floats) -> Integers:
        """The next lower state, for steps that cannot keep to theirs."""
        lower_segment = state - np.array([0, 0, 1, 1])[:, None]
        fewer = self.at_level(state[LEAST] - 1, self.commitment.rated(values))
        return np.where(state[FIRST] > 0, lower_segment, fewer)

    def running(self, values: Floats) -> Floats:
        """The capacity that is on in a real dispatch: the least that will do, without a curve."""
        below, share = self._between(values)
        return np.asarray(self.levels[below + (share >= 0.5)])

    def bounds(self, state: Integers) -> tuple[Integers, Floats, Floats]:
        """The columns that a state holds, with their least and most values."""
        commitment = self.commitment
        least, most = self.levels[state[LEAST]], self.levels[state[MOST]]
        none = np.zeros(len(least))
        if commitment.idle is None:
            floor = commitment.converter.min_load * least
            columns = [commitment.columns[0], commitment.relief]
            lower, upper = [floor, none], [commitment.most_load * most, floor]
        else:
            columns = [*commitment.columns, commitment.idle, commitment.relief]
            points = range(len(commitment.columns))
            upper = [most * ((state[FIRST] <= point) & (point <= state[LAST])) for point in points]
            lower = [*[none] * len(points), self.capacity - most, none]
            upper += [self.capacity - least, least]
        return np.concatenate(columns), np.concatenate(lower), np.concatenate(upper)

    def _between(self, values: Floats) -> tuple[Integers, Floats]:
        """The level below each step, and the share of the way to the next: exactly 0 or 1 where
        that level or the next one fits."""
        commitment, levels, rounding = self.commitment, self.levels, self._rounding
        rated = commitment.rated(values)
        if commitment.has_curve:
            wanted = values[commitment.columns].sum(axis=0)
        else:
            wanted = rated / np.where(commitment.most_load > 0, commitment.most_load, np.inf)
        below = np.clip(np.searchsorted(levels, wanted + rounding) - 1, 0, len(levels) - 2)
        start = commitment.most_load * levels[below]
        end = commitment.converter.min_load * levels[below + 1]
        share = np.clip((rated - start) / np.maximum(end - start, rounding), 0, 1)
        fits_above = rated >= end - rounding
        if commitment.has_curve:
            part = (wanted - levels[below]) / (levels[below + 1] - levels[below])
            leaning = np.interp(part, [0, _WORTH_STARTING, 1], [0, 0.5, 1])
            share = np.where(fits_above, leaning, share)
            fits_above = wanted >= levels[below + 1] - rounding
        share = np.where(fits_above, 1.0, np.clip(share, _ROUNDING, 1 - _ROUNDING))
        return below, np.where(wanted <= levels[below] + rounding, 0.0, share)

    @cached_property
    def _stretches(self) -> Integers:
        """For each step and level, how many gaps in the possible load lie below it."""
        commitment, levels = self.commitment, self.levels
        reach = commitment.most_load[:, None] * levels[:-1]
        gaps = commitment.converter.min_load * levels[1:] > reach
        return np.pad(gaps, ((0, 0), (1, 0))).cumsum(axis=1)

    @cached_property
    def _steps(self) -> Integers:
        return np.arange(len(self.top))

    @property
    def _rounding(self) -> float:
        return _ROUNDING * self.capacity


def fleets_of(model: Model, year: OperatingYear, design: Floats) -> list[Fleet]:
    """The committed units that a design has in service."""
    counted, numbers = np.append(model.investment.integer, True), np.append(design, 1.0)
    fleets = []
    for commitment in model.layout.commitments:
        each = year.amount_map[commitment.amount]
        serving = np.flatnonzero(each * numbers > 0)
        machines = [(float(numbers[at]), 1) for at in serving[~counted[serving]]]
        if len(whole := serving[counted[serving]]):
            machines.append((float(each[whole[0]]), round(numbers[whole].sum())))
        if machines:
            fleets.append(Fleet(commitment, machines))
    return fleets


def needs_no_states(model: Model, amounts: Floats, values: Floats) -> bool:
    """Whether a dispatch is real with each unit's machines all on or all off, whatever they are."""
    return not any(
        Fleet(each, [(float(amounts[each.amount]), 1)]).is_broken(values).any()
        for each in model.layout.commitments
        if amounts[each.amount] > 0
    )
