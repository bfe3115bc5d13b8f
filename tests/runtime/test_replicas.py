"""One service's calls, spread over replicas that come, go, fill up and stop."""

import asyncio
import gc
import socket
import weakref
from collections import Counter
from contextlib import AsyncExitStack, aclosing, asynccontextmanager, suppress

import pytest
from google.rpc import code_pb2
from google.rpc.error_details_pb2 import RetryInfo
from grpc_health.v1 import health

from hubplan.v1 import catalog_library_service_pb2 as library
from hubplan.v1 import catalog_library_service_pb2_grpc as library_contract
from hubplan.v1 import planner_service_pb2_grpc as contract
from hubplan.v1.planner_service_pb2 import (
    CheckStudyRequest,
    CheckStudyResponse,
    Solution,
    SolveRequest,
    SolveResponse,
)
from hubplan_services.runtime import replica, replicas
from hubplan_services.runtime.channels import Peer
from hubplan_services.runtime.errors import StatusError
from hubplan_services.runtime.server import Service, serving
from hubplan_services.runtime.settings import LOOPBACK
from hubplan_services.runtime.tenants import DEFAULT_TENANT, acting_for

PATIENCE = 60
STOPPING = StatusError(code_pb2.UNAVAILABLE, "stopping")
BUSY = StatusError(code_pb2.RESOURCE_EXHAUSTED, "busy")
BUSY.status.details.add().Pack(RetryInfo())


class Replica(contract.PlannerServiceServicer, library_contract.CatalogLibraryServiceServicer):
    """Answers with its name, unless it has been given a refusal."""

    def __init__(self, name, refusal=None):
        self.name = name
        self.refusal = refusal
        self.late_failure = None
        self.calls = 0
        self.may_end = asyncio.Event()
        self.may_end.set()
        self.stack = AsyncExitStack()

    async def start(self, host=LOOPBACK, port=0):
        def add(server):
            contract.add_PlannerServiceServicer_to_server(self, server)
            library_contract.add_CatalogLibraryServiceServicer_to_server(self, server)

        self.address = await self.stack.enter_async_context(
            serving(Service("replica", [], add), host, port)
        )
        return int(self.address.rpartition(":")[2])

    async def CheckStudy(self, request, context):
        self.calls += 1
        if self.refusal:
            raise self.refusal
        return CheckStudyResponse(warnings=[{"message": self.name}])

    CreateCatalog = DeleteCatalog = GetCatalog = CheckStudy

    async def Solve(self, request, context):
        await self.CheckStudy(request, context)
        yield SolveResponse(solution=Solution(no_baseline_reason=self.name))
        await self.may_end.wait()
        if self.late_failure:
            raise self.late_failure


@asynccontextmanager
async def calling(*servers, name=None, stub=contract.PlannerServiceStub):
    for server in [] if name else servers:
        await server.start()
    peer = Peer("planner", name or ", ".join(each.address for each in servers), stub)
    try:
        with acting_for(DEFAULT_TENANT):
            async with asyncio.timeout(PATIENCE):
                yield peer
    finally:
        await peer.close()
        for server in servers:
            await server.stack.aclose()


async def check(peer):
    return (await peer.call(peer.stub.CheckStudy, CheckStudyRequest())).warnings[0].message


async def solve(peer):
    responses = peer.stream(peer.stub.Solve, SolveRequest(), PATIENCE)
    return [each.solution.no_baseline_reason async for each in responses]


async def until_seen(peer, names):
    seen = set()
    while not seen >= set(names):
        seen.add(await check(peer))


@pytest.fixture
def hosts(monkeypatch):
    """What the name planners.test resolves to: loopback addresses, or an error."""
    found, real = [], socket.getaddrinfo

    def getaddrinfo(host, port, **options):
        if host != "planners.test":
            return real(host, port, **options)
        if not found or isinstance(found[0], OSError):
            raise found[0] if found else socket.gaierror(socket.EAI_NONAME, "no such name")
        return [entry for each in found for entry in real(each, port, **options)]

    monkeypatch.setattr(socket, "getaddrinfo", getaddrinfo)
    monkeypatch.setattr(replicas, "_LOOKUP_SECONDS", 0)
    monkeypatch.setattr(replicas, "_URGENT_LOOKUP_SECONDS", 0)
    return found


def test_calls_go_round_the_replicas_and_past_one_that_has_stopped():
    async def run():
        servers = [Replica(name) for name in "abc"]
        async with calling(*servers) as peer:
            await until_seen(peer, "abc")
            assert Counter([await check(peer) for _ in range(6)]) == dict.fromkeys("abc", 2)
            await servers[0].stack.aclose()
            servers[1].refusal = STOPPING
            assert {await check(peer) for _ in range(6)} == {"c"}
            assert await peer.is_healthy()
            for server in servers:
                await server.stack.aclose()
            assert not await peer.is_healthy()

    asyncio.run(run())


def test_a_solve_finds_the_one_idle_replica_and_tries_each_once_before_it_gives_up():
    async def run():
        servers = [Replica("a", BUSY), Replica("b", STOPPING), Replica("c"), Replica("d", BUSY)]
        async with calling(*servers) as peer:
            assert await asyncio.gather(*(solve(peer) for _ in range(8))) == [["c"]] * 8
            servers[2].refusal = STOPPING
            for _ in servers:
                before = [each.calls for each in servers]
                with pytest.raises(StatusError) as raised:
                    await solve(peer)
                assert raised.value.status == BUSY.status
                assert [each.calls for each in servers] == [calls + 1 for calls in before]

    asyncio.run(run())


