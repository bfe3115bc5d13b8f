"""What "never both at once" means for a linear program: rows that every real dispatch keeps.

A connection or a store either feeds its carrier or takes from it. While it feeds, it serves the
site alone. While it takes, it gets no more than the site has to spare.
"""

from dataclasses import replace

import numpy as np

from hubplan_services.planner.arrays import Flags, Floats, Integers
from hubplan_services.planner.dispatch import Flow, ways_of
from hubplan_services.planner.model.hub import Hub
from hubplan_services.planner.model.money import full_price, growth
from hubplan_services.planner.site import Connection, Demand, Site, Trade
from hubplan_services.planner.units import Converter, Existing, Store, Unit


def limit_opposite_flows(hub: Hub, *, of_stores: bool) -> None:
    """Call this last, when everything that draws on each carrier is known."""
    for connection in hub.site.connections:
        _limit_resale(hub, connection)
    for unit in hub.site.units if of_stores else ():
        if isinstance(unit.device, Store):
            _limit_waste(hub, unit, unit.device)


def _limit_resale(hub: Hub, connection: Connection) -> None:
    buy, sell, site = connection.buy, connection.sell, hub.site
    if not buy or not sell:
        return
    # Under a cap, a sale that avoids more than a purchase emits may pay at any price.
    pays = (sell.emissions > buy.emissions) & bool(site.carbon.caps)
    # Below a minimum charge, a purchase costs nothing.
    if buy.minimum_charge and sell.surplus_price is None:
        pays |= sell.price + sell.bonus > 0
    for year in range(1, site.economics.years + 1):
        pays |= full_price(site, sell, year) > full_price(site, buy, year)
    steps = np.flatnonzero(pays & (sell.limit > 0))
    if not len(steps):
        return
    bought = hub.layout.flows[connection, Flow.BUY]
    sold = hub.layout.flows[connection, Flow.SELL]
    carrier = connection.carrier
    drawn = _least_drawn(site, carrier) * (sell.minimum == 0)
    spare = _most_supply(hub, carrier, connection) - drawn
    # Under net metering, a sale may also take a unit out of the dearest tier.
    netted = () if sell.surplus_price is None else buy.energy_charges
    dearest = replace(sell, price=sell.price + sum(max(each.rates) for each in netted))
    for demand in _demands(site, carrier):
        spare -= least_load(site, demand) * _is_served_before(site, demand, dearest)
    most_sold = np.clip(spare, sell.minimum, sell.limit)
    _feed_the_site_alone(hub, carrier, steps, bought, sold, most_sold, drawn)

    builder = hub.builder
    limited = steps[np.isfinite(buy.limit[steps]) & np.isfinite(sell.limit[steps])]
    shared = builder.rows(equality=False, steps=limited)
    builder.enter(shared, bought[limited], 1.0)
    builder.enter(shared, sold[limited], buy.limit[limited] / sell.limit[limited])
    builder.right_side(shared, buy.limit[limited])


def _limit_waste(hub: Hub, unit: Unit, store: Store) -> None:
    if store.charge_efficiency * store.discharge_efficiency == 1:
        return
    site, limit = hub.site, store.charge_limit
    spare = _most_supply(hub, store.carrier, unit)
    for demand in _demands(site, store.carrier):
        if demand.value_of_lost_load is None:
            spare -= least_load(site, demand)
    most_charge = np.minimum(spare, min(limit.rate * unit.most_capacity, limit.power or np.inf))
    charge, discharge = (hub.layout.flows[unit, flow] for flow in (Flow.CHARGE, Flow.DISCHARGE))
    steps = np.arange(site.timeline.steps)
    _feed_the_site_alone(
        hub, store.carrier, steps, discharge, charge, most_charge, np.zeros(len(steps))
    )


