"""Runs a design where loads respond to final prices, which themselves follow from the dispatch."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from hubplan_services.planner.accounts import PlantYear
from hubplan_services.planner.arrays import Floats
from hubplan_services.planner.control import Control
from hubplan_services.planner.dispatch import Settled
from hubplan_services.planner.methods.lane import Lane
from hubplan_services.planner.methods.operation import (
    Hints,
    OperatedYear,
    Operation,
    operate_year,
    operation_of,
)
from hubplan_services.planner.methods.pricing import Pricer
from hubplan_services.planner.model import money
from hubplan_services.planner.model.assembly import Model, OperatingYear, build_model
from hubplan_services.planner.model.hub import first_capacity
from hubplan_services.planner.model.program import Program
from hubplan_services.planner.response.elasticity import load_factors
from hubplan_services.planner.response.records import TOLERANCE
from hubplan_services.planner.response.tracing import final_prices
from hubplan_services.planner.site import Demand
from hubplan_services.planner.solver import Problem

_MOST_ROUNDS = 60
# The loop gives up after this many rounds without coming a tenth closer.
_PATIENCE = 10
# Machines that switch make prices jump. So after this many rounds their states stay as they are.
_SCHEDULING_ROUNDS = 3
# Where load goes unserved, a penalty this much higher shows whether it had to.
_PENALTY_RISE = 1000.0


def operate_with_response(
    model: Model, design: Floats, control: Control, *, with_integers: bool = False
) -> Operation:
    """As `operate`, with the loop between dispatch, prices and loads in each distinct year.

    Dispatches of equal cost can have different final prices, and which one a solver gives depends
    on where it starts. So each design gets solvers of its own, and costs the same whatever was
    priced before. The result cannot be another operation's `like`.
    """
    small = _of_what_is_built(model, design)
    # A few days solve too quickly for a second thread to pay.
    one_lane = Pricer(small, "typical days", [Lane(small, small.years)])
    pricer = one_lane if small.site.typical else Pricer.hourly(small)

    def settle(lane: Lane, year: OperatingYear) -> OperatedYear:
        return _Loop(small, year, design, control, with_integers).settle(lane)

    return operation_of(model, design, pricer.each_year(settle))


def called_for(plant: PlantYear) -> tuple[dict[Demand, Floats], dict[Demand, Floats]]:
    """The final prices of a dispatch, and the factors on the loads that they call for."""
    site, by_carrier = plant.site, final_prices(plant)
    prices, factors = {}, {}
    for demand in site.demands:
        if (response := demand.response) and demand.follows_final_price:
            rise = money.growth(response.escalation_rate, plant.year)
            reference, traced = response.reference_price * rise, by_carrier[demand.carrier]
            # Where nothing is delivered there is no price to respond to.
            prices[demand] = np.where(np.isnan(traced), reference, traced)
            factors[demand] = load_factors(response, site.timeline, prices[demand] / reference)
    return prices, factors


def _of_what_is_built(model: Model, design: Floats) -> Model:
    """The model without the units that a design never has, with the same years and designs."""
    site, first = model.site, first_capacity(model.site)
    kept = np.any([year.amounts(design) > 0 for year in model.years], axis=0)
    kept[:first] = True
    units = tuple(unit for unit, built in zip(site.units, kept[first:], strict=True) if built)
    small = build_model(replace(site, units=units, forced=(), pinned=False))
    years = [replace(year, amount_map=year.amount_map[kept]) for year in model.years]
    return replace(small, investment=model.investment, years=years)


@dataclass(frozen=True, eq=False)
class _Loop:
    model: Model
    year: OperatingYear
    design: Floats
    control: Control
    with_integers: bool

    def settle(self, lane: Lane) -> OperatedYear:
        found, factors = self._iterate(lane, lane.penalty)
        if found.adequate_if_linear:
            return found
        penalty = lane.penalty * _PENALTY_RISE
        values = lane.solve(self.year, self._problem(factors, penalty)).values
        return found if self.model.program.falls_short(values) else self._iterate(lane, penalty)[0]

    def _iterate(self, lane: Lane, penalty: float) -> tuple[OperatedYear, Floats]:
        """Give the round whose loads and prices agree best, and its factors on the loads."""
        site = self.model.site
        demands = [demand for demand in site.demands if demand.follows_final_price]
        shapes = np.array([demand.load / (demand.load.max() or 1.0) for demand in demands])
        factors, damping, last = np.ones_like(shapes), np.ones_like(shapes), np.zeros_like(shapes)
        least, gained, hints = np.inf, 0, Hints()
        for rounds in range(1, _MOST_ROUNDS + 1):
            operated = operate_year(
                self.model,
                self._problem(factors, penalty),
                partial(lane.solve, self.year),
                self.year,
                self.design,
                self.control,
                with_integers=self.with_integers,
                hints=hints,
            )
            hints = Hints(schedule=operated.schedule, keep_schedule=rounds >= _SCHEDULING_ROUNDS)
            prices, wanted = called_for(PlantYear(site, self.year.years[0], {}, operated.dispatch))
            move = np.array(list(wanted.values())) - factors
            residual = float(np.abs(move * shapes).max())
            if residual < least:
                gained = rounds if residual < 0.9 * least else gained
                least, best = residual, (operated, factors, prices)
            if residual <= TOLERANCE or rounds - gained >= _PATIENCE:
                break
            # A step that overshoots takes half the stride, as in bisection, and slowly regains it.
            overshot = (move * last < 0) & (np.abs(move) > 0.3 * np.abs(last))
            damping = np.where(overshot, damping / 2, np.minimum(damping * 1.2, 1.0))
            factors, last = factors + damping * move, move
        operated, factors, prices = best
        settled = Settled(dict(zip(demands, factors, strict=True)), prices, least, rounds)
        dispatch = replace(operated.dispatch, settled=settled)
        return replace(operated, dispatch=dispatch), factors

    def _problem(self, factors: Floats, penalty: float) -> Problem:
        """Whatever a demand's growth multiplies is its load in some step, times a constant."""
        site, program = self.model.site, self.model.program
        amounts = self.year.amounts(self.design)
        problem = program.problem(amounts, self.year.prices(penalty))
        right_side, upper = problem.row_upper, problem.upper
        first = first_capacity(site) - len(site.demands)
        places = [at for at, each in enumerate(site.demands, first) if each.follows_final_price]
        for place, own in zip(places, factors, strict=True):
            rows, columns = _grown_by(program, amounts, place)
            right_side = right_side + rows * (own - 1)[program.row_step]
            upper = upper + columns * (own - 1)[program.column_step]
        return replace(
            problem,
            row_lower=np.where(program.equality, right_side, -np.inf),
            row_upper=right_side,
            upper=np.maximum(upper, problem.lower),
        )


def _grown_by(program: Program, amounts: Floats, place: int) -> tuple[Floats, Floats]:
    """The parts of the right-hand sides and of the upper bounds that are due to one amount."""
    alone = np.where(np.arange(len(amounts)) == place, amounts, 0.0)
    return program.right_side @ alone, program.upper @ alone
