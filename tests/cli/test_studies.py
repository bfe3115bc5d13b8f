"""`hubplan studies` on the real platform, and the credentials of every command on fakes."""

import json
import re
from pathlib import Path

import grpc
import pytest
from google.rpc.error_details_pb2 import ErrorInfo
from typer.testing import CliRunner

from hubplan._transports import BlockingTransport
from hubplan.v1.gateway_service_pb2 import ListStudiesResponse
from hubplan.v1.study_pb2 import Study
from hubplan_services.cli.commands import app
from hubplan_services.cli.connection import chosen_server
from hubplan_services.cli.progress import ProgressDisplay
from hubplan_services.runtime.settings import personal_database
from tests.catalog.samples import VENDOR
from tests.sdk.fakes import HANG, METHODS, RUNNING, FakeGateway, queue_full, status
from tests.system.certificates import Authority

MINIMAL = Path(__file__).parents[2] / "examples/minimal.yaml"
VARIABLES = ("SERVER", "TOKEN", "TLS", "CA_FILE", "CLIENT_CERT_FILE", "CLIENT_KEY_FILE")


def command(*arguments, **variables):
    environment = {f"HUBPLAN_{name}": None for name in VARIABLES}
    environment |= {f"HUBPLAN_{name}": str(value) for name, value in variables.items()}
    return CliRunner().invoke(app, [*map(str, arguments)], env=environment, catch_exceptions=False)


@pytest.fixture
def studies(gateway_address):
    return lambda *arguments: command("studies", *arguments, SERVER=gateway_address)


@pytest.fixture
def fake(monkeypatch):
    async def no_pause(self, seconds):
        pass

    monkeypatch.setattr(BlockingTransport, "sleep", no_pause)
    with FakeGateway() as gateway:
        yield gateway


def test_from_submit_to_delete(studies, tmp_path):
    for _ in range(2):
        done = studies("submit", MINIMAL, "--id", "kept", "--request-id", "kept")
        assert (done.exit_code, done.stdout) == (0, "studies/kept\n")
    taken = studies("submit", MINIMAL, "--id", "kept")
    assert (taken.exit_code, "--id: studies/kept exists" in taken.stderr) == (2, True)

    watched = studies("watch", "kept")
    assert watched.exit_code == 0
    assert re.search(r"heat_pump +1 +100", watched.stdout)
    assert re.search(r"kept .* succeeded", studies("list", "--state", "failed,Succeeded").stdout)
    assert "kept " not in studies("list", "--state", "queued", "--state", "running").stdout
    [newest] = json.loads(studies("list", "--limit", "1", "--json").stdout)["studies"]
    assert newest["name"] == "studies/kept"

    shown = json.loads(studies("show", "studies/kept", "--json", "--out", tmp_path).stdout)
    assert json.loads((tmp_path / "result.json").read_text()) == shown["result"]
    assert "had already succeeded" in studies("cancel", "kept").stderr
    assert [studies(verb, "kept").exit_code for verb in ("delete", "delete", "show")] == [0, 2, 2]


def test_a_cancelled_study(studies, tmp_path):
    name = studies("submit", MINIMAL.with_name("hospital.yaml")).stdout.strip()
    refused = studies("delete", name)
    assert (refused.exit_code, "--force" in refused.stderr) == (1, True)
    assert json.loads(studies("cancel", name, "--json").stdout)["state"] == "CANCELLED"
    assert studies("show", name).exit_code == 0
    assert studies("show", name, "--out", tmp_path / "out").exit_code == 1
    assert not (tmp_path / "out").exists()
    watched = studies("watch", name)
    assert (watched.exit_code, watched.stderr) == (1, f"Error: {name} was cancelled\n")


def test_watch_exits_as_run_does_with_no_feasible_plan(fake):
    error = status("FAILED_PRECONDITION", ErrorInfo(reason="NO_FEASIBLE_PLAN"))
    failed = Study(name="studies/a", state="FAILED", error=error)
    fake.script(GetStudy=[RUNNING], WatchStudy=[[failed]])
    done = command("studies", "watch", "a", "--json", SERVER=fake.address)
    assert (done.exit_code, json.loads(done.stdout)["state"]) == (3, "FAILED")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["list", "--state", "done"], "--state: got 'done'; expected queued, running"),
        (["list", "--filter", "colour = red"], "--filter: got"),
        (["list", "--server", "localhost"], "--server: got 'localhost'"),
        (["show", "Not An Id"], "NAME: got"),
        (["submit", MINIMAL, "--id", "1st"], "--id: got '1st'"),
        (["submit", "absent.yaml"], "there is no file"),
    ],
)
def test_bad_input(studies, arguments, words):
    done = studies(*arguments)
    assert (done.exit_code, done.stdout) == (2, "")
    assert words in done.stderr


def test_which_server(monkeypatch):
    monkeypatch.delenv("HUBPLAN_SERVER", raising=False)
    assert chosen_server(None) is None
    monkeypatch.setenv("HUBPLAN_SERVER", "localhost:1")
    assert [chosen_server(None), chosen_server("localhost:2")] == ["localhost:1", "localhost:2"]
    assert chosen_server("") is None


