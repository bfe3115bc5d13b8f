"""The bytes in which a solve hands the notes of its searches on to a later solve."""

import hashlib
import io
from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from hubplan_services.planner.methods.reuse import Notes

# Raise the number whenever the notes or the meaning of a cut change. Older memos are then ignored.
_FORMAT = b"hubplan memo 1\n"
_SEAL_BYTES = hashlib.sha256().digest_size


def write_memo(notes: Mapping[str, Notes]) -> bytes:
    """`notes` are by the name of the search. With none, the memo is empty."""
    arrays = {f"{case}.{name}": each for case, own in notes.items() for name, each in own.items()}
    if not arrays:
        return b""
    np.savez_compressed(archive := io.BytesIO(), allow_pickle=False, **arrays)
    return _seal(archive.getvalue()) + archive.getvalue()


def read_memo(memo: bytes) -> defaultdict[str, Notes]:
    """A memo that is damaged, or of another format, has no notes."""
    notes: defaultdict[str, Notes] = defaultdict(dict)
    seal, content = memo[:_SEAL_BYTES], memo[_SEAL_BYTES:]
    if seal == _seal(content):
        with np.load(io.BytesIO(content), allow_pickle=False) as archive:
            for key in archive.files:
                case, name = key.split(".")
                notes[case][name] = archive[key]
    return notes


def _seal(content: bytes) -> bytes:
    return hashlib.sha256(_FORMAT + content).digest()
