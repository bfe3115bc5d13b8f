"""The errors that the SDK raises."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from hubplan.v1.notice_pb2 import Shortfall
    from hubplan.v1.study_pb2 import Study
    from hubplan.v1.study_spec_pb2 import StudySpec


@dataclass(frozen=True)
class Problem:
    """A fault in the input. `field` is empty for a whole file, and `line` counts from 1."""

    field: str
    description: str
    line: int | None = None

    def __str__(self) -> str:
        line = f"line {self.line}" if self.line else ""
        return ": ".join(part for part in (line, self.field, self.description) if part)


class HubplanError(Exception):
    """The base of every error that the SDK raises.

    `code` names the gRPC status, such as "NOT_FOUND", and `reason` any finer cause that the server
    gave. `retry_delay` is the seconds that it asked the caller to wait. Each may be None.
    """

    code: str | None = None
    reason: str | None = None
    retry_delay: float | None = None


class InvalidInputError(HubplanError):
    """Bad input, with every problem found."""

    problems: list[Problem]

    def __init__(self, problems: Iterable[Problem]) -> None:
        self.problems = list(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


class InvalidStudyError(InvalidInputError):
    """Bad input in a study. `spec` is as much of it as could be read."""

    spec: StudySpec | None

    def __init__(self, problems: Iterable[Problem], spec: StudySpec | None = None) -> None:
        super().__init__(problems)
        self.spec = spec


class UnauthenticatedError(HubplanError):
    """The token is missing, wrong or expired, or the function that gives one failed."""


class PermissionDeniedError(HubplanError):
    """The caller is known, and may not make this call."""


class NotFoundError(HubplanError):
    """The caller has no study or catalog of that name."""


class ConflictError(HubplanError):
    """The present state of the study or catalog does not allow the call."""


class AlreadyExistsError(ConflictError):
    """The id is taken."""


class QueueFullError(HubplanError):
    """The server has no room now, and kept nothing. Call again after `retry_delay` seconds."""


class DeadlineExceededError(HubplanError):
    """Time ran out. What was asked for may have been done all the same."""


class UnavailableError(HubplanError):
    """The server could not be reached, or could not work just now."""


class TlsError(HubplanError):
    """Client and server do not agree on TLS, or one does not trust the other's certificate."""


class StudyFailedError(HubplanError):
    """The study was accepted, and ended with an error in place of a result."""

    study: Study


class NoFeasiblePlanError(StudyFailedError):
    """No design serves the demand. `shortfalls` are those of the design that comes nearest."""

    shortfalls: list[Shortfall]

    def __init__(self, message: str, shortfalls: Iterable[Shortfall] = ()) -> None:
        self.shortfalls = list(shortfalls)
        super().__init__(message)


class StudyCancelledError(HubplanError):
    """The study was cancelled before it had a result."""

    study: Study
