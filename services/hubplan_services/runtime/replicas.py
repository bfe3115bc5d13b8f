"""The servers behind one service's addresses, found again as they come and go.

gRPC's own round robin looks a name up again only when a connection breaks, so it misses a replica
that is added, and it cannot offer one call to each replica in turn.
"""

import asyncio
import ipaddress
import itertools
import socket
import threading
import time
from collections.abc import AsyncGenerator, Callable, Collection
from concurrent.futures import Future
from contextlib import suppress
from functools import partial

import grpc
import structlog

from hubplan_services.runtime.replica import Replica
from hubplan_services.runtime.settings import join_address
from hubplan_services.runtime.tasks import cancel_and_wait

_LOOKUP_SECONDS = 5.0
# Between look-ups while the known replicas will not do.
_URGENT_LOOKUP_SECONDS = 0.5
_CONNECT_SECONDS = 2.0

_log = structlog.get_logger()


class Replicas:
    def __init__(
        self,
        addresses: str,
        open_channel: Callable[[str, str], grpc.aio.Channel],
        credentials_version: Callable[[], object] = lambda: None,
    ) -> None:
        """`open_channel` takes one replica's IP:PORT, and the HOST:PORT that led to it."""
        self._credentials_version = credentials_version
        self._opened_with = credentials_version()
        self._open_channel = open_channel
        self._found: dict[str, list[str]] = {each.strip(): [] for each in addresses.split(",")}
        self._current: dict[str, Replica] = {}
        # A replica leaves its name when it starts to drain, and its solves must be let finish.
        self._leaving: list[Replica] = []
        self._turns = itertools.count()
        self._lookup: asyncio.Task[None] | None = None
        self._looked_up = 0.0

    async def known(self) -> list[Replica]:
        if self._current:
            self._look_up(_LOOKUP_SECONDS)
        else:
            await self._look_again()
        return list(self._current.values())

    async def in_turn(self) -> AsyncGenerator[tuple[Replica, Callable[[], bool]]]:
        """Give each replica that can be reached, once, and a way to ask whether another is left.

        The healthy come first, and each walk starts one further along.
        """
        await self.known()
        turn = next(self._turns)
        tried: set[Replica] = set()
        while replica := self._next(turn, tried) or await self._next_to_connect(turn, tried):
            tried.add(replica)
            yield replica, partial(self._has_other, tried)

    async def close(self) -> None:
        await cancel_and_wait([self._lookup] if self._lookup else [])
        for replica in (*self._current.values(), *self._leaving):
            await replica.close()

    def _next(self, turn: int, tried: Collection[Replica]) -> Replica | None:
        usable = self._usable(tried)
        best = [each for each in usable if each.serving] or usable
        return best[turn % len(best)] if best else None

    def _has_other(self, tried: Collection[Replica]) -> bool:
        return any(not each.silent for each in self._usable(tried))

    def _usable(self, tried: Collection[Replica]) -> list[Replica]:
        """A silent replica may only be slow, so it is used while no other answers at all."""
        ready = [
            each for each in self._current.values() if each.is_in(grpc.ChannelConnectivity.READY)
        ]
        answering = [each for each in ready if not each.silent]
        return [each for each in answering or ready if each not in tried and not each.lost]

    async def _next_to_connect(self, turn: int, tried: Collection[Replica]) -> Replica | None:
        await self._look_again()
        # One that is down may have just come back, which shows only at the next attempt to
        # connect. That is worth waiting for only if no other has been reached.
        awaited = [
            asyncio.create_task(_connected(each, patiently=not tried))
            for each in self._current.values()
            if each not in tried and not (each.silent and tried)
        ]
        try:
            with suppress(TimeoutError):
                for connected in asyncio.as_completed(awaited, timeout=_CONNECT_SECONDS):
                    if await connected:
                        break
        finally:
            await cancel_and_wait(awaited)
        return self._next(turn, tried)

    async def _look_again(self) -> None:
        await asyncio.wait([self._look_up(_URGENT_LOOKUP_SECONDS)], timeout=_CONNECT_SECONDS)

    def _look_up(self, older_than: float) -> asyncio.Task[None]:
        stale = time.monotonic() - self._looked_up >= older_than
        if self._lookup is None or (stale and self._lookup.done()):
            self._looked_up = time.monotonic()
            self._lookup = asyncio.create_task(self._refresh())
        return self._lookup

    async def _refresh(self) -> None:
        await asyncio.gather(*map(self._refresh_name, self._found))
        for replica in [each for each in self._leaving if not each.calls]:
            self._leaving.remove(replica)
            await replica.close()
        if (version := self._credentials_version()) != self._opened_with:
            self._opened_with = version
            self._reopen()

    def _reopen(self) -> None:
        """Connect again with new certificates, and let calls under way finish with the old."""
        names = {address: name for name, found in self._found.items() for address in found}
        self._leaving += self._current.values()
        self._current = {
            address: Replica(address, self._open_channel(address, name))
            for address, name in names.items()
        }

    async def _refresh_name(self, name: str) -> None:
        try:
            self._found[name] = await _resolve(name)
        except (OSError, UnicodeError):
            # While the name server is away, the replicas that it last gave are the best guess.
            return
        wanted = {address for found in self._found.values() for address in found}
        for address in self._current.keys() - wanted:
            self._leaving.append(self._current.pop(address))
            _log.debug("replica gone", name=name, address=address)
        for address in self._found[name]:
            if address not in self._current:
                self._current[address] = Replica(address, self._open_channel(address, name))
                _log.debug("replica found", name=name, address=address)


async def _connected(replica: Replica, *, patiently: bool) -> bool:
    states = grpc.ChannelConnectivity
    with replica.in_use() as channel:
        while (state := channel.get_state(try_to_connect=True)) is not states.READY:
            if state is states.TRANSIENT_FAILURE and not patiently:
                return False
            await channel.wait_for_state_change(state)
    return True


async def _resolve(name: str) -> list[str]:
    host, _, port = name.rpartition(":")
    host = host.strip("[]")
    with suppress(ValueError):
        return [join_address(str(ipaddress.ip_address(host)), int(port))]
    hosts: Future[list[str]] = Future()
    hosts.set_running_or_notify_cancel()

    def look_up() -> None:
        try:
            hosts.set_result(_hosts_of(host))
        except Exception as error:
            hosts.set_exception(error)

    # Not one of the loop's threads: a slow name server must hold up neither calls nor the exit.
    threading.Thread(target=look_up, name="look-up", daemon=True).start()
    return [join_address(each, int(port)) for each in await asyncio.wrap_future(hosts)]


def _hosts_of(name: str) -> list[str]:
    try:
        found = socket.getaddrinfo(name, None, type=socket.SOCK_STREAM)
    except socket.gaierror as error:
        # What a headless Service with no ready pod answers.
        if error.errno in (socket.EAI_NONAME, getattr(socket, "EAI_NODATA", None)):
            return []
        raise
    return sorted({str(target[0]) for *_, target in found})
