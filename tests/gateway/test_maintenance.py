"""Migrating, expiring, erasing, and finding the workflows that nothing is running."""

from contextlib import closing, contextmanager

import pytest
from typer.testing import CliRunner

from hubplan.v1.study_pb2 import Study
from hubplan_services.catalog.library import Library
from hubplan_services.catalog.store import CatalogStore
from hubplan_services.cli.commands import app
from hubplan_services.runtime.keeping import Keeping
from hubplan_services.runtime.logs import json_logs
from hubplan_services.runtime.tasks import in_background
from hubplan_services.runtime.tenants import acting_for
from tests.catalog.samples import VENDOR, sound
from tests.gateway import rig

DAY = 86_400 * 10**9
FULL = {"mode": "FULL", "parameters": ["load.heat"], "changes": [1], "break_even": False}


@pytest.fixture
def url(new_database):
    return new_database()


@pytest.fixture
def planner():
    return rig.ScriptedPlanner()


@pytest.fixture
def start(planner, url, monkeypatch):
    for name in ("_SWEEP_SECONDS", "_EXPIRY_SECONDS"):
        monkeypatch.setattr(f"hubplan_services.gateway.service.{name}", 0.1)

    @contextmanager
    def start(**keeping):
        running = rig.running_gateway(planner, url, 1, keeping=Keeping(**keeping))
        with json_logs("off"), in_background(running) as address, rig.connect(address) as channel:
            yield rig.Caller(channel)

    return start


def command(url, *arguments, status=0, **variables):
    result = CliRunner().invoke(app, [*arguments, "--database-url", url], env=variables)
    assert result.exit_code == status, result.output
    return result.output


def age(url, days, which):
    rig.query(url, f"UPDATE studies SET end_time = end_time - {days * DAY} WHERE {which}")


def test_the_command_expires_old_studies_with_all_that_hangs_on_them(start, planner, url):
    assert "run `hubplan migrate`" in command(url, "expire", "--keep-days", "1", status=2)
    assert command(url, "migrate").count("are up to date") == 2
    assert "HUBPLAN_KEEP_STUDIES_DAYS" in command(url, "expire", status=2)
    planner.series = rig.dispatch()[:1]
    with start(migrate=False) as gateway:
        for study_id in ("old", "young"):
            gateway.run(rig.spec(sensitivity=FULL), study_id=study_id)
        planner.held = True
        gateway.create(study_id="open")
        # A child that is older than its parent stays for as long as the parent does.
        age(url, 8, "study_id = 'old' OR parent_id = 'young'")
        age(url, 6, "study_id = 'young'")
        said = command(url, "expire", "--dry-run", HUBPLAN_KEEP_STUDIES_DAYS="7")
        assert said.startswith("Would delete 1 study that ended more than 7 days ago")
        assert len(gateway.listed()) == 5
        assert command(url, "expire", "--keep-days", "7").startswith("Deleted 1 study")
        kept = [each.parent or each.name for each in gateway.listed()]
        assert kept == ["studies/open", "studies/young", "studies/young"]
    uids = {uid for (uid,) in rig.query(url, "SELECT uid FROM studies")}
    for table, column in {
        "study_documents": "uid",
        "dispatch_series": "uid",
        "workflow_status": "workflow_uuid",
        "workflow_input": "workflow_uuid",
        "workflow_output": "workflow_uuid",
        "operation_outputs": "workflow_uuid",
    }.items():
        found = rig.query(url, f"SELECT {column} FROM {table}")
        assert found and {each.removesuffix("-wait") for (each,) in found} <= uids, table


def test_a_gateway_expires_studies_and_restarts_a_workflow_that_it_dropped(start, planner, url):
    with start(keep_studies_days=1) as gateway:
        gateway.run(study_id="old")
        planner.held = True
        gateway.create(study_id="first")
        assert planner.holding.wait(rig.PATIENCE)
        name = gateway.create()
        # As when dbos takes a workflow, and an outage hides from it that it did.
        rig.query(
            url,
            "UPDATE workflow_status SET status = 'PENDING', executor_id = (SELECT executor_id "
            "FROM workflow_status WHERE status = 'PENDING') WHERE status = 'ENQUEUED'",
        )
        planner.held = False
        assert gateway.finish(name).state == Study.SUCCEEDED
        age(url, 2, "study_id = 'old'")
        rig.wait_until(lambda: len(gateway.listed()) == 2)
        assert [each.name for each in gateway.listed()] == [name, "studies/first"]


def test_the_command_erases_one_tenant_and_stops_its_solve(start, planner, url):
    erase = ("erase", "--tenant", "default")
    planner.series = rig.dispatch()[:1]
    with start() as gateway:
        kept = gateway.run().operation.removeprefix("operations/")
        rig.query(url, "UPDATE studies SET tenant = 'other'")
        gateway.run(rig.spec(sensitivity=FULL))
        planner.held = True
        gateway.create(), gateway.create()
        assert planner.holding.wait(rig.PATIENCE)
        assert "run `hubplan migrate`" in command(url, *erase, status=2)
        with closing(CatalogStore(url)) as store:
            for tenant in ("other", "default"):
                with acting_for(tenant):
                    Library(store).create("vendor", sound(VENDOR), "")
            with acting_for("default"):
                Library(store).delete("catalogs/vendor", "")
        assert "Would erase 3 studies and 1 catalog of" in command(url, *erase, "--dry-run")
        assert "Would erase 1 catalog of" in command(url, *erase, "catalog", "--dry-run")
        assert len(gateway.listed()) == 4
        assert "Erased 3 studies and 1 catalog of" in command(url, *erase)
        assert planner.cancelled.wait(rig.PATIENCE)
        rig.wait_until(lambda: rig.query(url, "SELECT tenant FROM planner_line") == [])
    for table in ("studies", "catalogs"):
        assert rig.query(url, f"SELECT tenant FROM {table}") == [("other",)]
    for table in ("study_tenants", "planner_turns"):
        assert rig.query(url, f"SELECT tenant FROM {table}") == []
    for table in ("study_documents", "dispatch_series"):
        assert rig.query(url, f"SELECT DISTINCT uid FROM {table}") == [(kept,)]
    assert rig.query(url, "SELECT workflow_uuid FROM workflow_status") == [(kept,)]
    assert rig.query(url, "SELECT count(*) FROM catalog_revisions") == [(1,)]


@pytest.mark.parametrize("words", ["migrate", "expire --keep-days 1", "erase --tenant acme"])
def test_a_misspelt_variable_stops_each_command(url, words):
    said = command(url, *words.split(), status=2, HUBPLAN_DATABASE_URI="secret")
    assert "did you mean HUBPLAN_DATABASE_URL?" in said and "secret" not in said
