"""The next best designs, found by ruling out the whole-number choices of those already known."""

from collections import defaultdict
from dataclasses import dataclass, replace

from hubplan.v1.plan_pb2 import RunnerUp
from hubplan_services.planner.accounts import account, plant_years, year_account
from hubplan_services.planner.arrays import Floats
from hubplan_services.planner.audit import audit
from hubplan_services.planner.control import Control, Standing
from hubplan_services.planner.methods.commitment.rivals import stiff_units
from hubplan_services.planner.methods.genetic.fitness import PricedDesign, price_design
from hubplan_services.planner.methods.operation import Operation
from hubplan_services.planner.methods.other_choices import other_choices
from hubplan_services.planner.methods.outcome import NoAdequateDesignError, Outcome
from hubplan_services.planner.methods.pricing import Pricer
from hubplan_services.planner.methods.real_search import RealSearch, is_small
from hubplan_services.planner.methods.search import Search
from hubplan_services.planner.model.assembly import Model, build_model
from hubplan_services.planner.model.design import Investment
from hubplan_services.planner.site import Site
from hubplan_services.planner.units import Build

# A large study searches a region on real dispatch only while that could gain this share.
_LARGE_STUDY_GAP = 0.01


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
    search: Search
    # The linear optimum, until the region is `priced` on real dispatch.
    design: Floats
    cost: float
    priced: PricedDesign | None = None


class _NextBest:
    def __init__(
        self, model: Model, search: Search, pricers: list[Pricer], control: Control
    ) -> None:
        """`search` has found the best design of `model`. Its cuts hold in every region."""
        self._model, self._search, self._pricers = model, search, pricers
        self._control = control
        self._quiet = replace(control, report=lambda standing: None)

    def after(self, best: Floats, count: int) -> list[PricedDesign]:
        """Fewer come back where no more exist, or time runs out. A linear cost is never above the
        real one, so a region is listed only once its real cost leads all others."""
        found: list[PricedDesign] = []
        regions: list[_Region] = []
        unopened = other_choices(self._model.investment, best)
        while len(found) < count:
            self._control.report(Standing(f"runner-up {len(found) + 1} of {count}"))
            regions += filter(None, map(self._best_in, unopened))
            if not regions:
                break
            regions.remove(region := min(regions, key=self._precedence))
            if region.priced:
                found.append(region.priced)
                unopened = other_choices(region.investment, region.design)
            elif self._control.seconds_left <= 0:
                break
            elif (priced := self._real_best(region)).adequate:
                regions.append(
                    replace(region, design=priced.design, cost=priced.cost, priced=priced)
                )
                unopened = []
            else:
                unopened = other_choices(region.investment, region.design)
        return found

    def _precedence(self, region: _Region) -> float:
        """A gain within the gap is not worth another dispatch."""
        return region.cost - bool(region.priced) * self._control.goal.tolerance(region.cost)

    def _best_in(self, investment: Investment) -> _Region | None:
        if self._control.seconds_left <= 0:
            return None
        try:
            search = self._search.narrowed(replace(self._model, investment=investment), self._quiet)
            search.prove(self._pricers, self._quiet.goal)
        except NoAdequateDesignError:
            return None
        if search.best is None:
            return None
        design = investment.without_empty_builds(search.best.design)
        return _Region(investment, search, design, search.best.cost)

    def _real_best(self, region: _Region) -> PricedDesign:
        """Where machines lose by being on or off, the linear optimum may be far from the best."""
        model = replace(self._model, investment=region.investment)
        priced = price_design(model, self._pricers[-1], region.design, self._control)
        if not stiff_units(priced.operation):
            return priced
        goal = self._control.goal
        if not is_small(model):
            goal = replace(goal, gap=max(goal.gap, _LARGE_STUDY_GAP))
        control = replace(self._quiet, goal=goal)
        real = RealSearch(model, region.search, self._pricers, control, priced.operation)
        if real.proven:
            return priced
        real.improve(priced.operation)
        return PricedDesign(real.operation.design, real.operation.cost, 0.0, real.operation)
