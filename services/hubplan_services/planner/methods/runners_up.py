"""The next best designs, found by ruling out the whole-number choices of those already known."""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from hubplan.v1.plan_pb2 import RunnerUp
from hubplan_services.planner.accounts import account, plant_years, year_account
from hubplan_services.planner.arrays import Floats
from hubplan_services.planner.audit import audit
from hubplan_services.planner.control import Control, Standing
from hubplan_services.planner.methods.genetic.fitness import PricedDesign, price_design
from hubplan_services.planner.methods.operation import Operation
from hubplan_services.planner.methods.outcome import NoAdequateDesignError, Outcome
from hubplan_services.planner.methods.pricing import Pricer
from hubplan_services.planner.methods.search import Search
from hubplan_services.planner.model.assembly import Model, build_model
from hubplan_services.planner.model.design import Investment
from hubplan_services.planner.site import Site
from hubplan_services.planner.units import Build, FreeSize


def rank_designs(
    model: Model,
    search: Search,
    pricers: list[Pricer],
    control: Control,
    best: Operation,
    count: int,
) -> tuple[Operation, tuple[RunnerUp, ...]]:
    """Give the best operation and its runners-up. Within the gap one of them may take its place."""
    others = _NextBest(model, search, pricers, control).after(best.design, count)
    own = PricedDesign(best.design, best.cost, 0.0, best)
    first, *rest = sorted([own, *others], key=lambda each: each.rank)
    return first.operation, tuple(runner_up(model, each) for each in rest)


def ranked_with_response(site: Site, outcome: Outcome, control: Control) -> Outcome:
    """Runners-up that were found without the response to final prices are priced with it."""
    if not outcome.before_response or not outcome.runners_up:
        return outcome
    model = build_model(site)
    investment, pricer = model.investment, Pricer.hourly(model)
    units = {(slot.unit.technology, slot.unit.option): slot.unit for slot in investment.slots}
    designs = [outcome.builds] + [
        [
            Build(units[build.technology, build.option], build.year, build.capacity, build.units)
            for build in each.builds
        ]
        for each in outcome.runners_up
    ]
    own, *others = (
        price_design(model, pricer, investment.design_of(builds), control) for builds in designs
    )
    adequate = [each for each in others if each.adequate]
    if adequate and min(each.cost for each in adequate) < outcome.cost:
        adequate += [own] if own.adequate else []
        best = min(adequate, key=lambda each: each.cost)
        adequate.remove(best)
        run = best.operation
        outcome = replace(
            outcome, builds=investment.builds(run.design), dispatches=run.dispatches, cost=run.cost
        )
    adequate.sort(key=lambda each: each.cost)
    return replace(outcome, runners_up=tuple(runner_up(model, each) for each in adequate))


def runner_up(model: Model, priced: PricedDesign) -> RunnerUp:
    """Counted and audited as a plan is."""
    site, builds = model.site, model.investment.builds(priced.design)
    years = plant_years(site, builds, priced.operation.dispatches)
    plan = account(site, builds, map(year_account, years))
    audit(site, builds, years, plan, priced.cost)
    served: dict[str, float] = defaultdict(float)
    for demand in (each for year in plan.years for each in year.demands):
        served[demand.carrier] += demand.served
    return RunnerUp(
        builds=plan.builds, total_cost=plan.total_cost, estimated=bool(site.typical), served=served
    )


@dataclass(frozen=True, eq=False)
class _Region:
    """The designs that narrower bounds and further rules allow, and the best of them."""

    investment: Investment
    design: Floats
    cost: float


class _NextBest:
    def __init__(
        self, model: Model, search: Search, pricers: list[Pricer], control: Control
    ) -> None:
        """`search` has found the best design of `model`. Its cuts hold in every region."""
        self._model, self._search, self._pricers = model, search, pricers
        self._control = control

    def after(self, best: Floats, count: int) -> list[PricedDesign]:
        """Fewer come back where no more exist, or time runs out."""
        found: list[PricedDesign] = []
        regions: list[_Region] = []
        last = _Region(self._model.investment, best, 0.0)
        while len(found) < count:
            self._control.report(Standing(f"runner-up {len(found) + 1} of {count}"))
            regions += filter(None, map(self._best_in, other_choices(last.investment, last.design)))
            if not regions or self._control.seconds_left <= 0:
                break
            regions.remove(last := min(regions, key=lambda region: region.cost))
            priced = price_design(self._model, self._pricers[-1], last.design, self._control)
            found += [priced] if priced.adequate else []
        return found

    def _best_in(self, investment: Investment) -> _Region | None:
        if self._control.seconds_left <= 0:
            return None
        quiet = replace(self._control, report=lambda standing: None)
        try:
            search = self._search.narrowed(replace(self._model, investment=investment), quiet)
            search.prove(self._pricers, quiet.goal)
        except NoAdequateDesignError:
            return None
        if search.best is None:
            return None
        return _Region(
            investment, investment.without_empty_builds(search.best.design), search.best.cost
        )


def other_choices(investment: Investment, design: Floats) -> list[Investment]:
    """Regions that hold every design which has other whole units, or other free sizes built.

    A further size with no minimum does not count: it would be the same design with a token build.
    """
    counts = [slot.variable for slot in investment.slots if slot.segment is None]
    regions = []
    # A no-good cut is linear only where each count is at a bound, so split off what lies above.
    for count in counts:
        if investment.lower[count] < design[count] < investment.upper[count]:
            lower, upper = investment.lower.copy(), investment.upper.copy()
            lower[count], upper[count] = design[count] + 1, design[count]
            regions.append(replace(investment, lower=lower))
            investment = replace(investment, upper=upper)
    # The cut says that the distances from the design add up to at least 1.
    row = np.zeros(len(design))
    for count in counts:
        if investment.lower[count] < investment.upper[count]:
            row[count] = 1.0 if design[count] == investment.upper[count] else -1.0
    built = {(build.unit, build.year) for build in investment.builds(design)}
    for slot in investment.slots:
        if slot.switch is not None and (slot.unit, slot.year) in built:
            row[slot.switch] = 1.0
        elif slot.switch is not None and isinstance(offer := slot.unit.offer, FreeSize):
            row[slot.switch] = -1.0 if offer.least else 0.0
    if row.any():
        regions.append(
            replace(
                investment,
                rules=sparse.csr_array(np.vstack([investment.rules.toarray(), row])),
                rule_limits=np.append(investment.rule_limits, row @ design - 1),
                rule_fields=[*investment.rule_fields, ""],
            )
        )
    return regions
