"""The states of all machines through one year, as bounds on the columns of its program."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from hubplan_services.planner.arrays import Floats, Integers
from hubplan_services.planner.dispatch import Flow, FlowKey
from hubplan_services.planner.methods.commitment.fleet import LEAST, MOST, Fleet
from hubplan_services.planner.model.assembly import Model
from hubplan_services.planner.model.program import Program
from hubplan_services.planner.solver import Problem
from hubplan_services.planner.units import FreeSize

# A column that is closed is left out of the solver, which must be loaded again to open it. So
# relief always has this share of the capacity, which is far below any tolerance.
_AJAR = 1e-14


@dataclass(frozen=True, eq=False)
class Schedule:
    fleets: list[Fleet]
    # By fleet, row of a state, and step.
    states: Integers

    @classmethod
    def of(cls, fleets: list[Fleet], states: Iterable[Integers]) -> "Schedule":
        return cls(fleets, np.array(list(states), dtype=np.int64))

    @classmethod
    def nearest(cls, fleets: list[Fleet], values: Floats) -> "Schedule":
        return cls.of(fleets, (fleet.nearest(values) for fleet in fleets))

    def mixed(self, other: "Schedule", where: np.ndarray) -> "Schedule":
        """With the other's states in some steps, or in some steps of each fleet."""
        return Schedule(self.fleets, np.where(where[..., None, :], other.states, self.states))

    def held(self, problem: Problem) -> Problem:
        lower, upper = problem.lower.copy(), problem.upper.copy()
        for fleet, state in zip(self.fleets, self.states, strict=True):
            columns, lower[columns], upper[columns] = fleet.bounds(state)
            relief = fleet.commitment.relief
            upper[relief] = np.maximum(upper[relief], _AJAR * fleet.capacity)
        return replace(problem, lower=lower, upper=upper)

    def for_any_size(self, model: Model, *, others_may_run: bool) -> Program:
        """The program in which each fleet keeps the same share of its capacity on, so that its
        minimum grows with its size. `others_may_run` leaves all other committed units free."""
        program = model.program
        is_held = np.zeros(len(program.cost), dtype=np.bool_)
        least, most = np.zeros((2, len(is_held)))
        amount = np.zeros(len(is_held), dtype=np.int64)
        for commitment in () if others_may_run else model.layout.commitments:
            is_held[commitment.columns] = True
        for fleet, state in zip(self.fleets, self.states, strict=True):
            columns, lower, upper = fleet.bounds(state)
            is_held[columns], amount[columns] = True, fleet.commitment.amount
            least[columns], most[columns] = lower / fleet.capacity, upper / fleet.capacity
        places, shape = (np.arange(len(is_held)), amount), program.upper.shape
        kept = sparse.diags_array(1.0 * ~is_held) @ program.upper
        return replace(
            program,
            floor=sparse.csr_array((least, places), shape),
            upper=kept + sparse.csr_array((most, places), shape),
            unlimited=program.unlimited & ~is_held,
        )

    def carried_to(self, fleets: list[Fleet], values: Floats) -> "Schedule":
        """These states for other machines. Fleets that are new get those nearest to `values`."""
        known = {f.commitment.unit: (f, s) for f, s in zip(self.fleets, self.states, strict=True)}

        def carried(fleet: Fleet) -> Integers:
            unit = fleet.commitment.unit
            if unit not in known:
                return fleet.nearest(values)
            old, state = known[unit]
            growth = fleet.capacity / old.capacity if isinstance(unit.offer, FreeSize) else 1.0
            wanted = old.levels[state[MOST]] * growth
            level = np.abs(fleet.levels - wanted[:, None]).argmin(axis=1)
            new = fleet.at_level(np.maximum(level, state[LEAST] > 0))
            new[MOST + 1 :] = state[MOST + 1 :]
            return new

        return Schedule.of(fleets, map(carried, fleets))

    def flows(self, values: Floats) -> dict[FlowKey, Floats]:
        """The rated flows of a real dispatch, and the capacity that is on."""
        flows: dict[FlowKey, Floats] = {}
        for fleet in self.fleets:
            commitment, running = fleet.commitment, fleet.running(values)
            least, most = commitment.converter.min_load * running, commitment.most_load * running
            rated = np.clip(commitment.rated(values), least, most)
            if rated.any():
                flows[commitment.unit, Flow.RUN] = rated
                flows[commitment.unit, Flow.RUNNING] = np.where(rated > 0, running, 0.0)
        return flows
