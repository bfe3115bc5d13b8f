"""The client for asyncio."""

import os
from collections.abc import Awaitable, Callable
from typing import Self

from hubplan._caller import Caller
from hubplan._catalogs import AsyncCatalogs
from hubplan._studies import Studies
from hubplan._transports import AsyncTransport


class AsyncClient(Studies):
    """A connection to a gateway at "host:port". Close it, or use it in an `async with` block.

    `token` is an API key or OIDC token, or a function that gives one before each attempt.
    TLS is on unless the address is loopback and no file is given; `tls` overrides that.
    `timeout` is the seconds that a call may take with all its attempts, and how long a broken
    watch keeps trying. It puts no limit on how long a study runs.
    A study's `name` is "studies/{id}", or the id alone.
    """

    def __init__(
        self,
        address: str,
        *,
        token: str | Callable[[], str | Awaitable[str]] | None = None,
        tls: bool | None = None,
        ca_file: str | os.PathLike[str] | None = None,
        client_cert_file: str | os.PathLike[str] | None = None,
        client_key_file: str | os.PathLike[str] | None = None,
        timeout: float = 120.0,
        max_attempts: int | None = 5,
    ) -> None:
        caller = Caller(
            AsyncTransport,
            address,
            token=token,
            tls=tls,
            ca_file=ca_file,
            client_cert_file=client_cert_file,
            client_key_file=client_key_file,
            timeout=timeout,
            max_attempts=max_attempts,
        )
        super().__init__(caller)
        self._catalogs = AsyncCatalogs(caller)

    @property
    def catalogs(self) -> AsyncCatalogs:
        """The calls on catalogs."""
        return self._catalogs

    async def close(self) -> None:
        """Close the connection. Calls under way fail, and studies go on."""
        await self._caller.transport.close()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    def __repr__(self) -> str:
        return f"<AsyncClient of {self._caller}>"
