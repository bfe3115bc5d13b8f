"""Every field of a study is described, in the section where a reader would look for it."""

import re

import pytest

from hubplan.v1.study_spec_pb2 import StudySpec
from tests.manual.pages import DOCS, anchor_of, links, prose, quoted

# A message's fields are in these sections, or in the sections beneath them.
SECTIONS = {
    "study.md#the-top-level": "StudySpec",
    "study.md#demands": "Demand",
    "study.md#connections": "Connection Trade ExportBonus",
    "study.md#technologies": "Technology Incentives",
    "study.md#converter": "Converter",
    "study.md#renewable": "Renewable",
    "study.md#storage": "Storage",
    "study.md#options-and-existing": "Option ExistingUnit",
    "study.md#size-and-capital": "Size Capital CostPoint",
    "study.md#site-cost": "SiteCost",
    "study.md#emissions": "Emissions",
    "study.md#economics": "Economics Tax",
    "study.md#forced-forbidden-and-pinned-builds": "BuildRules ForcedBuild ForbiddenBuild",
    "study.md#baseline": "Baseline",
    "study.md#solve-settings": "SolveSettings",
    "series.md#calendar": "Calendar NamedDay",
    "series.md#schedules": "ScheduleWindow",
    "series.md#series": "Series",
    "series.md#files": "Series",
    "meter_files.md#options": "Series",
    "tariffs.md#tiers-and-windows": "Tier TariffWindow",
    "tariffs.md#energy-charges": "EnergyCharge",
    "tariffs.md#demand-charges": "DemandCharge Ratchet",
    "tariffs.md#fixed-and-minimum-charges": "PeriodicCharge",
    "tariffs.md#net-metering": "NetMetering",
    "tariffs.md#files-of-the-utility-rate-database": "TariffFile",
    "engines.md#part-load": "PartLoadPoint",
    "engines.md#maintenance": "MaintenanceStop",
    "catalog.md#in-a-study": "CatalogReference",
    "demand_response.md#response-to-a-price": (
        "DemandResponse PeriodElasticities Elasticity ElasticityRow"
    ),
    "demand_response.md#shifting": "LoadShifting",
    "reliability.md#reliability": "ReliabilitySettings",
    "finance.md#tax": "Depreciation",
    "finance.md#loan": "Loan",
    "cchp.md#the-export-bonus": "GasSaving",
    "typical_days.md#settings": "TypicalDaySettings Season",
    "genetic.md#settings": "GeneticSettings",
    "sensitivity.md#sensitivity": "SensitivitySettings",
}


def messages_in(message):
    yield message
    for field in message.fields:
        inner = field.message_type
        if inner and inner.file.package == "hubplan.v1" and not inner.GetOptions().map_entry:
            yield from messages_in(inner)


MESSAGES = {message.name: message for message in messages_in(StudySpec.DESCRIPTOR)}


def names_in(place):
    page, anchor = place.split("#")
    text = prose(DOCS / page)
    [heading] = (
        each
        for each in re.finditer(r"^(#+) (.+)$", text, re.MULTILINE)
        if anchor_of(each[2]) == anchor
    )
    section = re.split(rf"\n#{{1,{len(heading[1])}}} ", text[heading.end() :])[0]
    return set(re.findall(r"\w+", " ".join(quoted(section))))


@pytest.mark.parametrize("name", MESSAGES)
def test_every_field_is_described(name):
    places = [place for place, messages in SECTIONS.items() if name in messages.split()]
    described = set().union(*map(names_in, places))
    assert not set(MESSAGES[name].fields_by_name) - described, f"looked in {places}"


def test_the_study_page_leads_to_the_other_pages():
    linked = {target.name for target, _ in links(DOCS / "study.md")}
    assert not {place.split("#")[0] for place in SECTIONS} - linked
