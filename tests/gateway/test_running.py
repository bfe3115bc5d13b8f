"""A study's way from accepted to ended."""

import math

import pytest
from google.rpc import code_pb2
from google.rpc.error_details_pb2 import ErrorInfo
from grpc import StatusCode
from prometheus_client import REGISTRY

from hubplan.v1 import gateway_service_pb2 as api
from hubplan.v1.dispatch_pb2 import BASELINE, PLAN
from hubplan.v1.notice_pb2 import Infeasibility, Shortfall
from hubplan.v1.progress_pb2 import Progress
from hubplan.v1.study_pb2 import Study
from hubplan_services.runtime.errors import NoFeasiblePlanError, StatusError
from tests.gateway.rig import PATIENCE, dispatch, problems, refusal, spec


def test_a_study_ends_with_both_plans_and_the_value_of_the_savings(gateway, planner):
    study = gateway.run()
    result = study.result
    assert study.state == Study.SUCCEEDED
    assert (result.name, result.currency, result.power_unit) == ("Boiler house", "EUR", "kW")
    assert (result.plan.total_cost, result.baseline.total_cost) == (1200, 2000)
    assert result.finance.flows == pytest.approx([-1000, 990, 1089])
    assert result.finance.npv == pytest.approx(800)
    assert study.progress == Progress(stage=Progress.DONE, best_cost=1200, lower_bound=1200, gap=0)
    assert study.create_time.ToNanoseconds() < study.end_time.ToNanoseconds()
    assert (len(planner.checked), planner.solves) == (1, 1)


def test_a_plan_without_a_baseline_keeps_the_reason(gateway, planner):
    planner.solution.ClearField("baseline")
    planner.solution.no_baseline_reason = "nothing supplies heat"
    result = gateway.run().result
    assert not result.HasField("baseline")
    assert not result.finance.HasField("npv")
    assert result.no_baseline_reason == "nothing supplies heat"
    assert result.finance.plan.present_cost == pytest.approx(1200)


def test_warnings_of_every_stage_reach_the_result_once(gateway, planner):
    planner.check_response.warnings.add(code="CHECKED")
    planner.solution.warnings.add(code="CHECKED")
    planner.solution.warnings.add(code="SOLVED")
    # Savings of -1,000, 2,300 and -1,320 have two rates of return, which finance warns of.
    baseline = planner.solution.baseline
    baseline.years[0].costs[0].amount, baseline.years[1].costs[0].amount = 2410, -1199
    baseline.total_cost = 1200
    result = gateway.run().result
    from_finance = [warning.code for warning in result.finance.warnings]
    assert from_finance
    assert [warning.code for warning in result.warnings] == ["CHECKED", "SOLVED", *from_finance]


@pytest.mark.parametrize("case", ["plan", "baseline"])
@pytest.mark.parametrize("error", [0.001, math.nan, math.inf])
def test_a_cost_that_finance_does_not_confirm_is_never_returned(gateway, planner, case, error):
    getattr(planner.solution, case).total_cost += error
    study = gateway.run()
    assert (study.state, study.error.code) == (Study.FAILED, code_pb2.INTERNAL)
    assert f"cost of the {case}" in study.error.message
    assert not study.HasField("result")


def test_a_planner_that_sends_no_solution_fails_the_study(gateway, planner):
    planner.solution = None
    assert gateway.run().error.code == code_pb2.INTERNAL


def test_every_shortfall_of_an_infeasible_study_is_kept(gateway, planner):
    shortfalls = [
        Shortfall(carrier=f"carrier {number}", year=year, time="2023-01-01 00:00", power=5)
        for number in range(10)
        for year in range(1, 101)
    ]
    planner.failures = [NoFeasiblePlanError("heat is short", shortfalls)]
    error = gateway.run().error
    reason, detail = ErrorInfo(), Infeasibility()
    assert (error.code, error.message) == (code_pb2.FAILED_PRECONDITION, "heat is short")
    assert error.details[0].Unpack(reason) and error.details[1].Unpack(detail)
    assert (reason.domain, reason.reason) == ("hubplan", "NO_FEASIBLE_PLAN")
    assert list(detail.shortfalls) == shortfalls
    assert planner.solves == 1


def test_an_unavailable_planner_is_tried_again_and_leaves_no_second_dispatch(gateway, planner):
    planner.series = dispatch()
    planner.failures = [StatusError(code_pb2.UNAVAILABLE, "away")]
    study = gateway.run()
    assert (study.state, planner.solves) == (Study.SUCCEEDED, 2)
    assert gateway.positions(study.name) == list(range(8))


