"""Keeps the garbage collector from slowing the start of a process."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def loading() -> Iterator[None]:
    """For a block whose objects last as long as the process: none of them is ever walked."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
