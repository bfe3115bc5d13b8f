"""The public keys of an OpenID Connect provider, kept up to date."""

import asyncio
import json
import math
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from http.client import HTTPException
from time import monotonic
from typing import Any
from urllib.parse import urlsplit
from urllib.request import HTTPRedirectHandler, ProxyHandler, Request, build_opener

import structlog
from google.rpc import code_pb2

from hubplan_services.runtime.addresses import is_loopback
from hubplan_services.runtime.security.refusals import RefusedError
from hubplan_services.runtime.security.settings import SAFE_URL, Oidc, is_safe_url
from hubplan_services.runtime.tasks import cancel_and_wait, repeating

Jwk = dict[str, Any]

# How long a key that the provider has withdrawn is still believed.
REFRESH_SECONDS = 300.0
# The least time between fetches that callers cause, whatever key ids they make up.
COOLDOWN_SECONDS = 10.0
# How long the last keys serve while the provider is away.
KEEP_SECONDS = 24 * 3600.0

_FETCH_SECONDS = 5.0
_MAX_BYTES = 1024 * 1024
_log = structlog.get_logger()


class ProviderKeys:
    def __init__(self, oidc: Oidc) -> None:
        self._oidc = oidc
        self._keys: list[Jwk] = []
        self._fetched_at = self._demanded_at = -math.inf
        self._failed = False
        self._fetching: asyncio.Task[None] | None = None

    @asynccontextmanager
    async def following(self) -> AsyncIterator[None]:
        """Fetch now and then, but do not wait: a server starts while its provider is away."""
        self._fetch()
        try:
            async with repeating(self._fetch, REFRESH_SECONDS):
                yield
        finally:
            await cancel_and_wait(filter(None, [self._fetching]))

    async def find(self, key_id: str | None) -> list[Jwk]:
        """Give the keys with this id, or all for a token that names none."""
        if not self._known(key_id):
            await self._wait()
        if not self._known(key_id) and monotonic() - self._demanded_at >= COOLDOWN_SECONDS:
            self._demanded_at = monotonic()
            self._fetch()
        if not self._known(key_id):
            await self._wait()
        if keys := self._known(key_id):
            return keys
        if self._failed or self._is_fetching():
            # The token may be sound, so its caller should try again.
            message = "the server cannot fetch the keys of the token's issuer"
            raise RefusedError(message, code_pb2.UNAVAILABLE)
        raise RefusedError("the token is signed with a key that the issuer does not publish")

    def _known(self, key_id: str | None) -> list[Jwk]:
        if monotonic() - self._fetched_at > KEEP_SECONDS:
            return []
        return [key for key in self._keys if key_id in (None, key.get("kid"))]

    def _is_fetching(self) -> bool:
        return self._fetching is not None and not self._fetching.done()

    def _fetch(self) -> asyncio.Task[None]:
        """Start a fetch, unless one is under way."""
        if self._fetching is None or self._fetching.done():
            self._fetching = asyncio.create_task(self._replace_keys())
        return self._fetching

    async def _wait(self) -> None:
        if self._fetching and self._is_fetching():
            # Unlike awaiting the task, this leaves it running when one caller gives up.
            await asyncio.wait([self._fetching], timeout=_FETCH_SECONDS)

    async def _replace_keys(self) -> None:
        try:
            self._keys = await asyncio.to_thread(_download_keys, self._oidc)
        except (OSError, ValueError, HTTPException) as error:
            self._failed = True
            _log.error("cannot fetch the issuer's keys", reason=str(error)[:500])
        else:
            self._failed, self._fetched_at = False, monotonic()


def _download_keys(oidc: Oidc) -> list[Jwk]:
    keys = _download(oidc.jwks_url or _discover(oidc.issuer)).get("keys")
    if not isinstance(keys, list):
        raise ValueError('got no list of "keys"; expected a JSON Web Key Set')
    return [key for key in keys if isinstance(key, dict) and key.get("use", "sig") == "sig"]


def _discover(issuer: str) -> str:
    found = _download(f"{issuer.rstrip('/')}/.well-known/openid-configuration")
    if found.get("issuer") != issuer:
        raise ValueError(f"issuer: got {found.get('issuer')!r} by discovery; expected {issuer!r}")
    return str(found.get("jwks_uri"))


def _download(url: str) -> dict[str, Any]:
    _check_url(url)
    proxies = ProxyHandler({} if is_loopback(urlsplit(url).hostname or "") else None)
    # Some providers turn away the name that urllib gives itself.
    request = Request(url, headers={"Accept": "application/json", "User-Agent": "hubplan"})
    with build_opener(proxies, _SafeRedirects).open(request, timeout=_FETCH_SECONDS) as response:
        content = response.read(_MAX_BYTES)
    try:
        document = json.loads(content)
    except ValueError:
        document = None
    if not isinstance(document, dict):
        raise ValueError(f"got other content from {url}; expected a JSON object of up to 1 MiB")
    return document


def _check_url(url: str) -> None:
    if not is_safe_url(url):
        raise ValueError(f"got the address {url!r} from the issuer; expected {SAFE_URL}")


class _SafeRedirects(HTTPRedirectHandler):
    def redirect_request(self, *arguments: Any) -> Request | None:
        _check_url(arguments[-1])
        return super().redirect_request(*arguments)
