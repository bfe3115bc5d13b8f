"""A master with many whole-number choices tries those next to earlier ones first."""

import numpy as np
import pytest

from hubplan_services.planner.methods.master import Master
from hubplan_services.planner.methods.pricing import Pricer
from hubplan_services.planner.model.assembly import build_model
from hubplan_services.planner.reading import read_site
from tests.planner.sites import builds, generator, options, proven_plan, sized, study
from tests.planner.support import resolve


def test_a_build_moves_to_the_option_that_may_cost_least():
    # Each unit of power saves 24, so the options leave 30 + 144, 50 + 96 and 130 + 48.
    spec = study(generator(**options((4, 30), (6, 50), (8, 130)), max_units=1))
    model = build_model(read_site(resolve(spec, 1)))
    master, smallest = Master(model), np.array([1.0, 0, 0])
    master.learn(smallest, Pricer.hourly(model).price(smallest))
    assert master.best_nearby(smallest, 170, seconds=0) is None
    near = master.best_nearby(smallest, 170)
    assert near.design.tolist() == [0, 1, 0]
    assert near.bound == pytest.approx(146)
    assert master.best_nearby(smallest, 145) is None


def test_many_choices_end_on_the_optimum():
    # The load is 1, 2, ... 24 in the hours of a day. The k-th unit of power saves 25 - k a year,
    # and so 100 - 4k in all, which pays up to the 17th at 30. Later builds are dearer for what
    # they save, and the other technologies have higher prices.
    technologies = [
        generator(**sized(30, lifetime=4, fixed=20 + extra, per_unit=30 + extra))
        | {"name": f"generator-{extra}"}
        for extra in range(6)
    ]
    economics = {"years": 4, "build_years": [1, 2, 3, 4], "residual_value": "none"}
    spec = study(*technologies, load=list(range(1, 25)), economics=economics)
    assert Master(build_model(read_site(resolve(spec, 1)))).is_large
    plan = proven_plan(spec, 20 + 30 * 17 + 4 * sum(range(1, 8)))
    assert builds(plan) == [("generator-0", "", 1, 17)]
