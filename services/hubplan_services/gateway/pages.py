"""Pages of a list. A token holds the last study seen, so new and deleted ones shift nothing."""

import base64
import hashlib
import re
from dataclasses import dataclass

from hubplan_services.gateway.names import quoted
from hubplan_services.runtime.findings import Findings
from hubplan_services.runtime.tenants import current_tenant

_DEFAULT_SIZE = 50
_MAX_SIZE = 1_000


@dataclass(frozen=True)
class Page:
    size: int
    # Only studies with a lower number; None on the first page.
    before: int | None
    # Tells this list's tokens from those of another collection, tenant or filter.
    mark: str

    def token_after(self, number: int) -> str:
        return base64.urlsafe_b64encode(f"{self.mark}:{number}".encode()).decode()


def read_page(collection: str, size: int, token: str, filter: str, findings: Findings) -> Page:
    findings.number("page_size", size, least=0)
    mark = hashlib.sha256(repr((collection, current_tenant(), filter)).encode()).hexdigest()[:16]
    before = _number_in(mark, token)
    if token and before is None:
        expected = f"the next_page_token of an earlier list of {collection} with the same filter"
        findings.problem("page_token", f"got {quoted(token)}; expected {expected}")
    findings.raise_problems()
    return Page(min(size or _DEFAULT_SIZE, _MAX_SIZE), before, mark)


def _number_in(mark: str, token: str) -> int | None:
    try:
        text = base64.urlsafe_b64decode(token).decode()
    except ValueError:
        return None
    match = re.fullmatch(f"{mark}:([0-9]{{1,18}})", text)
    return int(match[1]) if match else None
