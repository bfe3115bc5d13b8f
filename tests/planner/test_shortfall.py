"""Demand that is not served, baselines, and searches that are cut short."""

import pytest

from hubplan.v1.plan_pb2 import Plan
from hubplan_services.planner.methods import monolithic
from hubplan_services.planner.planning import plan_study
from hubplan_services.planner.solver import math_opt
from hubplan_services.runtime.errors import NoFeasiblePlanError
from tests.planner.random_sites import random_site
from tests.planner.reference import least_cost
from tests.planner.sites import (
    battery,
    breakdown,
    existing,
    generator,
    halves,
    options,
    sized,
    study,
    warnings,
)
from tests.planner.support import solve

SPIKE = [10] * 17 + [30] + [10] * 6


@pytest.fixture(params=["hourly", "monolithic"])
def refusal(request):
    def refusal(site, days=1):
        with pytest.raises(NoFeasiblePlanError) as raised:
            solve(site | {"solve": {"method": request.param}}, days)
        return raised.value

    return refusal


def test_a_shortfall_names_carrier_year_hour_and_amount(refusal):
    site = study(load=SPIKE, buy={"limit": 35}, demand={"growth_rate": 0.5}, economics={"years": 2})
    error = refusal(site)
    (short,) = error.shortfalls
    assert (short.carrier, short.year, short.hour, short.hours) == ("power", 2, 17, 1)
    assert (short.power, short.energy) == pytest.approx((10, 10))
    assert "power is short in year 2" in str(error)
    assert "hour 17 (2017-01-01 17:00), by 10 kW" in str(error)


def test_a_shortfall_in_quarter_hours_is_told_in_hours(refusal):
    load = [10] * 70 + [30] + [10] * 25
    site = study(load=load, buy={"limit": 22}, calendar={"year": 2017, "step_minutes": 15})
    (short,) = refusal(site).shortfalls
    assert (short.hour, short.time, short.hours) == (17, "2017-01-01 17:30", 0.25)
    assert (short.power, short.energy) == pytest.approx((8, 2))


def test_the_shortfall_is_that_of_the_best_single_option(refusal):
    site = study(generator(**options((12, 1), (15, 1e6))), load=SPIKE, buy={"limit": 10})
    assert [short.power for short in refusal(site).shortfalls] == pytest.approx([5])


def test_the_shortfall_is_what_the_largest_store_leaves(refusal):
    store = battery(sized(10, per_unit=1), discharge_efficiency=0.8)
    (short,) = refusal(study(store, load=SPIKE, buy={"limit": 15})).shortfalls
    assert (short.hour, short.power) == (17, pytest.approx(7))


def test_a_unit_that_retires_leaves_the_later_years_short(refusal):
    old = generator(**existing(10, remaining_years=1))
    error = refusal(study(old, buy={"limit": 4}, economics={"years": 3}))
    assert [short.year for short in error.shortfalls] == [2, 3]
    assert "years 2 to 3; in year 2 by 144 kWh over 24 hours" in str(error)


def test_a_minimum_purchase_with_nowhere_to_go_is_a_surplus(refusal):
    error = refusal(study(load=halves(10, 4), buy={"minimum": 7}))
    (surplus,) = error.shortfalls
    assert surplus.surplus
    assert (surplus.power, surplus.energy) == pytest.approx((3, 36))
    assert "nowhere to go" in str(error)


def test_a_store_cannot_burn_a_surplus_away(refusal):
    error = refusal(study(battery(charge_efficiency=0.5), buy={"minimum": 11}))
    assert "somewhere to go" in str(error) or "nowhere to go" in str(error)


def test_a_tiny_shortfall_is_not_taken_for_rounding(refusal):
    (short,) = refusal(study(load=SPIKE, buy={"limit": 29.999})).shortfalls
    assert short.power == pytest.approx(0.001)


def test_demand_is_served_however_dear_that_is():
    site = study(generator(**options((1, 1e12))), load=SPIKE, buy={"limit": 29.99})
    assert solve(site, 1).plan.total_cost == pytest.approx(1e12 + 259)


