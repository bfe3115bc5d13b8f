"""Finds the best design of the linear program, by climbing from cheap models to every step."""

from dataclasses import replace

import numpy as np

from hubplan_services.planner.control import Control, Goal
from hubplan_services.planner.methods.first_plan import FirstPlan
from hubplan_services.planner.methods.ladder import Ladder
from hubplan_services.planner.methods.pricing import Pricer
from hubplan_services.planner.methods.reuse import Recalled
from hubplan_services.planner.methods.search import Search
from hubplan_services.planner.methods.splicing import Splicer
from hubplan_services.planner.model.assembly import Model

# Each rung's groups of days, and the gap to which it is solved. That is near its own error, so a
# closer answer would be no better.
_ROUGH = (12, 0.003)
_FITTED = (60, 0.001)
# With one distinct year, a finer first rung saves no time, and only delays the first plan.
_ROUGH_FOR_ONE_YEAR = (8, 0.01)
# A solve's time grows faster than its size, so with short steps the fitted rung has fewer groups:
# as many as have this many steps, though at least half.
_FITTED_STEPS = 7200
# The fitted rung is left out once less than this many times the gap is still open.
_NEARLY_PROVEN = 1.5
# A plan that costs this share more than another is replaced at the first chance.
_POOR = 0.01
# Once the gap is proven, a small study goes on toward the exact optimum, because it costs next to
# nothing. This is the work allowed for that, in columns priced.
_POLISH_COLUMNS = 400_000
_POLISH_DESIGNS = 30
# A large study's proof often comes while its sizes are still rough, and a few designs mend that.
_REFINING_COLUMNS = 2_500_000
_REFINING_DESIGNS = 3


def find_design(
    model: Model,
    control: Control,
    search: Search | None = None,
    recalled: Recalled | None = None,
    first: FirstPlan | None = None,
) -> tuple[Search, list[Pricer]]:
    """Give the search and its ladder, coarsest first. A `search` of a looser model of the same
    site keeps its cuts. What is `recalled` of an earlier study gives cuts and a start."""
    search = search or Search(model, control)
    search.best = None
    search.forget_pricers()
    splicer = Splicer(model)
    hourly = Pricer.hourly(model, splicer)
    if model.site.kept:
        _price_kept(Ladder(model), search, hourly, control.goal)
        return search, [hourly]
    if recalled:
        search.master.take(recalled.lessons)
        if recalled.design is not None:
            search.start_at(recalled.design)
        if recalled.bases:
            hourly.start_from(recalled.bases)
    pricers = [*_climb(model, splicer, search, hourly, control, recalled, first), hourly]
    if not search.finished:
        search.prove(pricers, control.goal)
    return search, pricers


def polish(model: Model, search: Search, pricers: list[Pricer], goal: Goal) -> None:
    """Improve a proven design with as much work as is small beside that of its proof."""
    if model.site.kept:
        return
    columns = len(model.program.cost) * len(model.years)
    if (designs := min(_POLISH_COLUMNS // columns, _POLISH_DESIGNS)) > 1:
        search.prove(pricers[-1:], replace(goal, gap=0.0), most_designs=designs)
    elif designs := min(_REFINING_COLUMNS // columns, _REFINING_DESIGNS):
        search.refine(pricers, replace(goal, gap=goal.gap / 10), designs)
    if search.best:
        # Halfway steps leave crumbs of the sizes that they move away from.
        design = model.investment.without_crumbs(search.best.design)
        if not np.array_equal(design, search.best.design) and model.investment.allows(design):
            search.prefer(design, pricers[-1])


def _price_kept(ladder: Ladder, search: Search, hourly: Pricer, goal: Goal) -> None:
    """With one design allowed, its own cut is the proof. A coarse model only gives a start."""
    hourly.stop_adding_slivers()
    if ladder.worth_climbing(_ROUGH[0]):
        search.sketch(ladder.rough(_ROUGH[0]))
    search.prove([hourly], replace(goal, gap=0.0))


def _climb(
    model: Model,
    splicer: Splicer,
    search: Search,
    hourly: Pricer,
    control: Control,
    recalled: Recalled | None,
    first: FirstPlan | None,
) -> list[Pricer]:
    """Converge on the rough model, then on one fitted to that design's price on every step."""
    ladder, goal = Ladder(model, splicer), control.goal
    groups, gap = _ROUGH_FOR_ONE_YEAR if len(model.years) == 1 else _ROUGH
    if not ladder.worth_climbing(groups):
        return []
    # Unbuilt stores would double its work, and the coarse models' cuts say what they are worth.
    hourly.stop_adding_slivers()
    rough = ladder.rough(groups)
    if recalled and recalled.same_dispatch:
        # Its bases are optimal, so this is a first plan for next to nothing.
        search.verify(hourly)
    if not (recalled and recalled.lessons.costs):
        search.survey(rough)
    search.explore(rough, replace(goal, gap=max(goal.gap, gap)))
    if search.finished:
        return [rough]
    priced = search.verify(hourly)
    if first:
        first.dispatch(hourly, priced)
    groups, gap = _FITTED
    steps_a_day = round(24 / model.site.timeline.step_hours)
    groups = int(np.clip(_FITTED_STEPS // steps_a_day, groups // 2, groups))
    best = search.best
    open_gap = best.cost - search.bound if best else np.inf
    nearly = best and open_gap < _NEARLY_PROVEN * goal.tolerance(best.cost)
    if nearly or control.seconds_left <= 0 or not ladder.worth_climbing(groups):
        return [rough]
    fitted = ladder.fitted(priced.years, groups)
    if best and open_gap > 2 * _POOR * abs(best.cost):
        # The long search is still to come, and should not be watched with a poor plan.
        promised = search.explore(fitted, replace(goal, gap=max(goal.gap, _POOR)))
        if promised < best.cost - _POOR * abs(best.cost):
            search.verify(hourly)
    search.explore(fitted, replace(goal, gap=max(goal.gap, gap)))
    if not search.finished:
        search.verify(hourly)
    return [rough, fitted]
