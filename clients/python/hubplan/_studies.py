"""The calls on studies. AsyncClient is this class, and Client runs it to the end in one thread."""

# A timeout here is a deadline that the server is told of, which asyncio.timeout is not.
# ruff: noqa: ASYNC109

import builtins
import uuid
from collections.abc import AsyncGenerator, Callable
from contextlib import aclosing, suppress
from typing import Literal

from hubplan import _downloads, _watching
from hubplan import _gateway as gateway
from hubplan._arguments import check_callback, page_size_of, request_id_of, text
from hubplan._caller import Caller
from hubplan._dispatch import Dispatch
from hubplan._errors import (
    DeadlineExceededError,
    HubplanError,
    InvalidInputError,
    InvalidStudyError,
    NotFoundError,
    Problem,
    QueueFullError,
)
from hubplan._gateway import full_name
from hubplan._limits import MAX_MESSAGE_BYTES
from hubplan._retries import Deadline
from hubplan._rpc import error_of_study
from hubplan.v1 import gateway_service_pb2 as api
from hubplan.v1 import notice_pb2
from hubplan.v1.study_pb2 import Study
from hubplan.v1.study_spec_pb2 import StudySpec

_ABANDON_SECONDS = 5.0
# Room in a message for what a request holds beside its spec.
_ENVELOPE_BYTES = 1024