def test_shed_load_is_a_cost_and_a_warning_in_plan_and_baseline():
    site = study(
        generator(**options((15, 1))),
        load=SPIKE,
        buy={"limit": 10},
        demand={"value_of_lost_load": 7},
    )
    solution = solve(site, 1)
    assert breakdown(solution.plan)["lost_load"] == pytest.approx(7 * 5)
    assert breakdown(solution.baseline)["lost_load"] == pytest.approx(7 * 20)
    plan, baseline = warnings(solution, "LOAD_SHED")
    assert plan.field == baseline.field == "demands[0]"
    assert "The plan sheds" in plan.message
    assert "5 kWh (1.9% of the load) over 1 hour" in plan.message
    assert "The baseline sheds" in baseline.message
    assert "20 kWh" in baseline.message


def test_the_cheaper_of_two_loads_on_a_carrier_is_shed():
    demands = [
        {"name": "wards", "carrier": "power", "profile": 10},
        {"name": "laundry", "carrier": "power", "profile": 5, "value_of_lost_load": 2},
    ]
    solution = solve(study(buy={"limit": 12}, demands=demands), 1)
    assert [each.shed for each in solution.plan.years[0].demands] == pytest.approx([0, 72])
    assert {warning.field for warning in warnings(solution, "LOAD_SHED")} == {"demands[1]"}


def test_load_that_is_served_gets_no_warning():
    assert not solve(study(demand={"value_of_lost_load": 7}), 1).warnings


def test_the_baseline_buys_only_what_it_lists_and_keeps_what_exists():
    dear = generator(name="dear", **sized(50, per_unit=20))
    cheap = generator(name="cheap", **sized(50, per_unit=5), **existing(2))
    solution = solve(study(dear, cheap, baseline={"technologies": ["dear"]}), 1)
    assert solution.plan.total_cost == pytest.approx(8 * 5)
    assert solution.baseline.total_cost == pytest.approx(8 * 20)


def test_a_baseline_that_cannot_serve_leaves_the_plan_and_a_reason():
    solution = solve(study(generator(**options((20, 50))), load=SPIKE, buy={"limit": 12}), 1)
    assert solution.plan.total_cost == pytest.approx(50 + 10)
    assert not solution.HasField("baseline")
    assert "hour 17 (2017-01-01 17:00), by 18 kW" in solution.no_baseline_reason
    assert warnings(solution, "NO_BASELINE")


@pytest.mark.parametrize(("seed", "days"), [(1, None), (3, None), (9, None), (201, 28)])
def test_a_tiny_time_limit_still_gives_an_audited_plan_and_an_honest_status(seed, days):
    site = random_site(seed, days=days)
    solution = plan_study(site.resolved(time_limit=1e-6, gap=1e-6)).solution
    plan, optimum = solution.plan, least_cost(site)
    assert plan.audit.steps
    assert plan.total_cost >= optimum.low * (1 - 1e-6)
    assert not plan.HasField("lower_bound") or plan.lower_bound <= optimum.high * (1 + 1e-6)
    if solution.HasField("baseline"):
        assert plan.total_cost <= solution.baseline.total_cost * (1 + 1e-9)
    if plan.status == Plan.WITHIN_GAP:
        assert plan.total_cost == pytest.approx(optimum.high, rel=2e-6, abs=0.01)
    else:
        assert plan.status == Plan.TIME_LIMIT
        assert warnings(solution, "TIME_LIMIT")


def test_one_linear_program_keeps_to_the_time_limit_and_leaves_the_baseline(monkeypatch):
    monkeypatch.setattr(math_opt, "_MOMENT", 0.0)
    solve_mixed = monolithic.solve_mixed

    def in_time_only_for_the_baseline(problem, *, seconds, **more):
        is_baseline = problem.matrix.shape[0] == 24 * 60
        return solve_mixed(problem, seconds=None if is_baseline else seconds, **more)

    monkeypatch.setattr(monolithic, "solve_mixed", in_time_only_for_the_baseline)
    settings = {"method": "monolithic", "time_limit": 1e-6}
    spec = study(battery(sized(100, per_unit=1)), price=halves(1, 3), solve=settings)
    plan = solve(spec, 60).plan
    assert (plan.status, plan.HasField("lower_bound")) == (Plan.TIME_LIMIT, False)
    assert plan.total_cost == pytest.approx(60 * 120 * (1 + 3))
