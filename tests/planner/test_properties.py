"""What must hold for every study, on seeded random sites."""

import numpy as np
import pytest

from hubplan.v1.finance_service_pb2 import Ledger, LedgerYear, ValueProjectRequest
from hubplan.v1.plan_pb2 import Plan
from hubplan_services.finance.project import value_project
from hubplan_services.planner.methods.coarsening import coarsen
from hubplan_services.planner.model.assembly import build_model
from hubplan_services.planner.planning import plan_study
from hubplan_services.planner.reading import read_site
from hubplan_services.planner.solver import solve_linear
from hubplan_services.runtime.errors import NoFeasiblePlanError
from tests.planner.random_sites import in_other_units, random_site
from tests.planner.reference import least_cost

GAP = 1e-4


def check_against_reference(site, methods=("hourly", "monolithic")):
    reference = least_cost(site)
    for method in methods:
        study = site.resolved(method=method, gap=GAP)
        if reference is None:
            with pytest.raises(NoFeasiblePlanError):
                plan_study(study)
            continue
        solution = plan_study(study).solution
        plan = solution.plan
        rounding = 1e-6 * sum(abs(line.amount) for line in plan.cost_breakdown)
        assert plan.total_cost >= reference.low - rounding, method
        assert plan.lower_bound <= reference.high + rounding, method
        assert plan.gap == pytest.approx(
            (plan.total_cost - plan.lower_bound) / abs(plan.total_cost)
        )
        proven = plan.total_cost - plan.lower_bound <= max(GAP * abs(plan.total_cost), 0.01)
        assert plan.status == (Plan.WITHIN_GAP if proven else Plan.GAP_REMAINS), method
        assert proven or reference.needed_binaries, method
        check_finance(study, solution, rounding)


def check_finance(study, solution, rounding):
    def ledger(plan):
        years = [LedgerYear(year=year.year, costs=year.costs) for year in plan.years]
        return Ledger(investments=plan.investments, years=years)

    plan, baseline = solution.plan, solution.baseline
    compared = solution.HasField("baseline")
    finance = value_project(
        ValueProjectRequest(
            economics=study.spec.economics,
            plan=ledger(plan),
            baseline=ledger(baseline) if compared else None,
        )
    )
    assert finance.plan.present_cost == pytest.approx(plan.total_cost, rel=1e-9)
    assert compared != bool(solution.no_baseline_reason)
    if compared:
        assert plan.total_cost <= baseline.total_cost + rounding
        assert finance.npv == pytest.approx(baseline.total_cost - plan.total_cost, abs=rounding)


@pytest.mark.parametrize("seed", [*range(11), *range(12, 16)])
def test_both_methods_find_the_optimum_of_an_independent_model(seed):
    check_against_reference(random_site(seed))


@pytest.mark.parametrize("seed", range(100, 104))
def test_cost_and_bound_stay_honest_where_opposite_flows_would_pay(seed):
    check_against_reference(random_site(seed, days=1, awkward=True))


@pytest.mark.parametrize("seed", range(200, 202))
def test_a_site_with_enough_days_to_group_has_the_same_optimum(seed):
    check_against_reference(random_site(seed, days=28), methods=["hourly"])


@pytest.mark.parametrize("seed", [1, 3, 9, 10])
@pytest.mark.parametrize(("power", "money"), [(1e-3, 1e4), (1e3, 1e9)])
def test_the_optimum_does_not_depend_on_the_units(seed, power, money):
    site = random_site(seed)
    optimum = least_cost(site).high * money
    site.study = in_other_units(site.study, power, money)
    plan = plan_study(site.resolved(gap=GAP)).solution.plan
    assert plan.status == Plan.WITHIN_GAP
    assert plan.lower_bound * (1 - 1e-6) <= optimum <= plan.total_cost * (1 + 1e-6)


@pytest.mark.parametrize("seed", [1014, 1054, 1058, 1118])
def test_a_huge_size_max_does_not_move_the_optimum(seed):
    site = random_site(seed)
    sizes = [each["size"] for each in site.study["technologies"] if "size" in each]
    for size in sizes:
        size["max"] = 3000
    optimum = least_cost(site)
    for size in sizes:
        size["max"] = 1e9
    plan = plan_study(site.resolved(gap=GAP)).solution.plan
    assert plan.lower_bound * (1 - 1e-6) <= optimum.high
    assert optimum.low <= plan.total_cost * (1 + 1e-6)
    assert plan.status == Plan.WITHIN_GAP or optimum.needed_binaries


@pytest.mark.parametrize("seed", range(300, 312))
def test_no_coarse_model_costs_more_than_the_hourly_one(seed):
    site = random_site(seed, days=4, awkward=seed % 3 == 0)
    model = build_model(read_site(site.resolved()), share_steps=seed % 2 == 0)
    random = np.random.default_rng(seed)
    upper = model.investment.upper
    year = model.years[random.integers(len(model.years))]
    amounts = year.amounts(model.investment.tidy(random.uniform(0, 1, len(upper)) * upper))

    def cost(program):
        return solve_linear(program.problem(amounts, year.prices(100.0))).cost

    hourly, steps = cost(model.program), np.arange(4 * 24)
    by_day = random.integers(2, size=4)[steps // 24] * 24 + steps % 24
    for classes in (by_day, random.integers(7, size=len(steps)), np.zeros_like(steps)):
        coarse = coarsen(model.program, classes).program
        assert coarse.matrix.shape[0] < model.program.matrix.shape[0]
        assert cost(coarse) <= hourly + 1e-7 * abs(hourly)
    assert cost(coarsen(model.program, steps).program) == pytest.approx(hourly)


@pytest.mark.parametrize(("seed", "days"), [(0, None), (1, None), (200, 28)])
def test_the_same_study_gives_the_same_plan(seed, days):
    def planned():
        result = plan_study(random_site(seed, days=days).resolved())
        for plan in (result.solution.plan, result.solution.baseline):
            plan.ClearField("statistics")
        return result.solution, list(result.series())

    assert planned() == planned()