class Studies:
    def __init__(self, caller: Caller) -> None:
        self._caller = caller

    async def validate(
        self, spec: StudySpec, *, timeout: float | None = None
    ) -> builtins.list[notice_pb2.Warning]:
        """Check a study without solving it. Returns its warnings, or raises InvalidStudyError."""
        _check_spec(spec)
        return await self._validate(spec, self._caller.deadline(timeout))

    async def run(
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
        request = _create_request(spec, study_id, request_id)
        check_callback(on_progress)
        deadline = Deadline(timeout)
        name, in_callback = None, False
        try:
            first = Deadline(min(self._caller.timeout, timeout or self._caller.timeout))
            name = (await self._create(request, first)).name
            async with aclosing(_watching.watch(self._caller, name, deadline)) as changes:
                async for study in changes:
                    in_callback = True
                    if on_progress:
                        await self._caller.transport.settle(on_progress(study))
                    in_callback = False
        except GeneratorExit:
            raise  # The coroutine is being discarded, and can wait for nothing more.
        except BaseException as error:
            is_fault_of_server = isinstance(error, HubplanError) and not in_callback
            if not is_fault_of_server or isinstance(error, DeadlineExceededError):
                fate: str | None
                if study_id or request_id:
                    fate = f"{name or 'The study'} was not cancelled, and may still be running."
                else:
                    fate = await self._abandon(request, name)
                if fate and is_fault_of_server:
                    error.args = (f"{error}. {fate}",)  # A log of str(error) would miss a note.
                elif fate:
                    error.add_note(fate)
            raise
        return _succeeded(study)

    async def create(
        self,
        spec: StudySpec,
        *,
        study_id: str | None = None,
        request_id: str | uuid.UUID | None = None,
        timeout: float | None = None,
    ) -> Study:
        """Queue a study. The same `request_id` with the same spec gives the first call's study."""
        deadline = self._caller.deadline(timeout)
        study = await self._create(_create_request(spec, study_id, request_id), deadline)
        # The study exists now. An error here would hide its name, and invite a second one.
        with suppress(HubplanError):
            return await self._caller.once(
                gateway.GET, api.GetStudyRequest(name=study.name), deadline
            )
        return study

    async def wait(
        self,
        name: str,
        *,
        on_progress: Callable[[Study], object] | None = None,
        timeout: float | None = None,
    ) -> Study:
        """Return a study once it has a result, or raise its error. This never cancels it."""
        check_callback(on_progress)
        async with aclosing(self.watch(name, timeout=timeout)) as changes:
            async for study in changes:
                if on_progress:
                    await self._caller.transport.settle(on_progress(study))
        return _succeeded(study)

    def watch(self, name: str, *, timeout: float | None = None) -> AsyncGenerator[Study, None]:
        """Yield a study now and at each change, until its state is final."""
        return _watching.watch(self._caller, full_name(name), Deadline(timeout))

    async def get(
        self, name: str, *, with_spec: bool = False, timeout: float | None = None
    ) -> Study:
        """Return a study, with its result if it has one."""
        view = api.FULL if with_spec else api.RESULT
        request = api.GetStudyRequest(name=full_name(name), view=view)
        return await self._caller.call(gateway.GET, request, self._caller.deadline(timeout))

    async def list(
        self, *, filter: str | None = None, page_size: int = 100, timeout: float | None = None
    ) -> AsyncGenerator[Study, None]:
        """Yield the studies, newest first, without spec or result."""
        request = api.ListStudiesRequest(
            filter=text("filter", filter), page_size=page_size_of(page_size)
        )
        async with aclosing(self._caller.pages(gateway.LIST, request, timeout)) as pages:
            async for page in pages:
                for study in page.studies:
                    yield study

    async def cancel(self, name: str, *, timeout: float | None = None) -> Study:
        """Stop a study. One that has ended stays as it is."""
        request = api.CancelStudyRequest(name=full_name(name))
        return await self._caller.call(gateway.CANCEL, request, self._caller.deadline(timeout))

    async def delete(self, name: str, *, force: bool = False, timeout: float | None = None) -> None:
        """Remove a study and its results. One that has not ended needs `force`."""
        caller, deadline = self._caller, self._caller.deadline(timeout)
        look = api.GetStudyRequest(name=full_name(name), view=api.BASIC)
        request = api.DeleteStudyRequest(name=look.name, force=force)
        meant: Study | None = None

        async def attempt() -> None:
            # After an answer is lost the name may be another study's, so look before each try.
            nonlocal meant
            present = await caller.once(gateway.GET, look, deadline)
            if meant is None or present.create_time == meant.create_time:
                meant = present
                await caller.once(gateway.DELETE, request, deadline)

        try:
            await caller.retrying(attempt, deadline)
        except NotFoundError:
            if meant is None:
                raise

    async def dispatch(
        self,
        name: str,
        *,
        case: Literal["plan", "baseline"] | None = None,
        year: int | None = None,
        timeout: float | None = None,
    ) -> Dispatch:
        """Fetch how a study that has succeeded runs: by default both plans, in all years."""
        deadline = self._caller.deadline(timeout)
        return await _downloads.dispatch(self._caller, full_name(name), case, year, deadline)

    async def report(
        self, name: str, *, format: Literal["html", "xlsx"] = "html", timeout: float | None = None
    ) -> bytes:
        """Fetch the report of a study that has succeeded, or its workbook, as a file's content."""
        deadline = self._caller.deadline(timeout)
        return await _downloads.report(self._caller, full_name(name), format, deadline)

    async def _validate(
        self, spec: StudySpec, deadline: Deadline
    ) -> builtins.list[notice_pb2.Warning]:
        request = api.ValidateStudyRequest(spec=spec)
        try:
            response = await self._caller.call(gateway.VALIDATE, request, deadline)
        except InvalidInputError as error:
            raise _invalid_study(error.problems, spec, error.reason) from None
        if response.problems:
            problems = [Problem(each.field, each.description) for each in response.problems]
            raise _invalid_study(problems, spec)
        return builtins.list(response.warnings)

    async def _create(self, request: api.CreateStudyRequest, deadline: Deadline) -> Study:
        """Give as much of the new study as its operation tells."""
        try:
            operation = await self._caller.call(gateway.CREATE, request, deadline)
        except InvalidInputError as error:
            # An error has room for only so many problems, and ends with a line that says so.
            if len(error.problems) > 1 and not error.problems[-1].field:
                await self._validate(request.study.spec, deadline)
            raise _invalid_study(error.problems, request.study.spec, error.reason) from None
        if operation.HasField("response"):
            return Study.FromString(operation.response.value)
        metadata = api.StudyOperationMetadata.FromString(operation.metadata.value)
        return Study(
            name=metadata.study,
            display_name=request.study.spec.name,
            state=metadata.state,
            progress=metadata.progress,
            error=operation.error if operation.HasField("error") else None,
            operation=operation.name,
        )

    async def _abandon(self, request: api.CreateStudyRequest, name: str | None) -> str | None:
        """Cancel the study, and say what became of it, if there is one."""
        seconds = min(_ABANDON_SECONDS, self._caller.timeout)
        try:
            # A call that never returned may yet create it. Repeating that call settles the
            # race, and cannot name a study that is someone else's.
            name = name or (await self._create(request, Deadline(seconds))).name
            study = await self.cancel(name, timeout=seconds)
        except (InvalidInputError, QueueFullError, NotFoundError):
            return None
        except HubplanError as error:
            subject = name or "The study"
            return f"{subject} could not be cancelled, and may still be running: {error}"
        has_ended = study.state in (Study.SUCCEEDED, Study.FAILED)
        return f"{name} had already ended." if has_ended else f"{name} was cancelled."


def _succeeded(study: Study) -> Study:
    if study.state != Study.SUCCEEDED:
        raise error_of_study(study)
    return study


def _invalid_study(
    problems: list[Problem], spec: StudySpec, reason: str | None = None
) -> InvalidStudyError:
    error = InvalidStudyError(problems, spec)
    error.code, error.reason = "INVALID_ARGUMENT", reason
    return error


def _check_spec(spec: StudySpec) -> None:
    if not isinstance(spec, StudySpec):
        raise TypeError(
            f"spec: got a {type(spec).__name__}; expected a StudySpec, as load_study and "
            "parse_study give"
        )
    if (size := spec.ByteSize()) > (most := MAX_MESSAGE_BYTES - _ENVELOPE_BYTES):
        description = f"got a study of {size:,} bytes with its files; the limit is {most:,}"
        raise InvalidStudyError([Problem("", description)], spec)


def _create_request(
    spec: StudySpec, study_id: str | None, request_id: str | uuid.UUID | None
) -> api.CreateStudyRequest:
    _check_spec(spec)
    return api.CreateStudyRequest(
        study=Study(spec=spec),
        study_id=text("study_id", study_id),
        request_id=request_id_of(request_id),
    )
