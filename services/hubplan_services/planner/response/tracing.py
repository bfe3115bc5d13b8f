"""Follows what a site paid through its converters and stores, to each carrier's final price.

Purchases, carbon and variable costs are counted. Whatever draws on a carrier, a sale too, takes it
at its final price, so receipts lower no price. Capital, fixed upkeep, demand charges and lost load
belong to no step's energy, and are left out.
"""

from dataclasses import dataclass

import numpy as np

from hubplan_services.planner.accounts import PlantYear
from hubplan_services.planner.arrays import Floats, Integers
from hubplan_services.planner.dispatch import Flow, ways_of
from hubplan_services.planner.machines import real_flows
from hubplan_services.planner.model import money
from hubplan_services.planner.units import Store, Unit

# A supply below this share of a carrier's typical flow is rounding, and has no price.
_NO_SUPPLY = 1e-7
# Keeps the equations solvable where nothing flows, or where energy only runs round a loop.
_TRICKLE = 1e-12


@dataclass(frozen=True, eq=False)
class _Stored:
    carrier: int
    charge: Floats
    discharge: Floats
    # Money an hour, beside the price of the charge.
    running_cost: Floats


def final_prices(plant: PlantYear) -> dict[str, Floats]:
    """Money per unit of energy in each step, at the year's prices; NaN where none is supplied."""
    site = plant.site
    index = {carrier: number for number, carrier in enumerate(site.carriers)}
    # In each step, price * supply = paid + passed @ prices + what the stores give at their price.
    supply, paid = np.zeros((2, site.timeline.steps, len(index)))
    passed = np.zeros((site.timeline.steps, len(index), len(index)))
    stores = []
    for link in site.connections:
        if link.buy:
            bought = plant.flow(link, Flow.BUY)
            supply[:, index[link.carrier]] += bought
            paid[:, index[link.carrier]] += bought * plant.price_paid(link, link.buy)
    inflation = money.growth(site.economics.inflation_rate, plant.year)
    for unit in dict.fromkeys(each for each, _ in plant.dispatch.flows if isinstance(each, Unit)):
        rate = unit.variable_cost * inflation
        rate += unit.emissions * money.carbon_price(site, plant.year)
        if isinstance(unit.device, Store):
            store = unit.device
            charge, discharge = plant.flow(unit, Flow.CHARGE), plant.flow(unit, Flow.DISCHARGE)
            cost = discharge * rate + (charge + discharge) * store.pumping_cost * inflation
            stores.append(_Stored(index[store.carrier], charge, discharge, cost))
            supply[:, index[store.carrier]] += discharge
            continue
        for flow, way in ways_of(unit.device).items():
            rated = plant.flow(unit, flow)
            taken, made = real_flows(way, rated, plant.flow(unit, Flow.RUNNING))
            total = sum(made.values(), np.zeros(len(rated)))
            for product, power in made.items():
                # Outputs share the cost by their energy.
                share = np.divide(power, total, out=np.zeros(len(rated)), where=total > 0)
                supply[:, index[product]] += power
                paid[:, index[product]] += share * rated * rate
                for fuel, need in taken.items():
                    passed[:, index[product], index[fuel]] += share * need

    sizes = np.array([site.typical_flow(carrier) for carrier in index])
    equations = (supply + _TRICKLE * sizes)[:, :, None] * np.eye(len(index)) - passed
    given = np.zeros((*paid.shape, 1 + len(stores)))
    given[:, :, 0] = paid
    for number, each in enumerate(stores, start=1):
        given[:, each.carrier, number] = each.discharge
    parts = np.linalg.solve(equations, given)
    prices = parts[:, :, 0]
    if stores:
        stored = _stored_prices(stores, parts, site.cycle_ends, sizes)
        prices = prices + np.einsum("tcs,ts->tc", parts[:, :, 1:], stored)
    return dict(zip(index, np.where(supply > _NO_SUPPLY * sizes, prices, np.nan).T, strict=True))


def _stored_prices(stores: list[_Stored], parts: Floats, ends: Integers, sizes: Floats) -> Floats:
    """What each store paid in a cycle over what it gave back, for each step of that cycle.

    `parts` has each step's prices without the stores, and their rise with each store's price.
    """
    starts = np.append(0, ends[:-1] + 1)
    spent = np.stack([each.charge[:, None] * parts[:, each.carrier] for each in stores], axis=1)
    spent[:, :, 0] += np.column_stack([each.running_cost for each in stores])
    spent = np.add.reduceat(spent, starts)
    returned = np.column_stack([each.discharge + _TRICKLE * sizes[each.carrier] for each in stores])
    equations = np.add.reduceat(returned, starts)[:, :, None] * np.eye(len(stores))
    prices = np.linalg.solve(equations - spent[:, :, 1:], spent[:, :, :1])[:, :, 0]
    return np.repeat(prices, ends - starts + 1, axis=0)