@pytest.mark.parametrize(
    ("refusal", "late_failure"),
    [(None, STOPPING), (StatusError(code_pb2.RESOURCE_EXHAUSTED, "out of memory"), None)],
)
def test_a_solve_that_has_begun_or_would_fail_anywhere_is_not_repeated(refusal, late_failure):
    async def run():
        servers = [Replica(name, refusal) for name in "ab"]
        for server in servers:
            server.late_failure = late_failure
        async with calling(*servers) as peer:
            with pytest.raises(StatusError, match=str(refusal or late_failure)):
                await solve(peer)
        assert sum(each.calls for each in servers) == 1

    asyncio.run(run())


@pytest.mark.parametrize(
    ("method", "request_", "attempts"),
    [
        ("GetCatalog", library.GetCatalogRequest(), 2),
        ("CreateCatalog", library.CreateCatalogRequest(request_id="once"), 2),
        ("CreateCatalog", library.CreateCatalogRequest(), 1),
        ("DeleteCatalog", library.DeleteCatalogRequest(), 1),
    ],
)
def test_a_call_that_may_have_had_its_effect_is_repeated_only_if_safe(method, request_, attempts):
    async def run():
        servers = [Replica(name, STOPPING) for name in "ab"]
        async with calling(*servers, stub=library_contract.CatalogLibraryServiceStub) as peer:
            with pytest.raises(StatusError, match="stopping"):
                await peer.call(getattr(peer.stub, method), request_)
        assert sum(each.calls for each in servers) == attempts

    asyncio.run(run())


def test_a_refused_call_leaves_nothing_for_the_garbage_collector():
    """It counts objects, so it would let large requests pile up."""
    held = weakref.WeakSet()

    class Parcel:
        def __init__(self):
            held.add(self)

    class Full(Replica):
        async def CheckStudy(self, request, context):
            _parcel = Parcel()
            raise StatusError(BUSY.status.code, "busy", BUSY.status.details)

    async def refused(peer):
        _parcel = Parcel()
        with suppress(StatusError):
            await solve(peer)

    async def run():
        async with calling(Full("a")) as peer:
            for _ in range(5):
                await refused(peer)

    gc.disable()
    try:
        asyncio.run(run())
        assert not held
    finally:
        gc.enable()


def test_a_name_is_followed_as_replicas_come_and_go(hosts):
    async def run():
        old, new = Replica("old"), Replica("new")
        port = await old.start()
        await new.start("127.0.0.2", port)
        async with calling(old, new, name=f"planners.test:{port}") as peer:
            with pytest.raises(StatusError, match="planner service cannot be reached"):
                await check(peer)
            hosts.append(LOOPBACK)
            old.may_end.clear()
            async with aclosing(peer.stream(peer.stub.Solve, SolveRequest(), PATIENCE)) as running:
                assert (await anext(running)).solution.no_baseline_reason == "old"
                # No connection breaks, so nothing but another look-up can show the new one.
                hosts.append("127.0.0.2")
                await until_seen(peer, ["new"])
                hosts.remove(LOOPBACK)
                while {await check(peer) for _ in range(4)} != {"new"}:
                    pass
                # The solve of the replica that has left the name is let finish.
                old.may_end.set()
                assert [each async for each in running] == []
            hosts[:] = [socket.gaierror(socket.EAI_AGAIN, "the name server is away")]
            assert {await check(peer) for _ in range(10)} == {"new"}

    asyncio.run(run())


class Freezing(Replica):
    """While it is `frozen`, it takes calls and answers none, not even of health."""

    frozen = False

    async def thawed(self):
        while self.frozen:  # noqa: ASYNC110
            await asyncio.sleep(0.01)

    async def start(self):
        check = health.aio.HealthServicer.Check

        async def check_once_thawed(*arguments):
            await self.thawed()
            return await check(*arguments)

        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(health.aio.HealthServicer, "Check", check_once_thawed)
            await super().start()

    async def CheckStudy(self, request, context):
        await self.thawed()
        return await super().CheckStudy(request, context)


@pytest.fixture
def quick_checks(monkeypatch):
    monkeypatch.setattr(replica, "_PAUSE_SECONDS", 0.01)
    monkeypatch.setattr(replica, "_ANSWER_SECONDS", 0.2)


@pytest.mark.parametrize("ask", [check, solve])
def test_calls_leave_a_frozen_replica_and_return_when_it_wakes(quick_checks, monkeypatch, ask):
    monkeypatch.setattr(replica, "_CHECKS_UNTIL_LOST", 10**6)

    async def run():
        frozen, sound = Freezing("a"), Replica("b")
        async with calling(frozen, sound) as peer:
            await until_seen(peer, "ab")
            frozen.frozen = True
            assert [(await ask(peer))[0] for _ in range(4)] == ["b"] * 4
            frozen.frozen = False
            await until_seen(peer, "ab")
            frozen.frozen, sound.refusal = True, BUSY
            for _ in range(2):
                with pytest.raises(StatusError, match="busy"):
                    await solve(peer)

    asyncio.run(run())


def test_a_solve_on_a_replica_that_stays_frozen_ends_as_unavailable(quick_checks, monkeypatch):
    monkeypatch.setattr(replica, "_CHECKS_UNTIL_LOST", 2)

    async def run():
        server = Freezing("a")
        server.may_end.clear()
        async with calling(server) as peer:
            await anext(running := peer.stream(peer.stub.Solve, SolveRequest(), 2 * PATIENCE))
            server.frozen = True
            for call in (anext(running), check(peer)):
                with pytest.raises(StatusError, match="cannot be reached"):
                    await call

    asyncio.run(run())
