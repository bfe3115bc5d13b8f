"""Improves a schedule by choosing states with integers, a window of steps at a time."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from hubplan_services.planner.arrays import Flags, Floats, Integers
from hubplan_services.planner.control import Control, Standing
from hubplan_services.planner.methods.commitment.diving import SLACK_WEIGHT, Diver, Scheduled
from hubplan_services.planner.methods.commitment.fleet import Fleet
from hubplan_services.planner.methods.commitment.integers import Extension, add_states
from hubplan_services.planner.methods.windows import window_problem
from hubplan_services.planner.model.assembly import Model
from hubplan_services.planner.model.hub import ExclusivePair
from hubplan_services.planner.model.program import NO_STEP
from hubplan_services.planner.solver import Problem, SolverError, solve_mixed

_WINDOW_STEPS = 48
# Limits on nodes and windows, unlike those on time, give the same plan on every machine. The years
# share the windows, though each gets one sample.
_WINDOW_NODES = 50
_MOST_WINDOWS = 32
# This many are solved side by side from the same dispatch, however many cores there are.
_TOGETHER = 2
# The windows stop when this many of the latest, as a sample of those left, promise less than a
# share of the gap asked for, or of what the dispatch still loses against the linear one.
_SAMPLE = 4
_SHARE_OF_GAP = 0.5
_SHARE_OF_LOSS = 0.1
# Windows that may still mend a shortfall once the time limit has passed.
_LATE_WINDOWS = 4


@dataclass(frozen=True, eq=False)
class Windows:
    """All that lies outside a window stays as it is, so levels, peaks and totals carry over."""

    diver: Diver
    start: Scheduled
    # The flows whose directions are chosen together with the states.
    pairs: list[ExclusivePair]
    control: Control

    def improved(self, *, only_to_serve: bool) -> Floats:
        """Give the values of a dispatch with real states. Windows that lose most come first."""
        model, cost = self.diver.model, self.diver.problem.cost
        values, gains = self.start.values.copy(), list[float]()
        windows, late = self._by_loss(), 0
        # Side by side, each would use all the room that is left under a cap.
        together = 1 if model.layout.cap else _TOGETHER
        allowed = max(_MOST_WINDOWS // len(model.years), _SAMPLE)
        while windows:
            spent = float(cost @ values)
            if short := self._short_steps(values):
                # As long as it works, and not for long after the time limit.
                serving = [window for window in windows if short.intersection(window.tolist())]
                if len(gains) >= _SAMPLE and not any(gains[-_SAMPLE:]):
                    break
                batch = _apart(serving or windows, together)
                late += len(batch) * (self.control.seconds_left <= 0)
                if late > _LATE_WINDOWS:
                    break
            else:
                gap = self.control.goal.gap * abs(spent)
                enough = max(_SHARE_OF_GAP * gap, _SHARE_OF_LOSS * (spent - self.diver.linear.cost))
                left = min(len(windows), allowed - len(gains))
                pays = len(gains) < _SAMPLE or np.mean(gains[-_SAMPLE:]) * left > enough
                if only_to_serve or left <= 0 or not pays or self.control.seconds_left <= 0:
                    break
                batch = _apart(windows, together)
            windows = [window for window in windows if all(window is not each for each in batch)]
            self.control.report(Standing(f"choosing which machines run, window {len(gains) + 1}"))
            # Several years keep both cores busy by themselves.
            with ThreadPoolExecutor(_TOGETHER if len(model.years) == 1 else 1) as threads:
                found = list(threads.map(partial(self._best_in, values), batch))
            for columns, own in found:
                gain = float(cost[columns] @ (values[columns] - own))
                was_short, excess = self._short_steps(values), self._excess(values)
                values[columns] = own
                served = was_short > self._short_steps(values) or self._excess(values) < excess
                gains.append(abs(gain) if served else 0.0 if was_short else gain)
        return values

    def _by_loss(self) -> list[Integers]:
        """Windows that overlap by half, so that every border lies inside another window."""
        linear = self.diver.linear
        assert linear.duals is not None
        program, problem = self.diver.model.program, self.diver.problem
        steps = self.diver.model.site.timeline.steps
        move = self.start.values - linear.values
        by_column = (problem.cost - problem.matrix.T @ linear.duals) * move
        by_row = linear.duals * (problem.matrix @ move)
        losses = np.bincount(program.column_step + 1, by_column, steps + 1)[1:]
        losses += np.bincount(program.row_step + 1, by_row, steps + 1)[1:]
        if steps <= _WINDOW_STEPS:
            return [np.arange(steps)]
        # The last ones run round the year's end, as stores do.
        first, second = (
            [
                np.unique((at + np.arange(_WINDOW_STEPS)) % steps)
                for at in range(offset, steps, _WINDOW_STEPS)
            ]
            for offset in (0, _WINDOW_STEPS // 2)
        )
        return [
            window
            for windows in (first, second)
            for window in sorted(windows, key=lambda each: -losses[each].sum())
        ]

    def _short_steps(self, values: Floats) -> set[int]:
        program = self.diver.model.program
        short = (program.slack_tolerance > 0) & (values > program.slack_tolerance)
        return set(program.column_step[short].tolist())

    def _excess(self, values: Floats) -> float:
        cap, tolerance = self.diver.model.layout.cap, self.diver.model.program.slack_tolerance
        return float(max(values[cap.excess], tolerance[cap.excess])) if cap else 0.0

    def _best_in(self, values: Floats, steps: Integers) -> tuple[Integers, Floats]:
        """Give a window's columns, and their best values."""
        model, problem, scale = self.diver.model, self.diver.problem, self.diver.model.scale
        program = model.program
        stepless = program.column_step == NO_STEP
        everything = len(steps) == model.site.timeline.steps
        is_slack = program.slack_tolerance > 0
        is_short = is_slack & (values > program.slack_tolerance)
        # Any window can lower the year's excess of emissions.
        inside = np.isin(program.column_step, steps) | (stepless & (everything | is_short))
        fleets = self.start.schedule.fleets
        is_open = (problem.upper > 0) | chosen_columns(problem, fleets, self.pairs)
        columns = np.flatnonzero(inside & is_open)
        # A window with no shortfall may get none. Each month keeps its tiers.
        may_be_short = np.where(stepless, is_short, is_short[inside & ~stepless].any())
        shut = (stepless & self.start.real.closed) | (is_slack & ~may_be_short)
        weighed = replace(
            problem,
            cost=problem.cost * np.where(is_slack, SLACK_WEIGHT * may_be_short, 1.0),
            upper=np.where(shut, problem.lower, problem.upper),
        )
        window = with_integers(model, weighed, values, steps, columns, fleets, self.pairs)
        try:
            answer = solve_mixed(window, gap=1e-4, nodes=_WINDOW_NODES)
        except (TimeoutError, SolverError):
            answer = None
        found = answer.values[: len(columns)] * scale.value if answer else values[columns]
        gains = weighed.cost[columns] @ (found - values[columns]) < 0
        return columns, found if gains else values[columns]


