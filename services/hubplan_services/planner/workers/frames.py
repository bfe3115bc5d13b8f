"""The messages on the pipes between the server and a worker."""

import struct
from enum import IntEnum
from typing import IO

_HEADER = struct.Struct("!BI")


class Kind(IntEnum):
    # A ResolvedStudy, to the worker.
    STUDY = 0
    # A SolveResponse.
    RESPONSE = 1
    # A google.rpc.Status that is meant for the caller. It ends the solve.
    REFUSAL = 2
    # The traceback of a failure that nobody meant. It ends the solve.
    FAULT = 3
    # The worker has loaded its solvers, or has ended a solve, and can take a study.
    READY = 4
    # The solve is over, and the worker holds too much memory to be kept.
    SPENT = 5
    # The system refused the worker memory. It ends the solve.
    STARVED = 6


def write_frame(pipe: IO[bytes], kind: Kind, payload: bytes = b"") -> None:
    pipe.write(_HEADER.pack(kind, len(payload)) + payload)
    pipe.flush()


def read_frame(pipe: IO[bytes]) -> tuple[Kind, bytes]:
    kind, size = _HEADER.unpack(_read(pipe, _HEADER.size))
    return Kind(kind), _read(pipe, size)


def _read(pipe: IO[bytes], size: int) -> bytes:
    data = pipe.read(size)
    if len(data) < size:
        raise EOFError
    return data
