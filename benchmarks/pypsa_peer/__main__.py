"""Plans a study with PyPSA and HiGHS. The last line of standard output is the answer, as JSON."""

import argparse
import json
import math
import time
from pathlib import Path

from benchmarks.pypsa_peer.network import Hub
from benchmarks.pypsa_peer.program import Program
from benchmarks.pypsa_peer.study import Fields, InexpressibleError, Study

# The best of the trials in docs/benchmarks.md.
MIXED_OPTIONS: Fields = {"mip_lp_solver": "hipo"} | {
    f"mip_heuristic_run_{name}": False
    for name in ("rins", "rens", "root_reduced_cost", "feasibility_jump")
}
LINEAR_OPTIONS: Fields = {"solver": "hipo"}
_STATUSES = {"kOptimal": "finished", "kTimeLimit": "time limit"}


def solve(study: Study, seconds: float, options: Fields) -> Fields:
    deadline = time.monotonic() + seconds
    hub = Hub(study)
    program = Program(hub)
    is_mixed = program.model.type == "MILP"
    highs = program.model.to_highspy()
    settings = (MIXED_OPTIONS if is_mixed else LINEAR_OPTIONS) | {
        "mip_rel_gap": study.fields.get("solve", {}).get("gap", 0.001),
        "time_limit": max(deadline - time.monotonic(), 0.1),
    }
    for name, value in (settings | options).items():
        if highs.setOptionValue(name, value).name != "kOk":
            raise ValueError(f"HiGHS refuses the option {name} = {value!r}")
    highs.run()
    status, info = highs.getModelStatus().name, highs.getInfo()
    if status not in _STATUSES:
        return {"status": "failed", "note": f"HiGHS ended with {status}"}
    answer: Fields = {"status": _STATUSES[status], "note": hub.relaxation}
    if highs.getSolution().value_valid and info.max_primal_infeasibility < 1e-4:
        answer["cost"] = info.objective_function_value + program.constant
    if is_mixed and math.isfinite(info.mip_dual_bound):
        answer["bound"] = info.mip_dual_bound + program.constant
    elif status == "kOptimal":
        answer["bound"] = answer["cost"]
    return answer


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", type=Path)
    parser.add_argument("--time-limit", type=float, default=300, help="seconds; default 300")
    parser.add_argument(
        "--options", type=json.loads, default={}, help='for HiGHS, as in {"solver": "ipx"}'
    )
    arguments = parser.parse_args()
    try:
        answer = solve(Study(arguments.study), arguments.time_limit, arguments.options)
    except InexpressibleError as error:
        answer = {"status": "cannot express", "note": str(error)}
    print(json.dumps(answer))


if __name__ == "__main__":
    main()
