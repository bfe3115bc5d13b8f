"""Coarse models at prices that differ from day to day, and what the climb reports on its way."""

import numpy as np
import pytest

from hubplan.v1.dispatch_pb2 import PLAN
from hubplan_services.planner.control import Control, Goal
from hubplan_services.planner.methods.ladder import Ladder
from hubplan_services.planner.methods.pricing import Pricer
from hubplan_services.planner.methods.search import Search
from hubplan_services.planner.model.assembly import build_model
from hubplan_services.planner.planning import plan_study
from hubplan_services.planner.reading import read_site
from tests.planner.sites import battery, builds, existing, generator, halves, options, sized, study
from tests.planner.support import resolve, solve

DAYS = 30


def by_day(*prices):
    return np.resize(np.repeat(prices, 24), 8760).tolist()


def one_group_cost(spec):
    model = build_model(read_site(resolve(spec, DAYS)))
    ladder = Ladder(model)
    assert ladder.worth_climbing(1)
    return ladder.rough(1).price(np.zeros(0))[0].cost


def test_a_cheap_day_cannot_buy_for_the_rest_of_its_group():
    assert one_group_cost(study(price=by_day(1, 3))) == pytest.approx(15 * 240 * (1 + 3))


def test_a_dear_day_cannot_sell_for_the_rest_of_its_group():
    # The generator is free, and on each day 4 of its power are sold.
    spec = study(generator(**existing(4)), load=0, price=9, sell={"price": by_day(1, 3)})
    assert one_group_cost(spec) == pytest.approx(-15 * 24 * 4 * (1 + 3))


def spot_study(seed):
    prices = np.random.default_rng(seed).uniform(0.1, 2, 8760)
    return study(
        generator(**sized(30, fixed=100, per_unit=120), variable_cost=1),
        battery(sized(80, fixed=50, per_unit=40), charge_efficiency=0.9),
        load=[8, 10, 15] * 8,
        price=(prices + 0.2).tolist(),
        sell={"price": prices.tolist()},
        solve={"gap": 1e-4},
    )


@pytest.mark.parametrize("seed", [0, 1])
def test_unlimited_trade_at_spot_prices_is_grouped_and_keeps_its_optimum(seed):
    spec = spot_study(seed)
    plan = solve(spec, DAYS).plan
    exact = solve(spec | {"solve": {"method": "monolithic", "gap": 1e-7}}, DAYS).plan.total_cost
    assert plan.statistics.coarse_designs > 0
    assert plan.lower_bound - 1e-6 * abs(exact) <= exact
    assert plan.total_cost == pytest.approx(exact, rel=1e-4)


def test_progress_names_the_design_that_has_the_best_cost():
    # Each unit of the generator saves 24 a day, and costs less than that.
    seen = []
    spec = study(generator(**sized(30, per_unit=100)))
    plan_study(resolve(spec, DAYS), seen.append)
    priced = [each for each in seen if each.case == PLAN and each.HasField("best_cost")]
    assert priced and all(each.HasField("best_cost") or not each.builds for each in seen)
    for progress in priced:
        size = sum(build.capacity for build in progress.builds)
        assert progress.best_cost == pytest.approx(100 * size + DAYS * 24 * max(10 - size, 0))
    assert builds(priced[-1]) == [("generator", "", 1, 10)]


def test_an_engine_with_a_minimum_has_a_real_plan_before_the_linear_search_ends():
    # By night the load of 2 is below the engine's minimum, so the grid serves it: 24 a day.
    engine = generator(**options((10, 100)))
    engine["converter"]["min_load"] = 0.5
    tank = battery(sized(100, per_unit=1000))
    spec = study(engine, tank, load=halves(2, 10), price=by_day(*np.linspace(0.5, 1.5, DAYS)))
    spec["connections"][0]["sell"] = {"price": -10}
    seen = []
    plan = plan_study(resolve(spec, DAYS), seen.append).solution.plan
    assert plan.total_cost == pytest.approx(100 + DAYS * 24)
    costs = [each.best_cost for each in seen if each.case == PLAN and each.HasField("best_cost")]
    assert min(costs) == pytest.approx(plan.total_cost)
    early = [each for each in seen if each.case == PLAN and each.detail == "every step"]
    assert early[-1].best_cost == pytest.approx(plan.total_cost)


@pytest.mark.parametrize(("price", "kept"), [(24.0, False), (1.0, True)])
def test_a_crumb_of_a_size_is_dropped_unless_it_pays(price, kept):
    # A unit of power saves 24 a day, and 0.05 of the load is left for it.
    old = generator(**existing(9.95)) | {"name": "old"}
    spec = study(old, generator(**sized(30, per_unit=price)))
    model = build_model(read_site(resolve(spec, 1)))
    search, hourly = Search(model, Control(Goal())), Pricer.hourly(model)
    search.start_at(np.array([0.05]))
    search.verify(hourly)
    search.prefer(model.investment.without_crumbs(search.best.design), hourly)
    assert search.best.design.tolist() == pytest.approx([0.05 * kept])
    assert search.best.cost == pytest.approx(0.05 * price)
