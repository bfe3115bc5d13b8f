"""What a server says of its health."""

from collections.abc import Mapping

import grpc
from grpc_health.v1 import health, health_pb2, health_pb2_grpc

# The name that serves for as long as the process answers, since a restart would mend nothing else.
LIVENESS = "liveness"

_STATES = health_pb2.HealthCheckResponse


class Health:
    def __init__(self) -> None:
        self._servicer = health.aio.HealthServicer()
        self._names: set[str] = set()
        self._stopping = False

    def add_to_server(self, server: grpc.aio.Server) -> None:
        health_pb2_grpc.add_HealthServicer_to_server(self._servicer, server)

    async def report(self, working: Mapping[str, bool]) -> None:
        self._names |= working.keys()
        await self._servicer.set(LIVENESS, _STATES.SERVING)
        for name, works in working.items():
            serving = works and not self._stopping
            await self._servicer.set(name, _STATES.SERVING if serving else _STATES.NOT_SERVING)

    async def report_stopping(self) -> None:
        self._stopping = True
        await self.report(dict.fromkeys(self._names, False))