def _feed_the_site_alone(
    hub: Hub,
    carrier: str,
    steps: Integers,
    fed: Integers,
    taken: Integers,
    most_taken: Floats,
    least_drawn: Floats,
) -> None:
    """fed + least use * (taken / most taken) <= load + other draws: the site is fed only in the
    share of the step that taking leaves."""
    builder, site = hub.builder, hub.site
    rows = builder.rows(equality=False, steps=steps)
    builder.enter(rows, fed[steps], 1.0)
    for columns, ratio in hub.draws[carrier]:
        if columns is not taken:
            builder.enter(rows, columns[steps], -ratio[steps])
    least_use = least_drawn.copy()
    for demand in _demands(site, carrier):
        builder.right_side(rows, demand.load[steps], per_amount=hub.amount[demand])
        least_use += least_load(site, demand)
        if demand.shifting:
            # What is added is among the draws.
            builder.enter(rows, hub.layout.flows[demand, Flow.REMOVED][steps], 1.0)
    # The floor keeps the row well scaled where nothing can be taken.
    most_taken = np.maximum(most_taken, 1e-4 * site.typical_flow(carrier))
    builder.enter(rows, taken[steps], (least_use / most_taken)[steps])


def _demands(site: Site, carrier: str) -> list[Demand]:
    return [demand for demand in site.demands if demand.carrier == carrier]


def least_load(site: Site, demand: Demand) -> Floats:
    """The least that a demand can ask for in each step: in any year, response and shifting."""
    least = demand.load * min(1.0, growth(demand.growth_rate, site.economics.years))
    if demand.response and demand.follows_final_price:
        least = least * (1 - demand.response.share)
    if demand.shifting:
        least = least * (1 - demand.shifting.share * (demand.shifting.windows(site) >= 0))
    return least


def _least_drawn(site: Site, carrier: str) -> Floats:
    """What converters must draw of a carrier, for loads that nothing else can serve."""
    drawn = np.zeros(site.timeline.steps)
    for demand in site.demands:
        made = demand.carrier
        bought = any(each.buy and each.carrier == made for each in site.connections)
        if bought or made == carrier or demand.value_of_lost_load is not None:
            continue
        needs = []
        for device in (unit.device for unit in site.units if made in unit.carriers):
            if (
                isinstance(device, Store)
                or (made in device.outputs and len(device.outputs) > 1)
                or (device.reversible and made in device.inputs)
            ):
                needs.append(np.zeros_like(drawn))
            elif made in device.outputs:
                ratio = np.maximum(device.outputs[made], 1e-9)
                factors = (p.inputs.get(carrier, 1.0) / p.outputs[made] for p in device.points)
                needs.append(device.inputs.get(carrier, 0.0) / ratio * min(factors, default=1.0))
        if needs:
            drawn += least_load(site, demand) * np.min(needs, axis=0)
    return drawn


def _most_supply(hub: Hub, carrier: str, without: Connection | Unit) -> Floats:
    """The most power that any design could give of a carrier."""
    site = hub.site
    supply = np.zeros(site.timeline.steps)
    for other in site.connections:
        if other is not without and other.carrier == carrier and other.buy:
            supply += other.buy.limit
    new: dict[str, Floats] = {}
    for unit in site.units:
        if unit is without:
            continue
        if isinstance(unit.offer, Existing):
            supply += most_output(unit, carrier, unit.most_capacity)
        else:
            capacity = min(unit.most_capacity, hub.caps.get(unit.technology, np.inf))
            most = most_output(unit, carrier, capacity)
            new[unit.technology] = np.maximum(new.get(unit.technology, 0.0), most)
    return supply + sum(new.values())


def most_output(unit: Unit, carrier: str, capacity: float) -> Floats:
    """The most power of a carrier that this much of a unit can give, in each step or in all."""
    device = unit.device
    if isinstance(device, Converter):
        ratio = sum(way.outputs.get(carrier, 0.0) for way in ways_of(device).values())
        factor = max((point.outputs.get(carrier, 1.0) for point in device.points), default=1.0)
        return capacity * device.availability * ratio * factor
    limit = device.discharge_limit
    power = min(limit.rate * capacity, limit.power or np.inf)
    return np.array([power if device.carrier == carrier else 0.0])


def _is_served_before(site: Site, demand: Demand, sell: Trade) -> Flags:
    """Mark the steps in which shedding this load in order to sell could never pay."""
    served = np.asarray(sell.minimum == 0)
    if demand.value_of_lost_load is None:
        return served
    if site.carbon.caps:
        served &= sell.emissions <= 0
    for year in range(1, site.economics.years + 1):
        value = demand.value_of_lost_load * growth(site.economics.inflation_rate, year)
        served &= full_price(site, sell, year) < value
    return served
