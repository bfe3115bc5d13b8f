"""Makes worker processes. It imports nothing slow, so that a command can start one first of all."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

_COMMAND = (sys.executable, "-P", "-m", "hubplan_services.planner.workers.main")
_TUNING = {
    # The planner runs threads of its own, and idle BLAS threads would only spin.
    "OPENBLAS_NUM_THREADS": "1",
    # With an arena for each thread, glibc cannot reuse what a finished solver freed.
    "MALLOC_ARENA_MAX": "1",
}

_early: list[subprocess.Popen[bytes]] = []


def launch(niceness: int) -> subprocess.Popen[bytes]:
    """Give the process that has a head start, or else a new one. Its caller must end it."""
    return _early.pop() if _early else _new_process(niceness)


@contextmanager
def head_start() -> Iterator[None]:
    """Let a worker load on another core, for the first solve of a planner started in the block."""
    # The planner tries again when it needs one, and reports a failure.
    with suppress(OSError):
        _early.append(_new_process(niceness=0))
    try:
        yield
    finally:
        while _early:
            with _early.pop() as unused:
                unused.kill()


def _new_process(niceness: int) -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        [*_COMMAND, str(niceness)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=_TUNING | dict(os.environ),
        # Ctrl-C is for the server, which ends its workers in good order.
        process_group=0,
    )
