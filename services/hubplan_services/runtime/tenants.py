"""The tenant on whose behalf the present call, or the present step of a study, is working."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

# Owns everything on a server that does not authenticate its callers.
DEFAULT_TENANT = "default"
MAX_TENANT_LENGTH = 128
A_TENANT = f"1 to {MAX_TENANT_LENGTH} ASCII letters, digits and punctuation marks"
# In which the gateway tells the other services whose call it is.
TENANT_HEADER = "hubplan-tenant"

# Wide enough for a provider's ids, and narrow enough for a header.
_NAME = re.compile(rf"[!-~]{{1,{MAX_TENANT_LENGTH}}}")
_tenant: ContextVar[str] = ContextVar("tenant")


def is_tenant(name: str) -> bool:
    return bool(_NAME.fullmatch(name))


def current_tenant() -> str:
    """There is no default, so that code which forgot to say fails, and reads nobody's data."""
    return _tenant.get()


@contextmanager
def acting_for(tenant: str) -> Iterator[None]:
    token = _tenant.set(tenant)
    try:
        yield
    finally:
        _tenant.reset(token)
