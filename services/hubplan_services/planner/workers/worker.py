"""One worker process, as its server sees it."""

import asyncio
import signal
import subprocess
import weakref
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import psutil

from hubplan_services.planner.workers.frames import Kind, read_frame, write_frame
from hubplan_services.planner.workers.launch import launch

_LOAD_SECONDS = 120.0


class WorkerEndedError(Exception):
    """The process is gone. The text says how, to follow "the solver's process"."""

    def __init__(self, status: int) -> None:
        self.killed = status == -signal.SIGKILL
        if status >= 0:
            super().__init__(f"ended with status {status}")
        else:
            super().__init__(f"was ended by signal {-status} ({signal.strsignal(-status)})")


class Worker:
    """The kernel ends it with the thread that starts it, which must be the event loop's."""

    def __init__(self, niceness: int) -> None:
        self._process = launch(niceness)
        # The pipes block, and the loop's own threads are kept free for short calls.
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="worker-pipe")
        self.end = weakref.finalize(self, _end, self._process, self._thread)
        self._greeting = self._thread.submit(_receive, self._process)
        self._loaded_bytes: int | None = None
        # What its solve is to fail with, where the server itself has ended it.
        self.verdict: Exception | None = None

    @property
    def alive(self) -> bool:
        return self.end.alive and self._process.poll() is None

    def resident_bytes(self) -> int:
        with suppress(psutil.Error):
            return int(psutil.Process(self._process.pid).memory_info().rss)
        return 0

    def grown_bytes(self) -> int:
        return self.resident_bytes() - (self._loaded_bytes or 0)

    async def loaded(self) -> None:
        """Wait until it has loaded its solvers. Raises WorkerEndedError or TimeoutError."""
        if self._loaded_bytes is None:
            # Not awaited directly: a waiter that is cancelled must not cancel it for the others.
            greeting = asyncio.wrap_future(self._greeting)
            greeting.add_done_callback(lambda done: done.cancelled() or done.exception())
            await asyncio.wait([greeting], timeout=_LOAD_SECONDS)
            self._greeting.result(timeout=0)
            self._loaded_bytes = self._loaded_bytes or self.resident_bytes()

    async def send(self, study: bytes) -> None:
        assert self._process.stdin
        self._raise_verdict()
        sending = self._thread.submit(write_frame, self._process.stdin, Kind.STUDY, study)
        # A worker that has died is reported by `receive`.
        with suppress(BrokenPipeError):
            await asyncio.wrap_future(sending)

    async def receive(self) -> tuple[Kind, bytes]:
        self._raise_verdict()
        return await asyncio.wrap_future(self._thread.submit(_receive, self._process))

    def condemn(self, verdict: Exception) -> None:
        self.verdict = self.verdict or verdict
        self.end()

    def _raise_verdict(self) -> None:
        if self.verdict:
            raise self.verdict


def _receive(process: "subprocess.Popen[bytes]") -> tuple[Kind, bytes]:
    assert process.stdout
    try:
        return read_frame(process.stdout)
    except EOFError:
        raise WorkerEndedError(process.wait()) from None


def _end(process: "subprocess.Popen[bytes]", thread: ThreadPoolExecutor) -> None:
    def bury() -> None:
        with suppress(BrokenPipeError), process:
            pass

    process.kill()
    # Not on the event loop: a process that holds gigabytes takes a while to go.
    try:
        thread.submit(bury)
    except RuntimeError:  # Python is exiting, and its threads have ended.
        bury()
    thread.shutdown(wait=False)