def with_integers(
    model: Model,
    problem: Problem,
    values: Floats,
    steps: Integers,
    columns: Integers,
    fleets: list[Fleet],
    pairs: list[ExclusivePair],
) -> Problem:
    """The scaled problem of a window's columns, with its states and directions as integers."""

    def place(wanted: Integers) -> Integers:
        return np.searchsorted(columns, wanted)

    none = np.zeros(0, dtype=np.int64)
    first = place(np.concatenate([none, *(pair.first[steps] for pair in pairs)]))
    second = place(np.concatenate([none, *(pair.second[steps] for pair in pairs)]))
    extension = Extension(window_problem(model, problem, values, columns, first, second))
    for fleet in fleets:
        running = [
            (extension.columns(len(steps), count), size / model.scale.value)
            for size, count in fleet.machines
        ]
        own = place(fleet.commitment.columns[:, steps])
        add_states(extension, fleet.commitment, steps, own, running)
    return extension.problem()


def chosen_columns(problem: Problem, fleets: list[Fleet], pairs: list[ExclusivePair]) -> Flags:
    """Mark the columns that the integers refer to, even where they are held at zero."""
    marks = np.zeros(len(problem.cost), dtype=np.bool_)
    for pair in pairs:
        marks[pair.first] = marks[pair.second] = True
    for fleet in fleets:
        marks[fleet.commitment.columns] = True
    return marks


def _apart(windows: list[Integers], most: int) -> list[Integers]:
    """The first windows that share no step."""
    batch: list[Integers] = []
    for window in windows:
        if len(batch) < most and not any(np.isin(window, each).any() for each in batch):
            batch.append(window)
    return batch
