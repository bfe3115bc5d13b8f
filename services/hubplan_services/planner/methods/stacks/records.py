"""Writes down what a year's stacks do: energy by unit, connection and demand, and its costs."""

from collections import defaultdict

from hubplan.v1.cost_pb2 import CostLine
from hubplan.v1.plan_pb2 import ConnectionYear, DemandYear, PlanYear, UnitYear
from hubplan_services.planner.accounts import capacity_unit
from hubplan_services.planner.arrays import Floats
from hubplan_services.planner.methods.stacks.bands import Running
from hubplan_services.planner.methods.stacks.sources import (
    fixed_ratios,
    fuel_supplier,
    price_of,
)
from hubplan_services.planner.model import money
from hubplan_services.planner.model.money import load_of
from hubplan_services.planner.site import Site
from hubplan_services.planner.units import Existing, Store, Unit


def plan_year(site: Site, running: Running, capacities: Floats) -> PlanYear:
    year = PlanYear(year=running.year)
    inflation = money.growth(site.economics.inflation_rate, running.year)
    costs: dict[tuple[CostLine.Category.ValueType, str], float] = defaultdict(float)
    trades = {
        each: ConnectionYear(name=each.name, carrier=each.carrier) for each in site.connections
    }

    work = _work_by_unit(running, capacities)
    for index, (unit, capacity) in enumerate(zip(site.units, capacities, strict=True)):
        if not capacity:
            continue
        power, energy = work.get(index, (0.0, 0.0))
        year.units.append(_unit_year(site, unit, capacity, energy))
        costs[CostLine.FIXED_OM, unit.technology] += capacity * unit.fixed_om * inflation
        costs[CostLine.VARIABLE_COST, unit.technology] += energy * unit.variable_cost * inflation
        if not isinstance(unit.device, Store):
            for fuel, ratio in fixed_ratios(unit.device.inputs).items():
                trade = trades[fuel_supplier(site, fuel, running.year)]
                trade.bought += energy * ratio
                trade.peak_bought += power * ratio

    for stack, energy in running.energy.items():
        if stack.connection:
            trades[stack.connection].bought = energy
            trades[stack.connection].peak_bought = running.power[stack]
    for connection, trade in trades.items():
        year.connections.append(trade)
        if trade.bought:
            costs[CostLine.PURCHASE, trade.name] = trade.bought * price_of(connection, running.year)

    for demand in site.demands:
        record = DemandYear(name=demand.name, carrier=demand.carrier)
        for stack, energy in running.energy.items():
            if stack.unserved and demand.carrier in stack.outputs:
                record.shed, record.shed_hours = energy, running.hours[stack]
                costs[CostLine.LOST_LOAD, demand.name] = energy * stack.cost
        needed = float(load_of(demand, running.year).sum()) * site.timeline.step_hours
        record.served = needed - record.shed
        year.demands.append(record)

    year.costs.extend(
        CostLine(category=category, source=source, amount=amount)
        for (category, source), amount in sorted(costs.items(), key=lambda each: each[0][0])
        if amount
    )
    return year


def _work_by_unit(running: Running, capacities: Floats) -> dict[int, tuple[float, float]]:
    """Each unit's power and energy. Those of one stack share it by their ratings."""
    work = {
        index: (0.0, energy)
        for pattern in running.patterns.values()
        for index, energy in pattern.used.items()
    }
    for stack, energy in running.energy.items():
        rated = {index: rating * capacities[index] for index, rating in stack.ratings.items()}
        if total := sum(rated.values()):
            for index, own in rated.items():
                work[index] = (running.power[stack] * own / total, energy * own / total)
    return work


def _unit_year(site: Site, unit: Unit, capacity: float, energy: float) -> UnitYear:
    device = unit.device
    if isinstance(device, Store):
        inputs = {device.carrier: 1 / (device.charge_efficiency * device.discharge_efficiency)}
        outputs = {device.carrier: 1.0}
    else:
        inputs, outputs = fixed_ratios(device.inputs), fixed_ratios(device.outputs)
    return UnitYear(
        technology=unit.technology,
        option=unit.option,
        existing=isinstance(unit.offer, Existing),
        capacity=capacity,
        capacity_unit=capacity_unit(site, unit),
        energy=energy,
        inputs={carrier: energy * ratio for carrier, ratio in inputs.items()},
        outputs={carrier: energy * ratio for carrier, ratio in outputs.items()},
    )
