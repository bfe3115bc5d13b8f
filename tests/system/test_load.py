"""The load benchmark, at a size that only shows that it works."""

from benchmarks import load
from benchmarks.deployment import deployment


def test_the_benchmark_passes_right_costs_and_tells_of_a_wrong_one(monkeypatch, capsys):
    right = load.small_study
    monkeypatch.setattr(load, "_WARM_UP_STUDIES", 1)
    monkeypatch.setattr(
        load, "small_study", lambda number: (right(number)[0], 1) if number == 1 else right(number)
    )
    with deployment() as servers:
        assert not load.run(servers, studies=3, clients=2, time_limit=300)
    printed = capsys.readouterr()
    assert "2 of 3 studies" in printed.out and "| GetStudy |" in printed.out
    assert "studies/load-1 cost" in printed.err
