"""Decides whose call it is, from its connection and headers alone."""

import hmac
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

from google.rpc import code_pb2

from hubplan_services.runtime.security.api_keys import KEY_PREFIX, hash_of
from hubplan_services.runtime.security.key_ring import KeyRing
from hubplan_services.runtime.security.refusals import RefusedError
from hubplan_services.runtime.security.settings import Security
from hubplan_services.runtime.tenants import A_TENANT, DEFAULT_TENANT, TENANT_HEADER, is_tenant

_TokenCheck = Callable[[str], Awaitable[tuple[str, str]]]
_SUBJECT_DIGITS = 16


@dataclass(frozen=True)
class Caller:
    tenant: str
    # Of the API key, if one was shown.
    key_id: str = ""
    # A hash of the token's subject, which may itself be a person's name or address.
    subject: str = ""

    def log_fields(self) -> dict[str, str]:
        return {name: value for name, value in vars(self).items() if value}


class Guard:
    def __init__(self, security: Security, check_token: _TokenCheck | None) -> None:
        self._security = security
        self._keys = KeyRing(security.api_keys_file) if security.api_keys_file else None
        self._check_token = check_token

    async def admit(self, context: Any) -> Caller:
        """Raises RefusedError. TLS has already turned away a caller who lacks a certificate."""
        security = self._security
        if security.client_names and not security.client_names & _certified_names(context):
            raise RefusedError("the client certificate has no name that this server accepts")
        if security.gateway_secret:
            shown = hash_of(_bearer(context) or "")
            if not hmac.compare_digest(shown, hash_of(security.gateway_secret)):
                raise RefusedError("this service answers only the gateway; call that instead")
            return Caller(_stated_tenant(context))
        if security.behind_gateway and security.asks_for_certificate:
            return Caller(_stated_tenant(context))
        if security.asks_for_bearer:
            return await self._bearer_of(_bearer(context))
        if security.behind_gateway and _stated_tenant(context) != DEFAULT_TENANT:
            # To ignore the header would put every tenant's catalogs in one place.
            raise RefusedError(
                "a service behind the gateway cannot tell that a call for a tenant comes from the "
                "gateway; it needs HUBPLAN_TLS_CLIENT_CA_FILE",
                code_pb2.FAILED_PRECONDITION,
            )
        return Caller(DEFAULT_TENANT)

    async def _bearer_of(self, credential: str | None) -> Caller:
        is_key = bool(credential and credential.startswith(KEY_PREFIX))
        if credential and is_key and self._keys:
            record = self._keys.find(credential)
            return Caller(record.tenant, record.id)
        if credential and not is_key and self._check_token:
            tenant, subject = await self._check_token(credential)
            return Caller(tenant, subject=subject and hash_of(subject)[:_SUBJECT_DIGITS])
        kinds = {"an API key": self._keys, "an OIDC token": self._check_token}
        raise RefusedError(
            f"got {'another kind of credential' if credential else 'no bearer credential'}; "
            "expected one header 'authorization: Bearer ...' with "
            + " or ".join(kind for kind, accepted in kinds.items() if accepted)
        )


@asynccontextmanager
async def guarding(security: Security) -> AsyncIterator[Guard]:
    if security.oidc is None:
        yield Guard(security, None)
        return
    # Imported late, because most commands check no tokens and should start quickly.
    from hubplan_services.runtime.security.provider import ProviderKeys
    from hubplan_services.runtime.security.tokens import holder_of_token

    keys = ProviderKeys(security.oidc)
    async with keys.following():
        yield Guard(security, partial(holder_of_token, oidc=security.oidc, keys=keys))


def _header(context: Any, name: str) -> list[str]:
    return [value for key, value in context.invocation_metadata() or () if key == name]


def _bearer(context: Any) -> str | None:
    values = _header(context, "authorization")
    # Of two, a proxy in front might have checked one, and this server the other.
    if len(values) != 1:
        return None
    scheme, _, credential = values[0].strip().partition(" ")
    return credential.strip() if scheme.lower() == "bearer" else None


def _stated_tenant(context: Any) -> str:
    tenant, *others = _header(context, TENANT_HEADER) or [DEFAULT_TENANT]
    if others or not is_tenant(tenant):
        raise RefusedError(f"expected one header {TENANT_HEADER!r}, of {A_TENANT}")
    return tenant


def _certified_names(context: Any) -> set[str]:
    """Give a certificate's alternative names, or its common name if it has none."""
    return {name.decode(errors="replace") for name in context.peer_identities() or ()}
