"""The entry point. It takes over Ctrl-C before it imports anything slow."""

import gc
import io
import os
import sys

from hubplan_services.cli import interrupts
from hubplan_services.runtime.loading import loading


def main() -> None:
    interrupts.install()
    try:
        status = _run()
        interrupts.ignore()
    except KeyboardInterrupt:
        interrupts.ignore()
        status = interrupts.exit_status()
    # Python would otherwise spend tenths of a second on collecting what the system frees anyway.
    gc.freeze()
    sys.exit(status)


def _run() -> int:
    # gRPC's own log lines would break into the progress line; its errors reach us as statuses.
    os.environ.setdefault("GRPC_VERBOSITY", "NONE")
    # No service has large products of matrices, and idle BLAS threads spin on the solver's cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    with interrupts.deferred(), loading():
        from hubplan_services.cli.commands import app
    try:
        app(prog_name="hubplan")
    except SystemExit as stop:
        # Typer takes any interrupt that reaches it for Ctrl-C.
        return interrupts.exit_status() if stop.code == 130 else int(stop.code or 0)
    return 0
