"""Turns failures into `google.rpc.Status` messages that fit in a call's trailers."""

from collections.abc import Sequence
from typing import TypeVar

from google.protobuf.message import Message
from google.rpc import code_pb2
from google.rpc.error_details_pb2 import BadRequest, ErrorInfo
from google.rpc.status_pb2 import Status

from hubplan.v1.notice_pb2 import Infeasibility, Problem
from hubplan_services.runtime.errors import (
    InvalidInputError,
    NoFeasiblePlanError,
    RequestIdReusedError,
    StatusError,
)

# What our own channels accept. The planner needs the room for its shortfalls.
MAX_METADATA_BYTES = 1024 * 1024

# A client with default settings drops trailers above 8 KiB, and reports that instead of the error.
# The problems travel in base64, and the message twice, once with percent escapes.
_PROBLEMS_BYTES = 4_500
_SUMMARY_BYTES = 250
_FIELD_BYTES = 500
_DESCRIPTION_BYTES = 2_000

_Message = TypeVar("_Message", bound=Message)


def status_of(error: Exception, service: str) -> Status:
    """Say what a caller should hear of a failure. One that nobody meant is logged."""
    if isinstance(error, StatusError):
        return error.status
    if isinstance(error, RequestIdReusedError):
        status = _bad_request(error.problems)
        status.details.add().Pack(ErrorInfo(domain="hubplan", reason="REQUEST_ID_REUSED"))
        return status
    if isinstance(error, InvalidInputError):
        return _bad_request(error.problems)
    if isinstance(error, NoFeasiblePlanError):
        return _no_feasible_plan(error)
    # Imported only here, since a worker has no other use for it.
    import structlog

    structlog.get_logger().error("unexpected failure", service=service, exc_info=error)
    return Status(
        code=code_pb2.INTERNAL,
        message=f"the {service} service failed with an unexpected {type(error).__name__}. This is "
        "a fault in Hubplan; HUBPLAN_LOG_LEVEL=debug logs its details",
    )


def _bad_request(problems: Sequence[Problem]) -> Status:
    violations = _leading(
        [
            BadRequest.FieldViolation(
                field=_shorten(problem.field, _FIELD_BYTES),
                description=_shorten(problem.description, _DESCRIPTION_BYTES),
            )
            for problem in problems
        ],
        _PROBLEMS_BYTES,
    )
    detail = BadRequest(field_violations=violations)
    if left_out := len(problems) - len(violations):
        detail.field_violations.add(
            description=f"and {left_out:,} more; ValidateStudy lists all the problems of a study",
            reason="MORE_PROBLEMS",
        )
    summary = "; ".join(
        f"{each.field}: {each.description}" if each.field else each.description
        for each in violations
    )
    if len(problems) > 1:
        summary = f"{len(problems):,} problems: {summary}"
    return _status(code_pb2.INVALID_ARGUMENT, _shorten(summary, _SUMMARY_BYTES), detail)


def _no_feasible_plan(error: NoFeasiblePlanError) -> Status:
    return _status(
        code_pb2.FAILED_PRECONDITION,
        _shorten(str(error), MAX_METADATA_BYTES // 16),
        ErrorInfo(domain="hubplan", reason="NO_FEASIBLE_PLAN"),
        Infeasibility(shortfalls=_leading(error.shortfalls, MAX_METADATA_BYTES // 4)),
    )


def _status(code: int, message: str, *details: Message) -> Status:
    status = Status(code=code, message=message)
    for detail in details:
        status.details.add().Pack(detail)
    return status


def _leading(messages: Sequence[_Message], most_bytes: int) -> Sequence[_Message]:
    """Keep as many messages, from the first, as fit in a repeated field of this size."""
    for count, message in enumerate(messages):
        most_bytes -= message.ByteSize() + 3  # Each has a tag and a length.
        if most_bytes < 0:
            return messages[:count]
    return messages


def _shorten(text: str, most_bytes: int) -> str:
    encoded = text.encode(errors="replace")
    if len(encoded) <= most_bytes:
        return encoded.decode()
    return encoded[: most_bytes - 3].decode(errors="ignore") + "..."
