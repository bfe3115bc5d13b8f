from contextlib import ExitStack
from functools import partial

import pytest

from hubplan._transports import AsyncTransport, BlockingTransport
from tests.sdk.fakes import FakeGateway, new_client


@pytest.fixture(params=["blocking", "async"])
def connect(request):
    """Make a client. A test that uses this runs once with each kind."""
    with ExitStack() as stack:
        yield partial(new_client, request.param, stack)


@pytest.fixture
def gateway():
    with FakeGateway() as gateway:
        yield gateway


@pytest.fixture
def client(gateway, connect):
    return connect(gateway.address, timeout=30)


@pytest.fixture
def pauses(monkeypatch):
    """The seconds of each pause between attempts, which is noted and not waited for."""
    noted = []

    async def sleep(self, seconds):
        noted.append(seconds)

    for transport in (BlockingTransport, AsyncTransport):
        monkeypatch.setattr(transport, "sleep", sleep)
    return noted
