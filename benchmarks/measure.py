"""Runs a command, and measures its time and the peak memory of all its processes together."""

import math
import os
import subprocess
import tempfile
import time
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from threading import Event
from typing import Literal

import psutil

_SAMPLE_SECONDS = 0.1
# Looking for child processes reads all of /proc, which would take time from what is measured.
_SAMPLES_PER_SEARCH = 10

Limit = Literal["time", "memory"]


@dataclass(frozen=True)
class Measurement:
    status: int
    output: str
    # What came on standard error, each piece with the seconds since the start.
    error_pieces: list[tuple[float, str]]
    seconds: float
    megabytes: float
    killed_for: Limit | None

    @property
    def errors(self) -> str:
        return "".join(text for _, text in self.error_pieces)


def measure(
    command: Sequence[str],
    *,
    variables: Mapping[str, str] | None = None,
    most_seconds: float = math.inf,
    most_megabytes: float = math.inf,
) -> Measurement:
    """The command and all that it started are killed once it passes either limit."""
    ended = Event()
    with tempfile.TemporaryFile("w+") as output, ThreadPoolExecutor(2) as threads:
        started = time.perf_counter()
        with subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=subprocess.PIPE,
            env={**os.environ, **(variables or {})},
        ) as process:
            assert process.stderr
            pieces = threads.submit(_timed_pieces, process.stderr.fileno(), started)
            watched = threads.submit(
                _watch, psutil.Process(process.pid), ended, started + most_seconds, most_megabytes
            )
            try:
                status = process.wait()
            finally:
                ended.set()
            seconds = time.perf_counter() - started
            output.seek(0)
            return Measurement(status, output.read(), pieces.result(), seconds, *watched.result())


def _timed_pieces(descriptor: int, started: float) -> list[tuple[float, str]]:
    pieces = []
    while piece := os.read(descriptor, 1 << 16):
        pieces.append((time.perf_counter() - started, piece.decode(errors="replace")))
    return pieces


def _watch(
    process: psutil.Process, ended: Event, deadline: float, most_megabytes: float
) -> tuple[float, Limit | None]:
    peak, family, samples = 0.0, [process], count()
    while not ended.wait(_SAMPLE_SECONDS):
        sample = next(samples)
        if sample < _SAMPLES_PER_SEARCH or not sample % _SAMPLES_PER_SEARCH:
            with suppress(psutil.NoSuchProcess):
                family = [process, *process.children(recursive=True)]
        peak = max(peak, sum(map(_megabytes, family)))
        if peak > most_megabytes or time.perf_counter() > deadline:
            with suppress(psutil.NoSuchProcess):
                family = [process, *process.children(recursive=True)]
            for member in family:
                with suppress(psutil.NoSuchProcess):
                    member.kill()
            return peak, "memory" if peak > most_megabytes else "time"
    return peak, None


def _megabytes(process: psutil.Process) -> float:
    try:
        return process.memory_info().rss / 1e6
    except psutil.NoSuchProcess:
        return 0.0
