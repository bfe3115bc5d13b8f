"""Machines outside the optimiser: their curves, stops, accounts, audit and results."""

from itertools import combinations

import numpy as np
import pytest

from hubplan.v1.dispatch_pb2 import PLAN, DispatchSeries
from hubplan.v1.plan_pb2 import Plan
from hubplan_services.planner import notices
from hubplan_services.planner.accounts import account, plant_years, year_account
from hubplan_services.planner.audit import AuditError, audit
from hubplan_services.planner.checks import check_study
from hubplan_services.planner.commitment import machines_on
from hubplan_services.planner.dispatch import Dispatch, Flow
from hubplan_services.planner.machines import real_flows
from hubplan_services.planner.methods.outcome import Outcome
from hubplan_services.planner.reading import read_site
from hubplan_services.planner.response.tracing import final_prices
from hubplan_services.planner.series import dispatch_series
from hubplan_services.planner.units import Build
from hubplan_services.runtime.errors import NoFeasiblePlanError
from hubplan_services.wording.commitment import commitment_rows
from tests.planner.sites import existing, generator, options, study, warnings
from tests.planner.support import resolve, solve

HALF = {"load": 0.5, "relative_efficiency": 0.8}


def on_gas(converter, offer, **more):
    engine = {"inputs": {"gas": 1}, "outputs": {"power": 0.5}} | converter
    site = study({"name": "engine", "converter": engine, **offer}, **more)
    gas = {"price": 0.1, "emission_factor": 1000}
    site["connections"].append({"name": "main", "carrier": "gas", "buy": gas})
    return site


def flows_at(rated, converter, **unit):
    (engine,) = read_site(resolve(on_gas(converter, existing(100, **unit)), 1)).units
    taken, given = real_flows(engine.device, np.full(24, float(rated)), np.full(24, 100.0))
    return {carrier: power[0] for carrier, power in (taken | given).items()}


@pytest.mark.parametrize(("power", "gas"), [(100, 200), (75, 162.5), (50, 125), (20, 50), (0, 0)])
def test_fuel_is_linear_between_points_and_in_proportion_below_them(power, gas):
    assert flows_at(power, {"part_load": [HALF]}) == pytest.approx({"power": power, "gas": gas})


@pytest.mark.parametrize(
    ("rated_on", "expected"),
    [
        ("power", {"gas": 125, "power": 50, "heat": 125 * 0.44}),
        ("gas", {"gas": 50, "power": 50 * 0.4, "heat": 50 * 0.44}),
    ],
)
def test_each_output_has_its_own_efficiency_whatever_is_rated(rated_on, expected):
    point = HALF | {"relative_outputs": {"heat": 1.1}}
    chp = {"outputs": {"power": 0.5, "heat": 0.4}, "rated_on": rated_on, "part_load": [point]}
    assert flows_at(50, chp) == pytest.approx(expected)


def test_a_higher_minimum_cuts_an_inherited_curve_without_bending_it():
    units = {"existing": [{"capacity": 100}, {"capacity": 100, "min_load": 0.75}]}
    first, *_ = read_site(resolve(on_gas({"part_load": [HALF]}, units), 1)).units[1].device.points
    assert (first.load, first.inputs["gas"]) == (0.75, pytest.approx(162.5 / 150))


def with_stop(stop, calendar=(), **more):
    unit = generator(**existing(10, maintenance=[stop]))
    return study(unit, calendar={"year": 2017, **dict(calendar)}, **more)


@pytest.mark.parametrize(
    ("stop", "calendar", "steps"),
    [
        ({"start": "03-01", "days": 1}, {}, range(59 * 24, 60 * 24)),
        ({"start": "03-01", "days": 1}, {"year": 2020}, range(60 * 24, 61 * 24)),
        ({"start": "02-29 06:00", "hours": 2}, {"year": 2020}, [59 * 24 + 6, 59 * 24 + 7]),
        ({"start": "12-31 23:00", "hours": 3}, {}, [0, 1, 8759]),
        (
            {"start": "12-31 23:00", "hours": 2},
            {"year": 2020, "time_zone": "Asia/Tokyo"},
            [0, 8783],
        ),
        ({"start": "01-01 00:30", "hours": 0.75}, {"step_minutes": 15}, [2, 3, 4]),
        # Summer time is an hour ahead.
        ({"start": "07-01", "hours": 1}, {"time_zone": "Europe/Berlin"}, [181 * 24 - 1]),
        ({"days": 0}, {}, []),
    ],
)
def test_a_stop_covers_its_steps(stop, calendar, steps):
    (unit,) = read_site(resolve(with_stop(stop, calendar))).units
    assert np.flatnonzero(unit.device.availability == 0).tolist() == list(steps)


