"""Keeps the search for a dispatch that serves the load from going on unseen, or for ever."""

from collections.abc import Callable
from dataclasses import dataclass

from hubplan_services.planner.arrays import Flags
from hubplan_services.planner.control import Control, Standing
from hubplan_services.planner.model.program import Program
from hubplan_services.planner.solver import Answer, Problem

# Solves that may still fall short once the time limit has passed.
_LATE_SOLVES = 30
# A few that fall short are part of any dive, and not worth a report.
_REPORT_EVERY = 5


class OutOfPatienceError(Exception):
    """The time limit has passed, and the work allowed after it is spent."""


@dataclass(eq=False)
class Patience:
    program: Program
    inner: Callable[[Problem, Flags | None], Answer]
    control: Control
    _short: int = 0
    _late: int = 0

    def solve(self, problem: Problem, closed: Flags | None) -> Answer:
        answer = self.inner(problem, closed)
        if self.program.falls_short(answer.values):
            self._short += 1
            self._late += self.control.seconds_left <= 0
            if self._late > _LATE_SOLVES:
                raise OutOfPatienceError
            if self._short % _REPORT_EVERY == 0:
                detail = f"looking for a way to run the machines, try {self._short}"
                self.control.report(Standing(detail))
        return answer
