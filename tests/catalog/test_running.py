"""Minimum load, part load and maintenance: their checks, overrides and files."""

import pytest

from hubplan import parse_study
from hubplan.v1.catalog_service_pb2 import ResolveCandidatesRequest
from hubplan_services.catalog.content import content_of
from hubplan_services.catalog.conversion import converted, rename_carriers
from hubplan_services.catalog.exchange.writing import write_csv, write_workbook, write_yaml
from hubplan_services.catalog.overrides import override
from hubplan_services.catalog.resolve import resolve_candidates
from tests.catalog.samples import read, sound

CHP = {"inputs": {"gas": 1}, "outputs": {"power": 0.4, "heat": 0.45}, "rated_on": "power"}
HALF = {"load": 0.5, "relative_efficiency": 0.9}
STOP = {"start": "07-15", "days": 14}
ENGINES = """
currency: EUR
entries:
  - name: engine
    converter:
      inputs: {gas: 1}
      outputs: {power: 0.4, heat: 0.45}
      rated_on: power
      min_load: 0.5
      part_load: [{load: 0.5, relative_efficiency: 0.9, relative_outputs: {heat: 1.05}}]
      maintenance: [{start: 07-15, days: 14}, {start: "12-31 08:00", hours: 1.5}]
    options:
      - {name: plain, capacity: 400, cost: 400000}
      - {name: free, capacity: 500, cost: 500000, min_load: 0, part_load: [], maintenance: []}
      - name: own
        capacity: 600
        cost: 600000
        min_load: 0.3
        part_load: [{load: 0.30000000000000004, relative_outputs: {heat: 0}}]
        maintenance: [{start: 02-29, days: 1}]
"""


def technology(**fields):
    return parse_study({"technologies": [{"name": "engine", **fields}]}).technologies[0]


def resolved(*technologies):
    return resolve_candidates(ResolveCandidatesRequest(technologies=technologies))


def problems(converter, *units):
    existing = [{"capacity": 100, **unit} for unit in units or [{}]]
    answer = resolved(technology(converter=CHP | converter, existing=existing))
    return {p.field.removeprefix("technologies[0]."): p.description for p in answer.problems}


def curve(*points):
    return {"part_load": list(points)}


@pytest.mark.parametrize(
    ("converter", "field", "words"),
    [
        ({"min_load": 50}, "min_load", "0.5 is 50%"),
        (curve(HALF | {"load": 50}), "part_load[0].load", "0.5 is 50%"),
        (curve({"relative_efficiency": 0.9}), "part_load[0].load", "is missing"),
        (curve({"load": 0.5}), "part_load[0].relative_efficiency", "is missing"),
        (curve(HALF | {"relative_efficiency": 90}), "part_load[0].relative_efficiency", "90%"),
        (curve(HALF | {"relative_efficiency": 0.36}), "part_load[0].relative_efficiency", "divide"),
        (curve(HALF | {"load": 1}), "part_load[0].relative_efficiency", "at full load"),
        (curve(HALF | {"relative_efficiency": 1.5}), "part_load[0]", "the fuel holds"),
        (curve(HALF | {"load": 0.7}, HALF), "part_load[1].load", "got 0.5 after 0.7"),
        (curve(HALF) | {"min_load": 0.6}, "part_load[0].load", "min_load of 0.6"),
        (curve(HALF) | {"inputs": {}}, "part_load", "no inputs"),
        (curve(*[HALF] * 21), "part_load", "the limit is 20"),
        (
            curve(HALF | {"relative_outputs": {"heet": 1}}),
            "part_load[0].relative_outputs.heet",
            "did you mean 'heat'",
        ),
        (
            curve(HALF | {"relative_outputs": {"power": 1}}),
            "part_load[0].relative_outputs.power",
            "rated on",
        ),
        (
            {"outputs": {"power": 0.9}, "reversible": True, "min_load": 0.2},
            "min_load",
            "reversible",
        ),
        ({"outputs": {"power": 0.9}, "reversible": True} | curve(HALF), "part_load", "reversible"),
        ({"maintenance": [{"start": "07-15"}]}, "maintenance[0]", "no days or hours"),
        ({"maintenance": [{"days": 3}]}, "maintenance[0].start", "is missing"),
        ({"maintenance": [STOP | {"days": 365}]}, "maintenance[0].days", "below 365"),
        *(
            ({"maintenance": [STOP | {"start": start}]}, "maintenance[0].start", repr(start))
            for start in ("06-31", "15-07", "2025-07-15", "07-15 24:00", "July")
        ),
    ],
)
def test_a_fault_is_named_once_at_its_field(converter, field, words):
    found = problems(converter, {}, {})
    assert list(found) == [f"converter.{field}"]
    assert words in found[f"converter.{field}"]


