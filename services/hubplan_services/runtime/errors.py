"""The failures that domain code raises. The server turns each into a gRPC status."""

from collections.abc import Iterable

from google.protobuf.any_pb2 import Any
from google.rpc.status_pb2 import Status

from hubplan.v1.notice_pb2 import Problem, Shortfall


class InvalidInputError(Exception):
    """Bad input: INVALID_ARGUMENT, with every problem in a BadRequest."""

    def __init__(self, problems: Iterable[Problem]) -> None:
        self.problems = list(problems)
        super().__init__("; ".join(f"{each.field}: {each.description}" for each in self.problems))


class RequestIdReusedError(InvalidInputError):
    """Bad input, with the reason REQUEST_ID_REUSED."""

    def __init__(self, request_id: str, made: str) -> None:
        description = (
            f"got {request_id!r}, which made {made} from a different request; expected a new id, "
            "or the same request again"
        )
        super().__init__([Problem(field="request_id", description=description)])


class NoFeasiblePlanError(Exception):
    """No design serves the demand: FAILED_PRECONDITION, with the reason NO_FEASIBLE_PLAN."""

    def __init__(self, message: str, shortfalls: Iterable[Shortfall] = ()) -> None:
        self.shortfalls = list(shortfalls)
        super().__init__(message)


class StatusError(Exception):
    """Any other failure that is meant for the caller. It is sent as it is."""

    def __init__(self, code: int, message: str, details: Iterable[Any] = ()) -> None:
        self.status = Status(code=code, message=message, details=details)
        super().__init__(message)
