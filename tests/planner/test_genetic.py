"""The genetic search, against sums worked by hand and the proven optimum. A year lasts one day."""

import itertools
import random
import time

import pytest

from hubplan.v1.genetic_pb2 import GeneticSearch
from hubplan.v1.plan_pb2 import Plan
from hubplan_services.planner.methods.genetic import archive
from hubplan_services.planner.planning import plan_study
from hubplan_services.runtime.errors import NoFeasiblePlanError
from tests.planner.sites import battery, builds, generator, halves, options, sized, study
from tests.planner.support import resolve, solve

# Capacity and cost of five options for each of four technologies.
_PRICES = random.Random(3)
CATALOG = [
    [
        (size + kind / 4, round((size + kind / 4) * _PRICES.uniform(6, 16), 2))
        for size in range(1, 6)
    ]
    for kind in range(4)
]


def engines():
    return [
        generator(**options(*offers), name=f"engine{kind}") for kind, offers in enumerate(CATALOG)
    ]


def genetic(spec, solve=(), **settings):
    own = {"method": "genetic", "genetic": {"cold_start": True, **settings}, **dict(solve)}
    return spec | {"solve": spec["solve"] | own}


def costs_by_hand(least):
    """An engine runs for nothing, and the grid gives the rest of 10 kW at 24 a day for each."""
    for chosen in itertools.product(*([(0, 0), *offers] for offers in CATALOG)):
        capacity, cost = map(sum, zip(*chosen, strict=True))
        if capacity >= least:
            yield cost + 24 * max(10 - capacity, 0)


@pytest.mark.parametrize("seed", [1, 2])
def test_a_cold_search_finds_the_best_of_1296_designs_and_claims_no_bound(seed):
    spec = study(*engines(), buy={"limit": 2})
    plan = solve(genetic(spec, seed=seed, max_designs=350), 1).plan
    assert plan.total_cost == pytest.approx(min(costs_by_hand(least=8)))
    assert plan.genetic_search.combinations == 1296
    assert plan.genetic_search.designs_priced <= 350
    assert plan.status == Plan.GAP_REMAINS and not plan.HasField("lower_bound")


def test_no_design_is_priced_twice_and_timing_changes_nothing(monkeypatch):
    price, runs = archive.price_design, []

    def delayed(model, pricer, design, control):
        time.sleep(delays.random() / 500)
        runs[-1].append(design.tobytes())
        return price(model, pricer, design, control)

    monkeypatch.setattr(archive, "price_design", delayed)
    for seed, timing in [(5, 0), (5, 1), (6, 0)]:
        delays = random.Random(timing)
        runs.append([])
        solve(genetic(study(*engines()), seed=seed, max_designs=30), 1)
    first, again, other = map(set, runs)
    # The baseline has one design.
    assert len(runs[0]) == len(first) == 31
    assert first == again != other


def test_the_programs_answer_brings_its_bound_only_on_every_step():
    best = min(costs_by_hand(least=0))
    spec = study(*engines())
    plan = solve(genetic(spec, cold_start=False, max_designs=4), 1).plan
    assert (plan.total_cost, plan.lower_bound) == pytest.approx((best, best))
    assert plan.status == Plan.WITHIN_GAP and plan.genetic_search.warm_start

    shown = []
    on_days = genetic(spec, {"typical_days": {}}, cold_start=False, max_designs=4)
    plan = plan_study(resolve(on_days, 1), shown.append).solution.plan
    assert plan.status == Plan.ESTIMATE and not plan.HasField("lower_bound")
    assert plan.replay.total_cost == pytest.approx(best)
    assert any("4 designs priced" in each.detail for each in shown)
    assert not any(each.HasField("best_cost") or each.HasField("lower_bound") for each in shown)


def test_pricing_every_design_is_a_proof():
    plan = solve(genetic(study(generator(**options((4, 30), (10, 200))))), 1).plan
    assert plan.genetic_search.ending == GeneticSearch.EXHAUSTED
    assert (plan.total_cost, plan.lower_bound) == pytest.approx((30 + 6 * 24,) * 2)


