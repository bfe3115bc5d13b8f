"""Runs Hubplan or a peer on a case, each as a whole process, and reads its answer."""

import json
import re
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import yaml

from benchmarks import records
from benchmarks.cases import ROOT, Case
from benchmarks.measure import Measurement, measure
from benchmarks.records import Record

MEMORY_CAP_MEGABYTES = 8000
# A peer is killed this long after its limit, which leaves it time to hand back what it has.
GRACE_SECONDS = 20

_COMMAND = str(Path(sys.executable).with_name("hubplan"))
_PYPSA_ENVIRONMENT = ROOT / "build/pypsa"
_PYPSA_PYTHON = str(_PYPSA_ENVIRONMENT / "bin/python")
_FROM_ROOT = {"PYTHONPATH": str(ROOT)}
# With these the command draws its live line of progress, as it does on a terminal.
_AS_TERMINAL = {"TTY_COMPATIBLE": "1", "TTY_INTERACTIVE": "1", "TERM": "xterm", "COLUMNS": "200"}
_BEST_COST = re.compile(r"Planning: best (-?[\d,]+(?:\.\d+)?)")


def install_pypsa() -> None:
    wanted = ROOT / "benchmarks/pypsa_peer/requirements.txt"
    installed = _PYPSA_ENVIRONMENT / "requirements.txt"
    if installed.exists() and installed.read_text() == wanted.read_text():
        return
    print(f"Installing PyPSA in {_PYPSA_ENVIRONMENT}", file=sys.stderr)
    subprocess.run([sys.executable, "-m", "venv", _PYPSA_ENVIRONMENT], check=True)
    subprocess.run([_PYPSA_PYTHON, "-m", "pip", "install", "--quiet", "-r", wanted], check=True)
    installed.write_text(wanted.read_text())


def run_yardstick(folder: Path) -> Record:
    command = [sys.executable, "-m", "benchmarks.yardstick", str(folder / "studies/hospital.yaml")]
    done = measure(command, variables=_FROM_ROOT)
    if done.status:
        sys.exit(f"The yardstick failed:\n{done.errors}")
    return Record(records.YARDSTICK, records.YARDSTICK, records.FINISHED, **json.loads(done.output))


def run(case: Case, solver: str, limit: float) -> Record:
    """`limit` is in seconds, and binds only the peers."""
    if case.study is None:
        return _measured(case, solver, measure([_COMMAND, "--help"]))
    method = {"solve": {"method": "monolithic"}} if solver == records.MONOLITHIC else {}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "study.yaml"
        path.write_text(yaml.safe_dump(case.study | method))
        command = [_COMMAND, "run", str(path), "--json", "--server="]
        if solver == records.HUBPLAN:
            done = measure(command, variables=_AS_TERMINAL, most_megabytes=MEMORY_CAP_MEGABYTES)
        else:
            if solver == records.PYPSA:
                command = [_PYPSA_PYTHON, "-m", "benchmarks.pypsa_peer", str(path)]
            done = measure(
                [*command, f"--time-limit={limit}"],
                variables=_FROM_ROOT,
                most_seconds=limit + GRACE_SECONDS,
                most_megabytes=MEMORY_CAP_MEGABYTES,
            )
    record = _measured(case, solver, done)
    if record.status != records.FINISHED:
        return record
    if solver == records.PYPSA:
        return replace(record, **json.loads(done.output.splitlines()[-1]))
    return _with_result(record, done)


def first_plan_seconds(pieces: list[tuple[float, str]], final_cost: float) -> float | None:
    for seconds, text in pieces:
        costs = [float(cost.replace(",", "")) for cost in _BEST_COST.findall(text)]
        if any(abs(cost - final_cost) <= 0.01 * abs(final_cost) for cost in costs):
            return seconds
    return None


def _measured(case: Case, solver: str, done: Measurement) -> Record:
    record = Record(case.name, solver, records.FINISHED, done.seconds, done.megabytes)
    if done.killed_for:
        status = records.MEMORY_CAP if done.killed_for == "memory" else records.KILLED
        return replace(record, status=status)
    if not done.status:
        return record
    if "no plan within the time limit" in " ".join(done.errors.split()):
        return replace(record, status=records.TIME_LIMIT)
    lines = re.sub(r"\x1b\[[\d;?]*[A-Za-z]", "", done.errors).strip().splitlines()
    note = f"exit status {done.status}: {lines[-1].strip() if lines else 'no message'}"
    return replace(record, status=records.FAILED, note=note)


def _with_result(record: Record, done: Measurement) -> Record:
    result = json.loads(done.output)
    plan, baseline = result["plan"], result.get("baseline", {})
    # With no bound, the search found nothing in time and the plan is the baseline.
    is_cut_short = plan["status"] == "TIME_LIMIT" or "lower_bound" not in plan
    return replace(
        record,
        status=records.TIME_LIMIT if is_cut_short else records.FINISHED,
        cost=plan["total_cost"],
        bound=plan.get("lower_bound"),
        baseline_cost=baseline.get("total_cost"),
        baseline_bound=baseline.get("lower_bound"),
        first_plan=first_plan_seconds(done.error_pieces, plan["total_cost"]),
    )
