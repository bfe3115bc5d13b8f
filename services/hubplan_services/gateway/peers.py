"""The four services that the gateway calls."""

import asyncio
from collections.abc import Callable, Mapping
from functools import partial
from typing import TypeVar

import grpc

from hubplan.v1.catalog_library_service_pb2_grpc import CatalogLibraryServiceStub
from hubplan.v1.catalog_service_pb2_grpc import CatalogServiceStub
from hubplan.v1.curves_service_pb2_grpc import CurvesServiceStub
from hubplan.v1.finance_service_pb2_grpc import FinanceServiceStub
from hubplan.v1.planner_service_pb2_grpc import PlannerServiceStub
from hubplan_services.gateway.solving import PlannerLine
from hubplan_services.gateway.storage.line import Board
from hubplan_services.runtime.channels import Peer
from hubplan_services.runtime.security.settings import PeerSecurity
from hubplan_services.runtime.security.transport import PeerCredentials

_Stub = TypeVar("_Stub")


class Peers:
    def __init__(self, addresses: Mapping[str, str], security: PeerSecurity, board: Board) -> None:
        credentials = PeerCredentials(security)

        def peer(name: str, make_stub: Callable[[grpc.aio.Channel], _Stub]) -> Peer[_Stub]:
            return Peer(name, addresses[name], make_stub, credentials)

        # The lambdas let a type checker see that these stubs are the asynchronous ones.
        self.curves = peer("curves", lambda to: CurvesServiceStub(to))
        self.catalog = peer("catalog", lambda to: CatalogServiceStub(to))
        self.library = peer("catalog", lambda to: CatalogLibraryServiceStub(to))
        self.planner = peer("planner", lambda to: PlannerServiceStub(to))
        self.finance = peer("finance", lambda to: FinanceServiceStub(to))
        self.planner_line = PlannerLine(
            partial(self.planner.stream, self.planner.stub.Solve), board
        )
        self._all: list[Peer[object]] = [self.curves, self.catalog, self.planner, self.finance]

    async def are_healthy(self) -> bool:
        return all(await asyncio.gather(*(peer.is_healthy() for peer in self._all)))

    async def aclose(self) -> None:
        for peer in self._all:
            await peer.close()
        await self.library.close()
