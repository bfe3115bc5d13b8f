"""A simplified model's builds, run on every step. A year lasts one day here."""

import pytest

from hubplan.v1 import plan_pb2
from hubplan_services.planner.audit import AuditError
from hubplan_services.planner.conclusions import conclude
from hubplan_services.planner.control import Control, Goal
from hubplan_services.planner.methods.outcome import Estimate
from hubplan_services.planner.reading import read_site
from hubplan_services.planner.units import Build
from tests.planner.sites import generator, halves, sized, study, warnings
from tests.planner.support import resolve


def replayed(capacity, *, cost=None, **fields):
    """Replay an estimate that expected a generator, at 1 for each kW, to run for nothing."""
    site = read_site(resolve(study(generator(**sized(50, per_unit=1)), **fields), 1))
    builds = [Build(site.units[0], 1, capacity, 1)]
    years = [plan_pb2.PlanYear(year=1)]
    estimate = Estimate(builds, years, cost or capacity, plan_pb2.Estimate(model_gap=0))
    return conclude(site, estimate, Control(Goal()), "plan")


def test_an_estimate_has_no_bound_and_its_replay_has_the_true_cost():
    answer = replayed(10, load=halves(5, 15))
    plan = answer.plan
    assert plan.status == plan_pb2.Plan.ESTIMATE
    assert not plan.HasField("lower_bound") and not plan.HasField("gap")
    assert (plan.total_cost, plan.replay.total_cost) == pytest.approx((10, 10 + 5 * 12))
    assert (plan.replay.shortfall, answer.warnings) == (0, [])


def test_idle_capacity_is_paid_for():
    assert replayed(40).plan.replay.total_cost == pytest.approx(40)


@pytest.mark.parametrize(("demand", "lost"), [({}, 0), ({"value_of_lost_load": 7}, 7 * 36)])
def test_a_shortfall_is_a_warning_that_says_where(demand, lost):
    answer = replayed(10, load=halves(5, 15), buy={"limit": 2}, demand=demand)
    replay = answer.plan.replay
    assert (replay.total_cost, replay.shortfall) == pytest.approx((10 + 2 * 12 + lost, 3 * 12))
    (short,) = replay.shortfalls
    assert (short.carrier, short.year, short.hour, short.hours) == ("power", 1, 12, 12)
    assert "36 kWh" in warnings(answer, "REPLAY_SHORTFALL")[0].message


def test_a_minimum_sale_that_cannot_be_made_is_a_shortfall():
    site = {"load": 0, "buy": {"limit": 0}, "sell": {"price": 0.5, "minimum": 6, "limit": 6}}
    replay = replayed(4, **site).plan.replay
    assert (replay.total_cost, replay.shortfall) == pytest.approx((4 - 0.5 * 4 * 24, 2 * 24))


def test_an_estimate_whose_sums_disagree_is_refused():
    with pytest.raises(AuditError):
        replayed(10, cost=9)
