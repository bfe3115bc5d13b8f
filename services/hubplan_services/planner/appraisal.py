"""Sets a plan's benefits beside its costs, and says where its energy goes."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from hubplan.v1.appraisal_pb2 import Appraisal, BonusWorking, CogenerationCost, DispatchFactor
from hubplan.v1.cost_pb2 import CostLine
from hubplan.v1.plan_pb2 import Plan
from hubplan_services.planner.accounts import PlantYear
from hubplan_services.planner.arrays import Floats
from hubplan_services.planner.dispatch import Flow
from hubplan_services.planner.model import money
from hubplan_services.planner.site import Site
from hubplan_services.planner.units import Converter, Store, Unit

_RECEIPTS = (CostLine.SALE, CostLine.EXPORT_BONUS)
_OF_EQUIPMENT = (
    CostLine.CAPITAL,
    CostLine.REPLACEMENT,
    CostLine.RESIDUAL_VALUE,
    CostLine.GRANT,
    CostLine.TAX_CREDIT,
    CostLine.FIXED_OM,
    CostLine.VARIABLE_COST,
)
_NEGLIGIBLE_SHARE = 1e-9


def appraise(site: Site, plan: Plan, years: list[PlantYear], whole_site: Site) -> Appraisal:
    """`whole_site` has all that the study offers, against which cogenerated heat is valued."""
    served = sum(
        demand.value * money.running_discount(site.economics, year.year)
        for year in plan.years
        for demand in year.demands
    )
    receipts = -sum(line.amount for line in plan.cost_breakdown if line.category in _RECEIPTS)
    tax = sum(line.amount for line in plan.cost_breakdown if line.category == CostLine.TAX)
    benefit, cost = served + receipts, plan.total_cost - tax + receipts
    appraisal = Appraisal(
        benefit=benefit,
        cost=cost,
        benefit_minus_cost=benefit - cost,
        benefit_cost_ratio=benefit / cost if cost > 0 else None,
        dispatch_factors=_dispatch_factors(site, plan),
        cogeneration=_cogeneration(plan, years, whole_site),
    )
    if carriers := {each.carrier for each in appraisal.cogeneration}:
        bought = sum(_value_of_purchases(plant, name) for plant in years for name in carriers)
        appraisal.benefit_minus_cost_net_of_purchases = benefit - cost - bought
    for connection in site.connections:
        if connection.sell and (saving := connection.sell.gas_saving):
            appraisal.export_bonuses.append(
                BonusWorking(
                    connection=connection.name,
                    effective_efficiency=saving.effective_efficiency,
                    gas_saved=saving.cubic_metres,
                    bonus=connection.sell.bonus,
                )
            )
    return appraisal


def _dispatch_factors(site: Site, plan: Plan) -> Iterator[DispatchFactor]:
    taken: dict[str, dict[str, float]] = {carrier: defaultdict(float) for carrier in site.carriers}
    stores = {unit.technology for unit in site.units if isinstance(unit.device, Store)}
    for year in plan.years:
        for unit in year.units:
            for carrier, energy in unit.inputs.items():
                # A store uses only what it loses. What a transformer brings in is a supply.
                returned = unit.outputs.get(carrier, 0.0) if unit.technology in stores else 0.0
                taken[carrier][unit.technology] += energy - returned
        for demand in year.demands:
            taken[demand.carrier][demand.name] += demand.served
        for connection in year.connections:
            taken[connection.carrier][connection.name] += connection.sold
    for carrier, users in taken.items():
        total = sum(users.values())
        for user, energy in sorted(users.items(), key=lambda each: -each[1]):
            if energy > _NEGLIGIBLE_SHARE * total > 0:
                yield DispatchFactor(carrier=carrier, user=user, share=energy / total)


def _value_of_purchases(plant: PlantYear, carrier: str) -> float:
    """The present worth of what was bought of a carrier, at the value of its demands."""
    value = _demand_value(plant, carrier)
    links = [each for each in plant.site.connections if each.carrier == carrier]
    worth = (
        0.0
        if value is None
        else sum(plant.energy(plant.flow(each, Flow.BUY) * value) for each in links)
    )
    return worth * money.running_discount(plant.site.economics, plant.year)


def _cogeneration(
    plan: Plan, years: list[PlantYear], whole_site: Site
) -> Iterator[CogenerationCost]:
    families: dict[str, list[Unit]] = defaultdict(list)
    for unit in filter(_cogenerates, years[0].site.units):
        families[unit.technology].append(unit)
    for technology, units in families.items():
        carrier = _power_carrier(units[0])
        # A connection may have the same name, so its own carbon is counted below.
        cost = sum(
            line.amount
            for line in plan.cost_breakdown
            if line.source == technology and line.category in _OF_EQUIPMENT
        )
        credit = energy = 0.0
        bases: dict[str, None] = {}
        for plant in years:
            discount = money.running_discount(plant.site.economics, plant.year)
            for unit in (unit for unit in units if plant.capacities[unit]):
                taken, given = plant.exchanges(unit)
                energy += discount * plant.energy(given.pop(carrier, np.zeros(1)))
                tonnes = plant.energy(plant.flow(unit, Flow.RUN)) * unit.emissions
                cost += discount * tonnes * money.carbon_price(plant.site, plant.year)
                for fuel, power in taken.items():
                    price = _purchase_price(plant, fuel)
                    cost += np.nan if price is None else discount * plant.energy(power * price)
                for product, power in given.items():
                    worth, basis = _worth(plant, product, whole_site)
                    credit += discount * plant.energy(power * _share_used(plant, product) * worth)
                    bases[f"{product} at {basis}"] = None
        # A fuel that is made on site has no price, and so its power has no cost of its own.
        if energy > 0 and np.isfinite(cost):
            yield CogenerationCost(
                technology=technology,
                carrier=carrier,
                gross_cost=cost / energy,
                credit=credit / energy,
                net_cost=(cost - credit) / energy,
                credit_basis="; ".join(bases),
            )


def _cogenerates(unit: Unit) -> bool:
    return isinstance(unit.device, Converter) and len(unit.device.outputs) > 1


def _power_carrier(unit: Unit) -> str:
    assert isinstance(unit.device, Converter)
    outputs = unit.device.outputs
    named = [name for name in outputs if name.lower() in ("electricity", "power")]
    rated = [name for name, ratio in outputs.items() if (ratio == 1).all()]
    return [*named, *rated, *outputs][0]


def _share_used(plant: PlantYear, carrier: str) -> Floats:
    """The share of a cogenerated carrier that is not dumped, in each step."""
    dumped, made = np.zeros((2, plant.site.timeline.steps))
    for link in plant.site.connections:
        if link.carrier == carrier and link.sell:
            dumped += plant.flow(link, Flow.SELL) * (link.sell.price <= 0)
    for unit in plant.site.units:
        taken, given = plant.exchanges(unit)
        if _cogenerates(unit):
            made += given.get(carrier, 0.0)
        elif not given:
            dumped += taken.get(carrier, 0.0)
    return np.asarray(1 - np.minimum(dumped / np.maximum(made, 1e-300), 1))


def _worth(plant: PlantYear, carrier: str, whole_site: Site) -> tuple[Floats | float, str]:
    """What a unit of a by-product is worth in each step, and why."""
    if (value := _demand_value(plant, carrier)) is not None:
        return value, "the value of its demand"
    ways: list[tuple[Floats, str]] = []
    if (price := _purchase_price(plant, carrier)) is not None:
        ways.append((price, "its purchase price"))
    inflation = money.growth(whole_site.economics.inflation_rate, plant.year)
    for unit in whole_site.units:
        device = unit.device
        if isinstance(device, Store) or list(device.outputs) != [carrier]:
            continue
        # The usual yardstick is a boiler on a fuel, not a machine that runs on the power itself.
        on_fuel = device.inputs and not any(
            each.carrier in device.inputs for each in whole_site.demands
        )
        prices = {fuel: _purchase_price(plant, fuel) for fuel in device.inputs}
        if on_fuel and all(price is not None for price in prices.values()):
            fuel_cost = sum(
                ratio * np.asarray(prices[fuel]) for fuel, ratio in device.inputs.items()
            )
            cost = (fuel_cost + unit.variable_cost * inflation) / np.maximum(
                device.outputs[carrier], 1e-9
            )
            ways.append((cost, f"the running cost of {unit.technology}"))
    if not ways:
        return 0.0, "nothing, as its demand has no value and no other source has a price"
    return min(ways, key=lambda way: float(way[0].mean()))


def _demand_value(plant: PlantYear, carrier: str) -> Floats | None:
    """The mean value of a carrier's demands in each step, weighted by their yearly loads."""
    own = [each for each in plant.site.demands if each.carrier == carrier and each.value.any()]
    if not own:
        return None
    values = [each.value * money.growth(each.value_escalation_rate, plant.year) for each in own]
    return np.asarray(
        np.average(values, axis=0, weights=[each.load.sum() + 1e-300 for each in own])
    )


def _purchase_price(plant: PlantYear, carrier: str) -> Floats | None:
    """What was paid for a carrier in each step, carbon included; or could have been."""
    site = plant.site
    links = [(each, each.buy) for each in site.connections if each.carrier == carrier and each.buy]
    if not links:
        return None
    prices = np.array([plant.price_paid(link, buy) for link, buy in links])
    bought = np.array([plant.flow(link, Flow.BUY) for link, _ in links])
    total = bought.sum(axis=0)
    paid = (prices * bought).sum(axis=0) / np.maximum(total, 1e-300)
    return np.asarray(np.where(total > 0, paid, prices.min(axis=0)))
