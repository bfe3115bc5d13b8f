"""Gives a plan's dispatch as the series that users see."""

from collections.abc import Iterator

from hubplan.v1.dispatch_pb2 import Case, DispatchSeries
from hubplan_services.planner.accounts import PlantYear
from hubplan_services.planner.arrays import Floats
from hubplan_services.planner.dispatch import Flow
from hubplan_services.planner.response.records import prices_seen
from hubplan_services.planner.units import Converter, Store

# Source, option, quantity, carrier and values.
_Series = tuple[str, str, DispatchSeries.Quantity.ValueType, str, Floats]
_UNITS = {
    DispatchSeries.LEVEL: "{}h",
    DispatchSeries.REFERENCE_PRICE: "per {}h",
    DispatchSeries.PRICE: "per {}h",
}


def dispatch_series(case: Case.ValueType, years: list[PlantYear]) -> Iterator[DispatchSeries]:
    for plant in years:
        if plant.year != plant.dispatch.years[0]:
            continue
        for source, option, quantity, carrier, values in _series(plant):
            yield DispatchSeries(
                case=case,
                years=plant.dispatch.years,
                source=source,
                option=option,
                quantity=quantity,
                carrier=carrier,
                unit=_UNITS.get(quantity, "{}").format(plant.site.power_unit),
                values=values.tolist(),
            )


def _series(plant: PlantYear) -> Iterator[_Series]:
    for demand in plant.site.demands:
        yield demand.name, "", DispatchSeries.LOAD, demand.carrier, plant.load(demand)
        if demand.value_of_lost_load is not None or (demand, Flow.SHED) in plant.dispatch.flows:
            shed = plant.flow(demand, Flow.SHED)
            yield demand.name, "", DispatchSeries.SHED, demand.carrier, shed
        if demand.response or demand.shifting:
            yield demand.name, "", DispatchSeries.BASE_LOAD, demand.carrier, plant.base_load(demand)
        if prices := prices_seen(plant, demand):
            yield demand.name, "", DispatchSeries.REFERENCE_PRICE, demand.carrier, prices[0]
            yield demand.name, "", DispatchSeries.PRICE, demand.carrier, prices[1]
    for link in plant.site.connections:
        if link.buy:
            yield link.name, "", DispatchSeries.BUY, link.carrier, plant.flow(link, Flow.BUY)
        if link.sell:
            yield link.name, "", DispatchSeries.SELL, link.carrier, plant.flow(link, Flow.SELL)
    for unit, capacity in plant.capacities.items():
        if not capacity:
            continue
        taken, given = plant.exchanges(unit)
        sides = [(DispatchSeries.INPUT, taken), (DispatchSeries.OUTPUT, given)]
        if isinstance(unit.device, Store):
            level = {unit.device.carrier: plant.flow(unit, Flow.LEVEL)}
            sides = [
                (DispatchSeries.CHARGE, taken),
                (DispatchSeries.DISCHARGE, given),
                (DispatchSeries.LEVEL, level),
            ]
        for quantity, powers in sides:
            for carrier, values in powers.items():
                yield unit.technology, unit.option, quantity, carrier, values
        if isinstance(unit.device, Converter) and unit.device.is_committed:
            running, rated_on = plant.flow(unit, Flow.RUNNING), unit.device.rated_on
            yield unit.technology, unit.option, DispatchSeries.RUNNING, rated_on, running
