"""One solver, working through its share of the years on one model."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from hubplan_services.planner.arrays import Flags, Floats
from hubplan_services.planner.methods.adequacy import adequacy_cuts
from hubplan_services.planner.methods.coarsening import Coarse
from hubplan_services.planner.methods.priced_year import (
    PricedYear,
    is_attainable,
    with_unbuilt_curves_priced,
)
from hubplan_services.planner.methods.warm_start import WarmStart
from hubplan_services.planner.model.assembly import Model, OperatingYear
from hubplan_services.planner.model.program import Program
from hubplan_services.planner.solver import Answer, Problem, Simplex, SolverError

THREADS = 2
# Slack first costs this many times the dearest energy, and more whenever that proves too little.
_FIRST_PENALTY = 20.0
_PENALTY_RISE = 30.0
_PENALTY_RISES = 5


class Lane:
    def __init__(
        self, model: Model, years: list[OperatingYear], coarse: Coarse | None = None
    ) -> None:
        self.program, self.years = coarse.program if coarse else model.program, years
        self.penalty = _FIRST_PENALTY * model.dearest_price
        # For some years, columns that pricing holds at zero.
        self.closed: dict[OperatingYear, Flags] = {}
        # And for some of those, a program that holds machines on or off.
        self.held: dict[OperatingYear, Program] = {}
        self.start = WarmStart(model, len(years), coarse, THREADS if len(model.years) == 1 else 1)
        self._model, self._coarse = model, coarse
        self._simplex = Simplex(model.scale)

    def solve(self, year: OperatingYear, problem: Problem, closed: Flags | None = None) -> Answer:
        """`closed` marks columns to hold at their lower bounds."""
        if closed is None:
            closed = np.zeros(len(problem.cost), dtype=np.bool_)
        else:
            problem = replace(problem, upper=np.where(closed, problem.lower, problem.upper))
        answer = self._simplex.solve(problem, self.start.basis(year, problem, closed))
        self.start.set(year, answer.basis)
        return answer

    def price(
        self, year: OperatingYear, amounts: Floats, elsewhere: PricedYear | None = None
    ) -> PricedYear:
        """`elsewhere` is the same design's price on another model."""
        model, program = self._model, self.program
        if year in self.closed:
            program = _restricted(self.held.get(year, program), self.closed[year])
        else:
            self.start.choose(year, amounts, elsewhere)
        for _ in range(_PENALTY_RISES + 1):
            prices = year.prices(self.penalty)
            problem = program.problem(amounts, prices)
            answer = self.solve(year, problem, self.closed.get(year))
            assert answer.duals is not None
            cuts = []
            if program.falls_short(answer.values):
                cuts = adequacy_cuts(model, program, amounts, answer)
                if not cuts:
                    # The load could be served, and only the penalty was too low to make that pay.
                    self.penalty *= _PENALTY_RISE
                    continue
            if answer.basis and year not in self.closed:
                self.start.remember(year, amounts, answer.basis)
            duals = with_unbuilt_curves_priced(model, program, problem, answer.duals)
            return PricedYear(
                cost=answer.cost,
                cost_cut=program.dual_bound(duals, problem.cost),
                adequacy_cuts=cuts,
                duals=duals,
                prices=prices,
                attainable=not self._coarse and is_attainable(model, amounts, problem, answer),
                basis=answer.basis,
                coarse=self._coarse,
            )
        raise SolverError("a load can be served only at a cost beyond the solver's precision")


def _restricted(program: Program, closed: Flags) -> Program:
    upper = sparse.diags_array(np.where(closed, 0.0, 1.0)) @ program.upper
    return replace(program, upper=upper, unlimited=program.unlimited & ~closed)
