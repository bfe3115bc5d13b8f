"""Minimum load, part load and maintenance together with the planner's other features.

Expected values are worked by hand. The audit has checked each plan's machines in every step.
"""

import pytest

from hubplan.v1.plan_pb2 import Plan
from hubplan.v1.planner_service_pb2 import KeptDesigns
from hubplan_services.planner.planning import plan_study
from hubplan_services.runtime.errors import NoFeasiblePlanError
from tests.planner.sites import battery, breakdown, builds, existing, halves, options, sized, study
from tests.planner.support import resolve, solve
from tests.planner.test_commitment import METHODS, engine, island, on_gas, planned
from tests.planner.test_response import response
from tests.planner.test_typical_days import by_name, named

MORNING_STOP = [{"start": "01-01 00:00", "hours": 6}]


def with_settings(site, **settings):
    return site | {"solve": site["solve"] | settings}


def kept(site, design=()):
    resolved = resolve(site, 1)
    resolved.kept.CopyFrom(KeptDesigns(plan=design, no_baseline=True))
    return plan_study(resolved).solution.plan


def responding(load, reference):
    """Off the grid, with power at 0.2 from an engine that gives 50 to 100."""
    unit = engine(existing(100), min_load=0.5) | {"variable_cost": 0.2}
    site = study(unit, load=load, demand={"response": response(reference=reference)})
    return site | {"connections": []}


def test_runners_up_are_chosen_on_their_real_cost():
    # The large ones seem cheapest, but cannot serve 30 and so cost over 360.
    offer = options((100, 10), (110, 11), (60, 20), (55, 20), (50, 20)) | {"max_units": 1}
    # A store that never pays keeps the linear program from seeing that.
    store = battery(options((100, 9000)))
    site = study(engine(offer, min_load=0.5), store, load=halves(60, 30))
    plan = planned(with_settings(site, runners_up=2))
    assert plan.total_cost == pytest.approx(20)
    assert [each.total_cost for each in plan.runners_up] == pytest.approx([20 + 60, 20 + 120])


@pytest.mark.parametrize("method", ["hourly", "typical_days"])
def test_a_runner_up_is_sized_on_its_real_cost(method):
    # At its linear size of 100, the engine could not serve 40, and would cost 101 + 12 * 40.
    site = study(
        engine(sized(200, per_unit=1, fixed=1), min_load=0.5),
        engine(options((100, 50)), "flexible") | {"max_units": 1},
        load=halves(100, 40),
    )
    (second,) = planned(with_settings(site, runners_up=1), method).runners_up
    assert builds(second) == [("engine", "", 1, 80)]
    assert second.total_cost == pytest.approx(81 + 12 * 20)


def test_sizing_for_outages_keeps_a_standby_engine_that_can_never_run():
    # It is no backup in its stop. Otherwise a tenth of the load would be lost, at 20.
    unit = engine(options((100, 50)) | {"max_units": 2}, min_load=0.5, maintenance=MORNING_STOP)
    site = study(unit, demand={"value_of_lost_load": 20}, reliability={"influence_sizing": True})
    site["connections"][0]["forced_outage_rate"] = 0.1
    plan = planned(site)
    assert breakdown(plan)["outages"] == pytest.approx(6 * 20)
    assert plan.total_cost == pytest.approx(50 + 240 + 6 * 20)
    assert plan.status == Plan.WITHIN_GAP


@pytest.mark.parametrize("method", METHODS)
def test_shifting_lifts_the_load_to_the_minimum(method):
    # Eight hours fall to 20 and are bought, which lets the other sixteen run at 50.
    site = study(engine(existing(100), min_load=0.5), load=40, demand={"shifting": {"share": 0.5}})
    assert planned(site, method).total_cost == pytest.approx(8 * 20)


def test_a_response_lifts_the_load_to_the_minimum():
    # The grid's price lifts 45 above 50, and then the engine's is 4% of the reference.
    site = responding(45, reference=5) | {"connections": study()["connections"]}
    assert planned(site).total_cost == pytest.approx(24 * 45 * 1.192 * 0.2, rel=1e-3)


