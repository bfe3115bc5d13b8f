"""What the commands do with each kind of database."""

import json
import subprocess
import sys
from pathlib import Path

import pytest
from google.protobuf.json_format import MessageToJson

from tests.gateway.rig import PATIENCE, spec
from tests.runtime.processes import COMMAND, environment
from tests.runtime.test_hosting import BOILER_COST
from tests.system.postgres import PASSWORD, query, running_postgres

TESTS = Path(__file__).parents[1]


def test_the_quick_tests_of_stored_data_pass_on_postgresql():
    gateway = ("attempts", "database", "filters", "maintenance", "resources", "tenants")
    files = [TESTS / "gateway" / f"test_{name}.py" for name in gateway]
    files += [TESTS / "catalog" / "test_library.py", TESTS / "compatibility"]
    command = [sys.executable, "-m", "pytest", "--quiet", "-pno:cacheprovider", "--postgres"]
    done = subprocess.run([*command, *files], capture_output=True, text=True, cwd=TESTS.parent)
    assert done.returncode == 0, done.stdout


def test_a_database_that_cannot_be_used_is_named_without_its_password():
    with running_postgres() as postgres:
        url = postgres.new_database()
        query(url, "CREATE DATABASE latin ENCODING 'LATIN1' TEMPLATE template0")
        for said, arguments, settings in [
            ("authentication failed", ["migrate"], {"database_url": url.replace("@", "x@")}),
            ("expected UTF8", ["migrate"], {"database_url": postgres.url("latin")}),
            (
                "run `hubplan migrate`",
                ["serve", "catalog"],
                {"database_url": url, "migrate": False},
            ),
        ]:
            done = subprocess.run(
                [*COMMAND, *arguments],
                env=environment(port=0, **settings),
                capture_output=True,
                text=True,
                timeout=PATIENCE,
            )
            assert done.returncode == 2 and said in done.stderr, done.stderr
            assert f"hubplan@127.0.0.1:{postgres.port}" in done.stderr
            assert PASSWORD not in done.stderr


def test_two_runs_at_once_do_not_disturb_each_other(tmp_path):
    runs = {}
    # Even where both are told of the same file, in which they keep only catalogs.
    variables = environment(database_url=f"sqlite:///{tmp_path}/shared.sqlite")
    for load in (5, 10):
        study = spec(demands=[{"carrier": "heat", "profile": {"value": load}}])
        file = tmp_path / f"{load}.json"
        file.write_text(MessageToJson(study, preserving_proto_field_name=True))
        runs[load] = subprocess.Popen(
            [*COMMAND, "run", file, "--json"], env=variables, cwd=tmp_path, stdout=subprocess.PIPE
        )
    for load, run in runs.items():
        cost = json.loads(run.communicate(timeout=PATIENCE)[0])["plan"]["total_cost"]
        assert cost == pytest.approx(1000 + (BOILER_COST - 1000) * load / 10)
