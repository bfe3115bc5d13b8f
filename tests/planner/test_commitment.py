"""Dispatch and design with machines that are on or off. Every plan here has passed the audit."""

import pytest

from hubplan.v1.plan_pb2 import Plan
from hubplan_services.planner.planning import plan_study
from hubplan_services.runtime.errors import NoFeasiblePlanError
from tests.planner.random_engines import random_engine_site
from tests.planner.sites import battery, builds, existing, halves, options, sized, study, warnings
from tests.planner.support import resolve, solve

METHODS = ["hourly", "monolithic"]


def engine(offer, name="engine", **converter):
    """Its power is free, against 1 from the grid, and cannot be sold."""
    return {"name": name, "converter": {"outputs": {"power": 1}, **converter}, **offer}


def planned(site, method="hourly", days=1):
    return solve(site | {"solve": site["solve"] | {"method": method}}, days).plan


def on_gas(offer, load, *points, **converter):
    """Fuel costs 0.2, and the engine is 50% efficient at full load."""
    curve = [{"load": share, "relative_efficiency": factor} for share, factor in points]
    flows = {"inputs": {"gas": 1}, "outputs": {"power": 0.5}, "part_load": curve}
    site = study(engine(offer, **flows, **converter), load=load)
    site["connections"].append({"name": "gas", "carrier": "gas", "buy": {"price": 0.2}})
    return site


def off_grid(*technologies):
    """The load of 100, and then 10, must be served."""
    return study(*technologies, load=halves(100, 10)) | {"connections": []}


@pytest.mark.parametrize("method", METHODS)
def test_two_machines_run_at_half_of_the_minimum_of_one(method):
    # One of 100 cannot serve 30, and would cost 10 + 12 * 30. Two of 50 serve it all.
    offer = options((100, 10), (50, 8)) | {"max_units": 2}
    plan = planned(study(engine(offer, min_load=0.5), load=halves(100, 30)), method)
    assert plan.total_cost == pytest.approx(16)
    assert builds(plan) == [("engine", "size-50", 1, 100)]


@pytest.mark.parametrize("method", METHODS)
def test_a_load_between_one_machine_and_two_is_partly_bought(method):
    # One gives at most 50 and two at least 80, so 10 of 60 are bought.
    offer = options((50, 1)) | {"max_units": 2}
    plan = planned(study(engine(offer, min_load=0.8), load=halves(100, 60)), method)
    assert plan.total_cost == pytest.approx(2 + 12 * 10)


@pytest.mark.parametrize("method", METHODS)
def test_a_store_lets_an_engine_cycle(method):
    # An hour at 40 fills a store of 30, which serves the next three.
    unit = engine(existing(80), min_load=0.5)
    load = [10] * 8 + [0] * 16
    assert planned(study(unit, load=load), method).total_cost == pytest.approx(80)
    plan = planned(study(unit, battery(sized(100, per_unit=1)), load=load), method)
    assert plan.total_cost == pytest.approx(30)
    assert builds(plan) == [("battery", "", 1, 30)]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("load", "points", "fuel"),
    [
        (50, [(0.5, 0.8)], 125),
        # Halfway between 125 and 200.
        (75, [(0.5, 0.8)], 162.5),
        (20, [(0.5, 0.8)], 50),
        # The hull would mix the first point with the last, and burn 162.5.
        (75, [(0.5, 0.8), (0.75, 0.75)], 200),
    ],
)
def test_fuel_follows_the_curve(load, points, fuel, method):
    plan = planned(on_gas(existing(100), load, *points), method)
    assert plan.total_cost == pytest.approx(24 * 0.2 * fuel)


@pytest.mark.parametrize("method", METHODS)
def test_the_linear_optimum_loses_on_its_real_cost(method):
    # The large one seems to cost 10, but costs 10 + 12 * 30. The small one buys 12 * 20.
    plan = planned(
        study(
            engine(options((100, 10), (80, 20, {"min_load": 0.25})), min_load=0.5),
            battery(existing(1)),
            load=halves(100, 30),
        ),
        method,
    )
    assert [build.option for build in plan.builds] == ["size-80"]
    assert plan.total_cost == pytest.approx(20 + 12 * 20 - 1)


@pytest.mark.parametrize("method", METHODS)
def test_a_free_size_stays_small_enough_to_run(method):
    # Above 80 it cannot serve 40, which would cost 12 * 40 to save at most 12 * 20.
    site = study(engine(sized(200, per_unit=1), min_load=0.5), load=halves(100, 40))
    plan = planned(site, method)
    assert builds(plan)[0][-1] == pytest.approx(80)
    assert plan.total_cost == pytest.approx(80 + 12 * 20)


@pytest.mark.parametrize("method", METHODS)
def test_builds_of_a_free_size_are_machines_of_their_own(method):
    forced = [{"technology": "engine", "year": year, "capacity": 60} for year in (1, 2)]
    site = study(
        engine(sized(200, lifetime=2, per_unit=0), min_load=0.5),
        load=halves(120, 40),
        economics={"years": 2, "build_years": [1, 2]},
        builds={"force": forced},
    )
    # Only the first year buys anything. As one machine of 120, it could not serve 40.
    assert planned(site, method).total_cost == pytest.approx(12 * 60)


