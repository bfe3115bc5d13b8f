"""A memo may make a search quicker, and must never make its answer wrong."""

from functools import cache
from random import Random

import numpy as np
import pytest

from hubplan.v1.plan_pb2 import Plan
from hubplan.v1.planner_service_pb2 import KeptDesigns, ResolvedStudy
from hubplan_services.gateway.sensitivity.parameters import parameters_of
from hubplan_services.planner import memo
from hubplan_services.planner.methods.reuse import Reuse
from hubplan_services.planner.model.assembly import build_model
from hubplan_services.planner.planning import plan_study
from hubplan_services.planner.reading import read_site
from hubplan_services.planner.solver import solve_linear
from hubplan_services.runtime.errors import NoFeasiblePlanError
from tests.planner.random_sites import investor_site, random_site
from tests.planner.support import resolve

GAP = 1e-4


def plant(days):
    """Synthetic loads that must be served, with enough days to group if `days` is 24."""
    draw = np.random.default_rng(0)

    def sized(name, price, **device):
        offer = {"lifetime": 2, "size": {"max": 300}, "capital": {"per_unit": price * days}}
        return {"name": name, **device, **offer}

    def load(peak):
        return np.resize(draw.uniform(0.2 * peak, peak, 24 * days), 8760).tolist()

    study = {
        "calendar": {"year": 2017},
        "economics": {"years": 2, "discount_rate": 0.05},
        "demands": [
            {"carrier": "heat", "profile": load(100)},
            {"carrier": "electricity", "profile": load(60)},
        ],
        "connections": [
            {"name": "grid", "carrier": "electricity", "buy": {"price": [0.08] * 8 + [0.2] * 16}},
            {"name": "main", "carrier": "gas", "buy": {"price": 0.05}},
        ],
        "technologies": [
            sized("boiler", 0.1, converter={"inputs": {"gas": 1}, "outputs": {"heat": 0.9}}),
            sized("pump", 0.4, converter={"inputs": {"electricity": 1}, "outputs": {"heat": 3.5}}),
            sized("tank", 0.03, storage={"carrier": "heat"}),
        ],
        "baseline": {"technologies": ["boiler"]},
    }
    return resolve(study, days)


def solved(study, **fields):
    own = ResolvedStudy(**fields)
    own.MergeFrom(study)
    try:
        return plan_study(own).solution
    except NoFeasiblePlanError:
        return None


@cache
def first(days):
    study = plant(days)
    return study, solved(study, wants_memo=True)


def varied(study, name, change):
    return parameters_of(study.spec)[name].varied(study, change)


def recalled(study, solution):
    model = build_model(read_site(study))
    return model, Reuse(memo.read_memo(solution.memo)["plan"], False).recall(model)


def assert_agree(one, other):
    assert (one is None) == (other is None)
    for name in ("plan", "baseline") if one else ():
        assert one.HasField(name) == other.HasField(name)
        plans = getattr(one, name), getattr(other, name)
        rounding = 1e-6 * sum(abs(line.amount) for line in plans[0].cost_breakdown)
        assert max(p.lower_bound for p in plans) <= min(p.total_cost for p in plans) + rounding
        assert plans[0].status == plans[1].status


def without_times(solution):
    solution.plan.statistics.ClearField("duration")
    solution.baseline.statistics.ClearField("duration")
    return solution


def check_random_changes(study, seed, count):
    draw, before = Random(seed), solved(study, wants_memo=True)
    names = [name for name in parameters_of(study.spec) if not name.startswith("sell")]
    for name in draw.sample(names, count) if before else ():
        case = varied(study, name, draw.uniform(-0.4, 0.5))
        assert_agree(solved(case), solved(case, memo=before.memo))
    return before


@pytest.mark.parametrize(("make", "seed"), [(random_site, 3), (investor_site, 1)])
def test_after_a_random_change_each_bound_lies_below_the_other_cost(make, seed):
    assert check_random_changes(make(seed, days=1).resolved(gap=GAP), seed, 2)


def dearer_carbon(study):
    study.spec.connections[1].buy.emission_factor.value = 0.2
    study.spec.emissions.price = 50


def other_shape(study):
    study.spec.demands[0].profile.values[5] *= 0.9999


