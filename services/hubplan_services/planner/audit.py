"""Checks an answer against the study itself, with none of the solver's matrices."""

import math
from collections import defaultdict

import numpy as np

from hubplan.v1.plan_pb2 import Audit, Plan
from hubplan_services.planner.accounts import PlantYear
from hubplan_services.planner.arrays import Floats
from hubplan_services.planner.commitment import machines_on
from hubplan_services.planner.dispatch import Flow
from hubplan_services.planner.site import Connection, Demand, Site
from hubplan_services.planner.units import (
    Build,
    Converter,
    FlowLimit,
    FreeSize,
    Store,
    Unit,
    WholeUnits,
)

# Errors up to this share of a carrier's flows, or of the money that changes hands, are rounding.
_ROUNDING = 1e-6


class AuditError(Exception):
    """The solver's answer breaks the study's rules. That is a fault of ours, never the user's."""


def audit(
    site: Site, builds: list[Build], years: list[PlantYear], plan: Plan, solver_cost: float
) -> Audit:
    report = Audit(steps=len(years) * site.timeline.steps)
    audit_builds(site, builds, years, plan)
    for plant in years:
        _YearAudit(plant, report).run()
    for cap, year in zip(site.carbon.caps, plan.years, strict=False):
        gross = abs(year.emissions) + sum(abs(each.emissions) for each in year.connections)
        if not year.emissions <= cap + _ROUNDING * max(gross, _dirtiest_year(site)):
            raise AuditError(f"year {year.year} emits {year.emissions:g} tonnes of {cap:g} allowed")
    report.cost_error = audit_cost(site, plan, solver_cost)
    return report


def _dirtiest_year(site: Site) -> float:
    """The tonnes that a year of typical power would emit at the highest factor."""
    trades = [trade for each in site.connections for trade in (each.buy, each.sell) if trade]
    factors = [
        *(abs(each.emissions).max() for each in trades),
        *(abs(each.emissions) for each in site.units),
    ]
    hours = float(site.hours.sum())
    return float(max(factors, default=0.0)) * site.typical_power * hours


def audit_cost(site: Site, plan: Plan, solver_cost: float) -> float:
    error = abs(plan.total_cost - solver_cost)
    turnover = sum(abs(line.amount) for line in plan.cost_breakdown)
    if not error <= _ROUNDING * max(turnover, 1e-3 * site.typical_power) < math.inf:
        raise AuditError(f"the dispatch costs {plan.total_cost:.2f}, not {solver_cost:.2f}")
    return error


def audit_builds(site: Site, builds: list[Build], years: list[PlantYear], plan: Plan) -> None:
    for year, budget in enumerate(site.economics.budgets, start=1):
        paid = sum(each.cost for each in plan.investments if each.year == year)
        if paid > budget * (1 + _ROUNDING):
            raise AuditError(f"year {year} spends {paid:.2f} of a budget of {budget:.2f}")
    if broken := site.broken_rule(builds):
        raise AuditError(f"the builds do not keep to {broken.field_path}")
    for build in builds:
        offer = build.unit.offer
        if isinstance(offer, WholeUnits):
            allowed = math.isclose(build.capacity, build.count * offer.capacity)
        else:
            allowed = isinstance(offer, FreeSize) and build.capacity >= offer.least * (
                1 - _ROUNDING
            )
            if isinstance(offer, FreeSize) and offer.segments[-1].most < offer.most:
                allowed &= build.capacity <= offer.segments[-1].most * (1 + _ROUNDING)
        if not allowed or not site.may_build(build.unit, build.year):
            raise AuditError(f"{build.unit.label} cannot be bought as it is in year {build.year}")
    for plant in years:
        shares: dict[str, float] = defaultdict(float)
        for unit, capacity in plant.capacities.items():
            if capacity and isinstance(unit.offer, WholeUnits):
                shares[unit.technology] += capacity / unit.offer.capacity / unit.offer.max_units
            elif capacity and isinstance(unit.offer, FreeSize):
                most = unit.offer.most
                shares[unit.technology] += capacity / most if most else math.inf
        for technology, share in shares.items():
            if share > 1 + _ROUNDING:
                raise AuditError(f"too much of {technology} is in service in year {plant.year}")