def test_catalog_writes_say_where_they_went(gateway_address, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path))
    file = tmp_path / "placed.yaml"
    file.write_text(VENDOR)
    places = {
        (): f"on the server {gateway_address}",
        ("--server", ""): f"in the database {personal_database()}",
    }
    # Each succeeds in both places only if the two are apart.
    for arguments, words in [
        (("import", file), "Stored revision 1 of placed"),
        (("delete", "placed"), "Deleted placed"),
    ]:
        for options, place in places.items():
            done = command("catalog", *arguments, *options, SERVER=gateway_address)
            assert f"{words} {place}." in done.stderr


def test_show_names_the_operation(fake):
    fake.script(GetStudy=[Study(name="studies/a", state="QUEUED", operation="operations/1f3e")])
    done = command("studies", "show", "a", SERVER=fake.address)
    assert re.search(r"Operation +operations/1f3e", done.stdout)


def test_ctrl_c_leaves_a_watched_study_running(fake, monkeypatch):
    def interrupt(self, study):
        raise KeyboardInterrupt

    monkeypatch.setattr(ProgressDisplay, "update", interrupt)
    fake.script(GetStudy=[RUNNING], WatchStudy=[[RUNNING, HANG]])
    done = command("studies", "watch", "a", SERVER=fake.address)
    assert (done.exit_code, "studies/a goes on" in done.stderr) == (130, True)
    assert "CancelStudy" not in fake.requests


def test_an_error_detail_from_a_later_server_is_named_in_json(fake):
    failed = Study(name="studies/a", state="FAILED", error=status("INTERNAL"))
    failed.error.details.add(type_url="type.googleapis.com/hubplan.v1.Later")
    fake.script(ListStudies=[ListStudiesResponse(studies=[failed])])
    done = command("studies", "list", "--json", SERVER=fake.address)
    assert json.loads(done.stdout)["studies"][0]["error"]["message"] == "as scripted"
    assert "hubplan.v1.Later" in done.stderr


def test_a_full_queue(fake):
    fake.script(CreateStudy=[queue_full(30)])
    done = command("studies", "submit", MINIMAL, SERVER=fake.address)
    assert (done.exit_code, "Try again in 30 s" in done.stderr) == (1, True)


every_command = pytest.mark.parametrize(
    "arguments",
    [
        ["run", MINIMAL],
        ["validate", MINIMAL],
        ["compare", MINIMAL, MINIMAL],
        ["catalog", "list"],
        ["studies", "list"],
    ],
)


@every_command
def test_every_command_takes_its_server_from_the_variable(fake, arguments):
    fake.script(**{method.name: [status("PERMISSION_DENIED")] for method in METHODS.values()})
    assert command(*arguments, SERVER=fake.address).stderr == "Error: as scripted\n"
    bad = command(*arguments, SERVER="localhost")
    assert (bad.exit_code, "HUBPLAN_SERVER: got 'localhost'" in bad.stderr) == (2, True)


@every_command
def test_every_command_sends_the_token_and_explains_a_refusal(fake, arguments):
    fake.script(**{method.name: [status("UNAUTHENTICATED")] for method in METHODS.values()})
    without = command(*arguments, "--server", fake.address)
    assert (without.exit_code, "Set HUBPLAN_TOKEN to" in without.stderr) == (1, True)
    wrong = command(*arguments, "--server", fake.address, TOKEN="a-test-key")
    assert (wrong.exit_code, "refused HUBPLAN_TOKEN" in wrong.stderr) == (1, True)
    assert "a-test-key" not in wrong.output
    assert fake.tokens == [None, "Bearer a-test-key"]


def test_each_tls_mismatch_says_what_to_set(fake, tmp_path):
    authority = Authority(tmp_path)
    own = authority.issue("own")
    pair = own.key_file.read_bytes(), own.cert_file.read_bytes()
    trust = {"CA_FILE": authority.ca_file}
    identity = {"CLIENT_CERT_FILE": own.cert_file, "CLIENT_KEY_FILE": own.key_file}
    credentials = grpc.ssl_server_credentials([pair], authority.ca_file.read_bytes(), True)
    with FakeGateway(credentials) as secure:
        secure.script(ListStudies=[ListStudiesResponse()])
        for server, variables, expected, words in [
            (fake, trust, 1, "HUBPLAN_TLS=false"),
            (secure, {}, 1, "HUBPLAN_TLS=true"),
            (secure, {"TLS": "true"}, 1, "Set HUBPLAN_CA_FILE"),
            (secure, trust, 1, "HUBPLAN_CLIENT_CERT_FILE"),
            (secure, trust | identity, 0, "There are no studies."),
        ]:
            done = command("studies", "list", SERVER=server.address, **variables)
            assert (done.exit_code, words in done.output) == (expected, True), done.output


def test_bad_variables_come_all_at_once(fake):
    variables = {"TLS": "maybe", "CA_FILE": "absent", "CLIENT_KEY_FILE": "key", "TOKEN": "a b"}
    done = command("studies", "list", SERVER=fake.address, **variables)
    assert done.exit_code == 2
    named = re.findall(r"HUBPLAN_(\w+)", done.stderr)
    assert named == ["TLS", "CA_FILE", "CLIENT_CERT_FILE", "CLIENT_KEY_FILE", "TOKEN"]
