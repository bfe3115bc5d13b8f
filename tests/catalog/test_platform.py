"""Catalogs through the gateway, the SDK and the command."""

import json
import uuid

import pytest
from typer.testing import CliRunner

import hubplan
from hubplan_services.cli.commands import app
from tests.catalog.samples import VENDOR

# The large boiler: 100 kW of upkeep at 2, and gas at 0.05 for 90 kW of heat at 90%, for one year.
RUNNING = 200 + 0.05 * 100 * 8760


@pytest.fixture
def client(gateway_address):
    with hubplan.Client(gateway_address) as client:
        yield client


@pytest.fixture
def name(client):
    name = f"vendor-{uuid.uuid4().hex}"
    client.catalogs.create(name, client.catalogs.parse(VENDOR.encode()))
    return name


def study(*technologies, directory=".", **more):
    site = {
        "currency": "EUR",
        "calendar": {"year": 2025},
        "economics": {"years": 1, "discount_rate": 0, "residual_value": "none"},
        "demands": [{"carrier": "heat", "profile": 90}],
        "connections": [{"name": "main", "carrier": "gas", "buy": {"price": 0.05}}],
    }
    return hubplan.parse_study(
        site | {"technologies": technologies} | more, base_directory=directory
    )


def test_a_study_and_its_cases_keep_their_revision(client, name):
    sensitivity = {"mode": "full", "parameters": ["equipment_cost"], "changes": [0.5]}
    reference = {"name": name, "entry": "boiler"}
    first = client.create(study({"catalog": reference}, sensitivity=sensitivity))
    catalog = client.catalogs.get(name)
    catalog.entries[0].options[1].cost = 30_000
    client.catalogs.update(catalog)
    *_, first = client.watch(first.name)
    assert first.result.plan.total_cost == pytest.approx(10_000 + RUNNING)
    (case,) = first.result.sensitivity.parameters[0].cases
    child = client.get(case.study, with_spec=True)
    assert child.result.plan.total_cost == pytest.approx(15_000 + RUNNING)
    assert child.spec.technologies[0].options[1].cost == 15_000
    assert [each.result.catalogs[0].revision for each in (first, child)] == [1, 1]

    latest = client.run(study({"catalog": reference})).result
    assert latest.plan.total_cost == pytest.approx(30_000 + RUNNING)
    client.catalogs.delete(name)
    again = client.run(study({"catalog": reference | {"revision": 1}})).result
    assert again.plan.total_cost == pytest.approx(10_000 + RUNNING)
    report = client.report(first.name).decode()
    assert f"{name}" in report and "revision 1" in report and "cost 10,000" in report


def test_problems_point_to_what_the_author_wrote(client, tmp_path):
    (tmp_path / "vendor.yaml").write_text(VENDOR)
    spec = study(
        {"catalog": {"file": "vendor.yaml"}, "fixed_om": -1},
        {"name": "own", "converter": {"outputs": {"heat": 1}}, "existing": [{"capacity": -5}]},
        directory=tmp_path,
    )
    with pytest.raises(hubplan.InvalidStudyError) as caught:
        client.validate(spec)
    problems = [str(each) for each in caught.value.problems]
    for start in (
        "technologies[0].fixed_om: got -1",
        "technologies[0].catalog: in vendor.yaml, entry 'pv', renewable.availability: is missing",
        "technologies[1].existing[0].capacity: got -5",
    ):
        assert sum(each.startswith(start) for each in problems) == 1, problems


def test_an_old_etag_is_a_conflict(client, name):
    catalog = client.catalogs.get(name)
    catalog.title = "One"
    client.catalogs.update(catalog)
    catalog.title = "Another"
    with pytest.raises(hubplan.ConflictError, match="revision 2"):
        client.catalogs.update(catalog)
    assert [each.title for each in client.catalogs.revisions(name, page_size=1)] == ["One", ""]


def test_the_command_keeps_catalogs_where_it_is_told(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HUBPLAN_DATABASE_URL", f"sqlite:///{tmp_path}/mine.sqlite")
    (tmp_path / "My Vendor.yaml").write_text(VENDOR)

    def command(*arguments):
        return CliRunner().invoke(app, ["catalog", *arguments])

    stored = f"Stored revision 1 of my-vendor in the database {tmp_path}/mine.sqlite."
    assert stored in command("import", "My Vendor.yaml").stderr
    assert [command("export", "my-vendor", "copy.xlsx").exit_code for _ in range(2)] == [0, 2]
    assert "Nothing has changed" in command("import", "copy.xlsx", "--name", "my-vendor").stderr
    assert command("delete", "my-vendor").exit_code == 0
    assert command("show", "my-vendor").exit_code == 2
    assert json.loads(command("show", "my-vendor@1", "--json").stdout)["entry_count"] == 2
    assert (tmp_path / "mine.sqlite").exists()


def test_the_starter_runs_and_is_never_written_over(client, tmp_path):
    path = tmp_path / "site.yaml"
    assert CliRunner().invoke(app, ["init", str(path)]).exit_code == 0
    result = client.run(hubplan.load_study(path)).result
    assert result.plan.builds and result.finance.npv > 0 and not result.warnings
    path.write_text("mine")
    assert CliRunner().invoke(app, ["init", str(path)]).exit_code == 2
    assert path.read_text() == "mine"