class _YearAudit:
    def __init__(self, plant: PlantYear, report: Audit) -> None:
        self._plant, self._report = plant, report
        site = plant.site
        self._supply = {carrier: np.zeros(site.timeline.steps) for carrier in site.carriers}
        self._sizes = {carrier: site.typical_flow(carrier) for carrier in site.carriers}

    def run(self) -> None:
        plant = self._plant
        for demand in plant.site.demands:
            load, shed = plant.load(demand), plant.flow(demand, Flow.SHED)
            self._add(demand.carrier, shed - load)
            may_shed = demand.value_of_lost_load is not None
            self._within(f"shed {demand.name}", demand.carrier, shed, 0.0, load * may_shed)
            self._flexibility(demand)
        for connection in plant.site.connections:
            self._connection(connection)
        for unit in plant.site.units:
            taken, given = plant.exchanges(unit)
            for sign, powers in ((-1, taken), (1, given)):
                for carrier, power in powers.items():
                    self._add(carrier, sign * power)
            if isinstance(unit.device, Converter):
                most = unit.device.availability * plant.capacities[unit]
                carrier = max(unit.carriers, key=self._sizes.__getitem__)
                self._within(unit.label, carrier, plant.flow(unit, Flow.RUN), 0.0, most)
                back = plant.flow(unit, Flow.REVERSE)
                self._within(unit.label, carrier, back, 0.0, most * unit.device.reversible)
                both = np.minimum(plant.flow(unit, Flow.RUN), back)
                self._record("limit_error", f"{unit.label} running both ways", carrier, both)
                if unit.device.is_committed:
                    self._machines(unit, unit.device)
            else:
                self._store(unit, unit.device)
        for carrier, net in self._supply.items():
            self._record("balance_error", f"the balance of {carrier}", carrier, np.abs(net))

    def _machines(self, unit: Unit, converter: Converter) -> None:
        plant, carrier = self._plant, converter.rated_on or unit.carriers[-1]
        rated, running = plant.flow(unit, Flow.RUN), plant.flow(unit, Flow.RUNNING)
        sizes, counts = machines_on(plant.machines[unit], running)
        what = f"the running capacity of {unit.label}, as a sum of its machines,"
        self._record("limit_error", what, carrier, np.abs(running - counts @ sizes))
        below = converter.min_load * running - rated
        self._record("limit_error", f"the minimum load of {unit.label}", carrier, below)
        most = converter.availability * running
        self._within(f"the machines of {unit.label} that are on", carrier, rated, 0.0, most)

    def _flexibility(self, demand: Demand) -> None:
        plant, shifting, carrier = self._plant, demand.shifting, demand.carrier
        load = plant.responded_load(demand)
        if demand.response and demand.follows_final_price:
            least = plant.base_load(demand) * (1 - demand.response.share)
            self._within(f"the response of {demand.name}", carrier, load, least, np.inf)
        if not shifting:
            return
        what, windows = f"the shifting of {demand.name}", shifting.windows(plant.site)
        inside = windows >= 0
        removed, added = plant.flow(demand, Flow.REMOVED), plant.flow(demand, Flow.ADDED)
        self._within(what, carrier, removed, 0.0, shifting.share * load * inside)
        self._within(what, carrier, added, 0.0, np.where(inside, shifting.max_added, 0.0))
        gained = np.bincount(windows + 1, added - removed) * plant.site.timeline.step_hours
        self._record("level_error", f"the energy of {what}", carrier, np.abs(gained[windows + 1]))

    def _connection(self, connection: Connection) -> None:
        name, carrier = connection.name, connection.carrier
        bought = self._plant.flow(connection, Flow.BUY)
        sold = self._plant.flow(connection, Flow.SELL)
        self._add(carrier, bought - sold)
        for trade, power in ((connection.buy, bought), (connection.sell, sold)):
            least, most = (trade.minimum, trade.limit) if trade else (0.0, 0.0)
            self._within(name, carrier, power, least, most)
        both = np.minimum(bought, sold)
        self._record("limit_error", f"{name} buying and selling at once", carrier, both)

    def _store(self, unit: Unit, store: Store) -> None:
        plant, carrier = self._plant, store.carrier
        capacity, hours = plant.capacities[unit], plant.site.timeline.step_hours
        charge, discharge = plant.flow(unit, Flow.CHARGE), plant.flow(unit, Flow.DISCHARGE)
        level = plant.flow(unit, Flow.LEVEL)

        def most(limit: FlowLimit) -> float:
            return min(limit.rate * capacity, np.inf if limit.power is None else limit.power)

        self._within(f"the charge of {unit.label}", carrier, charge, 0.0, most(store.charge_limit))
        self._within(
            f"the discharge of {unit.label}", carrier, discharge, 0.0, most(store.discharge_limit)
        )
        self._within(f"the level of {unit.label}", carrier, level, 0.0, capacity)
        both = np.minimum(charge, discharge)
        self._record("limit_error", f"{unit.label} charging and discharging at once", carrier, both)
        expected = level[plant.site.previous_step] * (1 - store.loss_per_hour) ** hours + hours * (
            charge * store.charge_efficiency - discharge / store.discharge_efficiency
        )
        errors = np.abs(level - expected)
        if store.start_level is not None:
            ends = plant.site.cycle_ends
            errors[ends] = np.maximum(errors[ends], abs(level[ends] - store.start_level * capacity))
        self._record("level_error", f"the level of {unit.label}", carrier, errors)

    def _add(self, carrier: str, power: Floats) -> None:
        self._supply[carrier] += power
        self._sizes[carrier] = max(self._sizes[carrier], float(np.abs(power).max()))

    def _within(
        self, what: str, carrier: str, values: Floats, least: Floats | float, most: Floats | float
    ) -> None:
        excess = np.maximum(values - most, least - values)
        self._record("limit_error", f"the limit on {what}", carrier, excess)

    def _record(self, kind: str, what: str, carrier: str, errors: Floats) -> None:
        step = int(errors.argmax())
        # Written so that NaN fails too, as does an infinite flow, which would excuse any error.
        if not errors[step] <= _ROUNDING * self._sizes[carrier] < math.inf:
            time = self._plant.site.timeline.local_time(step)
            raise AuditError(
                f"{what} is off by {errors[step]:g} in year {self._plant.year}, {time}"
            )
        setattr(self._report, kind, max(getattr(self._report, kind), float(errors[step])))
