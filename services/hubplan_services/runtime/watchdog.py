"""Ends the waits for a PostgreSQL server that hangs.

The system of a frozen server still acknowledges what it is sent, so no timeout of TCP fires, and a
limit on statements is the server's to enforce. So when a statement is slow, a new connection is
tried. If that gets no answer either, the server is taken to be away until one does.
"""

import math
import os
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import psycopg
import structlog

_SLOW_SECONDS = 1.0
_LOOK_SECONDS = 0.25

_log = structlog.get_logger()


class _Connection(psycopg.Connection[Any]):
    watchdog: "Watchdog | None" = None

    def wait(self, *arguments: Any, **options: Any) -> Any:
        """Every exchange with the server passes through here."""
        if self.watchdog is None:
            return super().wait(*arguments, **options)
        with self.watchdog.watching(self):
            return super().wait(*arguments, **options)


class Watchdog:
    """Makes the connections of one engine."""

    def __init__(self) -> None:
        self._parameters: dict[str, Any] = {}
        self._waiting: dict[_Connection, float] = {}
        self._lock = threading.Lock()
        self._hung = False
        self._closed = threading.Event()
        threading.Thread(target=self._keep_watch, name="database-watchdog", daemon=True).start()

    def connect(self, parameters: dict[str, Any]) -> _Connection:
        self._parameters = parameters
        if self._hung:
            raise psycopg.errors.ConnectionTimeout("connection timeout expired")
        try:
            connection = _Connection.connect(**parameters)
        except psycopg.errors.ConnectionTimeout:
            self._give_up()
            raise
        connection.watchdog = self
        return connection

    def close(self) -> None:
        self._closed.set()

    @contextmanager
    def watching(self, connection: _Connection) -> Iterator[None]:
        with self._lock:
            self._waiting[connection] = time.monotonic()
            if self._hung:
                _cut(connection)
        try:
            yield
        finally:
            with self._lock:
                self._waiting.pop(connection, None)

    def _keep_watch(self) -> None:
        pause = _LOOK_SECONDS
        while not self._closed.wait(pause):
            with self._lock:
                earliest = min(self._waiting.values(), default=math.inf)
            pause = _LOOK_SECONDS
            if self._hung or time.monotonic() - earliest >= _SLOW_SECONDS:
                if self._answers():
                    self._hung, pause = False, _SLOW_SECONDS
                else:
                    self._give_up()

    def _answers(self) -> bool:
        """A refusal is an answer too, and one that connections meet for themselves."""
        try:
            psycopg.connect(**self._parameters).close()
        except psycopg.Error as error:
            return not isinstance(error, psycopg.errors.ConnectionTimeout)
        return True

    def _give_up(self) -> None:
        with self._lock:
            if not self._hung:
                _log.warning("the database does not answer")
            self._hung = True
            for connection in self._waiting:
                _cut(connection)


def _cut(connection: _Connection) -> None:
    """Unlike a close, this is safe from another thread, and wakes the one that waits."""
    with suppress(OSError, psycopg.Error), socket.socket(fileno=os.dup(connection.fileno())) as end:
        end.shutdown(socket.SHUT_RDWR)
