import sys
from dataclasses import replace

import pytest

import hubplan
from benchmarks import records, suite
from benchmarks.cases import ROOT, Case, Target, all_cases, missing_files
from benchmarks.measure import measure
from benchmarks.pypsa_peer.assets import service
from benchmarks.pypsa_peer.study import unmodelled
from benchmarks.records import Record
from benchmarks.solvers import first_plan_seconds
from benchmarks.tables import report
from benchmarks.verdicts import errors, misses
from benchmarks.yardstick import resolved
from hubplan.v1.progress_pb2 import Progress
from hubplan_services.cli.progress import describe
from hubplan_services.planner.checks import check_study

DATA = ROOT.parent / "shared"
CASE = Case("site", "reference", {"name": "site"}, Target(2, megabytes=600), (9_990, 10_010))
OURS = Record("site", "hubplan", "finished", 6, 500, 10_000, 9_995, first_plan=1.5, yardstick=4)
PEER = replace(OURS, solver="pypsa", seconds=40, first_plan=None, limit=300)


def keyed(*found):
    return {(record.case, record.solver): record for record in found}


def test_a_row_gives_yardsticks_gap_and_the_share_of_the_run():
    row = (
        "| site | 6.0 | 1.5 | 500 | 10,000 | 0.050% | 25% | 2 yardsticks, 600 MB, 0.1% gap | yes |"
    )
    assert row in report([CASE], keyed(OURS))


@pytest.mark.parametrize(
    ("change", "missed"),
    [
        ({"seconds": 8.1}, "time"),
        ({"megabytes": 601}, "memory"),
        ({"bound": 9_980}, "gap"),
        ({"bound": None}, "gap"),
        ({"first_plan": 3.1}, "first plan"),
        ({"first_plan": None}, "first plan"),
        ({"status": "memory cap"}, "memory cap"),
    ],
)
def test_each_missed_target_is_named(change, missed):
    assert misses(CASE, replace(OURS, **change)) == [missed]


@pytest.mark.parametrize(
    ("change", "told"),
    [
        ({"status": "time limit", "bound": 9_000}, "limit of 300 s, 500 MB: 10,000, gap 10.000%"),
        ({"status": "killed", "seconds": 320, "cost": None}, "killed at 320 s, 500 MB: no plan"),
        ({"status": "memory cap", "cost": None}, "cap of 8,000 MB at 40 s"),
        ({"status": "cannot express", "note": "tax"}, "| not run | cannot express: tax |"),
        ({"note": "stores overlap"}, "(relaxed: stores overlap)"),
        ({"one_core": True}, "side by side, on one core each"),
        ({"seconds": 5}, "loses: site to pypsa."),
        ({"seconds": 5, "bound": 9_000}, "loses: none"),
    ],
)
def test_a_peer_is_reported_as_it_ended(change, told):
    assert told in report([CASE], keyed(OURS, replace(PEER, **change)))


def test_ten_times_the_size_is_set_against_the_usual_size():
    usual = replace(OURS, case="years-1")
    large = replace(OURS, case="years-10", seconds=78, megabytes=1500)
    text = report([replace(CASE, name="years-10")], keyed(usual, large))
    assert "| years-10 | years-1 | 13.0 | 3.0 | **no** |" in text


def test_answers_must_agree_with_each_other_and_the_bracket():
    def found(*answers, case=CASE):
        return " ".join(errors(case, keyed(*answers)))

    cheap = replace(PEER, cost=9_992, bound=9_991)
    assert not found(OURS, PEER)
    assert "pypsa costs 9,992, below hubplan's bound of 9,995" in found(OURS, cheap)
    assert not found(OURS, replace(cheap, note="a looser model"))
    assert "below pypsa's bound" in found(OURS, replace(PEER, cost=10_009, bound=10_005))
    assert "below the known bound" in found(replace(OURS, cost=9_980, bound=9_975))
    assert "above the known plan" in found(replace(OURS, cost=10_025, bound=10_020))
    late = replace(PEER, status="time limit")
    assert "not checked" in found(OURS, late, case=replace(CASE, group="small"))


def test_resuming_keeps_the_latest_record_and_retries_what_had_too_little_time(tmp_path):
    late = replace(PEER, status="time limit")
    for record in (PEER, OURS, late):
        records.append(tmp_path / "results.jsonl", record)
    assert records.read(tmp_path / "results.jsonl") == keyed(OURS, late)
    assert suite.is_settled(late, 300)
    assert not suite.is_settled(late, 600)


def test_the_first_plan_is_read_from_the_commands_own_progress():
    lines = [
        describe(Progress(stage=Progress.PLANNING, best_cost=c)) for c in (2.03e6, 2.01e6, 2e6)
    ]
    assert first_plan_seconds(list(enumerate(lines)), 2e6) == 1
    assert first_plan_seconds(list(enumerate(lines)), 1e6) is None


@pytest.mark.parametrize(
    ("limits", "reason"), [({"most_seconds": 0}, "time"), ({"most_megabytes": 1}, "memory")]
)
def test_a_command_is_killed_at_a_limit(limits, reason):
    done = measure([sys.executable, "-c", "import time; time.sleep(60)"], **limits)
    assert done.killed_for == reason
    assert done.status != 0


def test_the_peer_prices_a_replacement_and_its_residual_value():
    # Bought at times 0 and 2. At time 3, one year of two is left: A(1) / A(2) = 1.1 / 2.1.
    years, factor = service({"years": 3, "discount_rate": 0.1}, built=1, lifetime=2)
    assert years == range(1, 4)
    assert factor == pytest.approx(1 + 1 / 1.21 - (1.1 / 2.1) / 1.331)


def test_the_peer_names_what_it_does_not_model():
    study = {"economics": {"years": 3, "tax": {}}, "technologies": [{"size": {"min": 1}}]}
    assert list(unmodelled(study)) == ["economics.tax", "size.min"]


def test_absent_data_is_explained(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["suite", "--data", str(tmp_path)])
    with pytest.raises(SystemExit, match="2"):
        suite.main()
    assert "lacks studies/hospital.yaml" in capsys.readouterr().err


@pytest.mark.skipif(bool(missing_files(DATA)), reason="the reference studies are absent")
def test_every_case_is_a_valid_study_that_the_peer_models():
    cases = [case for case in all_cases(DATA) if case.study]
    assert len({case.name for case in cases}) == len(cases) == 32
    for case in cases:
        check_study(resolved(hubplan.parse_study(case.study)), complete=True).raise_problems()
        assert not list(unmodelled(case.study)), case.name
