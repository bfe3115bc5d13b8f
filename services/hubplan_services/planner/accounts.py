"""Counts a plan's energy and money from its builds and dispatch alone, without the model."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from hubplan.v1.cost_pb2 import CostLine
from hubplan.v1.plan_pb2 import Build as BuildMessage
from hubplan.v1.plan_pb2 import ConnectionYear, DemandYear, Plan, PlanYear, UnitYear
from hubplan.v1.tariff_pb2 import MonthlyBill
from hubplan_services.planner.arrays import Floats
from hubplan_services.planner.billing import Meter
from hubplan_services.planner.commitment import commitment_of
from hubplan_services.planner.dispatch import Dispatch, Flow, Owner, ways_of
from hubplan_services.planner.machines import machine_sizes, real_flows
from hubplan_services.planner.model import money
from hubplan_services.planner.payments import (
    add_site_cost,
    cost_line,
    investments_of,
    merged,
    present_values,
)
from hubplan_services.planner.response.records import response_year
from hubplan_services.planner.site import Connection, Demand, Site, Trade
from hubplan_services.planner.units import Build, Converter, Existing, Store, Unit

# Shed load below this share of a carrier's typical flow is rounding.
NOTICEABLE = 1e-7
_FIXED = (
    CostLine.CAPITAL,
    CostLine.REPLACEMENT,
    CostLine.RESIDUAL_VALUE,
    CostLine.FIXED_OM,
    CostLine.GRANT,
    CostLine.TAX_CREDIT,
)


@dataclass(frozen=True, eq=False)
class PlantYear:
    """One project year: what is in service, and how it runs."""

    site: Site
    year: int
    capacities: dict[Unit, float]
    dispatch: Dispatch
    # The sizes of the machines in service, of each committed unit.
    machines: dict[Unit, tuple[float, ...]] = field(default_factory=dict)

    def flow(self, owner: Owner, flow: Flow) -> Floats:
        return self.dispatch.flows.get((owner, flow), np.zeros(self.site.timeline.steps))

    def base_load(self, demand: Demand) -> Floats:
        """The load before response and shifting."""
        load = demand.response.base_load if demand.response else demand.load
        return load * money.growth(demand.growth_rate, self.year)

    def responded_load(self, demand: Demand) -> Floats:
        """The load before shifting."""
        settled = self.dispatch.settled
        factors = settled.factors.get(demand, 1.0) if settled else 1.0
        return demand.load * money.growth(demand.growth_rate, self.year) * factors

    def load(self, demand: Demand) -> Floats:
        moved = self.flow(demand, Flow.ADDED) - self.flow(demand, Flow.REMOVED)
        return self.responded_load(demand) + moved

    def energy(self, power: Floats) -> float:
        return float((power * self.site.hours).sum())

    def meter(self, link: Connection) -> Meter:
        bought, sold = self.flow(link, Flow.BUY), self.flow(link, Flow.SELL)
        return Meter(self.site, link, self.year, bought, sold)

    def price_paid(self, link: Connection, buy: Trade) -> Floats:
        """For a unit bought in each step, with carbon and the month's mean of any tiers."""
        price = money.full_price(self.site, buy, self.year)
        return price + self.meter(link).tier_prices() if buy.energy_charges else price

    def exchanges(self, unit: Unit) -> tuple[dict[str, Floats], dict[str, Floats]]:
        """The power that a unit takes and gives, by carrier."""
        device = unit.device
        if isinstance(device, Store):
            charge, discharge = self.flow(unit, Flow.CHARGE), self.flow(unit, Flow.DISCHARGE)
            return {device.carrier: charge}, {device.carrier: discharge}
        if device.points:
            return real_flows(device, self.flow(unit, Flow.RUN), self.flow(unit, Flow.RUNNING))
        runs = [(self.flow(unit, flow), way) for flow, way in ways_of(device).items()]
        return (
            {name: rated * ratio for rated, way in runs for name, ratio in way.inputs.items()},
            {name: rated * ratio for rated, way in runs for name, ratio in way.outputs.items()},
        )


def plant_years(site: Site, builds: list[Build], dispatches: list[Dispatch]) -> list[PlantYear]:
    dispatch_of = {year: dispatch for dispatch in dispatches for year in dispatch.years}
    years = []
    for year in range(1, site.economics.years + 1):
        capacities = dict.fromkeys(site.units, 0.0)
        for unit in site.units:
            if isinstance(unit.offer, Existing) and year <= unit.offer.remaining_years:
                capacities[unit] = unit.offer.capacity
        for build in builds:
            if year in money.service_years(site.economics, build.year, build.lifetime):
                capacities[build.unit] += build.capacity
        machines = {
            unit: machine_sizes(site, unit, builds, year)
            for unit in site.units
            if isinstance(unit.device, Converter) and unit.device.is_committed
        }
        years.append(PlantYear(site, year, capacities, dispatch_of[year], machines))
    return years


def build_message(site: Site, build: Build) -> BuildMessage:
    return BuildMessage(
        technology=build.unit.technology,
        option=build.unit.option,
        year=build.year,
        capacity=build.capacity,
        units=build.count,
        cost=next(iter(investments_of(site, build))).cost,
        capacity_unit=capacity_unit(site, build.unit),
    )


