"""The solver that stays loaded must answer as one that starts afresh on the whole program."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from hubplan_services.planner.methods.ladder import Ladder
from hubplan_services.planner.methods.pricing import Pricer
from hubplan_services.planner.model.assembly import build_model
from hubplan_services.planner.reading import read_site
from hubplan_services.planner.solver import Basis, Problem, Scale, Simplex, solve_linear
from hubplan_services.planner.solver.trimming import Trimming, live_columns
from tests.planner.designs import least_cost, random_design
from tests.planner.random_sites import random_site


def boiler_house(boiler, load=9.0):
    """Gas at 2 feeds a boiler of efficiency 0.5; an unbuilt unit would be free; lost load is 10."""
    return Problem(
        matrix=sparse.csc_array([[1.0, -2.0, 0.0, 0.0], [0.0, 1.0, 1.0, 1.0]]),
        row_lower=np.array([0.0, load]),
        row_upper=np.array([0.0, load]),
        cost=np.array([2.0, 0.0, 0.0, 10.0]),
        lower=np.zeros(4),
        upper=np.array([np.inf, boiler, 0.0, load]),
    )


def test_an_unbuilt_unit_and_a_fuel_that_is_only_burned_are_left_out():
    problem = boiler_house(6)
    trimming = Trimming(problem, live_columns(problem))
    assert (trimming.rows.tolist(), trimming.columns.tolist()) == ([1], [1, 3])
    answer = Simplex(Scale(1, 1)).solve(problem)
    assert answer.values == pytest.approx([12, 6, 0, 3])
    assert answer.duals == pytest.approx([2, 10])
    assert answer.cost == pytest.approx(12 * 2 + 3 * 10)


def test_what_was_left_out_comes_back_when_it_matters():
    simplex, problem = Simplex(Scale(1, 1)), boiler_house(20)
    assert simplex.solve(problem).cost == pytest.approx(9 * 4)
    short_of_gas = replace(problem, upper=np.array([4.0, 20, 0, 9]))
    assert simplex.solve(short_of_gas).cost == pytest.approx(2 * 4 + 7 * 10)
    with_free_unit = replace(problem, upper=np.array([np.inf, 20, 5, 9]))
    assert simplex.solve(with_free_unit).cost == pytest.approx(4 * 4)


@pytest.mark.parametrize("seed", range(400, 408))
def test_any_run_of_changes_and_any_start_give_the_optimum_and_its_proof(seed):
    site = random_site(seed, days=2, awkward=seed % 3 == 0)
    model = build_model(read_site(site.resolved()), share_steps=seed % 2 == 0)
    program, simplex, random = model.program, Simplex(model.scale), np.random.default_rng(seed)
    rows, columns = program.matrix.shape
    for turn in range(6):
        year = model.years[random.integers(len(model.years))]
        amounts = year.amounts(random_design(model, random))
        problem = program.problem(amounts, year.prices(100.0))
        nonsense = Basis(*(random.random(count) < 0.3 for count in (rows, columns, columns)))
        answer = simplex.solve(problem, nonsense if turn % 3 == 2 else None)
        least = pytest.approx(solve_linear(problem).cost, rel=1e-7, abs=1e-6)
        assert answer.cost == least
        assert program.dual_bound(answer.duals, problem.cost) @ amounts == least
        activity = problem.matrix @ answer.values
        assert (activity >= problem.row_lower - 1e-6).all()
        assert (activity <= problem.row_upper + 1e-6).all()
        assert (answer.values >= problem.lower - 1e-6).all()
        assert (answer.values <= problem.upper + 1e-6).all()


@pytest.mark.parametrize("seed", range(410, 413))
def test_a_cut_made_without_the_unbuilt_units_holds_for_designs_that_build_them(seed):
    model = build_model(read_site(random_site(seed, days=26).resolved()))
    year, random = model.years[0], np.random.default_rng(seed)
    hourly, design = Pricer.hourly(model), random_design(model, random)
    hourly.stop_adding_slivers()
    cut = hourly.price(design, Ladder(model).rough(4).price(design))[0].cost_cut
    for other in (model.investment.upper, random_design(model, random)):
        least = least_cost(model, year, other)
        assert cut @ year.amounts(other) <= least + 1e-7 * abs(least)
