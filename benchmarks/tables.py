"""Writes the records as Markdown, ready for docs/benchmarks.md."""

from collections.abc import Iterable, Iterator

from benchmarks import records as kinds
from benchmarks.cases import SCALED, Case
from benchmarks.records import FINISHED, HUBPLAN, PEERS, SOLVERS, YARDSTICK, Record, Records
from benchmarks.solvers import MEMORY_CAP_MEGABYTES
from benchmarks.verdicts import beats, errors, is_relaxed, misses

# Ten times the size may take this many times the time and memory, and still be about linear.
_ABOUT_TEN = 12


def report(cases: list[Case], records: Records) -> str:
    parts = (_conditions(records), *(part(cases, records) for part in _PARTS))
    return "\n\n".join(block for part in parts for block in part)


def _conditions(records: Records) -> Iterator[str]:
    commits = ", ".join(sorted({record.commit or "unknown" for record in records.values()}))
    yield f"Measured at commit {commits}."
    if latest := records.get((YARDSTICK, YARDSTICK)):
        yield f"One yardstick is {latest.seconds:.2f} s: {latest.note}."
        if others := {record.yardstick for record in records.values()} - {latest.seconds}:
            earlier = ", ".join(f"{seconds:.2f}" for seconds in sorted(others))
            yield f"Rows of earlier runs use the yardstick of their own run: {earlier} s."


def _ours(cases: list[Case], records: Records) -> Iterator[str]:
    rows = [
        [
            case.name,
            f"{record.seconds:.{1 if case.study else 2}f}",
            f"{record.seconds / record.yardstick:.1f}",
            f"{record.megabytes:,.0f}" if case.study else "",
            "" if record.cost is None else f"{record.cost:,.0f}",
            "" if record.gap is None else f"{record.gap:.3%}",
            "" if record.first_plan is None else f"{record.first_plan / record.seconds:.0%}",
            _target(case),
            f"**no: {', '.join(missed)}**" if (missed := misses(case, record)) else "yes",
        ]
        for case in cases
        if (record := records.get((case.name, HUBPLAN)))
    ]
    if rows:
        yield "### Hubplan"
        headings = "case|seconds:|yardsticks:|MB:|cost:|proven gap:|first plan:|target|met"
        yield _table(headings, rows)


def _target(case: Case) -> str:
    target = case.target
    parts = [
        target.yardsticks and f"{target.yardsticks:g} yardsticks",
        target.seconds and f"{target.seconds:g} s",
        target.megabytes and f"{target.megabytes:,.0f} MB",
        case.study and f"{target.gap * 100:g}% gap",
    ]
    return ", ".join(part for part in parts if isinstance(part, str))


def _scaling(cases: list[Case], records: Records) -> Iterator[str]:
    rows = []
    for name in (case.name for case in cases if case.name in SCALED):
        large, usual = records.get((name, HUBPLAN)), records.get((SCALED[name], HUBPLAN))
        if large and usual and large.status == usual.status == FINISHED:
            ratios = large.seconds / usual.seconds, large.megabytes / usual.megabytes
            met = "yes" if max(ratios) <= _ABOUT_TEN else "**no**"
            rows.append([name, usual.case, *(f"{ratio:.1f}" for ratio in ratios), met])
    if rows:
        yield "### Ten times the size"
        yield _table(f"case|against|times the time:|times the memory:|at most {_ABOUT_TEN}", rows)


def _peers(cases: list[Case], records: Records) -> Iterator[str]:
    runs = [
        (case, peer) for case in cases for name in PEERS if (peer := records.get((case.name, name)))
    ]
    if not runs:
        return
    yield "### Peers"
    ways = {True: "side by side, on one core each", False: "one at a time, on all cores"}
    conditions = sorted({(peer.one_core, peer.limit or 0) for _, peer in runs})
    told = "; or ".join(f"{ways[one]}, with a limit of {limit:g} s" for one, limit in conditions)
    yield f"The peers ran {told}. Hubplan ran alone, on all cores."
    rows = []
    for case in cases:
        own = [records.get((case.name, solver)) for solver in SOLVERS]
        if any(own[1:]):
            marked = len({one for one, _ in conditions}) > 1
            rows.append([case.name, *(_outcome(record, mark_cores=marked) for record in own)])
    yield _table("case|Hubplan|monolithic|PyPSA", rows)
    if len(rows) < sum(case.study is not None for case in cases):
        yield "The peers were not run on the other cases."
    lost = [f"{case.name} to {peer.solver}" for case, peer in runs if beats(case, peer, records)]
    yield f"Cases that Hubplan loses: {'; '.join(lost) or 'none of these'}."


def _outcome(record: Record | None, *, mark_cores: bool) -> str:
    if record is None:
        return "not run"
    if record.status in (kinds.CANNOT_EXPRESS, kinds.FAILED):
        return f"{record.status}: {record.note}"
    limit = f"limit of {record.limit:g} s" if record.limit else "time limit"
    ending = {
        FINISHED: f"{record.seconds:.1f} s ({record.seconds / record.yardstick:.1f} yardsticks)",
        kinds.TIME_LIMIT: limit,
        kinds.KILLED: f"{limit}, killed at {record.seconds:.0f} s",
        kinds.MEMORY_CAP: f"cap of {MEMORY_CAP_MEGABYTES:,} MB at {record.seconds:.0f} s",
    }[record.status]
    cores = ", one core" if mark_cores and record.one_core else ""
    answer = "no plan"
    if record.cost is not None:
        useless = record.gap is None or record.gap > 1
        gap = "no useful bound" if useless else f"gap {record.gap:.3%}"
        answer = f"{record.cost:,.0f}, {gap}"
    relaxed = f" (relaxed: {record.note})" if is_relaxed(record) else ""
    return f"{ending}{cores}, {record.megabytes:,.0f} MB: {answer}{relaxed}"


def _checks(cases: list[Case], records: Records) -> Iterator[str]:
    if found := [error for case in cases for error in errors(case, records)]:
        yield "### Failed checks"
        yield "\n".join(f"- {error}" for error in found)


def _table(headings: str, rows: Iterable[list[str]]) -> str:
    """A heading that ends in a colon is of a column of numbers."""
    names = headings.split("|")
    rule = "|".join("--:" if name.endswith(":") else "---" for name in names)
    top, *body = (
        f"| {' | '.join(cell.replace('|', '/') for cell in row)} |"
        for row in ([name.rstrip(":") for name in names], *rows)
    )
    return "\n".join([top, f"|{rule}|", *body])


_PARTS = (_ours, _scaling, _peers, _checks)
