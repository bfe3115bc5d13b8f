"""What one solver did on one case, and the file of JSON lines that keeps it."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path

HUBPLAN, MONOLITHIC, PYPSA = SOLVERS = ("hubplan", "monolithic", "pypsa")
PEERS = (MONOLITHIC, PYPSA)
YARDSTICK = "yardstick"

FINISHED = "finished"
TIME_LIMIT = "time limit"
KILLED = "killed"
MEMORY_CAP = "memory cap"
CANNOT_EXPRESS = "cannot express"
FAILED = "failed"


@dataclass(frozen=True)
class Record:
    case: str
    solver: str
    status: str
    seconds: float
    megabytes: float = 0.0
    cost: float | None = None
    bound: float | None = None
    baseline_cost: float | None = None
    baseline_bound: float | None = None
    # Seconds until a plan within 1% of the final cost was first shown.
    first_plan: float | None = None
    # Why it failed or cannot express the case, or how its model is looser than the study.
    note: str = ""
    # The conditions: the seconds of one yardstick, a peer's limit and cores, and the commit.
    yardstick: float = 0.0
    limit: float | None = None
    one_core: bool = False
    commit: str = ""

    @property
    def gap(self) -> float | None:
        if not self.cost or self.bound is None:
            return None
        return max(self.cost - self.bound, 0.0) / abs(self.cost)


Records = dict[tuple[str, str], Record]


def read(path: Path) -> Records:
    """The latest record of each case and solver."""
    lines = path.read_text().splitlines() if path.exists() else []
    records = [Record(**json.loads(line)) for line in lines if line.strip()]
    return {(record.case, record.solver): record for record in records}


def append(path: Path, record: Record) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("a") as file:
        file.write(json.dumps(asdict(record)) + "\n")
