"""The steps behind the Makefile's targets for the contracts."""

import argparse
import sys
from collections.abc import Callable
from functools import partial

from scripts.contracts import baseline
from scripts.contracts.generated import PYTHON, REFERENCE
from scripts.contracts.options import missing_options
from scripts.contracts.tools import (
    ROOT,
    CheckError,
    export_protos,
    read_contracts,
    run,
    stage_google_protos,
)


def generate() -> None:
    run("buf", "format", "--write", "proto")
    PYTHON.mend()
    REFERENCE.mend()


def check() -> None:
    if missing := missing_options(read_contracts()):
        raise CheckError("\n".join(missing))
    run("buf", "lint")
    run("buf", "format", "--diff", "--exit-code", "proto")
    baseline.check()
    if stale := PYTHON.stale() | REFERENCE.stale():
        names = ", ".join(str(path.relative_to(ROOT)) for path in stale)
        raise CheckError(f"Generated files are stale; run `make generate`: {names}")


ACTIONS: dict[str, Callable[[], None]] = {
    "generate": generate,
    "check": check,
    "baseline": baseline.renew,
    "export": partial(export_protos, ROOT / "build" / "protos"),
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m scripts.contracts", description=__doc__)
    parser.add_argument("action", choices=ACTIONS)
    action = ACTIONS[parser.parse_args().action]
    stage_google_protos()
    try:
        action()
    except CheckError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