def longer_life(study):
    study.candidates[0].sized.lifetime += 3


def better_boiler(study):
    study.candidates[0].converter.inputs["gas"].value *= 0.99


def rising_price(study):
    study.spec.connections[1].buy.escalation_rate = -0.1


@pytest.mark.parametrize(
    ("change", "costs_hold", "adequacy_holds"),
    [
        ("equipment_cost", True, True),
        ("discount_rate", True, True),
        ("load.heat", True, True),
        ("load.electricity", True, True),
        (longer_life, True, True),
        ("buy_price.main", False, True),
        (rising_price, False, True),
        (dearer_carbon, False, True),
        (other_shape, False, False),
        (better_boiler, False, False),
    ],
)
def test_cuts_are_taken_only_where_they_hold(change, costs_hold, adequacy_holds):
    study, solution = first(2)
    if callable(change):
        change(study := ResolvedStudy.FromString(study.SerializeToString()))
    else:
        study = varied(study, change, -0.3)
    model, taken = recalled(study, solution)
    assert (bool(taken.lessons.costs), bool(taken.lessons.adequacy)) == (costs_hold, adequacy_holds)
    # Each cut is held against the changed study's own program, at designs around the old one.
    year, served = model.years[0], 0
    for factor in (0.5, 0.7, 1.0, 1.3):
        amounts = year.amounts(factor * taken.design)
        answer = solve_linear(model.program.problem(amounts, year.prices(1e4)))
        assert all(cuts[0] @ amounts <= answer.cost * (1 + 1e-7) for cuts in taken.lessons.costs)
        if not model.program.falls_short(answer.values):
            served += 1
            assert all(cut @ amounts <= 1e-5 for _, cut in taken.lessons.adequacy)
    assert served


@pytest.mark.parametrize("name", ["discount_rate", "load.heat"])
def test_a_memo_saves_designs_and_the_same_input_gives_the_same_plan(name):
    study, solution = first(24)
    case = varied(study, name, 0.1)
    afresh, reusing = solved(case), solved(case, memo=solution.memo)
    assert_agree(afresh, reusing)
    assert reusing.plan.statistics.coarse_designs < afresh.plan.statistics.coarse_designs
    assert without_times(solved(case, memo=solution.memo)) == without_times(reusing)


def test_the_memo_of_another_study_is_harmless():
    other = random_site(3, days=1).resolved(gap=GAP)
    assert_agree(solved(other), solved(other, memo=first(2)[1].memo))
    # The same names, and other days.
    assert_agree(first(2)[1], solved(first(2)[0], memo=first(24)[1].memo))


def test_a_start_that_the_study_now_forbids_is_not_taken():
    study, solution = first(2)
    case = varied(study, "equipment_cost", 0.5)
    case.spec.economics.budget.append(1.2 * sum(each.cost for each in solution.plan.investments))
    assert recalled(case, solution)[1].design is None
    assert_agree(solved(case), reusing := solved(case, memo=solution.memo))
    assert reusing


def test_a_damaged_or_outdated_memo_is_not_used(monkeypatch):
    whole = first(2)[1].memo
    assert set(memo.read_memo(whole)) == {"plan", "baseline"}
    flipped = whole[:500] + bytes([whole[500] ^ 1]) + whole[501:]
    assert not any(map(memo.read_memo, (b"", b"memo", whole[:-1], flipped)))
    monkeypatch.setattr(memo, "_FORMAT", b"another")
    assert not memo.read_memo(whole)


def test_a_memo_comes_only_on_request_and_leaves_the_plan_as_it_is():
    study, solution = first(2)
    unasked = solved(study)
    assert not unasked.memo
    assert unasked.plan.builds == solution.plan.builds


def test_a_kept_design_is_priced_once():
    study, solution = first(24)
    kept = solved(study, kept=KeptDesigns(plan=solution.plan.builds, no_baseline=True)).plan
    assert (kept.statistics.coarse_designs, kept.statistics.hourly_designs) == (1, 1)
    assert kept.status == Plan.WITHIN_GAP
    assert [kept.total_cost, kept.lower_bound] == pytest.approx([solution.plan.total_cost] * 2)
