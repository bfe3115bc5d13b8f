"""Runs a chosen design through every step of every year, as it could really be run."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from hubplan_services.planner.arrays import Flags, Floats
from hubplan_services.planner.control import Control
from hubplan_services.planner.dispatch import Dispatch, Flow
from hubplan_services.planner.methods.commitment.diving import Diver, Scheduled
from hubplan_services.planner.methods.commitment.fleet import fleets_of
from hubplan_services.planner.methods.commitment.patience import OutOfPatienceError, Patience
from hubplan_services.planner.methods.commitment.running import Runner
from hubplan_services.planner.methods.commitment.schedule import Schedule
from hubplan_services.planner.methods.directing import Directing
from hubplan_services.planner.methods.exclusion import Director
from hubplan_services.planner.methods.lane import Lane
from hubplan_services.planner.methods.pricing import Pricer
from hubplan_services.planner.model.assembly import Model, OperatingYear
from hubplan_services.planner.site import Connection
from hubplan_services.planner.solver import Answer, Problem
from hubplan_services.planner.units import Converter, FreeSize, Store, Unit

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
    # What flows that exclude each other, and machines that are on or off, add to the linear cost.
    exclusion_cost: float
    adequate: bool
    adequate_if_linear: bool
    # The connections and stores that would gain by running both ways at once, or by mixing tiers,
    # and the converters that would gain by running only a part of a machine.
    tempted: list[Connection | Unit]
    # The stores that this dispatch cycles in order to lose energy.
    wasteful: list[Unit]
    # For each year, the columns to close so that those tempted keep this dispatch's directions.
    closed: list[Flags]
    schedules: list[Schedule]

    @property
    def rank(self) -> tuple[bool, float]:
        return not self.adequate, self.cost


@dataclass(frozen=True, eq=False)
class Hints:
    """What is known of a good dispatch of one year."""

    closed: Flags | None = None
    schedule: Schedule | None = None
    same_design: bool = False
    # Whether to look for no other schedule while that one serves the load.
    keep_schedule: bool = False
    # The values of a real dispatch of this very design.
    chosen: Floats | None = None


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
    schedule: Schedule


def operate(
    model: Model,
    pricer: Pricer,
    design: Floats,
    control: Control,
    *,
    with_integers: bool,
    like: Operation | None = None,
    chosen: list[Floats] | None = None,
) -> Operation:
    """`like` is the operation of a design nearby, whose directions and states are tried too.
    `chosen` has each year's values, where integers have settled the states already."""

    def in_lane(lane: Lane, year: OperatingYear) -> OperatedYear:
        place = model.years.index(year)
        problem = model.program.problem(year.amounts(design), year.prices(lane.penalty))
        hints = Hints(like.closed[place], like.schedules[place]) if like else Hints()
        same = like is not None and np.array_equal(like.design, design)
        hints = replace(hints, same_design=same, chosen=chosen[place] if chosen else None)
        solve = partial(lane.solve, year)
        return operate_year(
            model, problem, solve, year, design, control, with_integers=with_integers, hints=hints
        )

    return operation_of(model, design, pricer.each_year(in_lane))


def operate_year(
    model: Model,
    problem: Problem,
    solve: Callable[[Problem, Flags | None], Answer],
    year: OperatingYear,
    design: Floats,
    control: Control,
    *,
    with_integers: bool,
    hints: Hints,
) -> OperatedYear:
    program = model.program
    linear = solve(problem, None)
    share = (_NEGLIGIBLE if with_integers else _TOLERABLE) * control.goal.gap + 1e-9
    directing = Directing(control, share * abs(linear.cost), with_integers, hints.closed)
    director, schedule = Director(model, problem, solve), Schedule.of([], [])
    stiff: list[Unit] = []
    if fleets := fleets_of(model, year, design):
        diver = Diver(model, problem, solve, linear)
        runner = Runner(diver, fleets, directing.choose, control, directing.tolerable)
        found = _scheduled(runner, hints, with_integers=with_integers)
        schedule, real, director = found.schedule, found.real, diver.director(found.schedule)
        if real.answer.cost - linear.cost > 1e-9 * abs(linear.cost):
            broken = [fleet for fleet in fleets if fleet.is_broken(linear.values).any()]
            stiff = [fleet.commitment.unit for fleet in broken]
    else:
        real = directing.choose(director, linear)
    values = np.clip(real.answer.values, problem.lower, problem.upper)
    return OperatedYear(
        dispatch=model.dispatch(year, values, schedule.flows(values)),
        cost=year.weight * real.answer.cost,
        linear_cost=year.weight * linear.cost,
        adequate=not program.falls_short(real.answer.values),
        adequate_if_linear=not program.falls_short(linear.values),
        tempted=[
            *(pair.owner for pair in directing.pairs),
            *(tier.owner for tier in directing.tiers),
            *stiff,
        ],
        wasteful=_wasteful_stores(model, real.answer) if directing.pairs or not fleets else [],
        closed=director.directions(directing.pairs, values),
        schedule=schedule,
    )


def _scheduled(runner: Runner, hints: Hints, *, with_integers: bool) -> Scheduled:
    if hints.chosen is not None:
        return runner.follow(hints.chosen)
    patience = Patience(runner.diver.model.program, runner.diver.solve, runner.control)
    limited = replace(runner, diver=replace(runner.diver, solve=patience.solve))
    try:
        kept = limited.keep(hints.schedule) if hints.schedule and hints.keep_schedule else None
        return kept or limited.run(
            hints.schedule, afresh=not hints.same_design, with_integers=with_integers
        )
    except OutOfPatienceError:
        return runner.all_off()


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
        schedules=[year.schedule for year in years],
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
    if isinstance(device, Converter) and device.is_committed:
        # The dispatch of a free size is that of machines of just these sizes.
        running = most(Flow.RUNNING, 1.0)
        return np.inf if running and isinstance(unit.offer, FreeSize) else running
    if isinstance(device, Converter):
        return max(most(flow, device.availability) for flow in (Flow.RUN, Flow.REVERSE))
    used = max(
        most(Flow.LEVEL, 1.0),
        most(Flow.CHARGE, device.charge_limit.rate),
        most(Flow.DISCHARGE, device.discharge_limit.rate),
    )
    # A fixed start level ties the whole dispatch to the capacity.
    return np.inf if used and device.start_level else used
