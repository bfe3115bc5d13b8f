"""A cut that is spliced from earlier solves must be at least as high as theirs, and still hold."""

from functools import partial
from itertools import product

import numpy as np
import pytest

from hubplan_services.planner.methods import splicing
from hubplan_services.planner.methods.ladder import Ladder
from hubplan_services.planner.methods.pricing import Pricer
from hubplan_services.planner.methods.spans import Spans
from hubplan_services.planner.methods.splicing import Splicer
from hubplan_services.planner.model.assembly import build_model
from hubplan_services.planner.reading import read_site
from tests.planner.designs import least_cost, random_design
from tests.planner.random_engines import random_engine_site
from tests.planner.random_sites import random_site
from tests.planner.sites import battery, generator, sized, study
from tests.planner.support import resolve
from tests.planner.test_ladder import by_day, spot_study


def model_of(spec, days):
    return build_model(read_site(resolve(spec, days)))


def two_kinds_of_day():
    """A free generator, beside a load of 10 on one day and 20 on the next, at a price of 1."""
    model = model_of(study(generator(**sized(30)), load=by_day(10, 20)), 2)
    return model, Pricer.hourly(model, Splicer(model))


def test_each_day_takes_the_solve_in_which_it_ran_the_same_way():
    model, pricer = two_kinds_of_day()
    amounts = model.years[0].amounts(np.array([15.0]))
    own = [pricer.price(np.array([size]))[0].cost_cut for size in (5.0, 25.0)]
    assert [cut @ amounts for cut in own] == pytest.approx([24 * (30 - 2 * 15), 0])
    assert pricer.splice(np.array([15.0]))[0] @ amounts == pytest.approx(24 * (20 - 15))


def test_solves_with_columns_held_are_never_spliced():
    model, pricer = two_kinds_of_day()
    with pricer.restricted([np.zeros(len(model.program.cost), bool)], {}):
        for size in (5.0, 25.0):
            pricer.price(np.array([size]))
    assert pricer.splice(np.array([15.0])) is None


@pytest.mark.parametrize(
    ("spec", "spans"),
    [
        (study(battery()), 60),
        (study(battery(), buy={"demand_charges": [{"rate": 5}]}), 3),
        # February's 28 days are one, and the other 32 stand alone.
        (study(battery(), buy={"demand_charges": [{"rate": 5, "months": [2]}]}), 33),
        (study(battery(start_level=0.5)), 60),
        (study(battery(), buy={"emission_factor": 1}, emissions={"cap": [1e9]}), 1),
    ],
)
def test_days_share_a_span_where_more_than_a_store_ties_them(spec, spans):
    model = model_of(spec, 60)
    assert Spans(model.program, model.site.timeline.days).count == spans


def test_the_choice_of_solves_is_as_good_as_any_cycle_through_the_best_single_one():
    random = np.random.default_rng(0)
    values, seams = random.random((2, 5, 3)), -random.random((2, 5, 3, 3))
    for year, chosen in enumerate(splicing._best_cycles(values, seams)):

        def total(solves, year=year):
            every = np.arange(5)
            links = seams[year, every, solves, np.roll(solves, -1)]
            return values[year, every, solves].sum() + links.sum()

        first = max(range(3), key=lambda solve: total([solve] * 5))
        best = max(([first, *rest] for rest in product(range(3), repeat=4)), key=total)
        assert total(chosen) >= total(best) > total([first] * 5)


def shifting_site():
    demand = {"shifting": {"share": 0.3, "cost": 0.1}}
    return resolve(spot_study(1) | {"demands": study(demand=demand)["demands"]}, 8)


SITES = {
    **{
        f"random-{seed}": random_site(seed, days=8, awkward=seed % 3 == 0).resolved
        for seed in (420, 423, 424, 426, 427, 429)
    },
    "two-months": random_site(421, days=33).resolved,
    "spot": partial(resolve, spot_study(0), 8),
    "shifting": shifting_site,
    **{f"engine-{seed}": partial(resolve, random_engine_site(seed), 3) for seed in range(4)},
}


@pytest.mark.parametrize(("place", "name"), list(enumerate(SITES)))
def test_a_spliced_cut_holds_for_every_design(place, name, monkeypatch):
    monkeypatch.setattr(splicing, "_KEPT", 4)
    model = build_model(read_site(SITES[name]()), share_steps=place % 2 == 1)
    splicer, random = Splicer(model), np.random.default_rng(place)
    hourly, ladder = Pricer.hourly(model, splicer), Ladder(model, splicer)
    hourly.stop_adding_slivers()
    designs = [random_design(model, random) * random.uniform(0.1, 1) for _ in range(9)]
    first = hourly.price(designs[0])
    coarse = ladder.fitted(first, 3) if ladder.worth_climbing(3) else hourly
    for turn, design in enumerate(designs[1:6]):
        latest = (hourly if turn % 2 == 0 else coarse).price(design)
    for design in designs[5:]:
        cuts = hourly.splice(design)
        year, cut = model.years[-1], cuts[-1]
        own = latest[-1].cost_cut @ year.amounts(design)
        assert cut @ year.amounts(design) >= own - 1e-9 * abs(own) - 1e-9
        for other in (design, random_design(model, random)):
            least = least_cost(model, year, other)
            assert cut @ year.amounts(other) <= least + 1e-7 * abs(least) + 1e-7
