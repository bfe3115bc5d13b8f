"""Runs the genetic search on a site, and claims of its answer only what is proven."""

from dataclasses import replace

from hubplan.v1.genetic_pb2 import GeneticSearch, GeneticSettings
from hubplan_services.planner.control import Control, Standing
from hubplan_services.planner.methods.decomposition import plan_by_decomposition
from hubplan_services.planner.methods.genetic.archive import Archive, LimitReachedError
from hubplan_services.planner.methods.genetic.evolution import Evolution
from hubplan_services.planner.methods.genetic.genome import Genome
from hubplan_services.planner.methods.operation import Operation, operate
from hubplan_services.planner.methods.outcome import (
    NoAdequateDesignError,
    NoDispatchFoundError,
    Outcome,
)
from hubplan_services.planner.methods.runners_up import runner_up
from hubplan_services.planner.model.assembly import Model, build_model
from hubplan_services.planner.site import Site
from hubplan_services.runtime.errors import NoFeasiblePlanError

_MAX_DESIGNS = 400
_POPULATION = 12
# Up to this many combinations are counted, to see whether the rules leave few enough to price all.
_COUNTABLE = 20_000


def plan_genetically(
    site: Site, control: Control, settings: GeneticSettings, runners_up: int
) -> Outcome:
    model = build_model(site)
    genome, most = Genome(model), settings.max_designs or _MAX_DESIGNS
    # One place is spare, for where dropping idle capacity turns the best into the second best.
    archive = Archive(model, control, most, leaders=runners_up + 2)
    linear = not site.follows_final_price
    start = None if settings.cold_start else _program_answer(site, control, linear)
    founders = [model.investment.design_of(start.builds)] if start else []
    archive.bound = start.bound if start and linear else None

    evolution = Evolution(genome, archive, settings.population or _POPULATION, settings.seed)
    combinations = genome.combinations
    countable = combinations is not None and combinations <= max(_COUNTABLE, most)
    every = list(genome.every_design()) if countable else []
    try:
        if 0 < len(every) <= most:
            archive.price([*founders, *every])
        else:
            evolution.run(founders)
        ending = (
            GeneticSearch.EXHAUSTED if 0 < len(every) == len(archive) else GeneticSearch.STALLED
        )
    except LimitReachedError:
        ending = GeneticSearch.TIME_LIMIT if archive.room else GeneticSearch.DESIGN_LIMIT

    # A design may have a cheaper fixed point of loads and prices than the one that was found.
    complete = linear and ending == GeneticSearch.EXHAUSTED
    if not archive.leaders and complete:
        no_design = archive.least_linear_cost == float("inf")
        stiff = [each.unit for each in model.layout.commitments if each.unit in archive.tempted]
        raise NoAdequateDesignError if no_design else NoDispatchFoundError(stiff)
    if not archive.leaders:
        advice = (
            "The hourly method can tell, and says what is short."
            if linear
            else "The response to final prices was counted. Give the demand a value_of_lost_load "
            "to see what is short."
        )
        raise NoFeasiblePlanError(
            f"None of the {len(archive):,} designs that the genetic search priced can serve the "
            f"demand, which does not prove that none exists. {advice}"
        )
    operation = _best_operation(model, archive, control) if linear else archive.leaders[0].operation
    chosen = archive.choices(operation.design)
    others = [each for each in archive.leaders[1:] if archive.choices(each.design) != chosen]
    tempted = [*operation.tempted, *(archive.tempted if complete else ())]
    outcome = Outcome(
        builds=model.investment.builds(operation.design),
        dispatches=operation.dispatches,
        cost=operation.cost,
        bound=archive.least_linear_cost if complete else archive.bound,
        out_of_time=ending == GeneticSearch.TIME_LIMIT,
        hourly_designs=len(archive),
        tempted=tuple(dict.fromkeys(tempted)),
        wasteful=tuple(operation.wasteful),
        runners_up=tuple(runner_up(model, each) for each in others[:runners_up]),
        search=GeneticSearch(
            ending=ending,
            designs_priced=len(archive),
            best_found_after=archive.best_found_after,
            generations=evolution.generations,
            combinations=combinations,
            warm_start=bool(founders),
        ),
    )
    # The program works harder at flows that exclude each other, and so may dispatch better.
    if linear and start and start.cost < outcome.cost:
        return replace(outcome, builds=start.builds, dispatches=start.dispatches, cost=start.cost)
    return outcome


def _program_answer(site: Site, control: Control, linear: bool) -> Outcome | None:
    """The mixed-integer program gets half of the time."""

    def report(standing: Standing) -> None:
        control.report(standing if linear else Standing(standing.detail))

    goal = replace(control.goal, seconds=control.goal.seconds / 2)
    try:
        return plan_by_decomposition(site, replace(control, goal=goal, report=report))
    except NoDispatchFoundError:
        return None
    except NoAdequateDesignError:
        # Loads that respond to prices may yet be served.
        if linear:
            raise
        return None


def _best_operation(model: Model, archive: Archive, control: Control) -> Operation:
    best = archive.leaders[0].operation
    if best.exclusion_cost <= 0:
        return best
    again = operate(model, archive.pricers[0], best.design, control, with_integers=True, like=best)
    return min(best, again, key=lambda operation: operation.rank)
