"""Makes calls with a token, a deadline and retries, and raises the SDK's own errors."""

# A timeout here is a deadline that the server is told of, which asyncio.timeout is not.
# ruff: noqa: ASYNC109

import re
from collections.abc import AsyncGenerator, Awaitable, Callable
from contextlib import aclosing
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import grpc
from google.protobuf.message import Message

from hubplan._endpoint import FilePath, read_endpoint
from hubplan._errors import HubplanError, UnauthenticatedError
from hubplan._retries import Attempts, Deadline, timeout_fault
from hubplan._rpc import error_of_call
from hubplan._transports import AsyncTransport, BlockingTransport, Metadata, Transport

_Value = TypeVar("_Value")
_Response = TypeVar("_Response", bound=Message)
# gRPC takes a deadline that is too far off for one that has passed.
_LONGEST_CALL_SECONDS = 1e8
_TOKEN_EXPECTED = "an API key or OIDC token alone: ASCII text with no spaces"


@dataclass(frozen=True)
class Method(Generic[_Response]):
    service: str
    name: str
    response: type[_Response]

    @property
    def path(self) -> str:
        return f"/hubplan.v1.{self.service}/{self.name}"


class Caller:
    def __init__(
        self,
        kind: type[BlockingTransport | AsyncTransport],
        address: str,
        *,
        token: str | Callable[[], Any] | None,
        tls: bool | None,
        ca_file: FilePath | None,
        client_cert_file: FilePath | None,
        client_key_file: FilePath | None,
        timeout: float,
        max_attempts: int | None,
    ) -> None:
        faults: list[str] = []
        endpoint = read_endpoint(
            address,
            faults,
            tls=tls,
            ca_file=ca_file,
            client_cert_file=client_cert_file,
            client_key_file=client_key_file,
        )
        if token is not None and not callable(token) and not _is_token(token):
            faults.append(f"token: got something else, not shown here; expected {_TOKEN_EXPECTED}")
        if fault := timeout_fault(timeout):
            faults.append(fault)
        if max_attempts is not None and not (isinstance(max_attempts, int) and max_attempts > 0):
            faults.append(f"max_attempts: got {max_attempts!r}; expected 1 or more, or None")
        if faults:
            raise ValueError("\n".join(faults))
        self.transport: Transport = kind(endpoint)
        self.address = address
        self.timeout = timeout
        self._token = token
        self._max_attempts = max_attempts

    def __str__(self) -> str:
        secure = self.transport.endpoint.credentials is not None
        return f"{self.address}, {'with TLS' if secure else 'in plain text'}"

    def deadline(self, timeout: float | None) -> Deadline:
        return Deadline(self.timeout if timeout is None else timeout)

    def attempts(self, *, limited: bool = True) -> Attempts:
        most = self._max_attempts if limited else None
        return Attempts(most, can_renew_token=callable(self._token))

    async def call(
        self, method: Method[_Response], request: Message, deadline: Deadline
    ) -> _Response:
        """Make a call that is safe to repeat."""
        return await self.retrying(lambda: self.once(method, request, deadline), deadline)

    async def pages(
        self, method: Method[_Response], request: Any, timeout: float | None
    ) -> AsyncGenerator[_Response, None]:
        while True:
            page: Any = await self.call(method, request, self.deadline(timeout))
            yield page
            if not page.next_page_token:
                return
            request.page_token = page.next_page_token

    async def retrying(
        self, attempt: Callable[[], Awaitable[_Value]], deadline: Deadline
    ) -> _Value:
        attempts = self.attempts()
        while True:
            try:
                return await attempt()
            except HubplanError as error:
                pause = attempts.pause_after(error)
                if pause is None or pause >= deadline.remaining:
                    raise
            await self.transport.sleep(pause)

    async def once(
        self, method: Method[_Response], request: Message, deadline: Deadline
    ) -> _Response:
        token = await self._fresh_token()
        try:
            answer = await self.transport.unary(*_arguments(method, request, deadline, token))
            return method.response.FromString(answer)
        except grpc.RpcError as call:
            error = error_of_call(call, self.address, token)
        raise error  # Out here it has no context, which might quote the token.

    async def stream(
        self, method: Method[_Response], request: Message, deadline: Deadline
    ) -> AsyncGenerator[_Response, None]:
        """Make one attempt at a stream. It ends without an error only if the server said OK."""
        token = await self._fresh_token()
        answers = self.transport.stream(*_arguments(method, request, deadline, token))
        try:
            async with aclosing(answers):
                async for answer in answers:
                    yield method.response.FromString(answer)
            return
        except grpc.RpcError as call:
            error = error_of_call(call, self.address, token)
        raise error

    async def _fresh_token(self) -> str | None:
        if not callable(self._token):
            return self._token and self._token.strip()
        try:
            token = await self.transport.settle(await self.transport.fetch(self._token))
        except Exception as error:
            message = f"the token function failed with {type(error).__name__}"
            raise UnauthenticatedError(message) from error
        if not _is_token(token):
            raise UnauthenticatedError(f"the token function did not give {_TOKEN_EXPECTED}")
        return str(token).strip()


def _is_token(token: object) -> bool:
    """gRPC would quote a header that it refuses, so it must never see one."""
    return isinstance(token, str) and re.fullmatch(r"[!-~]+", token.strip()) is not None


def _arguments(
    method: Method[Any], request: Message, deadline: Deadline, token: str | None
) -> tuple[str, bytes, float, Metadata]:
    metadata = (("authorization", f"Bearer {token}"),) if token else ()
    seconds = min(deadline.remaining, _LONGEST_CALL_SECONDS)
    return method.path, request.SerializeToString(), seconds, metadata
