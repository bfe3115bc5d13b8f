"""A study's references to catalogs, spelled out."""

import pytest

from hubplan import parse_study
from hubplan.v1.catalog_service_pb2 import ExpandTechnologiesRequest
from hubplan.v1.technology_pb2 import Technology
from hubplan_services.catalog.conversion import DIMENSIONS
from hubplan_services.catalog.references import expand_technologies
from tests.catalog.samples import VENDOR

UNITLESS = "efficiency rate share factors schedule start_level loss_per_hour load value days hours"


@pytest.fixture
def expand(library):
    def expand(reference, own=None, **study):
        (technology,) = parse_study(
            {"technologies": [{"catalog": reference, **(own or {})}]}
        ).technologies
        if not technology.catalog.name:
            technology.catalog.file = "vendor.yaml"
        request = ExpandTechnologiesRequest(
            technologies=[technology],
            files={"vendor.yaml": VENDOR.encode()},
            **{"currency": "EUR", **study},
        )
        return expand_technologies(request, library)

    return expand


def test_every_number_with_a_unit_is_converted():
    def numbers(descriptor):
        for field in descriptor.fields:
            if field.name in ("existing", "catalog", "inputs", "outputs", "availability"):
                continue
            if field.message_type:
                yield from numbers(field.message_type)
            elif field.type == field.TYPE_DOUBLE and not field.name.endswith((*UNITLESS.split(),)):
                yield f"{descriptor.name}.{field.name}"

    assert set(numbers(Technology.DESCRIPTOR)) == set(DIMENSIONS)


def test_units_and_money_become_the_studys(expand):
    reference = {"exchange_rate": 1.25, "price_factor": 2, "carriers": {"gas": "fuel"}}
    boiler, pv = expand(reference, currency="USD", power_unit="MW").technologies
    small = boiler.options[0]
    assert (small.capacity, small.cost, small.variable_cost) == (0.05, 15_000, 25)
    assert (boiler.fixed_om, pv.capital.per_unit) == (5_000, 2_250_000)
    assert list(boiler.converter.inputs) == ["fuel"]


@pytest.mark.parametrize(
    ("wanted", "left"),
    [
        ("capacity > 50", {"boiler": ["large"]}),
        ("kind = renewable OR option = SM*", {"boiler": ["small"], "pv": []}),
        ("output != heat", {"pv": []}),
        ('input = "gas" and cost <= 6e3', {"boiler": ["small"]}),
    ],
)
def test_filters(expand, wanted, left):
    technologies = expand({"filter": wanted}).technologies
    assert {each.name: [one.name for one in each.options] for each in technologies} == left


def test_the_studys_figures_win_even_at_zero_and_over_an_options_own(expand):
    own = {
        "variable_cost": 0,
        "fixed_om": 0,
        "converter": {"outputs": {"heat": 0.7}},
        "options": [{"name": "large", "cost": 1}],
    }
    (boiler,) = expand({"entry": "boiler"}, own).technologies
    small, large = boiler.options
    assert (boiler.fixed_om, small.HasField("variable_cost")) == (0, False)
    assert (boiler.converter.outputs["heat"].value, dict(large.outputs)) == (0.7, {})
    assert (large.capacity, large.cost, boiler.converter.inputs["gas"].value) == (100, 1, 1)


@pytest.mark.parametrize(
    ("reference", "own", "study", "path", "words"),
    [
        ({}, {}, {"currency": "USD"}, ".catalog.exchange_rate", "USD for one EUR"),
        ({}, {}, {"currency": ""}, "currency", "is missing"),
        ({"exchange_rate": 2}, {}, {}, ".catalog.exchange_rate", "EUR too"),
        ({"entry": "boyler"}, {}, {}, ".catalog.entry", "did you mean 'boiler'"),
        ({"filter": "capacity > 1000"}, {}, {}, ".catalog.filter", "leaves nothing"),
        ({"carriers": {"gas": "heat"}}, {}, {}, ".catalog.carriers.gas", "two carriers"),
        ({"name": "builtin-goyan"}, {}, {}, ".catalog.name", "'builtin-goyang'"),
        ({"name": "builtin-goyang", "revision": 2}, {}, {}, ".catalog", "no revision 2"),
        ({}, {"name": "both"}, {}, ".name", "2 entries"),
        ({"entry": "pv"}, {"storage": {}}, {}, ".storage", "expected a renewable"),
    ],
)
def test_faults(expand, reference, own, study, path, words):
    (problem,) = expand(reference, own, **study).problems
    assert problem.field.removeprefix("technologies[0]") == path
    assert words in problem.description


def test_old_prices_are_pointed_out(expand):
    assert [each.code for each in expand({}, year=2035).warnings] == ["CATALOG_PRICE_YEAR"]
    assert not expand({"price_factor": 1}, year=2035).warnings