def test_a_planner_that_stays_away_fails_the_study(gateway, planner, monkeypatch):
    monkeypatch.setattr("hubplan_services.gateway.running.steps._RETRY_SECONDS", [0])
    planner.failures = [StatusError(code_pb2.UNAVAILABLE, "away")] * 3
    assert (gateway.run().error.code, planner.solves) == (code_pb2.UNAVAILABLE, 2)


def test_a_watch_gets_the_latest_progress_and_then_the_result(gateway, planner):
    planner.held = True
    watch = gateway.watch(gateway.create())
    running = next(study for study in watch if study.progress.best_cost == 1300)
    assert running.state == Study.RUNNING
    planner.held = False
    assert list(watch)[-1].result.plan.total_cost == 1200


def test_cancelling_stops_the_planner_and_ends_the_watch(gateway, planner):
    planner.held = True
    name = gateway.create()
    watch = gateway.watch(name)
    assert planner.holding.wait(PATIENCE)
    assert gateway.CancelStudy(api.CancelStudyRequest(name=name)).state == Study.CANCELLED
    assert planner.cancelled.wait(PATIENCE)
    assert list(watch)[-1].error.code == code_pb2.CANCELLED


def test_studies_wait_their_turn_and_one_cancelled_meanwhile_is_never_solved(gateway, planner):
    planner.held = True
    first, second, cancelled, last = (gateway.create() for _ in range(4))
    for name in (first, second):
        next(study for study in gateway.watch(name) if study.state == Study.RUNNING)
    assert gateway.get(last).state == Study.QUEUED
    gateway.CancelStudy(api.CancelStudyRequest(name=cancelled))
    planner.held = False
    assert {gateway.finish(name).state for name in (first, second, last)} == {Study.SUCCEEDED}
    assert (gateway.get(cancelled).state, planner.solves) == (Study.CANCELLED, 3)


def test_cancelling_an_ended_study_changes_nothing(gateway):
    study = gateway.run()
    gateway.CancelStudy(api.CancelStudyRequest(name=study.name))
    assert gateway.get(study.name) == study


def test_a_running_study_is_deleted_only_by_force(gateway, planner):
    planner.held = True
    name = gateway.create()
    assert planner.holding.wait(PATIENCE)
    refusal(StatusCode.FAILED_PRECONDITION, gateway.DeleteStudy, api.DeleteStudyRequest(name=name))
    refusal(StatusCode.FAILED_PRECONDITION, gateway.positions, name)
    gateway.DeleteStudy(api.DeleteStudyRequest(name=name, force=True))
    assert planner.cancelled.wait(PATIENCE)
    refusal(StatusCode.NOT_FOUND, gateway.get, name)


def test_the_dispatch_follows_its_timeline_and_can_be_filtered(gateway, planner):
    planner.series = dispatch()
    name = gateway.run(spec(calendar={"year": 2024})).name
    first, *rest = gateway.StreamDispatch(api.StreamDispatchRequest(name=name))
    assert len(first.timeline.months) == 8784
    assert [response.series for response in rest] == planner.series
    assert gateway.positions(name, case=BASELINE) == [2, 6]
    assert gateway.positions(name, year=1) == [0, 2, 4, 6]
    assert gateway.positions(name, case=PLAN, year=2) == [1, 5]
    assert set(problems(gateway.positions, name, case=9, year=3)) == {"case", "year"}


def test_outcomes_stage_times_and_gaps_are_counted(gateway, planner):
    samples = [
        ("hubplan_studies_ended_total", {"state": "SUCCEEDED", "code": "OK"}),
        ("hubplan_studies_ended_total", {"state": "FAILED", "code": "FAILED_PRECONDITION"}),
        ("hubplan_plan_gap_count", {}),
        ("hubplan_study_stage_seconds_count", {"stage": "valuing"}),
        ("hubplan_study_stage_seconds_count", {"stage": "planning"}),
        ("hubplan_study_stage_seconds_count", {"stage": "queued"}),
        ("hubplan_studies_accepted_total", {}),
    ]
    before = [REGISTRY.get_sample_value(*sample) or 0 for sample in samples]
    planner.failures = [NoFeasiblePlanError("heat is short")]
    for study in (gateway.run(), gateway.run()):
        # A delete waits for the workflow, and so for its counting.
        gateway.DeleteStudy(api.DeleteStudyRequest(name=study.name))
    after = [REGISTRY.get_sample_value(*sample) for sample in samples]
    assert [now - then for now, then in zip(after, before, strict=True)] == [1, 1, 1, 1, 2, 2, 2]