def test_a_kept_design_may_serve_only_the_load_that_the_response_leaves():
    # One machine gives at most 50 and two at least 80. The response cuts 60 by a fifth.
    site = responding(60, reference=0.1)
    site["technologies"][0]["existing"] = [{"capacity": 50, "min_load": 0.8}] * 2
    assert kept(site).total_cost == pytest.approx(24 * 48 * 0.2, rel=1e-3)
    with pytest.raises(NoFeasiblePlanError, match=r"was not counted.*genetic counts it"):
        planned(site)


def test_a_response_that_drops_the_load_below_the_minimum_names_it():
    # At twice the reference price, 52 falls by a fifth.
    with pytest.raises(NoFeasiblePlanError, match=r"below the minimum of .*min_load 0.5"):
        planned(responding([52] + [80] * 23, reference=0.1))


def test_a_kept_design_keeps_its_size_its_minimum_and_its_stop():
    offer = sized(200, per_unit=1)
    design = planned(study(engine(offer), load=100)).builds
    unit = engine(offer, min_load=0.5, maintenance=MORNING_STOP)
    plan = kept(study(unit, load=halves(100, 40)), design)
    assert builds(plan) == [("engine", "", 1, 100)]
    assert plan.total_cost == pytest.approx(100 + 6 * 100 + 12 * 40)


def test_the_replay_finds_the_day_that_is_below_the_minimum():
    # The mean day of 60 burns 140 an hour. Really, one day burns 185 and the other buys 30.
    site = on_gas(existing(100), [90] * 24 + [30] * 8736, (0.5, 0.8), min_load=0.5)
    days = {"count": 1, "peak_days": False}
    plan = planned(with_settings(site, typical_days=days), "typical_days", days=2)
    assert plan.total_cost == pytest.approx(48 * 140 * 0.2)
    assert plan.replay.total_cost == pytest.approx(24 * (185 * 0.2 + 30))


def test_named_days_keep_the_minimum_and_the_curve():
    site = on_gas(existing(100), by_name([75] * 24, [40] * 24), (0.5, 0.8), min_load=0.5)
    plan = solve(with_settings(named(site), method="typical_days")).plan
    assert plan.total_cost == pytest.approx(24 * (100 * 162.5 * 0.2 + 265 * 40))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("start", "bought"), [(0, 0), (1, 40)])
def test_a_start_level_decides_whether_a_burst_fits(start, bought, method):
    # An hour at 40 leaves 30 to store. A store that starts full has room for that only in the
    # fourth hour, and the stop has begun by then.
    unit = engine(existing(40), min_load=1, maintenance=[{"start": "01-01 03:00", "hours": 21}])
    site = study(unit, battery(existing(30), start_level=start), load=[10] * 4 + [0] * 20)
    assert planned(site, method).total_cost == pytest.approx(bought, abs=1e-6)


def test_two_stores_off_the_grid_share_a_burst_that_neither_could_take():
    site = island(100, 400, 1, battery(existing(200)))
    site["technologies"].append(battery(existing(100)) | {"name": "second"})
    assert planned(site, days=3).total_cost == pytest.approx(72 * 100 * 0.1)


@pytest.mark.parametrize("method", METHODS)
def test_a_cap_is_met_by_whole_hours_at_the_minimum(method):
    # The cap leaves 100 of 960 to a dear engine, which takes three hours at 35 or more.
    unit = engine(existing(70), min_load=0.5) | {"variable_cost": 2}
    site = study(unit, load=40, buy={"emission_factor": 1}, emissions={"cap": 0.86})
    plan = planned(site, method)
    assert plan.total_cost == pytest.approx(960 + 105)


def test_a_cap_that_all_but_shuts_the_grid_leaves_the_plan_of_an_island():
    # One hour on and three off. The 10 that may be bought cannot replace an hour's 400.
    site = island(100, 400, 1, battery(existing(400))) | {"emissions": {"cap": 0.01}}
    grid = {"name": "grid", "carrier": "power", "buy": {"price": 0.05, "emission_factor": 1}}
    site["connections"].append(grid)
    assert planned(site, days=5).total_cost == pytest.approx(120 * 100 * 0.1)


def test_a_cap_is_named_where_only_part_of_a_machine_could_keep_it():
    unit = engine(sized(200, least=100, per_unit=1), min_load=0.5)
    site = study(unit, battery(existing(45)), load=1, buy={"emission_factor": 1})
    with pytest.raises(NoFeasiblePlanError, match=r"emissions\.cap"):
        planned(site | {"emissions": {"cap": 0.01}}, "monolithic")