def problems(site):
    found = check_study(resolve(site, 1), complete=True).problems
    return {each.field.removeprefix("technologies[0]."): each.description for each in found}


@pytest.mark.parametrize(
    ("stop", "field", "words"),
    [
        ({"start": "02-29", "days": 1}, "start", "not a leap year"),
        ({"start": "03-01 08:30", "days": 1}, "start", "inside a step of 60 minutes"),
        ({"start": "03-01", "hours": 1.5}, "hours", "inside a step of 60 minutes"),
        ({"start": "03-01", "hours": 0.001}, "hours", "inside a step of 60 minutes"),
    ],
)
def test_a_stop_must_fit_the_calendar(stop, field, words):
    ((path, description),) = problems(with_stop(stop)).items()
    assert path == f"existing[0].maintenance[0].{field}" and words in description


def test_named_days_have_no_date_for_a_stop():
    calendar = {"named_days": [{"name": "any", "count": 365}]}
    site = with_stop({"start": "03-01", "days": 1}, calendar, solve={"method": "typical_days"})
    assert "no dates" in problems(site)["existing[0].maintenance[0]"]


def test_the_load_energy_curve_refuses_all_three_where_they_are_written():
    converter = {"part_load": [HALF], "maintenance": [{"start": "03-01", "days": 1}]}
    site = on_gas(converter, existing(10, min_load=0.5), solve={"method": "load_energy_curve"})
    del site["connections"][1]["buy"]["emission_factor"]
    assert set(problems(site)) == {
        "existing[0].min_load",
        "converter.part_load",
        "converter.maintenance",
    }


def test_typical_days_say_that_they_average_a_stop_and_the_replay_keeps_it():
    days = {"method": "typical_days", "typical_days": {"count": 1}}
    answer = solve(with_stop({"start": "01-02", "days": 1}, solve=days), 4)
    assert "min_load" not in warnings(answer, "MAINTENANCE_AVERAGED")[0].message
    assert answer.plan.replay.total_cost == pytest.approx(240)


def test_typical_days_say_when_an_averaged_stop_leaves_less_than_the_minimum():
    days = {"method": "typical_days", "typical_days": {"count": 1, "peak_days": False}}
    site = with_stop({"start": "01-02", "days": 1}, solve=days)
    site["technologies"][0]["existing"][0]["min_load"] = 0.8
    answer = solve(site, 4)
    assert "below its min_load" in warnings(answer, "MAINTENANCE_AVERAGED")[0].message
    assert answer.plan.total_cost == pytest.approx(4 * 240)
    assert answer.plan.replay.total_cost == pytest.approx(240)


def test_a_unit_in_maintenance_is_no_backup():
    site = with_stop({"start": "01-01", "hours": 6})
    site["connections"][0]["forced_outage_rate"] = 0.1
    (record,) = solve(site, 1).plan.reliability
    assert (record.eens, record.lole_hours) == pytest.approx((0.1 * 6 * 10, 0.1 * 6))


def test_a_shortfall_in_a_stop_says_so():
    with pytest.raises(NoFeasiblePlanError, match="Maintenance stops generator then"):
        solve(with_stop({"start": "01-01 05:00", "hours": 2}, buy={"limit": 4}), 1)


@pytest.mark.parametrize("sizes", [(), (4,), (4, 4, 4), (1.5, 4, 4, 7, 20)])
def test_the_nearest_sum_of_machines_is_that_of_trying_them_all(sizes):
    sums = np.array([sum(each) for count in range(6) for each in combinations(sizes, count)])
    running = np.random.default_rng(1).uniform(-1, 40, 200)
    distinct, counts = machines_on(sizes, running)
    assert abs(running - counts @ distinct) == pytest.approx(abs(running[:, None] - sums).min(1))


