"""What can be done with catalogs, stored or built in. Every method blocks."""

import base64
import hashlib
import re
from contextlib import suppress

from google.rpc import code_pb2

from hubplan.v1.catalog_pb2 import Catalog
from hubplan_services.catalog import builtin
from hubplan_services.catalog.content import (
    as_revision,
    check_content,
    content_of,
    digest_of,
    summary_of,
)
from hubplan_services.catalog.filters import Facts, read_filter
from hubplan_services.catalog.store import CatalogStore, Head, OvertakenError
from hubplan_services.runtime.errors import RequestIdReusedError, StatusError
from hubplan_services.runtime.findings import Findings, suggestion

ID = re.compile(r"[a-z][a-z0-9-]{0,62}")
AN_ID = "up to 63 lower-case letters, digits and hyphens, starting with a letter"

_NAME = re.compile(rf"catalogs/({ID.pattern})(?:@([1-9][0-9]{{0,8}}))?")
_FILTER_WORDS = ("name", "title", "currency", "power_unit", "source", "built_in")
_DEFAULT_PAGE_SIZE = 50
_MAX_PAGE_SIZE = 1_000
_MAX_REQUEST_ID_LENGTH = 128


class Library:
    def __init__(self, store: CatalogStore) -> None:
        self._store = store

    def get(self, name: str) -> Catalog:
        return self.find(*_read_name(name, revisions=True))

    def find(self, catalog_id: str, revision: int | None) -> Catalog:
        if catalog_id in builtin.ids():
            catalog = builtin.load(catalog_id)
            _check_revision(catalog_id, revision, catalog.revision)
            return catalog
        head = self._head(catalog_id, even_deleted=revision is not None)
        _check_revision(catalog_id, revision, head.revision)
        return self._store.revision(catalog_id, revision or head.revision)

    def create(self, catalog_id: str, catalog: Catalog, request_id: str) -> Catalog:
        findings = Findings()
        if not ID.fullmatch(catalog_id) or catalog_id.startswith(builtin.PREFIX):
            expected = f"{AN_ID} but not with {builtin.PREFIX!r}"
            findings.problem("catalog_id", f"got {catalog_id[:80]!r}; expected {expected}")
        findings.count("request_id", len(request_id), _MAX_REQUEST_ID_LENGTH, "characters")
        name, content = f"catalogs/{catalog_id}", _checked(catalog, findings)
        while True:
            # In this order, a retry that races with its first call never takes it for a stranger.
            head = self._store.head(catalog_id)
            if request_id and (earlier := self._store.made_by(request_id)):
                if earlier.name == name and _same(earlier, content):
                    return _with_warnings(earlier, findings)
                raise RequestIdReusedError(request_id, earlier.name)
            if head and not head.deleted:
                raise StatusError(code_pb2.ALREADY_EXISTS, f"{name} exists already")
            with suppress(OvertakenError):
                return _with_warnings(self._add(catalog_id, content, head, request_id), findings)

    def update(self, catalog: Catalog) -> Catalog:
        catalog_id, findings = _writable_id(catalog.name), Findings()
        findings.require("etag", bool(catalog.etag), "that of the revision which this replaces")
        content = _checked(catalog, findings)
        while True:
            head = self._head(catalog_id)
            latest = self._store.revision(catalog_id, head.revision)
            if _same(latest, content):
                return _with_warnings(latest, findings)
            _check_etag(catalog.etag, latest)
            with suppress(OvertakenError):
                return _with_warnings(self._add(catalog_id, content, head, ""), findings)

    def delete(self, name: str, etag: str) -> None:
        catalog_id = _writable_id(name)
        while True:
            head = self._head(catalog_id)
            if etag:
                _check_etag(etag, self._store.revision(catalog_id, head.revision))
            with suppress(OvertakenError):
                return self._store.delete(head)

    def page(self, filter_text: str, size: int, token: str) -> tuple[list[Catalog], str]:
        findings = Findings()
        wanted = read_filter(
            findings, "filter", filter_text, words=_FILTER_WORDS, numbers=["price_year"]
        )
        size, last = _read_page(findings, size, token, filter_text, _NAME.pattern)
        found = [
            each
            for each in self._summaries()
            if each.name > last and wanted and wanted.keeps(_facts(each))
        ]
        return found[:size], _token(filter_text, found[size - 1].name) if found[size:] else ""

    def history(self, name: str, size: int, token: str) -> tuple[list[Catalog], str]:
        catalog_id, _ = _read_name(name, revisions=False)
        size, start = _read_page(Findings(), size, token, name, "[0-9]{1,9}")
        if catalog_id in builtin.ids():
            return [summary_of(builtin.load(catalog_id))], ""
        head = self._head(catalog_id, even_deleted=True)
        found = self._store.history(catalog_id, int(start or head.revision), size + 1)
        return found[:size], _token(name, str(found[size].revision)) if found[size:] else ""

    def _summaries(self) -> list[Catalog]:
        built_in = [summary_of(builtin.load(each)) for each in builtin.ids()]
        return sorted([*built_in, *self._store.latest_summaries()], key=lambda each: each.name)

    def _head(self, catalog_id: str, *, even_deleted: bool = False) -> Head:
        head = self._store.head(catalog_id)
        if head is None:
            known = (each.name.removeprefix("catalogs/") for each in self._summaries())
            message = f"there is no catalog {catalog_id!r}{suggestion(catalog_id, known)}"
            raise StatusError(code_pb2.NOT_FOUND, message)
        if head.deleted and not even_deleted:
            raise StatusError(
                code_pb2.NOT_FOUND,
                f"the catalog {catalog_id!r} was deleted; its revisions, up to {head.revision}, "
                "can still be asked for by number",
            )
        return head

    def _add(
        self, catalog_id: str, content: Catalog, head: Head | None, request_id: str
    ) -> Catalog:
        catalog = as_revision(content, catalog_id, head.revision + 1 if head else 1)
        catalog.revision_create_time.GetCurrentTime()
        self._store.add(catalog_id, catalog, head, request_id)
        return catalog


