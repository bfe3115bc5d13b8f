"""The least and the most that a connection can buy, for any design and in any year."""

from collections.abc import Callable

import numpy as np

from hubplan_services.planner.arrays import Flags, Floats
from hubplan_services.planner.dispatch import ways_of
from hubplan_services.planner.model.hub import Hub
from hubplan_services.planner.model.money import growth
from hubplan_services.planner.model.opposites import least_load, most_output
from hubplan_services.planner.site import Connection, Demand, Site, Trade
from hubplan_services.planner.units import Existing, Store, Unit

# Typical days do not hand a level on. So a store may start full at each end of a stretch of them,
# and gain at each change of the clocks.
_FILLS_ON_TYPICAL_DAYS = 4


class PurchaseRange:
    """It holds for every real dispatch that serves the load. Windows are over the real year."""

    def __init__(self, hub: Hub, connection: Connection, buy: Trade) -> None:
        site, carrier = hub.site, connection.carrier
        self._site = site

        def made(unit: Unit, capacity: float) -> Floats | float:
            return 0.0 if _is_store(unit, carrier) else most_output(unit, carrier, capacity)

        def discharged(unit: Unit, capacity: float) -> Floats | float:
            return most_output(unit, carrier, capacity) if _is_store(unit, carrier) else 0.0

        lacking = -_total(hub, made)
        taken = most_taken(hub, carrier, without=connection)
        for demand in (each for each in site.demands if each.carrier == carrier):
            if demand.value_of_lost_load is None:
                lacking += least_load(site, demand)
        for other in site.connections:
            if other.carrier == carrier and other is not connection:
                lacking -= other.buy.limit if other.buy else 0.0
        # The least of purchases less sales: before stores, and with them.
        self._lacking = lacking[site.step_of]
        self._least_net = (lacking - _total(hub, discharged))[site.step_of]
        self._least = np.maximum(self._least_net, buy.minimum[site.step_of])
        self._most = np.minimum(taken, buy.limit)[site.step_of]
        self._stored = float(_total(hub, lambda unit, size: size * _is_store(unit, carrier))[0])

    def energy(self, window: Flags, *, net: bool = False) -> tuple[float, float]:
        """`net` counts purchases less sales, or 0 if that is more."""
        hours = self._site.calendar.step_hours
        stretches = np.count_nonzero(np.diff(window.astype(int), prepend=0) > 0)
        fills = stretches * (_FILLS_ON_TYPICAL_DAYS if self._site.typical else 1)
        by_step = (self._least_net if net else self._least)[window].sum() * hours
        in_all = self._lacking[window].sum() * hours - fills * self._stored
        most = float(self._most[window].sum() * hours)
        return min(float(max(by_step, in_all, 0.0)), most), most

    def peak(self, window: Flags) -> tuple[float, float]:
        mean = self.energy(window)[0] / (window.sum() * self._site.calendar.step_hours)
        most = float(self._most[window].max())
        return min(float(max(self._least[window].max(), mean)), most), most


def most_taken(hub: Hub, carrier: str, without: Connection | None = None) -> Floats:
    """The most power of a carrier that any design could use, store or sell in each step."""
    site = hub.site
    taken = _total(hub, lambda unit, capacity: _most_input(unit, carrier, capacity))
    for demand in (each for each in site.demands if each.carrier == carrier):
        taken += _most_load(site, demand)
    for other in site.connections:
        if other.carrier == carrier and other is not without and other.sell:
            taken += other.sell.limit
    return taken


def _total(hub: Hub, figure: Callable[[Unit, float], Floats | float]) -> Floats:
    """Add up a figure over the largest design. A technology's options share one limit."""
    total = np.zeros(hub.site.timeline.steps)
    new: dict[str, Floats] = {}
    for unit in hub.site.units:
        if isinstance(unit.offer, Existing):
            total += figure(unit, unit.most_capacity)
        elif capacity := _most_built(hub, unit):
            new[unit.technology] = np.maximum(new.get(unit.technology, 0.0), figure(unit, capacity))
    return total + sum(new.values())


def _most_built(hub: Hub, unit: Unit) -> float:
    """The most capacity of the unit's technology, were all of it like this unit."""
    site = hub.site
    if not any(site.may_build(unit, year) for year in site.economics.build_years):
        return 0.0
    most = min(unit.most_capacity, hub.caps.get(unit.technology, np.inf))
    rules = [rule for rule in site.forced if rule.technology == unit.technology]
    if site.pinned and not any(rule.counts_units for rule in rules):
        return min(most, sum(rule.most for rule in rules))
    return most


def _is_store(unit: Unit, carrier: str) -> bool:
    return isinstance(unit.device, Store) and unit.device.carrier == carrier


def _most_input(unit: Unit, carrier: str, capacity: float) -> Floats | float:
    device = unit.device
    if isinstance(device, Store):
        limit = device.charge_limit
        power = min(limit.rate * capacity, limit.power or np.inf)
        return power if device.carrier == carrier else 0.0
    ratio = sum(way.inputs.get(carrier, 0.0) for way in ways_of(device).values())
    factor = max((point.inputs.get(carrier, 1.0) for point in device.points), default=1.0)
    return capacity * device.availability * ratio * factor


def _most_load(site: Site, demand: Demand) -> Floats | float:
    if demand.follows_final_price:
        return np.inf
    load = demand.load * max(1.0, growth(demand.growth_rate, site.economics.years))
    # The longest day has 25 hours, and all that is shifted in it may land on one step.
    moved = float(load.max()) * 25 / site.timeline.step_hours
    return load + (demand.shifting.share * moved if demand.shifting else 0.0)
