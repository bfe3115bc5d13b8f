"""Says where a site that no design can serve falls short."""

from dataclasses import replace

import numpy as np

from hubplan_services.planner.arrays import Floats
from hubplan_services.planner.control import Control
from hubplan_services.planner.dispatch import ExcessEmissions, Imbalance, Unmet
from hubplan_services.planner.methods.climb import find_design, polish
from hubplan_services.planner.methods.lane import Lane
from hubplan_services.planner.methods.pricing import Pricer
from hubplan_services.planner.model.assembly import Model, OperatingYear, build_model
from hubplan_services.planner.site import Site


def least_imbalances(site: Site, control: Control) -> list[Unmet]:
    """Find the design that leaves least energy unbalanced, whatever it costs, and say where."""
    real = build_model(site, share_steps=True)
    model = real.counting_only_shortfall()
    goal = replace(control.goal, gap=1e-3, absolute_gap=1e-10 * model.typical_cost)
    search, pricers = find_design(model, replace(control, goal=goal, report=lambda standing: None))
    polish(model, search, pricers, goal)
    assert search.best
    return imbalances_of(real, model, pricers[-1], search.best.design)


def imbalances_of(real: Model, model: Model, hourly: Pricer, design: Floats) -> list[Unmet]:
    """Say what a design must leave unbalanced. `model` is `real`, counting only shortfall."""
    site, program = model.site, model.program

    def imbalances(lane: Lane, year: OperatingYear) -> list[Unmet]:
        values = lane.solve(year, program.problem(year.amounts(design), year.price_levels)).values
        values = np.where(values > real.program.slack_tolerance, values, 0.0)
        powers: dict[tuple[str, bool], Floats] = {}
        for slack in model.layout.slacks:
            power = powers.setdefault((slack.carrier, slack.surplus), np.zeros(site.timeline.steps))
            power[program.column_step[slack.columns]] += values[slack.columns]
        unmet: list[Unmet] = [
            Imbalance(*key, year.years, power) for key, power in powers.items() if power.any()
        ]
        if (cap := model.layout.cap) and values[cap.excess]:
            unmet.append(ExcessEmissions(year.years, float(values[cap.excess]) * cap.tonnes))
        return unmet

    return [imbalance for year in hourly.each_year(imbalances) for imbalance in year]
