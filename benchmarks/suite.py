"""Runs Hubplan and its peers on the benchmark cases, and prints Markdown tables.

The exit status is 1 if a check fails. docs/benchmarks.md has the method.
"""

import argparse
import math
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from pathlib import Path
from threading import Event

from benchmarks import records, solvers, tables, verdicts
from benchmarks.cases import ROOT, Case, all_cases, missing_files
from benchmarks.records import FAILED, HUBPLAN, PEERS, PYPSA, SOLVERS, YARDSTICK, Record


@dataclass
class Run:
    results: Path
    limit: float
    yardstick: float
    commit: str
    stopped: Event = field(default_factory=Event)

    def work_through(self, jobs: list[tuple[Case, str]], core: int | None = None) -> None:
        if core is not None:
            # This pins only the calling thread, and the processes that it starts.
            os.sched_setaffinity(0, {core})
        for case, solver in jobs:
            record = solvers.run(case, solver, self.limit)
            if self.stopped.is_set():
                return
            limit = None if solver == HUBPLAN else self.limit
            self.keep(replace(record, limit=limit, one_core=core is not None))

    def side_by_side(self, jobs: list[tuple[Case, str]]) -> None:
        queues = [[job for job in jobs if job[1] == peer] for peer in PEERS]
        with ThreadPoolExecutor(len(PEERS)) as threads:
            try:
                list(threads.map(self.work_through, queues, sorted(os.sched_getaffinity(0))))
            finally:
                self.stopped.set()

    def keep(self, record: Record) -> None:
        records.append(self.results, replace(record, yardstick=self.yardstick, commit=self.commit))
        line = f"{record.case}, {record.solver}: {record.status} after {record.seconds:.1f} s"
        print(line, file=sys.stderr, flush=True)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.suite", description=__doc__)
    add = parser.add_argument
    add("--data", type=Path, default=ROOT.parent / "shared", help="default ../shared")
    add("--cases", nargs="+", metavar="NAME", help="cases or groups; default all")
    add("--solvers", nargs="+", choices=SOLVERS, default=SOLVERS, help="default all")
    add("--peer-limit", type=float, default=300, metavar="SECONDS", help="default 300")
    add("--side-by-side", action="store_true", help="run the two peers at once, one core each")
    add(
        "--results", type=Path, default=ROOT / "build/bench.jsonl", help="default build/bench.jsonl"
    )
    only = parser.add_mutually_exclusive_group().add_argument
    only("--resume", action="store_true", help="skip what the results hold; keep their yardstick")
    only("--report", action="store_true", help="print the tables of the results, and run nothing")
    return parser


def _chosen(cases: list[Case], names: list[str] | None) -> list[Case]:
    groups = dict.fromkeys(case.group for case in cases)
    if unknown := set(names or []) - {*groups, *(case.name for case in cases)}:
        _parser().error(
            f"--cases: got {', '.join(sorted(unknown))}; expected a group ({', '.join(groups)}) "
            f"or a case ({', '.join(case.name for case in cases)})"
        )
    return [case for case in cases if not names or {case.name, case.group} & set(names)]


def is_settled(record: Record | None, limit: float) -> bool:
    """A failure is tried again, and so is a peer that had less time than it has now."""
    if record is None or record.status == FAILED:
        return False
    ran_out = record.status in (records.TIME_LIMIT, records.KILLED)
    return not (ran_out and record.limit is not None and record.limit < limit)


def _commit() -> str:
    command = ["git", "-C", str(ROOT), "describe", "--always", "--dirty"]
    try:
        return subprocess.run(command, capture_output=True, text=True).stdout.strip()
    except FileNotFoundError:
        return ""


def _run(cases: list[Case], options: argparse.Namespace) -> None:
    known = records.read(options.results) if options.resume else {}
    jobs = [
        (case, solver)
        for case in cases
        for solver in SOLVERS
        if solver in options.solvers and (case.study or solver == HUBPLAN)
        if not is_settled(known.get((case.name, solver)), options.peer_limit)
    ]
    if not jobs:
        return
    if any(solver == PYPSA for _, solver in jobs):
        solvers.install_pypsa()
    yardstick = known.get((YARDSTICK, YARDSTICK)) or solvers.run_yardstick(options.data)
    run = Run(options.results, options.peer_limit, yardstick.seconds, _commit())
    if (YARDSTICK, YARDSTICK) not in known:
        run.keep(yardstick)
    # Hubplan's come first, as the peers can take hours.
    run.work_through([job for job in jobs if job[1] == HUBPLAN])
    of_peers = [job for job in jobs if job[1] != HUBPLAN]
    (run.side_by_side if options.side_by_side else run.work_through)(of_peers)


def main() -> int:
    parser = _parser()
    options = parser.parse_args()
    if missing := missing_files(options.data):
        parser.error(
            f"{options.data} lacks {', '.join(missing)}. The reference studies and their data are "
            "not in this repository: name their folder with --data. See docs/benchmarks.md."
        )
    if not 0 < options.peer_limit < math.inf:
        parser.error(f"--peer-limit: got {options.peer_limit:g}; expected seconds above 0")
    can_pin = hasattr(os, "sched_getaffinity") and len(os.sched_getaffinity(0)) >= len(PEERS)
    if options.side_by_side and not can_pin:
        parser.error("--side-by-side needs Linux and two cores")
    cases = _chosen(all_cases(options.data), options.cases)
    if not options.report:
        try:
            _run(cases, options)
        except KeyboardInterrupt:
            print("Stopped. Go on with --resume, or see the tables with --report.", file=sys.stderr)
            return 130
    if not (found := records.read(options.results)):
        parser.error(f"{options.results} holds no results")
    print(tables.report(cases, found))
    return int(any(error for case in cases for error in verdicts.errors(case, found)))


if __name__ == "__main__":
    sys.exit(main())