def _checked(catalog: Catalog, findings: Findings) -> Catalog:
    content = content_of(catalog)
    check_content(findings, content)
    findings.raise_problems()
    return content


def _with_warnings(catalog: Catalog, findings: Findings) -> Catalog:
    catalog.warnings.extend(findings.warnings)
    return catalog


def _same(first: Catalog, second: Catalog) -> bool:
    return digest_of(first) == digest_of(second)


def _read_name(name: str, *, revisions: bool) -> tuple[str, int | None]:
    found, findings = _NAME.fullmatch(name), Findings()
    if not found or (found[2] and not revisions):
        expected = "'catalogs/ID' or 'catalogs/ID@REVISION'" if revisions else "'catalogs/ID'"
        findings.problem("name", f"got {name[:100]!r}; expected {expected}, with an ID of {AN_ID}")
    findings.raise_problems()
    catalog_id, _, revision = name.removeprefix("catalogs/").partition("@")
    return catalog_id, int(revision) if revision else None


def _writable_id(name: str) -> str:
    catalog_id, _ = _read_name(name, revisions=False)
    if catalog_id in builtin.ids():
        message = f"{name} is built in, and cannot be changed; export it and import a copy"
        raise StatusError(code_pb2.FAILED_PRECONDITION, message)
    return catalog_id


def _check_revision(catalog_id: str, revision: int | None, latest: int) -> None:
    if revision is not None and not 1 <= revision <= latest:
        message = f"the catalog {catalog_id!r} has no revision {revision}; its latest is {latest}"
        raise StatusError(code_pb2.NOT_FOUND, message)


def _check_etag(etag: str, latest: Catalog) -> None:
    if etag != latest.etag:
        raise StatusError(
            code_pb2.ABORTED,
            f"got the etag {etag[:80]!r}, but {latest.name} is now at revision {latest.revision}; "
            "read it again, and repeat the change",
        )


def _facts(catalog: Catalog) -> Facts:
    return {
        **{name: [getattr(catalog, name)] for name in _FILTER_WORDS},
        "name": [catalog.name, catalog.name.removeprefix("catalogs/")],
        "price_year": [catalog.price_year] if catalog.HasField("price_year") else [],
    }


def _token(question: str, place: str) -> str:
    """Hold a place in the order, so that new and deleted catalogs shift nothing."""
    text = f"{hashlib.sha256(question.encode()).hexdigest()[:8]}:{place}"
    return base64.urlsafe_b64encode(text.encode()).decode()


def _read_page(
    findings: Findings, size: int, token: str, question: str, pattern: str
) -> tuple[int, str]:
    findings.number("page_size", size, least=0)
    place = ""
    with suppress(ValueError):
        place = base64.urlsafe_b64decode(token).decode().partition(":")[2]
    if token and not (token == _token(question, place) and re.fullmatch(pattern, place)):
        expected = "the next_page_token of the same request"
        findings.problem("page_token", f"got {token[:140]!r}; expected {expected}")
    findings.raise_problems()
    return min(size or _DEFAULT_PAGE_SIZE, _MAX_PAGE_SIZE), place
