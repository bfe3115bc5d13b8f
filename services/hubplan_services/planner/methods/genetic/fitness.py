"""What a given design costs, with its best dispatch in each year and any response to prices."""

from dataclasses import dataclass

import numpy as np

from hubplan_services.planner.arrays import Floats
from hubplan_services.planner.control import Control
from hubplan_services.planner.methods.lane import Lane
from hubplan_services.planner.methods.operation import Operation, operate
from hubplan_services.planner.methods.pricing import Pricer
from hubplan_services.planner.model.assembly import Model, OperatingYear
from hubplan_services.planner.response.settling import (
    operate_with_response,
)

# Lower is better: adequate designs by their cost, and then the others by their shortfall.
Rank = tuple[bool, float, float]


@dataclass(frozen=True, eq=False)
class PricedDesign:
    design: Floats
    # Capacity that stands idle is paid for here, though `operation` drops it.
    cost: float
    # Energy that the design leaves unbalanced over all years, or makes beyond a cap on emissions.
    shortfall: float
    operation: Operation

    @property
    def adequate(self) -> bool:
        return self.operation.adequate

    @property
    def rank(self) -> Rank:
        return not self.adequate, self.shortfall, self.cost


def price_design(model: Model, pricer: Pricer, design: Floats, control: Control) -> PricedDesign:
    operation = _operate(model, pricer, design, control)
    shortfall = 0.0 if operation.adequate_if_linear else _shortfall(model, design)
    if not operation.adequate_if_linear and not shortfall:
        # The load could be served. Pricing raises the penalty until that pays.
        pricer.price(design)
        operation = _operate(model, pricer, design, control)
    cost = operation.cost + float(model.investment.cost @ (design - operation.design))
    return PricedDesign(design, cost, shortfall, operation)


def _operate(model: Model, pricer: Pricer, design: Floats, control: Control) -> Operation:
    if model.site.follows_final_price:
        return operate_with_response(model, design, control)
    return operate(model, pricer, design, control, with_integers=False)


def _shortfall(model: Model, design: Floats) -> float:
    counting = model.counting_only_shortfall()
    program, tolerance = counting.program, model.program.slack_tolerance
    lane = Lane(counting, counting.years)
    # A step counts once for each day that it stands for. The cap's excess has no step.
    weights = np.append(model.site.hours, 1.0)[program.column_step]

    def short(year: OperatingYear) -> float:
        values = lane.solve(year, program.problem(year.amounts(design), year.price_levels)).values
        return float((values * weights)[(tolerance > 0) & (values > tolerance)].sum())

    return sum(short(year) * len(year.years) for year in counting.years)