@pytest.mark.parametrize("method", METHODS)
def test_a_smaller_technology_serves_what_the_large_one_cannot(method):
    small = engine(sized(100, per_unit=3), "small")
    plan = planned(off_grid(engine(sized(200, per_unit=1), min_load=0.5), small), method)
    assert plan.total_cost == pytest.approx(90 + 3 * 10)


def test_a_store_is_found_where_the_load_must_be_served():
    # An hour at 50 leaves 40 to store.
    site = off_grid(engine(existing(100), min_load=0.5), battery(sized(500, per_unit=1)))
    assert planned(site).total_cost == pytest.approx(40)


@pytest.mark.parametrize(
    ("offer", "method", "words"),
    [
        (sized(200, per_unit=1), "hourly", "not proven that none exists"),
        (sized(200, per_unit=1), "monolithic", "No design can serve"),
        (existing(100), "hourly", "nothing can take the minimum load"),
    ],
)
def test_minimum_load_is_named_where_there_is_no_plan(offer, method, words):
    with pytest.raises(NoFeasiblePlanError, match=words) as error:
        planned(off_grid(engine(offer, min_load=0.5)), method)
    assert "(min_load 0.5)" in str(error.value)


def test_steps_that_cannot_take_the_minimum_count_in_the_bound():
    plan = planned(study(engine(existing(100), min_load=0.5), load=halves(100, 30)))
    assert plan.lower_bound == pytest.approx(12 * 30)
    assert plan.status == Plan.WITHIN_GAP


def test_the_gap_is_explained_and_progress_shows_only_real_costs():
    site, seen = study(engine(sized(200, per_unit=1), min_load=0.5), load=halves(100, 40)), []
    solution = plan_study(resolve(site, 1), seen.append).solution
    costs = [progress.best_cost for progress in seen if progress.HasField("best_cost")]
    assert min(costs) == pytest.approx(320)
    assert solution.plan.lower_bound == pytest.approx(100)
    (warning,) = warnings(solution, "GAP_REMAINS")
    assert "minimum load of 50%" in warning.message


@pytest.mark.parametrize("method", ["genetic", "typical_days"])
def test_other_methods_choose_on_the_real_cost(method):
    offer = options((100, 10), (50, 8)) | {"max_units": 2}
    site = study(engine(offer, min_load=0.5), load=halves(100, 30))
    plan = planned(site, method, days=3)
    assert plan.total_cost == pytest.approx(16)


@pytest.mark.parametrize("seed", [0, 2, 15, 21, 23])
def test_the_monolithic_optimum_lies_between_bound_and_cost(seed):
    site = random_engine_site(seed)
    exact = solve(site | {"solve": {"method": "monolithic", "gap": 1e-6}}, 1).plan
    plan = solve(site, 1).plan
    assert exact.status == Plan.WITHIN_GAP
    assert plan.lower_bound <= exact.total_cost * (1 + 1e-6)
    assert exact.lower_bound * (1 - 1e-6) <= plan.total_cost <= exact.total_cost * 1.005


def island(load, capacity, min_load, store):
    """No grid, and each unit of the engine's power costs 0.1."""
    flows = {"inputs": {"gas": 1}, "outputs": {"power": 0.4}, "min_load": min_load}
    site = study(engine(existing(capacity), **flows), store, load=load)
    gas = {"name": "gas", "carrier": "gas", "buy": {"price": 0.04}}
    return site | {"connections": [gas], "solve": {}}


def test_an_engine_with_one_load_takes_turns_with_a_store():
    # One hour on and three off, and nothing is lost.
    plan = planned(island(100, 400, 1, battery(existing(400))), days=10)
    assert plan.total_cost == pytest.approx(10 * 24 * 100 * 0.1)


def test_a_lossy_store_carries_the_nights_that_are_below_the_minimum():
    # A night hour on stores at least 135 and one off takes 100, so at least 689 pass through the
    # store each day, and a ninth more is lost. Five hours on and seven off make that 700.
    load = [100] * 8 + [500] * 12 + [100] * 4
    site = island(load, 500, 0.5, battery(existing(250), charge_efficiency=0.9))
    daily = planned(site, days=6).total_cost / 6
    assert 0.1 * (7200 + 689 / 9) <= daily <= 0.1 * (7200 + 701 / 9)


def test_a_hopeless_search_reports_gives_up_and_names_the_store():
    # An hour on stores 270 and an hour off takes 100: no count of hours in 72 balances.
    site, seen = island(100, 400, 1, battery(existing(400), charge_efficiency=0.9)), []
    resolved = resolve(site, 3)
    resolved.spec.solve.time_limit.FromMilliseconds(1)
    with pytest.raises(NoFeasiblePlanError, match="not proven") as error:
        plan_study(resolved, seen.append)
    assert "more capacity or power for" in str(error.value)
    assert "time limit had passed" in str(error.value)
    assert "Offer a store" not in str(error.value)
    assert any("a way to run the machines" in progress.detail for progress in seen)
