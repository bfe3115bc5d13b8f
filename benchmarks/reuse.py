"""Plans a study's sensitivity cases with and without its memo, and prints a Markdown table."""

import argparse
import time
from pathlib import Path

import hubplan
from benchmarks.yardstick import resolved
from hubplan.v1.planner_service_pb2 import KeptDesigns, ResolvedStudy, Solution
from hubplan_services.gateway.sensitivity.parameters import parameters_of
from hubplan_services.planner.planning import plan_study
from hubplan_services.runtime.errors import NoFeasiblePlanError

_KINDS = ("equipment_cost", "discount_rate", "buy_price.", "load.")


def cell(study: ResolvedStudy) -> str:
    """The CPU time of plan and baseline with their audits, and the designs priced for the plan."""
    started = time.process_time()
    try:
        counts = plan_study(study).solution.plan.statistics
    except NoFeasiblePlanError:
        return "no plan"
    seconds = time.process_time() - started
    return f"{seconds:.1f} s, {counts.coarse_designs} + {counts.hourly_designs}"


def row(study: ResolvedStudy, first: Solution, name: str, change: float) -> str:
    parameter = parameters_of(study.spec)[name]
    afresh, reusing, kept = (parameter.varied(study, change) for _ in range(3))
    reusing.memo = first.memo
    kept.kept.CopyFrom(
        KeptDesigns(
            plan=first.plan.builds,
            baseline=first.baseline.builds,
            no_baseline=not first.HasField("baseline"),
        )
    )
    quick = "no solve" if name in _KINDS else cell(kept)
    return f"| `{name}` {change:+.0%} | {cell(afresh)} | {cell(reusing)} | {quick} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", type=Path)
    parser.add_argument("--changes", nargs="+", type=float, default=[-0.2, 0.2])
    arguments = parser.parse_args()
    study = resolved(hubplan.load_study(arguments.study))
    study.wants_memo = True
    first = plan_study(study).solution
    study.wants_memo = False
    names = [name for name, each in parameters_of(study.spec).items() if not each.is_zero(study)]
    print(f"The memo has {len(first.memo):,} bytes. Cells: CPU time, coarse + hourly designs.\n")
    print("| case | `full`, afresh | `full`, with the memo | `quick` |\n|---|--:|--:|--:|")
    for kind in _KINDS:
        for name in [name for name in names if name.startswith(kind)][:1]:
            for change in arguments.changes:
                print(row(study, first, name, change), flush=True)


if __name__ == "__main__":
    main()
