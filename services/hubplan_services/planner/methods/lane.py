"""One solver, working through its share of the years on one model."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from hubplan_services.planner.arrays import Flags, Floats
from hubplan_services.planner.methods.adequacy import adequacy_cuts
from hubplan_services.planner.methods.coarsening import Coarse
from hubplan_services.planner.methods.commitment.fleet import needs_no_states
from hubplan_services.planner.methods.exclusion import tempted_pairs
from hubplan_services.planner.methods.warm_start import MonthlyStart, RecentBases
from hubplan_services.planner.model.assembly import Model, OperatingYear
from hubplan_services.planner.model.program import Program
from hubplan_services.planner.site import Site
from hubplan_services.planner.solver import Answer, Basis, Problem, Simplex, SolverError
from hubplan_services.planner.units import Converter

THREADS = 2
# Slack first costs this many times the dearest energy, and more whenever that proves too little.
_FIRST_PENALTY = 20.0
_PENALTY_RISE = 30.0
_PENALTY_RISES = 5
# Once this many columns open or close, the months give a better start than the last basis.
_LEAP = 1000
# Bases kept for all the years of a model together, though at least two for each.
_BASES_KEPT = 64
# Another model's basis for the same design is as good as an own one from this far off.
_OTHER_MODEL = 0.3


@dataclass(frozen=True, eq=False)
class PricedYear:
    cost: float
    # Times any amounts, at most the year's cost at those amounts.
    cost_cut: Floats
    # Times any amounts that leave no shortfall, at most zero. Empty if this design leaves none.
    adequacy_cuts: list[Floats]
    duals: Floats
    # Whether a real dispatch has this cost: it has every step, and opposite flows gain nothing.
    attainable: bool
    basis: Basis | None
    # The model that it was priced on; None for that of every step.
    coarse: Coarse | None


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
        self._model, self._coarse = model, coarse
        self._simplex = Simplex(model.scale)
        self._recent = RecentBases(len(years) * max(2, _BASES_KEPT // len(model.years)))
        # Where each year was last left.
        self._bases: dict[OperatingYear, Basis | None] = {}
        self._last_closed: dict[OperatingYear, Flags] = {}
        self._monthly: MonthlyStart | None = None

    def return_to(self, year: OperatingYear, priced: PricedYear) -> None:
        """Start the year's next solve from an earlier one, on this model or another."""
        basis = priced.basis
        if basis and priced.coarse is not self._coarse:
            basis = priced.coarse.spread(basis) if priced.coarse else basis
            basis = self._coarse.sample(basis) if self._coarse else basis
        self._bases[year] = basis

    def start_from(self, year: OperatingYear, basis: Basis) -> None:
        self._bases[year] = basis

    def solve(self, year: OperatingYear, problem: Problem, closed: Flags | None = None) -> Answer:
        """`closed` marks columns to hold at their lower bounds."""
        if closed is None:
            closed = np.zeros(len(problem.cost), dtype=np.bool_)
        else:
            problem = replace(problem, upper=np.where(closed, problem.lower, problem.upper))
        if np.count_nonzero(closed != self._last_closed.get(year, False)) > _LEAP:
            basis = self._monthly_basis(problem, keep=True)
        elif self._bases or self._coarse:
            basis = self._bases.get(year)
        else:
            basis = self._monthly_basis(problem, keep=False)
        self._last_closed[year] = closed
        answer = self._simplex.solve(problem, basis)
        self._bases[year] = answer.basis
        return answer

    def price(
        self, year: OperatingYear, amounts: Floats, elsewhere: PricedYear | None = None
    ) -> PricedYear:
        """`elsewhere` is the same design's price on another model."""
        model, program = self._model, self.program
        place = np.concatenate([amounts, year.price_levels])
        if year in self.closed:
            program = _restricted(self.held.get(year, program), self.closed[year])
        else:
            self._choose_start(year, place, elsewhere)
        for _ in range(_PENALTY_RISES + 1):
            problem = program.problem(amounts, year.prices(self.penalty))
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
                self._recent.add(place, answer.basis)
            duals = _with_unbuilt_curves_priced(model, program, problem, answer.duals)
            cost_cut = program.dual_bound(duals, problem.cost)
            attainable = not self._coarse and _is_attainable(model, problem, answer)
            attainable = attainable and needs_no_states(model, amounts, answer.values)
            return PricedYear(
                answer.cost, cost_cut, cuts, answer.duals, attainable, answer.basis, self._coarse
            )
        raise SolverError("a load can be served only at a cost beyond the solver's precision")

    def _choose_start(
        self, year: OperatingYear, place: Floats, elsewhere: PricedYear | None
    ) -> None:
        distance, basis = self._recent.nearest(place)
        if elsewhere and distance > _OTHER_MODEL and not (basis and self._coarse):
            self.return_to(year, elsewhere)
        elif basis:
            self._bases[year] = basis
            self._last_closed.pop(year, None)

    def _monthly_basis(self, problem: Problem, *, keep: bool) -> Basis | None:
        model = self._model
        months = model.site.timeline.months
        if model.site.typical or not np.ptp(months):
            return None
        monthly = self._monthly or MonthlyStart(self.program, months, model.scale)
        # The months' solvers take as much memory as the year's, so they stay only while needed.
        self._monthly = monthly if keep else None
        return monthly.basis(problem, THREADS if len(model.years) == 1 else 1)


def _with_unbuilt_curves_priced(
    model: Model, program: Program, problem: Problem, duals: Floats
) -> Floats:
    """Capacity runs at one point of its curve at a time. The solver leaves out a unit that is not
    built, and its duals would promise the gains of all points together."""
    curves = [each.rows[0] for each in model.layout.commitments if each.rows is not None]
    if not curves:
        return duals
    of_curves = np.isin(program.row_family, model.program.row_family[curves])
    rows = np.flatnonzero(of_curves & (problem.row_upper == 0))
    duals = duals.copy()
    duals[rows] = 0.0
    can_run = program.upper @ np.ones(program.upper.shape[1]) > 0
    gains = np.minimum(problem.cost - program.matrix.T @ duals, 0) * can_run
    if len(rows):
        duals[rows] = program.matrix[rows].multiply(gains).min(axis=1).toarray().ravel()
    return duals


def _is_attainable(model: Model, problem: Problem, answer: Answer) -> bool:
    if not _may_be_flooded(model.site):
        answer = replace(answer, values=np.zeros_like(answer.values))
    return not model.layout.tier_choices and not tempted_pairs(model, problem, answer)


def _may_be_flooded(site: Site) -> bool:
    """Whether energy may be forced on the site. If not, a store that runs both ways at once merely
    picks one of several dispatches of the same cost, unless the duals say otherwise."""
    if any(each.buy and each.buy.minimum.any() for each in site.connections):
        return True
    devices = (unit.device for unit in site.units if isinstance(unit.device, Converter))
    return any(
        len(each.outputs) > 1 and not any(map(site.can_dump, each.outputs)) for each in devices
    )


def _restricted(program: Program, closed: Flags) -> Program:
    upper = sparse.diags_array(np.where(closed, 0.0, 1.0)) @ program.upper
    return replace(program, upper=upper, unlimited=program.unlimited & ~closed)