@pytest.mark.parametrize("method", ["genetic", "hourly"])
def test_the_response_to_final_prices_changes_the_choice(method):
    # On the grid, a price 25% above the reference takes away half of the load: 120 for the day.
    # The engine runs at the reference price, for 192 and its own 20.
    response = {
        "share": 1,
        "final_price": True,
        "reference_price": 0.8,
        "periods": {"off_peak": {"own": -2}},
    }
    engine = generator(
        **options((10, 20)), converter={"inputs": {"gas": 1}, "outputs": {"power": 1}}
    )
    spec = study(engine, demand={"response": response}, baseline={"technologies": ["generator"]})
    spec["connections"].append({"name": "main", "carrier": "gas", "buy": {"price": 0.8}})
    spec["solve"] |= {"method": method, "runners_up": 1}
    plan = solve(spec, 1).plan
    assert not plan.builds and not plan.HasField("lower_bound")
    (other,) = plan.runners_up
    assert (plan.total_cost, other.total_cost) == pytest.approx((120, 212), rel=1e-3)
    assert other.served["power"] == pytest.approx(240, rel=1e-3)


def test_free_sizes_come_near_the_optimum():
    # 10 kW of generator at 0.5 a kWh, and a battery for the 10 kW more of the afternoon.
    spec = study(
        generator(**sized(1000, fixed=5, per_unit=10), variable_cost=0.5),
        battery(sized(1e6, per_unit=0.1)),
        load=halves(5, 15),
        price=3,
    )
    plan = solve(genetic(spec, max_designs=200), 1).plan
    best = 5 + 10 * 10 + 240 * 0.5 + 60 * 0.1
    assert best * (1 - 1e-9) <= plan.total_cost <= best * 1.01


def test_build_years_budgets_and_forced_sizes_are_kept():
    # The budget buys the forced 1.5 kW and 3 kW in year 1, and 4 kW more in year 2.
    forced = generator(**sized(9, per_unit=20, lifetime=2), name="forced")
    spec = study(
        generator(**options((1, 10), lifetime=2), max_units=20),
        forced,
        economics={"years": 2, "build_years": [1, 2], "budget": [60, 40], "residual_value": "none"},
        builds={"force": [{"technology": "forced", "capacity": 1.5, "year": 1}]},
    )
    plan = solve(genetic(spec, max_designs=40), 1).plan
    assert builds(plan) == [
        ("generator", "size-1", 1, 3),
        ("forced", "", 1, 1.5),
        ("generator", "size-1", 2, 4),
    ]
    assert plan.total_cost == pytest.approx(100 + 24 * (5.5 + 1.5))


def test_a_converter_with_no_output_can_be_sized():
    dump = generator(
        **sized(50, per_unit=1), converter={"inputs": {"power": 1}, "rated_on": "power"}
    )
    plan = solve(genetic(study(dump, buy={"minimum": 14}), max_designs=15), 1).plan
    assert plan.total_cost == pytest.approx(14 * 24 + 4)


def test_a_cap_on_emissions_rules_designs_out():
    spec = study(
        generator(**options((2, 100), (5, 200), (8, 300))),
        buy={"emission_factor": 1},
        emissions={"cap": 0.13},
    )
    assert builds(solve(genetic(spec), 1).plan) == [("generator", "size-5", 1, 5)]


def test_the_time_limit_waits_only_for_a_first_plan():
    plan = solve(genetic(study(*engines()), {"time_limit": 1e-6}), 1).plan
    assert plan.status == Plan.TIME_LIMIT
    assert plan.genetic_search.designs_priced <= 2


def test_no_plan_is_called_proven_only_where_every_design_was_priced():
    with pytest.raises(NoFeasiblePlanError, match="does not prove"):
        solve(genetic(study(*engines(), load=99, buy={"limit": 0}), max_designs=6), 1)
    with pytest.raises(NoFeasiblePlanError, match="No design can serve"):
        solve(genetic(study(engines()[0], load=99, buy={"limit": 0})), 1)
