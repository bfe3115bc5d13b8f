"""Ctrl-C and SIGTERM stop everything, and leave nothing behind."""

import os
import signal
import time

import pytest

import hubplan
from hubplan.v1.study_pb2 import Study


def wait_for_line(process, words):
    for line in process.stderr:
        if words in line:
            return line
    pytest.fail(f"the command ended without printing {words!r}")


def stop(process, number, scratch, note=""):
    os.killpg(process.pid, number)
    os.killpg(process.pid, number)  # As from an impatient user.
    stdout, stderr = process.communicate(timeout=120)
    assert (process.returncode, stdout) == (128 + number, "")
    assert stderr.endswith(f"Stopped.\n{note}")
    assert "Traceback" not in stderr
    assert not list(scratch.iterdir())
    with pytest.raises(ProcessLookupError):
        os.killpg(process.pid, 0)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_while_solving(start, examples, scratch, number):
    process = start("run", examples / "hospital.yaml", "--json")
    wait_for_line(process, "Planning")
    stop(process, number, scratch)


def test_while_the_services_start(start, examples, scratch):
    process = start("run", examples / "hospital.yaml")
    while process.poll() is None and not list(scratch.glob("hubplan-*")):
        time.sleep(0.01)
    stop(process, signal.SIGINT, scratch)


def test_a_study_on_a_server_is_cancelled(start, examples, scratch, gateway_address):
    process = start("run", examples / "hospital.yaml", "--server", gateway_address)
    name = wait_for_line(process, "Running as").split()[-1]
    stop(process, signal.SIGINT, scratch, f"{name} was cancelled.\n")
    with hubplan.Client(gateway_address) as client:
        assert client.get(name).state == Study.CANCELLED
