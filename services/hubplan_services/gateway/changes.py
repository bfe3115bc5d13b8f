"""Wakes those who watch a study when it changes, so that they need not each poll the database."""

import asyncio
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress

from hubplan_services.runtime.database import DatabaseUnavailableError


class Changes:
    def __init__(self) -> None:
        self.closed = False
        self._loop = asyncio.get_running_loop()
        self._watchers: dict[str, set[asyncio.Event]] = {}
        self._versions: dict[str, object] = {}

    def announce(self, uid: str) -> None:
        """Tell of a change that this replica has made, from any thread."""
        # A write may finish after the loop has closed, and then nobody is watching.
        with suppress(RuntimeError):
            self._loop.call_soon_threadsafe(self._wake, uid)

    async def poll(self, read_versions: Callable[[Collection[str]], dict[str, object]]) -> None:
        """Look for other replicas' changes, in one query for all watchers.

        Unlike a notification, this needs no lasting connection and cannot be lost.
        """
        uids, before = list(self._watchers), self._versions
        try:
            self._versions = await asyncio.to_thread(read_versions, uids) if uids else {}
        except DatabaseUnavailableError:
            # All watchers wake, and learn of the outage for themselves.
            self._versions = {}
        for uid in uids:
            if uid not in before or before[uid] != self._versions.get(uid):
                self._wake(uid)

    def close(self) -> None:
        self.closed = True
        for uid in self._watchers:
            self._wake(uid)

    @contextmanager
    def watching(self, uid: str) -> Iterator[asyncio.Event]:
        changed = asyncio.Event()
        watchers = self._watchers.setdefault(uid, set())
        watchers.add(changed)
        try:
            yield changed
        finally:
            watchers.remove(changed)
            if not watchers:
                del self._watchers[uid]

    def _wake(self, uid: str) -> None:
        for changed in self._watchers.get(uid, ()):
            changed.set()
