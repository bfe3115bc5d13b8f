"""The client that blocks. It holds no logic: each method runs its async twin to the end."""

import builtins
import os
import uuid
from collections.abc import Callable, Generator
from typing import Literal, Self

from hubplan._caller import Caller
from hubplan._catalogs import AsyncCatalogs
from hubplan._dispatch import Dispatch
from hubplan._studies import Studies
from hubplan._transports import BlockingTransport, finish, iterate
from hubplan.v1 import notice_pb2
from hubplan.v1.catalog_pb2 import Catalog
from hubplan.v1.study_pb2 import Study
from hubplan.v1.study_spec_pb2 import StudySpec


class Client:
    """A connection to a gateway at "host:port". Close it, or use it in a `with` block.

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
        token: str | Callable[[], str] | None = None,
        tls: bool | None = None,
        ca_file: str | os.PathLike[str] | None = None,
        client_cert_file: str | os.PathLike[str] | None = None,
        client_key_file: str | os.PathLike[str] | None = None,
        timeout: float = 120.0,
        max_attempts: int | None = 5,
    ) -> None:
        caller = Caller(
            BlockingTransport,
            address,
            token=token,
            tls=tls,
            ca_file=ca_file,
            client_cert_file=client_cert_file,
            client_key_file=client_key_file,
            timeout=timeout,
            max_attempts=max_attempts,
        )
        self._caller = caller
        self._studies = Studies(caller)
        self._catalogs = Catalogs(caller)

    @property
    def catalogs(self) -> "Catalogs":
        """The calls on catalogs."""
        return self._catalogs

    def close(self) -> None:
        """Close the connection. Calls under way fail, and studies go on."""
        finish(self._caller.transport.close())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Client of {self._caller}>"

    def validate(
        self, spec: StudySpec, *, timeout: float | None = None
    ) -> builtins.list[notice_pb2.Warning]:
        """Check a study without solving it. Returns its warnings, or raises InvalidStudyError."""
        return finish(self._studies.validate(spec, timeout=timeout))

    def run(
        self,
        spec: StudySpec,
        *,
        study_id: str | None = None,
        request_id: str | uuid.UUID | None = None,
        on_progress: Callable[[Study], object] | None = None,
        timeout: float | None = None,
    ) -> Study:
        """Create a study and `wait` for it.

        If the caller stops waiting, the study is cancelled, unless `study_id` or `request_id` was
        given: with those, a retry or another caller may be counting on it.
        """
        return finish(
            self._studies.run(
                spec,
                study_id=study_id,
                request_id=request_id,
                on_progress=on_progress,
                timeout=timeout,
            )
        )

    def create(
        self,
        spec: StudySpec,
        *,
        study_id: str | None = None,
        request_id: str | uuid.UUID | None = None,
        timeout: float | None = None,
    ) -> Study:
        """Queue a study. The same `request_id` with the same spec gives the first call's study."""
        return finish(
            self._studies.create(spec, study_id=study_id, request_id=request_id, timeout=timeout)
        )

    def wait(
        self,
        name: str,
        *,
        on_progress: Callable[[Study], object] | None = None,
        timeout: float | None = None,
    ) -> Study:
        """Return a study once it has a result, or raise its error. This never cancels it."""
        return finish(self._studies.wait(name, on_progress=on_progress, timeout=timeout))

    def watch(self, name: str, *, timeout: float | None = None) -> Generator[Study, None, None]:
        """Yield a study now and at each change, until its state is final."""
        return iterate(self._studies.watch(name, timeout=timeout))

    def get(self, name: str, *, with_spec: bool = False, timeout: float | None = None) -> Study:
        """Return a study, with its result if it has one."""
        return finish(self._studies.get(name, with_spec=with_spec, timeout=timeout))

    def list(
        self, *, filter: str | None = None, page_size: int = 100, timeout: float | None = None
    ) -> Generator[Study, None, None]:
        """Yield the studies, newest first, without spec or result."""
        return iterate(self._studies.list(filter=filter, page_size=page_size, timeout=timeout))

    def cancel(self, name: str, *, timeout: float | None = None) -> Study:
        """Stop a study. One that has ended stays as it is."""
        return finish(self._studies.cancel(name, timeout=timeout))

    def delete(self, name: str, *, force: bool = False, timeout: float | None = None) -> None:
        """Remove a study and its results. One that has not ended needs `force`."""
        finish(self._studies.delete(name, force=force, timeout=timeout))

    def dispatch(
        self,
        name: str,
        *,
        case: Literal["plan", "baseline"] | None = None,
        year: int | None = None,
        timeout: float | None = None,
    ) -> Dispatch:
        """Fetch how a study that has succeeded runs: by default both plans, in all years."""
        return finish(self._studies.dispatch(name, case=case, year=year, timeout=timeout))

    def report(
        self, name: str, *, format: Literal["html", "xlsx"] = "html", timeout: float | None = None
    ) -> bytes:
        """Fetch the report of a study that has succeeded, or its workbook, as a file's content."""
        return finish(self._studies.report(name, format=format, timeout=timeout))


class Catalogs:
    """`Client.catalogs`. A `name` is "vendor" or "catalogs/vendor"; "vendor@3" a revision."""

    def __init__(self, _caller: Caller, /) -> None:
        self._catalogs = AsyncCatalogs(_caller)

    def parse(
        self,
        file: str | os.PathLike[str] | bytes,
        *,
        stated: Catalog | None = None,
        timeout: float | None = None,
    ) -> Catalog:
        """Have a CSV, xlsx or YAML file read and checked, and store nothing.

        `stated` gives the title, currency, price year, power unit or source that it lacks.
        """
        return finish(self._catalogs.parse(file, stated=stated, timeout=timeout))

    def create(
        self,
        name: str,
        catalog: Catalog,
        *,
        request_id: str | uuid.UUID | None = None,
        timeout: float | None = None,
    ) -> Catalog:
        """Store a new catalog. Raises AlreadyExistsError if the name is taken."""
        return finish(self._catalogs.create(name, catalog, request_id=request_id, timeout=timeout))

    def get(self, name: str, *, timeout: float | None = None) -> Catalog:
        """Return the latest revision, or the one that `name` gives."""
        return finish(self._catalogs.get(name, timeout=timeout))

    def update(self, catalog: Catalog, *, timeout: float | None = None) -> Catalog:
        """Store a changed catalog as a new revision. Raises ConflictError for an old `etag`."""
        return finish(self._catalogs.update(catalog, timeout=timeout))

    def delete(self, name: str, *, etag: str | None = None, timeout: float | None = None) -> None:
        """Take a catalog out of use. Its revisions stay readable by number."""
        finish(self._catalogs.delete(name, etag=etag, timeout=timeout))

    def export(
        self,
        name: str,
        *,
        format: Literal["yaml", "csv", "xlsx"] = "yaml",
        timeout: float | None = None,
    ) -> bytes:
        """Return the content of a file that `parse` reads back the same."""
        return finish(self._catalogs.export(name, format=format, timeout=timeout))

    def revisions(
        self, name: str, *, page_size: int = 100, timeout: float | None = None
    ) -> Generator[Catalog, None, None]:
        """Yield a catalog's revisions, newest first, without their entries."""
        return iterate(self._catalogs.revisions(name, page_size=page_size, timeout=timeout))

    def list(
        self, *, filter: str | None = None, page_size: int = 100, timeout: float | None = None
    ) -> Generator[Catalog, None, None]:
        """Yield catalogs in order of name, without their entries."""
        return iterate(self._catalogs.list(filter=filter, page_size=page_size, timeout=timeout))
