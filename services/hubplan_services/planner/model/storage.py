"""Stores: charge, discharge, and a level that runs round the year."""

import numpy as np

from hubplan_services.planner.arrays import Integers
from hubplan_services.planner.dispatch import Flow
from hubplan_services.planner.model.hub import ExclusivePair, Hub
from hubplan_services.planner.model.program import NO_STEP
from hubplan_services.planner.units import FlowLimit, Store, Unit


def add_store(hub: Hub, unit: Unit, store: Store, *, share_steps: bool) -> None:
    builder, site, capacity = hub.builder, hub.site, hub.amount[unit]
    hours = site.timeline.step_hours

    def flow(limit: FlowLimit, cost: float, emission: float = 0.0) -> Integers:
        by_rate = limit.power is None
        return builder.columns(
            cost=hub.hours * (cost + store.pumping_cost),
            emission=hub.hours * emission,
            upper=limit.rate if limit.power is None else limit.power,
            per_amount=capacity if by_rate else 0,
        )

    charge = flow(store.charge_limit, 0.0)
    discharge = flow(store.discharge_limit, unit.variable_cost, unit.emissions)
    level = builder.columns(upper=1.0, per_amount=capacity)
    hub.draw(store.carrier, charge)
    hub.supply(store.carrier, discharge)

    continuity = builder.rows(equality=True)
    builder.enter(continuity, level, 1.0)
    builder.enter(continuity, level[site.previous_step], -((1 - store.loss_per_hour) ** hours))
    builder.enter(continuity, charge, -hours * store.charge_efficiency)
    builder.enter(continuity, discharge, hours / store.discharge_efficiency)

    if store.start_level is not None:
        at_end = builder.rows(equality=True, steps=np.full(len(site.cycle_ends), NO_STEP))
        builder.enter(at_end, level[site.cycle_ends], 1.0)
        builder.right_side(at_end, store.start_level, per_amount=capacity)
        lacking = hub.slack(store.carrier, np.inf, steps=site.cycle_ends)
        builder.enter(at_end, lacking, hours)

    hub.layout.flows |= {
        (unit, Flow.CHARGE): charge,
        (unit, Flow.DISCHARGE): discharge,
        (unit, Flow.LEVEL): level,
    }
    round_trip = store.charge_efficiency * store.discharge_efficiency
    hub.layout.exclusive.append(ExclusivePair(unit, store.carrier, charge, discharge, round_trip))
    if share_steps:
        _share_steps(hub, unit, store, charge, discharge)


def _share_steps(hub: Hub, unit: Unit, store: Store, charge: Integers, discharge: Integers) -> None:
    """Let charge and discharge share a step's time: the convex hull of running only one.

    It limits how much energy the linear program can burn by running both.
    """
    charging, discharging = store.charge_limit, store.discharge_limit
    by_rate = hub.builder.rows(equality=False)
    hub.builder.enter(by_rate, charge, 1 / charging.rate)
    hub.builder.enter(by_rate, discharge, 1 / discharging.rate)
    hub.builder.right_side(by_rate, 1.0, per_amount=hub.amount[unit])
    if charging.power is not None and discharging.power is not None:
        by_power = hub.builder.rows(equality=False)
        hub.builder.enter(by_power, charge, 1.0)
        hub.builder.enter(by_power, discharge, charging.power / discharging.power)
        hub.builder.right_side(by_power, charging.power)