def test_a_units_own_faults_are_named_at_the_unit():
    assert list(problems({"min_load": 0.6}, curve(HALF))) == ["existing[0].part_load[0].load"]
    store = technology(storage={"carrier": "heat"}, existing=[{"capacity": 1, "min_load": 0.5}])
    assert [each.field for each in resolved(store).problems] == [
        "technologies[0].existing[0].min_load"
    ]


def test_a_shared_point_needs_to_matter_to_one_unit_only():
    assert not problems(curve(HALF) | {"min_load": 0.6}, {}, {"min_load": 0.5})


def summary(entry):
    entry.lifetime = 10
    answer = resolved(entry)
    assert not answer.problems
    converters = [each.converter for each in answer.candidates]
    return [
        (each.min_load, round(each.part_load[0].load, 9), [stop.days for stop in each.maintenance])
        for each in converters
    ]


def test_options_inherit_replace_or_take_away():
    assert summary(sound(ENGINES).entries[0]) == [(0.5, 0.5, [14, 0]), (0, 1, [0]), (0.3, 0.3, [1])]


def test_a_study_overrides_the_entry_and_its_options_alike():
    entry = sound(ENGINES).entries[0]
    own = {"min_load": 0.2, "part_load": [HALF | {"load": 0.4}], "maintenance": []}
    override(entry, technology(converter=own))
    assert summary(entry) == [(0.2, 0.4, [0])] * 3


def test_other_units_change_no_share_and_other_carriers_follow():
    entry = sound(ENGINES).entries[0]
    other = converted(entry, money=2, from_unit="kW", to_unit="MW")
    assert other.converter == entry.converter
    rename_carriers(other, {"heat": "steam"})
    assert other.converter.part_load[0].relative_outputs == {"steam": 1.05}
    assert other.options[2].part_load[0].relative_outputs == {"steam": 0}


@pytest.mark.parametrize("write", [write_csv, write_workbook, write_yaml])
def test_export_then_import_gives_the_same(write):
    assert sound(write(sound(ENGINES))) == content_of(sound(ENGINES))


def sheet(heading, cell):
    return (
        f"Model,Fuel,Output,Efficiency,Capacity (kW),Price (EUR),{heading}\n"
        f"B1,gas,heat,0.9,500,45000,{cell}\n"
    )


def test_a_vendors_sheet_gives_the_minimum_in_percent():
    assert sound(sheet("Minimum load (%)", 35)).entries[0].options[0].min_load == 0.35
    (stop,) = (
        sound(sheet("Maintenance stops", '"[{start: 07-14, days: 10}]"'))
        .entries[0]
        .options[0]
        .maintenance
    )
    assert (stop.start, stop.days) == ("07-14", 10)


@pytest.mark.parametrize(
    ("heading", "cell", "words"),
    [
        ("Min load (%)", 0.35, "a percentage"),
        ("Min load", 35, "0.5 is 50%"),
        ("Min load (kW)", 175, "a share or %"),
        ("Part load", 0.9, "a list, such as"),
    ],
)
def test_a_cell_that_could_be_misread_is_refused(heading, cell, words):
    (problem,) = read(sheet(heading, cell))[1].problems
    assert words in problem.description
