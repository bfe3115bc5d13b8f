"""What can take a band of a carrier's load in one year, and what its energy costs."""

from dataclasses import dataclass, field

import numpy as np

from hubplan_services.planner.arrays import Floats
from hubplan_services.planner.model import money
from hubplan_services.planner.site import Connection, Site
from hubplan_services.planner.units import Store, Unit


@dataclass(frozen=True, eq=False)
class Stack:
    """One band on the curve of each carrier in `outputs`, which are per unit of its rated flow.

    It is units of one technology that run alike, or a purchase, or load left unserved.
    """

    outputs: dict[str, float]
    # Per unit of rated energy, with its fuel, at the year's prices.
    cost: float
    # Rated power per unit of capacity, by the unit's place in the site.
    ratings: dict[int, float] = field(default_factory=dict)
    most_power: float = np.inf
    # Of a store: the energy that it must be charged with for each unit that it gives.
    charge: float = 0.0
    connection: Connection | None = None
    unserved: bool = False


def served_carriers(site: Site) -> list[str]:
    return list(dict.fromkeys(demand.carrier for demand in site.demands))


def is_renewable(unit: Unit) -> bool:
    """One that is always fully available is no different from a generator, and is stacked."""
    return not isinstance(unit.device, Store) and bool((unit.device.availability != 1).any())


def fixed_ratios(ratios: dict[str, Floats]) -> dict[str, float]:
    """The checks let through only ratios that are the same in every step."""
    return {carrier: float(ratio[0]) for carrier, ratio in ratios.items() if ratio[0]}


def price_of(connection: Connection, year: int) -> float:
    assert connection.buy
    return float(connection.buy.price[0]) * money.growth(connection.buy.escalation_rate, year)


def fuel_supplier(site: Site, carrier: str, year: int) -> Connection:
    offers = (each for each in site.connections if each.buy and each.carrier == carrier)
    return min(offers, key=lambda each: price_of(each, year))


def stacks_of(site: Site, year: int) -> list[Stack]:
    inflation = money.growth(site.economics.inflation_rate, year)
    alike: dict[object, Stack] = {}
    for index, unit in enumerate(site.units):
        if not is_renewable(unit):
            stack, rating = _unit_stack(site, unit, year)
            traits = (*stack.outputs.items(), stack.cost, stack.most_power, stack.charge)
            alike.setdefault((unit.technology, traits), stack).ratings[index] = rating
    purchases = [
        Stack(
            {each.carrier: 1.0},
            price_of(each, year),
            most_power=float(each.buy.limit[0]),
            connection=each,
        )
        for each in site.connections
        if each.buy and each.carrier in served_carriers(site)
    ]
    shedding = [
        Stack({each.carrier: 1.0}, each.value_of_lost_load * inflation, unserved=True)
        for each in site.demands
        if each.value_of_lost_load is not None
    ]
    return [*alike.values(), *purchases, *shedding]


def _unit_stack(site: Site, unit: Unit, year: int) -> tuple[Stack, float]:
    device = unit.device
    cost = unit.variable_cost * money.growth(site.economics.inflation_rate, year)
    if isinstance(device, Store):
        limit = device.discharge_limit
        charge = 1 / (device.charge_efficiency * device.discharge_efficiency)
        store = Stack({device.carrier: 1.0}, cost, most_power=limit.power or np.inf, charge=charge)
        return store, limit.rate
    for fuel, ratio in fixed_ratios(device.inputs).items():
        cost += ratio * price_of(fuel_supplier(site, fuel, year), year)
    return Stack(fixed_ratios(device.outputs), cost), 1.0
