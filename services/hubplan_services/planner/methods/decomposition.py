"""The `hourly` method: search on cheap models, prove on every step, then dispatch for real."""

from dataclasses import replace

import numpy as np

from hubplan.v1.plan_pb2 import RunnerUp
from hubplan_services.planner.control import Control
from hubplan_services.planner.methods.climb import find_design, polish
from hubplan_services.planner.methods.commitment.rivals import stiff_units
from hubplan_services.planner.methods.first_plan import FirstPlan
from hubplan_services.planner.methods.operation import Operation, operate
from hubplan_services.planner.methods.outcome import NoDispatchFoundError, Outcome
from hubplan_services.planner.methods.pricing import Pricer
from hubplan_services.planner.methods.real_search import RealSearch
from hubplan_services.planner.methods.reuse import Reuse
from hubplan_services.planner.methods.runners_up import rank_designs
from hubplan_services.planner.methods.search import Search
from hubplan_services.planner.model.assembly import Model, build_model
from hubplan_services.planner.reliability.sizing import OutageSearch
from hubplan_services.planner.site import Site
from hubplan_services.planner.solver import SolverError
from hubplan_services.planner.units import Store


def plan_by_decomposition(
    site: Site, control: Control, runners_up: int = 0, reuse: Reuse | None = None
) -> Outcome:
    outer = control
    if site.sizes_for_outages:
        # Until outages are counted, the costs found are not those of the study.
        control = replace(outer, report=lambda each: outer.report(replace(each, best_cost=None)))
    model = build_model(site)
    first = FirstPlan(model, control)
    control, recalled = first.control, reuse.recall(model) if reuse else None
    search, pricers = find_design(model, control, recalled=recalled, first=first)
    polish(model, search, pricers, control.goal)
    if reuse:
        reuse.remember(model, search)
    operation = _operate_best(model, search, pricers[-1], control)
    best = RealSearch(model, search, pricers, control, first.or_better(operation))
    if not best.proven and operation.exclusion_cost > 0:
        stiff = stiff_units(operation)
        if stiff and len(stiff) == len(operation.tempted):
            # Neither tighter rows nor a closer linear search would narrow this gap.
            best.improve(operation)
        else:
            stores = any(isinstance(unit.device, Store) for unit in site.units)
            if stores and control.seconds_left > 0:
                model = build_model(site, share_steps=True)
                search, pricers = find_design(model, control, search)
                polish(model, search, pricers, control.goal)
            # The real dispatch will use up some of the gap, so leave it more.
            search.prove(pricers, replace(control.goal, gap=control.goal.gap / 4))
            best = RealSearch(model, search, pricers, control, first.or_better(operation))
            best.improve(_operate_best(model, search, pricers[-1], control))
    operation = best.operation
    if not operation.adequate:
        raise NoDispatchFoundError(stiff_units(operation))
    bound, designs = best.bound, search.hourly_designs + best.designs
    if site.sizes_for_outages:
        sizing = OutageSearch(model, search.master, pricers, outer, operation)
        sizing.run(bound)
        operation, bound, designs = sizing.operation, sizing.bound, designs + sizing.designs
    out_of_time = control.seconds_left <= 0
    others: tuple[RunnerUp, ...] = ()
    if runners_up:
        operation, others = rank_designs(model, search, pricers, control, operation, runners_up)
    return Outcome(
        builds=model.investment.builds(operation.design),
        dispatches=operation.dispatches,
        cost=operation.cost,
        bound=bound if np.isfinite(bound) else None,
        out_of_time=out_of_time,
        runners_up=others,
        coarse_designs=search.coarse_designs,
        hourly_designs=designs,
        tempted=tuple(best.tempted),
        wasteful=tuple(operation.wasteful),
    )


def _operate_best(model: Model, search: Search, hourly: Pricer, control: Control) -> Operation:
    for _ in range(2):
        if search.best is None:
            raise SolverError("the search came to a halt before it had a plan")
        hourly.start_from([year.basis for year in search.best.years])
        operation = operate(model, hourly, search.best.design, control, with_integers=False)
        if operation.adequate_if_linear:
            break
        # The design leaned on the slivers of storage that pricing adds.
        hourly.stop_adding_slivers()
        search.best = None
        search.prove([hourly], control.goal)
    return operation
