"""What a worker does to itself, so that it harms neither its server nor the machine."""

import ctypes
import os
import signal
import sys
from contextlib import suppress
from pathlib import Path

_PR_SET_PDEATHSIG = 1


def confine(niceness: int) -> None:
    """Call this before any thread starts, since on Linux each has a priority of its own."""
    # A service manager signals every process of a service, and the server decides what may finish.
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    with suppress(OSError):
        os.nice(niceness)
    if sys.platform == "linux":
        # The end of standard input says so too, but is not seen while a solver holds the GIL.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
        with suppress(OSError):
            # Short of memory, the kernel is to kill a worker before any server.
            Path("/proc/self/oom_score_adj").write_text("1000")
