"""Fixtures for every area."""

import os
import subprocess
import sys

import pytest

# As the command does: gRPC itself may log a closed connection, and some tests expect silence.
os.environ.setdefault("GRPC_VERBOSITY", "ERROR")
# No test, and no process that one starts, may reach the user's own server or use their credentials.
for _name in ("SERVER", "TOKEN", "TLS", "CA_FILE", "CLIENT_CERT_FILE", "CLIENT_KEY_FILE"):
    os.environ.pop(f"HUBPLAN_{_name}", None)

PLATFORM = """
import sys
from hubplan_services.cli.hosting import local_platform

with local_platform() as address:
    print(address, flush=True)
    sys.stdin.read()
"""


def pytest_addoption(parser):
    parser.addoption(
        "--postgres", action="store_true", help="Keep the tests' own databases in PostgreSQL."
    )


@pytest.fixture(scope="session")
def new_database(request, tmp_path_factory):
    """Makes an empty database and gives its URL: SQLite, or with --postgres PostgreSQL."""
    if request.config.getoption("postgres"):
        from tests.system.postgres import running_postgres

        with running_postgres() as server:
            yield server.new_database
    else:
        yield lambda: f"sqlite:///{tmp_path_factory.mktemp('database')}/hubplan.sqlite"


@pytest.fixture(scope="session", autouse=True)
def personal_data(tmp_path_factory):
    """Keep every test, and every process that one starts, away from the user's own catalogs."""
    folder = tmp_path_factory.mktemp("personal")
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("HUBPLAN_DATABASE_URL", raising=False)
        for name in ("XDG_DATA_HOME", "WIN_PD_OVERRIDE_LOCAL_APPDATA"):
            patch.setenv(name, str(folder))
        yield folder


@pytest.fixture(scope="session")
def gateway_address():
    """The "host:port" of a gateway with the four real services behind it.

    It has a process of its own because dbos allows one gateway in a process, and other tests start
    theirs in this one. It ends when its standard input closes, so it cannot outlive the tests.
    """
    with subprocess.Popen(
        [sys.executable, "-c", PLATFORM], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as platform:
        address = platform.stdout.readline().strip()
        assert address, "the platform did not start; its standard error says why"
        yield address