def account(site: Site, builds: list[Build], years: Iterable[PlanYear]) -> Plan:
    """Give a plan with everything in it but its proof."""
    plan = Plan(years=years)
    for build in builds:
        plan.investments.extend(investments_of(site, build))
        plan.builds.append(build_message(site, build))
    add_site_cost(site, builds, plan)
    plan.emissions = sum(year.emissions for year in plan.years)
    plan.investments.sort(key=lambda investment: investment.year)
    plan.cost_breakdown.extend(merged(present_values(site, plan)))
    plan.total_cost = sum(line.amount for line in plan.cost_breakdown)
    plan.fixed_cost = sum(line.amount for line in plan.cost_breakdown if line.category in _FIXED)
    plan.variable_cost = plan.total_cost - plan.fixed_cost
    return plan


def capacity_unit(site: Site, unit: Unit) -> str:
    return site.power_unit + ("h" if isinstance(unit.device, Store) else "")


def year_account(plant: PlantYear) -> PlanYear:
    site = plant.site
    inflation = money.growth(site.economics.inflation_rate, plant.year)
    year = PlanYear(year=plant.year)
    costs: list[CostLine] = []
    emitted: list[tuple[str, float]] = []
    for unit, capacity in plant.capacities.items():
        if capacity:
            year.units.append(_unit_year(plant, unit))
            upkeep = capacity * unit.fixed_om * inflation
            running = year.units[-1].energy * unit.variable_cost * inflation
            if isinstance(unit.device, Store):
                moved = plant.energy(plant.flow(unit, Flow.CHARGE)) + year.units[-1].energy
                running += moved * unit.device.pumping_cost * inflation
            emitted.append((unit.technology, year.units[-1].energy * unit.emissions))
            costs.append(cost_line(CostLine.FIXED_OM, unit.technology, upkeep))
            costs.append(cost_line(CostLine.VARIABLE_COST, unit.technology, running))
    for connection in site.connections:
        bought, sold = plant.flow(connection, Flow.BUY), plant.flow(connection, Flow.SELL)
        caused = plant.energy(bought * connection.buy.emissions) if connection.buy else 0.0
        avoided = plant.energy(sold * connection.sell.emissions) if connection.sell else 0.0
        emitted.append((connection.name, caused - avoided))
        meter = plant.meter(connection)
        bills = meter.bills()
        year.connections.append(
            ConnectionYear(
                name=connection.name,
                carrier=connection.carrier,
                bought=plant.energy(bought),
                sold=plant.energy(sold),
                peak_bought=float(bought.max()),
                emissions=caused,
                bills=[] if site.calendar.named_days else bills,
            )
        )
        costs += _bill_lines(connection.name, bills, meter.bonus())
    for demand in site.demands:
        shed = plant.flow(demand, Flow.SHED)
        noticed = shed > NOTICEABLE * site.typical_flow(demand.carrier)
        worth = demand.value * money.growth(demand.value_escalation_rate, plant.year)
        year.demands.append(
            DemandYear(
                name=demand.name,
                carrier=demand.carrier,
                served=plant.energy(plant.load(demand) - shed),
                shed=plant.energy(shed),
                shed_hours=plant.energy(noticed.astype(float)),
                value=plant.energy((plant.load(demand) - shed) * worth),
                response=response_year(plant, demand),
            )
        )
        value = (demand.value_of_lost_load or 0.0) * inflation
        costs.append(cost_line(CostLine.LOST_LOAD, demand.name, plant.energy(shed) * value))
        if demand.shifting:
            moving = plant.energy(plant.flow(demand, Flow.REMOVED)) * demand.shifting.cost
            costs.append(cost_line(CostLine.VARIABLE_COST, demand.name, moving * inflation))
    year.emissions = sum(tonnes for _, tonnes in emitted)
    carbon_price = money.carbon_price(site, plant.year)
    costs += [
        cost_line(CostLine.CARBON, source, tonnes * carbon_price) for source, tonnes in emitted
    ]
    year.costs.extend(merged(iter(costs)))
    return year


def _unit_year(plant: PlantYear, unit: Unit) -> UnitYear:
    taken, given = plant.exchanges(unit)
    rated_flow = Flow.RUN if isinstance(unit.device, Converter) else Flow.DISCHARGE
    commitment = None
    if sizes := plant.machines.get(unit):
        rated, running = plant.flow(unit, Flow.RUN), plant.flow(unit, Flow.RUNNING)
        commitment = commitment_of(plant.site, sizes, rated, running)
    return UnitYear(
        technology=unit.technology,
        option=unit.option,
        existing=isinstance(unit.offer, Existing),
        capacity=plant.capacities[unit],
        capacity_unit=capacity_unit(plant.site, unit),
        energy=plant.energy(plant.flow(unit, rated_flow) + plant.flow(unit, Flow.REVERSE)),
        inputs={carrier: plant.energy(power) for carrier, power in taken.items()},
        outputs={carrier: plant.energy(power) for carrier, power in given.items()},
        commitment=commitment,
    )


def _bill_lines(name: str, bills: list[MonthlyBill], bonus: float) -> Iterator[CostLine]:
    amounts = {
        CostLine.PURCHASE: sum(each.energy_charge for each in bills),
        CostLine.DEMAND_CHARGE: sum(each.demand_charge for each in bills),
        CostLine.FIXED_CHARGE: sum(each.fixed_charge for each in bills),
        CostLine.MINIMUM_CHARGE: sum(each.minimum_charge for each in bills),
        CostLine.SALE: sum(each.export_credit + each.lapsed_credit for each in bills) + bonus,
        CostLine.EXPORT_BONUS: -bonus,
    }
    return (cost_line(category, name, amount) for category, amount in amounts.items())
