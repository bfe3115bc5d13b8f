"""The contracts as they were released, which later ones must not break."""

from pathlib import Path

from scripts.contracts.tools import ROOT, CheckError, run

BASELINE = Path("proto") / "baseline.binpb"


def check(root: Path = ROOT) -> None:
    """Raise CheckError if a program or a study file that fits the baseline would now fail."""
    try:
        run("buf", "breaking", "proto", "--against", BASELINE, "--exclude-imports", folder=root)
    except CheckError as error:
        raise CheckError(
            f"{error}\nThe contracts must stay compatible with {BASELINE}: "
            "see docs/compatibility.md."
        ) from None


def renew(root: Path = ROOT) -> None:
    """Freeze what was added. A break is refused, or renewing would be a way round the check."""
    if (root / BASELINE).exists():
        check(root)
    run("buf", "build", "proto", "--exclude-source-info", "--output", BASELINE, folder=root)
