"""What can supply a site in one year, in blocks that each fail on their own."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from hubplan_services.planner.accounts import PlantYear
from hubplan_services.planner.arrays import Floats
from hubplan_services.planner.dispatch import Flow
from hubplan_services.planner.model import money
from hubplan_services.planner.site import Site
from hubplan_services.planner.units import Build, Converter, Existing, Store, Unit

# What a store gives in each step, per unit of its capacity.
Discharge = Callable[[Unit], Floats]


@dataclass(frozen=True, eq=False)
class Source:
    """`count` like units, or a connection. Its flows are ratios of `power`."""

    name: str
    rate: float
    count: int
    # The most that one of them runs at, in each step.
    power: Floats
    outputs: dict[str, Floats]
    inputs: dict[str, Floats] = field(default_factory=dict)
    is_connection: bool = False


@dataclass(frozen=True)
class Fleet:
    """Like units in service, of `size` each."""

    unit: Unit
    size: float
    count: int


def has_outage_rates(site: Site) -> bool:
    rates = [unit.forced_outage_rate for unit in site.units]
    rates += [connection.forced_outage_rate for connection in site.connections]
    return any(rate is not None for rate in rates)


def fleets_in(site: Site, builds: Sequence[Build], year: int) -> tuple[Fleet, ...]:
    existing = [
        Fleet(unit, unit.offer.capacity, 1)
        for unit in site.units
        if isinstance(unit.offer, Existing) and year <= unit.offer.remaining_years
    ]
    new = [
        Fleet(build.unit, build.capacity / build.count, build.count)
        for build in builds
        if year in money.service_years(site.economics, build.year, build.lifetime)
    ]
    return (*existing, *new)


def planned_discharge(plant: PlantYear) -> Discharge:
    return lambda unit: plant.flow(unit, Flow.DISCHARGE) / (plant.capacities[unit] or np.inf)


def sources_of(site: Site, fleets: Sequence[Fleet], discharge: Discharge) -> list[Source]:
    return [each for each in _sources(site, fleets, discharge) if each.power.any()]


def _sources(site: Site, fleets: Sequence[Fleet], discharge: Discharge) -> Iterator[Source]:
    whole = np.ones(site.timeline.steps)
    for link in site.connections:
        if link.buy:
            rate, outputs = link.forced_outage_rate or 0.0, {link.carrier: whole}
            yield Source(link.name, rate, 1, link.buy.limit, outputs, is_connection=True)
    for fleet in fleets:
        unit, device = fleet.unit, fleet.unit.device
        if isinstance(device, Store):
            power, outputs, inputs = discharge(unit), {device.carrier: whole}, {}
        else:
            power = device.availability
            outputs, inputs = (
                _net(device.outputs, device.inputs),
                _net(device.inputs, device.outputs),
            )
        rate = unit.forced_outage_rate or 0.0
        yield Source(unit.label, rate, fleet.count, fleet.size * power, outputs, inputs)
        if not isinstance(device, Store) and (back := device.backward) and _is_used(site, back):
            most = fleet.size * power
            yield Source(unit.label, rate, fleet.count, most, back.outputs, back.inputs)


def _is_used(site: Site, backward: Converter) -> bool:
    """Whether running backward can serve the site. Mostly it only leads to a sale."""
    used = {demand.carrier for demand in site.demands}
    for device in (unit.device for unit in site.units):
        if isinstance(device, Converter) and device.outputs.keys() != backward.inputs.keys():
            used |= device.inputs.keys()
    return bool(used & backward.outputs.keys())


def _net(ratios: dict[str, Floats], opposite: dict[str, Floats]) -> dict[str, Floats]:
    """A unit that takes some of its own product supplies that itself."""
    net = {name: np.maximum(ratio - opposite.get(name, 0.0), 0) for name, ratio in ratios.items()}
    return {name: ratio for name, ratio in net.items() if ratio.any()}
