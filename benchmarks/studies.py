"""Times `hubplan run` on study files, from command to answer, and prints a Markdown table."""

import argparse
import json
import sys
from pathlib import Path

from benchmarks.measure import measure

HUBPLAN = str(Path(sys.executable).with_name("hubplan"))


def row(study: Path) -> str:
    run = measure([HUBPLAN, "run", str(study), "--json", "--server="])
    if run.status:
        return f"| {study.stem} | failed: {run.errors.strip().splitlines()[-1]} |"
    result = json.loads(run.output)
    plan, baseline = result["plan"], result.get("baseline")
    cells = [
        study.stem,
        f"{run.seconds:.1f}",
        f"{run.megabytes:.0f}",
        f"{plan['total_cost']:,.0f}",
        f"{plan['gap']:.3%}" if "gap" in plan else "none",
        f"{baseline['total_cost']:,.0f}" if baseline else "none",
    ]
    return f"| {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="+", type=Path)
    studies = parser.parse_args().studies
    print("| study | seconds | MB | plan | proven gap | baseline |\n|---|--:|--:|--:|--:|--:|")
    for study in studies:
        print(row(study), flush=True)


if __name__ == "__main__":
    main()
