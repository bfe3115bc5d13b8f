"""Runs builds that a simplified model chose through every step of every year."""

from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from hubplan_services.planner.arrays import Floats
from hubplan_services.planner.control import Control
from hubplan_services.planner.dispatch import ExcessEmissions, Imbalance, Unmet
from hubplan_services.planner.methods.diagnosis import imbalances_of
from hubplan_services.planner.methods.operation import operate
from hubplan_services.planner.methods.outcome import Outcome
from hubplan_services.planner.methods.pricing import Pricer
from hubplan_services.planner.model.assembly import build_model
from hubplan_services.planner.response.settling import (
    operate_with_response,
)
from hubplan_services.planner.site import Site, Trade
from hubplan_services.planner.units import Build, Existing
from hubplan_services.runtime.errors import NoFeasiblePlanError

# Load that must be served is shed only at this many times the dearest energy.
_LAST_RESORT = 1000.0


@dataclass(frozen=True, eq=False)
class Replayed:
    # The site as it was run. It differs from the study's in that every shortfall is allowed.
    site: Site
    outcome: Outcome
    # What minimum trades and the cap on emissions went without. Shed load is in the dispatch.
    unmet: list[Unmet]


def replay(site: Site, builds: list[Build], control: Control) -> Replayed:
    site = _fixed_to(site, builds)
    last_resort = _LAST_RESORT * build_model(site).dearest_price
    demands = (
        replace(each, value_of_lost_load=last_resort) if each.value_of_lost_load is None else each
        for each in site.demands
    )
    site = replace(site, demands=tuple(demands))
    model = build_model(site)
    design = model.investment.design_of(builds)
    unmet: list[Unmet] = []
    if len(model.program.slack):
        counting = model.counting_only_shortfall()
        if unmet := imbalances_of(model, counting, Pricer.hourly(counting), design):
            site = _excused(site, unmet)
            model = build_model(site)
    if site.follows_final_price:
        operation = operate_with_response(model, design, control, with_integers=True)
    else:
        operation = operate(model, Pricer.hourly(model), design, control, with_integers=True)
    if not operation.adequate:
        raise NoFeasiblePlanError(
            "The design that the method chose cannot be run on every step, even with load shed: a "
            "store cannot keep its start_level, or a minimum trade cannot be placed"
            f"{' with machines at their minimum load' if model.layout.commitments else ''}."
        )
    # The builds are given, so capacity that stands idle is paid for all the same.
    cost = operation.cost + float(model.investment.cost @ (design - operation.design))
    return Replayed(site, Outcome(builds, operation.dispatches, cost, None, False), unmet)


def _fixed_to(site: Site, builds: list[Build]) -> Site:
    """Leave out what is not built, which makes the program much smaller."""
    built = {build.unit for build in builds}
    units = (unit for unit in site.units if unit in built or isinstance(unit.offer, Existing))
    return replace(site, units=tuple(units), forced=(), pinned=False)


def _excused(site: Site, unmet: list[Unmet]) -> Site:
    """Lower the minimum trades by what they cannot get, and raise the cap likewise."""
    imbalances = [each for each in unmet if isinstance(each, Imbalance)]
    caps = list(site.carbon.caps)
    for excess in (each for each in unmet if isinstance(each, ExcessEmissions)):
        for year in excess.years:
            caps[year - 1] += excess.tonnes * (1 + 1e-6)

    def lacking(carrier: str, surplus: bool) -> Floats:
        own = [
            each.power for each in imbalances if (each.carrier, each.surplus) == (carrier, surplus)
        ]
        return reduce(np.maximum, own, np.zeros(site.timeline.steps))

    def lowered(trade: Trade | None, by: Floats) -> Trade | None:
        return trade and replace(trade, minimum=np.maximum(trade.minimum - by, 0))

    connections = (
        replace(
            each,
            buy=lowered(each.buy, lacking(each.carrier, surplus=True)),
            sell=lowered(each.sell, lacking(each.carrier, surplus=False)),
        )
        for each in site.connections
    )
    return replace(
        site, connections=tuple(connections), carbon=replace(site.carbon, caps=tuple(caps))
    )