class Answer:
    """Two engines of 4. For six hours each: none on, one at half, both at 75%, one flat out."""

    COST = 60 + 6 * (10 + 8 + 4 + 6) + 0.1 * 6 * (5 + 13 + 8)

    def __init__(self, **converter):
        offer = options((4, 30)) | {"max_units": 2}
        converter = {"min_load": 0.5, "part_load": [HALF], **converter}
        self.site = read_site(resolve(on_gas(converter, offer), 1))
        (grid, main), (self.engine,) = self.site.connections, self.site.units
        self.builds = [Build(self.engine, 1, 8, 2)]
        self._flows = {
            "on": (self.engine, Flow.RUNNING, [0, 4, 8, 4]),
            "run": (self.engine, Flow.RUN, [0, 2, 6, 4]),
            "gas": (main, Flow.BUY, [0, 5, 13, 8]),
            "buy": (grid, Flow.BUY, [10, 8, 4, 6]),
        }

    def counted(self, hour=0, **changes):
        flows = {}
        for name, (owner, flow, values) in self._flows.items():
            flows[owner, flow] = np.repeat(values, 6).astype(float)
            flows[owner, flow][hour] += changes.get(name, 0)
        years = plant_years(self.site, self.builds, [Dispatch((1,), flows)])
        return years, account(self.site, self.builds, map(year_account, years))

    def audit(self, hour=0, **changes):
        years, plan = self.counted(hour, **changes)
        return audit(self.site, self.builds, years, plan, plan.total_cost)


def test_the_accounts_follow_the_curve():
    answer = Answer()
    assert answer.audit().balance_error == pytest.approx(0)
    years, plan = answer.counted()
    assert (plan.total_cost, plan.emissions) == pytest.approx((Answer.COST, 156))
    assert plan.years[0].units[0].inputs["gas"] == pytest.approx(156)
    assert final_prices(years[0])["power"][6] == pytest.approx((8 + 0.5) / 10)


def test_the_results_say_how_the_machines_ran():
    years, plan = Answer().counted()
    assert commitment_rows(plan) == [["engine/size-4", "1", "18", "2", "50.0%"]]
    (on,) = (s for s in dispatch_series(PLAN, years) if s.quantity == DispatchSeries.RUNNING)
    assert (on.carrier, on.unit, on.values[::6]) == ("power", "kW", [0, 4, 8, 4])


@pytest.mark.parametrize(
    ("hour", "changes", "words"),
    [
        (6, {"run": -1, "buy": 1, "gas": -3}, "the minimum load of engine .* off by 1 .* 06:00"),
        # As if the efficiency were that of full load.
        (6, {"gas": -1}, "the balance of gas is off by 1 "),
        # Half a machine, flat out.
        (6, {"on": -2, "gas": -1}, "as a sum of its machines, is off by 2 "),
        # A third machine.
        (12, {"on": 4, "gas": 2}, "as a sum of its machines, is off by 4 "),
        (12, {"on": -4, "gas": -1}, "the machines of engine .* that are on is off by 2 "),
        (6, {"on": np.nan}, "as a sum of its machines"),
    ],
)
def test_the_audit_refuses(hour, changes, words):
    with pytest.raises(AuditError, match=words):
        Answer().audit(hour, **changes)


def test_the_audit_refuses_running_in_a_stop():
    Answer(maintenance=[{"start": "01-01", "hours": 6}]).audit()
    with pytest.raises(AuditError, match="off by 2 in year 1, 2017-01-01 06:00"):
        Answer(maintenance=[{"start": "01-01", "hours": 7}]).audit()


def test_a_gap_that_the_minimum_leaves_is_put_down_to_it():
    answer = Answer()
    plan = Plan(status=Plan.GAP_REMAINS, total_cost=10, lower_bound=9)
    outcome = Outcome([], [], 10, 9, out_of_time=False, tempted=(answer.engine,))
    (warning,) = notices.plan_warnings(answer.site, plan, "plan", outcome)
    assert "engine (size-4) cannot run below its minimum load of 50%" in warning.message
