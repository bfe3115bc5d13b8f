"""Judges records: wrong answers, missed targets and cases lost to a peer."""

from collections.abc import Iterator
from itertools import permutations

from benchmarks.cases import Bracket, Case
from benchmarks.records import FAILED, FINISHED, HUBPLAN, PYPSA, SOLVERS, Record, Records

# The solvers' tolerances, as a share of the cost.
_TOLERANCE = 1e-6
# Runs of these groups are mostly start-up, so no first plan is asked of them.
_TOO_SHORT = ("startup", "small")


def errors(case: Case, records: Records) -> Iterator[str]:
    """What makes the whole run fail. A missed target does not."""
    own = [records[case.name, solver] for solver in SOLVERS if (case.name, solver) in records]
    for record in own:
        who = f"{case.name}: {record.solver}"
        if record.status == FAILED:
            yield f"{who} failed with {record.note}"
        elif case.group == "small" and record.status != FINISHED:
            yield f"{who} did not finish ({record.status}), so its cost is not checked"
        for fault in _outside(case.bracket, record.cost, record.bound):
            yield f"{who} has {fault}"
        for fault in _outside(case.baseline_bracket, record.baseline_cost, record.baseline_bound):
            yield f"{who}'s baseline has {fault}"
    # Two answers agree within their gaps exactly if neither costs less than the other's bound.
    for one, other in permutations(own, 2):
        if one.cost is None or other.bound is None or is_relaxed(one):
            continue
        if _is_below(one.cost, other.bound):
            yield (
                f"{case.name}: {one.solver} costs {one.cost:,.0f}, "
                f"below {other.solver}'s bound of {other.bound:,.0f}"
            )


def is_relaxed(record: Record) -> bool:
    """The bound of a looser model holds for the study, but its cost may not be reachable."""
    return record.solver == PYPSA and record.cost is not None and bool(record.note)


def misses(case: Case, record: Record) -> list[str]:
    if record.status != FINISHED:
        return [record.status]
    target = case.target
    most_seconds = target.yardsticks * record.yardstick if target.yardsticks else target.seconds
    is_late = record.first_plan is None or record.first_plan > record.seconds / 2
    checks = {
        "time": most_seconds is not None and record.seconds > most_seconds,
        "memory": target.megabytes is not None and record.megabytes > target.megabytes,
        "gap": case.study is not None and (record.gap is None or record.gap > target.gap + 1e-9),
        "first plan": case.group not in _TOO_SHORT and is_late,
    }
    return [name for name, is_missed in checks.items() if is_missed]


def beats(case: Case, peer: Record, records: Records) -> bool:
    """Whether the peer proved the gap sooner than Hubplan, or proved one that Hubplan did not."""
    ours = records.get((case.name, HUBPLAN))
    if ours is None or not _is_proven(case, peer) or is_relaxed(peer):
        return False
    return not _is_proven(case, ours) or peer.seconds < ours.seconds


def _is_proven(case: Case, record: Record) -> bool:
    return record.gap is not None and record.gap <= case.target.gap + 1e-9


def _outside(bracket: Bracket | None, cost: float | None, bound: float | None) -> Iterator[str]:
    if bracket and cost is not None and _is_below(cost, bracket[0]):
        yield f"the cost {cost:,.0f}, below the known bound of {bracket[0]:,.0f}"
    if bracket and bound is not None and _is_below(bracket[1], bound):
        yield f"the bound {bound:,.0f}, above the known plan of {bracket[1]:,.0f}"


def _is_below(cost: float, bound: float) -> bool:
    return cost < bound - _TOLERANCE * abs(bound)
