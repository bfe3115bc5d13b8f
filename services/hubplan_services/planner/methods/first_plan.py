"""An early plan to show, where the linear cost of a design is not one that it can really reach."""

from dataclasses import replace

from hubplan_services.planner.control import Control, Standing
from hubplan_services.planner.methods.operation import Operation, operate
from hubplan_services.planner.methods.pricing import Pricer
from hubplan_services.planner.methods.search import Priced
from hubplan_services.planner.model.assembly import Model


class FirstPlan:
    """Whatever reports through `control` shows this plan until it has a better one."""

    def __init__(self, model: Model, control: Control) -> None:
        self._model, self._outer = model, control
        self._operation: Operation | None = None
        self.control = replace(control, report=self._report)

    def dispatch(self, hourly: Pricer, priced: Priced) -> None:
        if priced.adequate and not all(year.attainable for year in priced.years):
            operation = operate(
                self._model, hourly, priced.design, self._outer, with_integers=False
            )
            self._operation = operation if operation.adequate else None

    def or_better(self, other: Operation) -> Operation:
        first = self._operation
        return first if first and first.rank < other.rank else other

    def _report(self, standing: Standing) -> None:
        first, bound = self._operation, standing.lower_bound
        if first and (standing.best_cost is None or standing.best_cost > first.cost):
            builds = self._model.investment.builds(first.design)
            bound = None if bound is None else min(bound, first.cost)
            standing = Standing(standing.detail, first.cost, bound, builds)
        self._outer.report(standing)
