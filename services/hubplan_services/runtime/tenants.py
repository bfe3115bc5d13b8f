"""The tenant on whose behalf the present call, or the present step of a study, is working."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

# Owns everything on a server that does not authenticate its callers.
DEFAULT_TENANT = "default"
MAX_TENANT_LENGTH = 128

_tenant: ContextVar[str] = ContextVar("tenant")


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
