"""The API keys that a running server accepts."""

from pathlib import Path

import structlog
from google.rpc import code_pb2

from hubplan_services.runtime.environment import SettingsError
from hubplan_services.runtime.security.api_keys import KeyRecord, hash_of, read_keys
from hubplan_services.runtime.security.files import version_of
from hubplan_services.runtime.security.refusals import RefusedError

_log = structlog.get_logger()


class KeyRing:
    """Follows its file, so that a key works, or stops working, from the next call on."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._version: object = None
        # None while the file is unusable: the former keys may include one that was revoked.
        self._records: dict[str, KeyRecord] | None = None
        self._follow()

    def find(self, key: str) -> KeyRecord:
        self._follow()
        if self._records is None:
            raise RefusedError("the server cannot read its API keys", code_pb2.UNAVAILABLE)
        # The time that a look-up takes can tell only of hashes, from which no key follows.
        record = self._records.get(hash_of(key))
        if record is None:
            raise RefusedError("the API key is not known here, or was revoked")
        return record

    def _follow(self) -> None:
        version = version_of(self._path)
        changed, self._version = version != self._version, version
        # A failure may pass with no change to the file, as when descriptors run out.
        if not changed and self._records is not None:
            return
        try:
            self._records = {record.sha256: record for record in read_keys(self._path)}
        except SettingsError as error:
            self._records = None
            if changed:
                _log.error("refusing every API key", file=str(self._path), reason=str(error))
            return
        report = _log.info if self._records else _log.warning
        report("API keys read", file=str(self._path), count=len(self._records))
