"""API keys, and the file that holds their hashes: a JSON object on each line."""

import hashlib
import json
import os
import re
import secrets
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from pathlib import Path

from hubplan_services.runtime.environment import SettingsError
from hubplan_services.runtime.tenants import is_tenant

# The prefix tells a key from a token, and lets a scanner find one that has leaked.
KEY_PREFIX = "hubplan_"
KEY_PATTERN = re.compile(rf"{KEY_PREFIX}[0-9a-f]{{64}}")

_HASH = re.compile(r"[0-9a-f]{64}")
_ID_LENGTH = 12
_LOCK_ATTEMPTS = 100
_LOCK_PAUSE_SECONDS = 0.05


@dataclass(frozen=True)
class KeyRecord:
    sha256: str
    tenant: str
    create_time: str = ""
    note: str = ""

    @property
    def id(self) -> str:
        """Names the key in lists and logs, and tells nothing of it."""
        return self.sha256[:_ID_LENGTH]


def hash_of(key: str) -> str:
    # A key has 256 random bits, so neither salt nor a slow hash would add anything.
    return hashlib.sha256(key.encode(errors="replace")).hexdigest()


def new_key(tenant: str, note: str = "") -> tuple[str, KeyRecord]:
    key = KEY_PREFIX + secrets.token_hex(32)
    return key, KeyRecord(hash_of(key), tenant, f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}", note)


def read_keys(path: Path) -> list[KeyRecord]:
    """Raises SettingsError, which never quotes a line, since that may be a key put in by hand."""
    try:
        lines = path.read_bytes().splitlines()
    except OSError as error:
        raise SettingsError(f"it cannot be read ({error.strerror})") from None
    records: dict[str, KeyRecord] = {}
    for number, line in enumerate(lines, 1):
        if not line.strip():
            continue
        record = _parse(line)
        if record is None:
            raise SettingsError(
                f'line {number} is not a JSON object of "sha256" and "tenant", with at most '
                '"create_time" and "note" besides'
            )
        if record.sha256 in records:
            raise SettingsError(f"line {number} repeats the hash of an earlier line")
        records[record.sha256] = record
    return list(records.values())


@contextmanager
def editing_keys(path: Path, *, create: bool = False) -> Iterator[list[KeyRecord]]:
    """Give the records to change, and then replace the file at one stroke.

    The draft is also the lock, so that a key made at the same time cannot undo a revocation.
    """
    path = path.resolve()
    draft = path.with_name(f"{path.name}.lock")
    _claim(draft)
    try:
        records = [] if create and not path.exists() else read_keys(path)
        yield records
        with draft.open("w", encoding="utf-8") as file:
            file.writelines(json.dumps(asdict(record)) + "\n" for record in records)
            file.flush()
            os.fsync(file.fileno())
        _copy_access(path, draft)
        draft.replace(path)
    except BaseException:
        draft.unlink(missing_ok=True)
        raise


def _parse(line: bytes) -> KeyRecord | None:
    try:
        # An unknown field fails: a later version may have written it to restrict the key.
        record = KeyRecord(**json.loads(line))
    except (ValueError, TypeError):
        return None
    if not all(isinstance(value, str) for value in asdict(record).values()):
        return None
    return record if _HASH.fullmatch(record.sha256) and is_tenant(record.tenant) else None


def _claim(draft: Path) -> None:
    for _ in range(_LOCK_ATTEMPTS):
        try:
            return draft.touch(0o644, exist_ok=False)
        except FileExistsError:
            time.sleep(_LOCK_PAUSE_SECONDS)
        except OSError as error:
            raise SettingsError(f"its folder cannot be written ({error.strerror})") from None
    raise SettingsError(f"another command is changing it; if none is running, remove {draft}")


def _copy_access(path: Path, draft: Path) -> None:
    """Keep the file readable by a server that runs as another user."""
    if not path.exists():
        return
    shutil.copymode(path, draft)
    if hasattr(os, "chown"):
        status = path.stat()
        for owner in ((-1, status.st_gid), (status.st_uid, -1)):
            with suppress(PermissionError):
                os.chown(draft, *owner)
