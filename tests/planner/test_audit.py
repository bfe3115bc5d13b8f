"""The audit accepts a dispatch worked by hand, and refuses each way of spoiling it."""

from dataclasses import replace

import numpy as np
import pytest

from hubplan_services.planner.accounts import account, plant_years, year_account
from hubplan_services.planner.audit import AuditError, audit
from hubplan_services.planner.dispatch import Dispatch, Flow
from hubplan_services.planner.reading import read_site
from hubplan_services.planner.units import Build
from tests.planner.sites import battery, existing, generator, halves, options, sized, study
from tests.planner.support import resolve

STUDY = study(
    generator(**options((4, 30))),
    battery(
        sized(40, least=10, per_unit=1),
        charge_efficiency=0.5,
        max_charge_rate=0.2,
        max_discharge_power=3,
        start_level=0,
    ),
    {
        "name": "sun",
        "renewable": {"carrier": "power", "availability": halves(0, 0.5)},
        **existing(2),
    },
    generator(name="barred", **sized(0, per_unit=1)),
    buy={"limit": 12},
    sell={"price": 0, "limit": 1},
)
COST = 30 + 24 + 12 * 10 + 12 * 3


class Answer:
    """The generator runs flat out. The store takes 4 all morning, and gives 2 all afternoon."""

    def __init__(self, study=STUDY):
        self.site = read_site(resolve(study, 1))
        (load,), (grid,) = self.site.demands, self.site.connections
        self.generator, self.store, self.sun, self.barred = self.site.units
        self.builds = [Build(self.generator, 1, 4, 1), Build(self.store, 1, 24, 1)]
        self._flows = {
            "shed": (load, Flow.SHED, [0] * 24),
            "buy": (grid, Flow.BUY, halves(10, 3)),
            "sell": (grid, Flow.SELL, [0] * 24),
            "generator": (self.generator, Flow.RUN, [4] * 24),
            "sun": (self.sun, Flow.RUN, halves(0, 1)),
            "charge": (self.store, Flow.CHARGE, halves(4, 0)),
            "discharge": (self.store, Flow.DISCHARGE, halves(0, 2)),
            "level": (self.store, Flow.LEVEL, [*range(2, 25, 2), *range(22, -1, -2)]),
        }

    def audit(self, hour=0, *, cost=COST, **changes):
        flows = {}
        for name, (owner, flow, values) in self._flows.items():
            flows[owner, flow] = np.array(values, dtype=float)
            flows[owner, flow][hour] += changes.get(name, 0)
        years = plant_years(self.site, self.builds, [Dispatch((1,), flows)])
        plan = account(self.site, self.builds, map(year_account, years))
        return audit(self.site, self.builds, years, plan, cost)


def test_a_sound_answer_passes_without_error():
    report = Answer().audit()
    assert report.steps == 24
    assert report.balance_error == report.limit_error == report.level_error == 0
    assert report.cost_error == 0


def test_rounding_passes_and_is_reported():
    assert Answer().audit(buy=1e-7).balance_error == pytest.approx(1e-7)


@pytest.mark.filterwarnings("ignore:invalid value")
@pytest.mark.parametrize(
    ("hour", "changes", "words"),
    [
        (5, {"buy": -0.001}, "balance of power is off by 0.001 in year 1, 2017-01-01 05:00"),
        (5, {"buy": 0.001}, "balance of power"),
        (5, {"buy": np.nan}, "grid"),
        (5, {"buy": np.inf}, "grid"),
        (5, {"generator": np.inf}, "limit on generator"),
        (5, {"buy": 3, "generator": -3}, "limit on grid"),
        (5, {"buy": 1, "sell": 1}, "buying and selling at once"),
        (5, {"buy": -1, "sell": -1}, "limit on grid"),
        (5, {"buy": -1, "shed": 1}, "limit on shed"),
        (5, {"buy": -1, "generator": 1}, "limit on generator"),
        (15, {"buy": 5, "generator": -5}, "limit on generator"),
        (5, {"buy": -1, "sun": 1}, "limit on sun"),
        (5, {"buy": 1, "charge": 1}, "limit on the charge"),
        (15, {"buy": -2, "discharge": 2}, "limit on the discharge"),
        (15, {"buy": 1, "charge": 2, "discharge": 1}, "charging and discharging at once"),
        (11, {"level": 1}, "limit on the level"),
        (23, {"level": -1}, "limit on the level"),
        (5, {"level": 1}, "^the level of battery"),
        (15, {"buy": -1, "discharge": 1}, "^the level of battery"),
    ],
)
def test_a_corrupted_dispatch_is_caught(hour, changes, words):
    with pytest.raises(AuditError, match=words):
        Answer().audit(hour, **changes)


def test_a_store_that_misses_its_start_level_is_caught():
    answer = Answer()
    answer.builds[1] = replace(answer.builds[1], capacity=30)
    answer.audit(cost=COST + 6)
    with pytest.raises(AuditError, match=r"^the level of battery"):
        answer.audit(slice(None), cost=COST + 6, level=1)


def test_a_missed_minimum_is_caught():
    answer = Answer(STUDY | {"connections": study(buy={"minimum": 4})["connections"]})
    with pytest.raises(AuditError, match="limit on grid"):
        answer.audit()


@pytest.mark.parametrize(
    ("index", "change", "words"),
    [
        (0, {"capacity": 5}, "cannot be bought"),
        (0, {"capacity": 8, "count": 2}, "too much of generator"),
        (1, {"capacity": 9}, "cannot be bought"),
        (1, {"capacity": np.nan}, "cannot be bought"),
        (1, {"capacity": 41}, "too much of battery"),
        (1, {"capacity": 23}, "limit on the level"),
    ],
)
def test_a_corrupted_build_is_caught(index, change, words):
    answer = Answer()
    answer.builds[index] = replace(answer.builds[index], **change)
    with pytest.raises(AuditError, match=words):
        answer.audit()


@pytest.mark.parametrize(
    ("rules", "words"),
    [
        ({"builds": {"forbid": [{"technology": "generator"}]}}, "cannot be bought"),
        ({"builds": {"pinned": True}}, "cannot be bought"),
        ({"builds": {"force": [{"technology": "battery", "capacity": 30}]}}, "do not keep to"),
        ({"economics": STUDY["economics"] | {"budget": 53}}, "of a budget"),
    ],
)
def test_builds_that_break_the_users_rules_are_caught(rules, words):
    with pytest.raises(AuditError, match=words):
        Answer(STUDY | rules).audit()


def test_a_build_of_a_size_whose_maximum_is_zero_is_caught():
    answer = Answer()
    answer.builds.append(Build(answer.barred, 1, 1, 1))
    with pytest.raises(AuditError, match="too much of barred"):
        answer.audit(cost=COST + 1)


def test_running_what_was_never_built_is_caught():
    answer = Answer()
    del answer.builds[0]
    with pytest.raises(AuditError, match="limit on generator"):
        answer.audit(cost=COST - 30)


@pytest.mark.parametrize("cost", [COST + 0.01, COST - 0.01, np.nan, np.inf])
def test_a_cost_that_the_dispatch_does_not_give_is_caught(cost):
    with pytest.raises(AuditError, match="the dispatch costs 210"):
        Answer().audit(cost=cost)
