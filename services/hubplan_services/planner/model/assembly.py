"""Puts the model together: the builds, one year's program, and the years that differ."""

from dataclasses import dataclass, replace

import numpy as np

from hubplan_services.planner.arrays import Floats, Integers
from hubplan_services.planner.dispatch import Dispatch, Flow, FlowKey
from hubplan_services.planner.model import money
from hubplan_services.planner.model.commitment import add_committed
from hubplan_services.planner.model.connections import add_connection
from hubplan_services.planner.model.converters import add_converter
from hubplan_services.planner.model.demands import add_demand
from hubplan_services.planner.model.emissions import add_emission_cap
from hubplan_services.planner.model.hub import Hub, Layout, first_capacity
from hubplan_services.planner.model.investment import Investment, build_investment
from hubplan_services.planner.model.opposites import limit_opposite_flows
from hubplan_services.planner.model.program import NO_STEP, PENALTY_LEVEL, Program
from hubplan_services.planner.model.storage import add_store
from hubplan_services.planner.site import Site
from hubplan_services.planner.solver import Scale
from hubplan_services.planner.units import Store


@dataclass(frozen=True, eq=False)
class OperatingYear:
    """Project years that run alike: the same loads, equipment and prices, but for inflation."""

    years: tuple[int, ...]
    # The present value after tax of a cost of 1, at year 1's general prices, in all these years.
    weight: float
    price_levels: Floats
    # The program's amounts are amount_map @ [*design, 1].
    amount_map: Floats

    def amounts(self, design: Floats) -> Floats:
        return np.asarray(self.amount_map @ np.append(design, 1.0))

    def prices(self, penalty: float) -> Floats:
        levels = self.price_levels.copy()
        levels[PENALTY_LEVEL] = penalty
        return levels


@dataclass(frozen=True, eq=False)
class Model:
    site: Site
    investment: Investment
    program: Program
    layout: Layout
    years: list[OperatingYear]
    # Money for a unit of energy: a usual price, and the most that one could cost in any year.
    typical_price: float
    dearest_price: float

    @property
    def scale(self) -> Scale:
        step_cost = self.typical_price * self.site.timeline.step_hours
        return Scale.around(self.site.typical_power / 100, step_cost)

    @property
    def typical_cost(self) -> float:
        """The size of the study's present cost, known before anything is solved."""
        timeline = self.site.timeline
        energy = self.site.typical_power * timeline.steps * timeline.step_hours
        return self.typical_price * energy * sum(year.weight for year in self.years)

    @property
    def epoch_of_year(self) -> Integers:
        """Years with the same equipment in service form an *epoch*."""
        equipment = [year.amount_map[first_capacity(self.site) :].tobytes() for year in self.years]
        epochs = list(dict.fromkeys(equipment))
        return np.array([epochs.index(each) for each in equipment])

    def dispatch(
        self, year: OperatingYear, values: Floats, committed: dict[FlowKey, Floats]
    ) -> Dispatch:
        """`committed` has the flows of committed units, which depend on their machines too."""
        flows = {key: values[columns] for key, columns in self.layout.flows.items()}
        flows |= committed
        return Dispatch(year.years, {key: flow for key, flow in flows.items() if flow.any()})

    def counting_only_shortfall(self) -> "Model":
        """The same choices, where a design costs the energy that it leaves unbalanced."""
        program, investment = self.program, self.investment
        # As ordinary costs, the slacks no longer rule a design out.
        is_slack = program.slack_tolerance > 0
        cost = np.where(is_slack, program.cost, 0.0)
        if cap := self.layout.cap:
            # Where either could give way, blame the cap and not the load.
            cost[cap.excess] /= 1000
        return replace(
            self,
            program=replace(
                program,
                cost=cost,
                emission=np.zeros_like(cost),
                price_level=np.zeros_like(program.price_level),
                slack_tolerance=np.zeros_like(program.slack_tolerance),
            ),
            investment=replace(investment, cost=np.zeros_like(investment.cost), fixed_cost=0.0),
            years=[replace(year, weight=len(year.years)) for year in self.years],
            typical_price=1.0,
            dearest_price=1.0,
        )


def build_model(
    site: Site, *, share_steps: bool = False, caps: dict[str, float] | None = None
) -> Model:
    """`share_steps` adds the rows that limit a store's charging and discharging at once. They slow
    every solve, and matter only where burning energy pays. `caps` tightens the program for designs
    that build no more than that of these technologies."""
    hub = Hub(site, caps or {})
    for demand in site.demands:
        add_demand(hub, demand)
    for connection in site.connections:
        add_connection(hub, connection)
    for unit in site.units:
        if isinstance(unit.device, Store):
            add_store(hub, unit, unit.device, share_steps=share_steps)
        elif unit.device.is_committed:
            add_committed(hub, unit, unit.device)
        else:
            add_converter(hub, unit, unit.device, share_steps=share_steps)
    limit_opposite_flows(hub, of_stores=share_steps)
    add_emission_cap(hub)
    program = hub.builder.build()
    investment = build_investment(site)
    years = _operating_years(site, investment, hub.layout)
    prices = _price_range(site, program, hub.layout, years)
    return Model(site, investment, program, hub.layout, years, *prices)


def _operating_years(site: Site, investment: Investment, layout: Layout) -> list[OperatingYear]:
    economics = site.economics
    distinct: dict[bytes, OperatingYear] = {}
    for year, in_service in enumerate(investment.in_service, start=1):
        inflation = money.growth(economics.inflation_rate, year)
        levels = [money.growth(rate, year) / inflation for rate in layout.escalation_rates]
        price_levels = np.array([1.0, 0.0, money.carbon_price(site, year) / inflation, *levels])
        cap = site.carbon.caps[year - 1] if layout.cap else 0.0
        growths = [money.growth(demand.growth_rate, year) for demand in site.demands]
        fixed = np.zeros((first_capacity(site), in_service.shape[1]))
        fixed[:, -1] = [1.0, cap, *growths]
        amount_map = np.vstack([fixed, in_service])
        same = distinct.setdefault(
            key := price_levels.round(12).tobytes() + amount_map.tobytes(),
            OperatingYear((), 0.0, price_levels, amount_map),
        )
        weight = inflation * money.running_discount(economics, year) * (1 - economics.tax_rate)
        distinct[key] = replace(same, years=(*same.years, year), weight=same.weight + weight)
    return list(distinct.values())


def _price_range(
    site: Site, program: Program, layout: Layout, years: list[OperatingYear]
) -> tuple[float, float]:
    highest_levels = np.max([year.price_levels for year in years], axis=0)
    prices = np.abs(program.costs(highest_levels)) / site.timeline.step_hours
    priced = (program.column_step != NO_STEP) & (prices > 0)
    usual = priced.copy()
    for (_, flow), columns in layout.flows.items():
        usual[columns] &= flow is not Flow.SHED
    stepped = prices[usual if usual.any() else priced]
    if not len(stepped):
        return (float(prices.max(initial=0.0)) or 1.0,) * 2
    # The lower quartile, since prices for emergencies can be half of all the prices.
    return float(np.quantile(stepped, 0.25)), float(prices.max())
