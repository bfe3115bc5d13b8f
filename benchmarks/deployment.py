"""A deployment on loopback: PostgreSQL, two gateways, two planners, and the other three."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from importlib import import_module
from typing import Any

import psutil

_PEERS = ("planner", "planner", "curves", "catalog", "finance")


@dataclass(frozen=True)
class Server:
    service: str
    address: str
    pid: int

    def megabytes(self) -> tuple[float, float]:
        """Give the resident memory of the server, and that of its workers together."""
        process = psutil.Process(self.pid)
        workers = 0
        for child in process.children(recursive=True):
            with suppress(psutil.NoSuchProcess):
                workers += child.memory_info().rss
        return process.memory_info().rss / 1e6, workers / 1e6


@contextmanager
def deployment() -> Iterator[list[Server]]:
    # The tests' own launchers. They are imported by name because they have no type annotations.
    running_postgres = import_module("tests.system.postgres").running_postgres
    served = import_module("tests.runtime.processes").served

    with ExitStack() as stack:
        url = stack.enter_context(running_postgres()).new_database()

        def start(names: tuple[str, ...], **settings: Any) -> list[Server]:
            started = [
                stack.enter_context(served(name, database_url=url, **settings)) for name in names
            ]
            return [
                Server(name, each.address(name), each.process.pid)
                for name, each in zip(names, started, strict=True)
            ]

        peers = start(_PEERS, planner_slots=1)
        addresses = {
            f"{name}_address": ",".join(each.address for each in peers if each.service == name)
            for name in _PEERS
        }
        yield start(("gateway", "gateway"), **addresses) + peers
