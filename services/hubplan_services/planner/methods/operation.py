"""Runs a chosen design through every step of every year, as it could really be run."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from hubplan_services.planner.arrays import Flags, Floats
from hubplan_services.planner.control import Control
from hubplan_services.planner.dispatch import Dispatch, Flow
from hubplan_services.planner.methods.exclusion import Directed, Director, tempted_pairs
from hubplan_services.planner.methods.lane import Lane
from hubplan_services.planner.methods.pricing import Pricer
from hubplan_services.planner.methods.tiers import other_tiers, with_other_tier
from hubplan_services.planner.methods.windows import improve_in_windows
from hubplan_services.planner.model.assembly import Model, OperatingYear
from hubplan_services.planner.site import Connection, Converter, Store, Unit
from hubplan_services.planner.solver import Answer, Problem

# Directions are worth more work where a year loses more than this share of the gap by them: in
# the final dispatch, and in any other.
_NEGLIGIBLE = 0.01
_TOLERABLE = 0.25
# A store wastes energy if it gives this share of its output while its carrier is in surplus.
_WASTEFUL = 0.05


@dataclass(frozen=True, eq=False)
class Operation:
    design: Floats
    dispatches: list[Dispatch]
    cost: float
    # What the rule that some flows exclude each other adds to the linear cost.
    exclusion_cost: float
    adequate: bool
    adequate_if_linear: bool
    # The connections and stores that would gain by running both ways at once, or by mixing tiers.
    tempted: list[Connection | Unit]
    # The stores that this dispatch cycles in order to lose energy.
    wasteful: list[Unit]
    # For each year, the columns to close so that those tempted keep this dispatch's directions.
    closed: list[Flags]

    @property
    def rank(self) -> tuple[bool, float]:
        return not self.adequate, self.cost


@dataclass(frozen=True, eq=False)
class OperatedYear:
    dispatch: Dispatch
    cost: float
    linear_cost: float
    adequate: bool
    adequate_if_linear: bool
    tempted: list[Connection | Unit]
    wasteful: list[Unit]
    closed: Flags


def operate(
    model: Model,
    pricer: Pricer,
    design: Floats,
    control: Control,
    *,
    with_integers: bool,
    like: Operation | None = None,
) -> Operation:
    """`like` is the operation of a design nearby, whose directions are tried too."""

    def in_lane(lane: Lane, year: OperatingYear) -> OperatedYear:
        problem = model.program.problem(year.amounts(design), year.prices(lane.penalty))
        closed = like.closed[model.years.index(year)] if like else None
        solve = partial(lane.solve, year)
        return operate_year(
            model, problem, solve, year, control, with_integers=with_integers, like=closed
        )

    return operation_of(model, design, pricer.each_year(in_lane))


def operate_year(
    model: Model,
    problem: Problem,
    solve: Callable[[Problem, Flags | None], Answer],
    year: OperatingYear,
    control: Control,
    *,
    with_integers: bool,
    like: Flags | None = None,
) -> OperatedYear:
    program = model.program
    share = (_NEGLIGIBLE if with_integers else _TOLERABLE) * control.goal.gap + 1e-9
    director = Director(model, problem, solve)
    linear = solve(problem, None)

    def loses(real: Directed) -> bool:
        short = program.falls_short(real.answer.values) and real.answer is not linear
        return short or real.answer.cost - linear.cost > share * abs(linear.cost)

    def cheaper(*dispatches: Directed) -> Directed:
        return min(dispatches, key=lambda each: each.answer.cost)

    real = director.by_net_flow(linear)
    choices = model.layout.tier_choices if loses(real) else []
    for closed in other_tiers(model) if choices else ():
        real = cheaper(real, director.under(closed))
    for choice in choices if with_integers else ():
        if loses(real) and control.seconds_left > 0:
            real = cheaper(real, director.under(with_other_tier(real.closed, choice)))
    tempted = []
    if loses(real) or like is not None:
        tempted = tempted_pairs(model, problem, linear)
        real = director.turned(real)
    if loses(real):
        real = cheaper(real, director.by_turns(linear))
    if loses(real) and like is not None:
        real = cheaper(real, director.turned(director.under(like)))
    if loses(real) and with_integers:
        real = improve_in_windows(director, linear, real, control)
    values = real.answer.values
    return OperatedYear(
        dispatch=model.dispatch(year, np.clip(values, problem.lower, problem.upper)),
        cost=year.weight * real.answer.cost,
        linear_cost=year.weight * linear.cost,
        adequate=not program.falls_short(values),
        adequate_if_linear=not program.falls_short(linear.values),
        tempted=[pair.owner for pair in tempted] + [choice.owner for choice in choices],
        wasteful=_wasteful_stores(model, real.answer),
        closed=director.directions(tempted, values),
    )


def operation_of(model: Model, design: Floats, years: list[OperatedYear]) -> Operation:
    dispatches = [year.dispatch for year in years]
    trimmed = _without_idle_capacity(model, design, dispatches)
    running_cost = sum(year.cost for year in years)
    return Operation(
        design=trimmed,
        dispatches=dispatches,
        cost=float(model.investment.fixed_cost + model.investment.cost @ trimmed + running_cost),
        exclusion_cost=running_cost - sum(year.linear_cost for year in years),
        adequate=all(year.adequate for year in years),
        adequate_if_linear=all(year.adequate_if_linear for year in years),
        tempted=list(dict.fromkeys(owner for year in years for owner in year.tempted)),
        wasteful=list(dict.fromkeys(unit for year in years for unit in year.wasteful)),
        closed=[year.closed for year in years],
    )


def _wasteful_stores(model: Model, real: Answer) -> list[Unit]:
    """To discharge into a surplus makes sense only as a way to get rid of more of it."""
    assert real.duals is not None
    stores = []
    for pair in model.layout.exclusive:
        owner = pair.owner
        if isinstance(owner, Unit) and isinstance(owner.device, Store) and pair.exchange < 1:
            surplus = real.duals[model.layout.balances[pair.carrier]] < -1e-6 * model.scale.cost
            given = real.values[pair.second]
            rounding = 1e-6 * model.site.typical_flow(pair.carrier)
            if given[surplus].sum() > _WASTEFUL * given.sum() + rounding:
                stores.append(owner)
    return stores


def _without_idle_capacity(model: Model, design: Floats, dispatches: list[Dispatch]) -> Floats:
    """A design within the gap may hold capacity that is never used. Dropping it is pure gain."""
    investment, units = model.investment, model.site.units
    design = design.copy()
    for slot in reversed(investment.slots):
        if not design[slot.variable]:
            continue
        row = units.index(slot.unit) - len(units)
        idle = min(
            year.amounts(design)[row] - _capacity_used(slot.unit, dispatch)
            for year, dispatch in zip(model.years, dispatches, strict=True)
            if year.amount_map[row, slot.variable]
        )
        needed = max(design[slot.variable] - max(idle, 0.0) / slot.capacity_each, 0.0)
        if slot.segment is None:
            needed = np.ceil(needed - 1e-9)
        elif needed:
            needed = max(needed, slot.segment.least)
        smaller = design.copy()
        smaller[slot.variable] = needed
        # Dropping a build may put off the site's cost to a dearer year.
        before, after = map(investment.without_empty_builds, (design, smaller))
        if investment.allows(after) and investment.cost @ (after - before) <= 0:
            design = smaller
    return investment.without_empty_builds(investment.tidy(design))


def _capacity_used(unit: Unit, dispatch: Dispatch) -> float:
    def most(flow: Flow, per_capacity: Floats | float) -> float:
        values = dispatch.flows.get((unit, flow), np.zeros(1))
        return float((values / np.maximum(per_capacity, 1e-300)).max())

    device = unit.device
    if isinstance(device, Converter):
        return max(most(flow, device.availability) for flow in (Flow.RUN, Flow.REVERSE))
    used = max(
        most(Flow.LEVEL, 1.0),
        most(Flow.CHARGE, device.charge_limit.rate),
        most(Flow.DISCHARGE, device.discharge_limit.rate),
    )
    # A fixed start level ties the whole dispatch to the capacity.
    return np.inf if used and device.start_level else used
