"""What a command loads and starts. Names and counts guard its speed, as times would be flaky."""

import json
import subprocess
import sys

import psutil
import pytest
import sqlalchemy as sa

from hubplan_services.planner.workers import launch
from hubplan_services.runtime.database import connected, read_url, temporary_database

SOLVERS = {"scipy", "ortools", "highspy"}
FOR_OTHER_WORK = {
    *("pandas", "plotly", "jinja2", "xlsxwriter", "python_calamine"),
    *("psycopg", "alembic", "jwt", "cryptography", "opentelemetry"),
}
OBSERVED_COMMAND = """
import atexit, gc, json, psutil, sys
from hubplan_services.cli.main import main

workers = []

def observe(event, arguments):
    if event == "subprocess.Popen" and "hubplan_services.planner.workers.main" in arguments[1]:
        workers.append(list(sys.modules))

def report():
    left = [child.pid for child in psutil.Process().children(recursive=True)]
    seen = dict(modules=list(sys.modules), workers=workers, left=left, collects=gc.isenabled())
    print(json.dumps(seen))

sys.addaudithook(observe)
atexit.register(report)
main()
"""


def observed(*arguments):
    command = [sys.executable, "-c", OBSERVED_COMMAND, *map(str, arguments), "--server="]
    return json.loads(subprocess.check_output(command, text=True).splitlines()[-1])


def test_a_run_starts_one_worker_early_loads_little_and_leaves_no_process(examples):
    seen = observed("run", examples / "minimal.yaml")
    (loaded_before_the_worker,) = seen["workers"]
    assert not {"numpy", "sqlalchemy", "dbos", "structlog"} & set(loaded_before_the_worker)
    assert "dbos" in seen["modules"]
    assert not (SOLVERS | FOR_OTHER_WORK) & set(seen["modules"])
    assert seen["left"] == []
    assert seen["collects"]


def test_validating_starts_no_worker(examples):
    assert observed("validate", examples / "minimal.yaml")["workers"] == []


def test_a_worker_loads_nothing_of_a_server():
    script = """
import os, sys
from hubplan_services.planner.workers import main

def report(*_):
    print(*sys.modules, flush=True)
    os._exit(0)

main.write_frame = report
main._serve(None, None)
"""
    loaded = set(subprocess.check_output([sys.executable, "-c", script], text=True).split())
    assert "scipy.cluster.hierarchy" in loaded
    servers = {"grpc", "sqlalchemy", "dbos", "structlog", "rich", "prometheus_client"}
    assert not (servers | FOR_OTHER_WORK | {"scipy.optimize", "scipy.stats"}) & loaded


def test_a_head_start_that_nobody_takes_is_ended():
    before = set(psutil.Process().children())
    with pytest.raises(KeyboardInterrupt), launch.head_start():
        (worker,) = set(psutil.Process().children()) - before
        raise KeyboardInterrupt
    assert not worker.is_running()


def test_only_a_temporary_database_skips_the_wait_for_the_disk(tmp_path):
    def waits(url):
        with connected(read_url(url)) as engine, engine.connect() as connection:
            return connection.scalar(sa.text("PRAGMA synchronous")) > 0

    with temporary_database() as url:
        assert not waits(url)
        assert waits(f"sqlite:///{tmp_path}/kept.sqlite")
