"""Channel settings, and the SDK's errors for the statuses that come back on channels."""

import ipaddress
import re
from contextlib import suppress
from typing import Any

import grpc
from google.protobuf.message import DecodeError
from google.rpc import code_pb2
from google.rpc.error_details_pb2 import BadRequest, ErrorInfo, RetryInfo
from google.rpc.status_pb2 import Status

from hubplan import _errors as errors
from hubplan._limits import MAX_MESSAGE_BYTES
from hubplan.v1.notice_pb2 import Infeasibility
from hubplan.v1.study_pb2 import Study

# Every problem of a study travels in the trailers of one call.
_MAX_METADATA_BYTES = 8 * 1024 * 1024
_ERRORS: dict[int, type[errors.HubplanError]] = {
    code_pb2.UNAUTHENTICATED: errors.UnauthenticatedError,
    code_pb2.PERMISSION_DENIED: errors.PermissionDeniedError,
    code_pb2.NOT_FOUND: errors.NotFoundError,
    code_pb2.ALREADY_EXISTS: errors.AlreadyExistsError,
    code_pb2.FAILED_PRECONDITION: errors.ConflictError,
    code_pb2.ABORTED: errors.ConflictError,
}
# gRPC reports a failed handshake as UNAVAILABLE, and only these words of its message say why.
_TLS_FAULTS = {
    "WRONG_VERSION_NUMBER": "the server does not use TLS",
    "Hostname Verification|not in peer certificate": "its certificate is for another name",
    "certificate has expired": "its certificate has expired",
    "CERTIFICATE_VERIFY_FAILED": "its certificate is not from a trusted authority",
    "ALERT_(CERTIFICATE|UNKNOWN_CA|BAD_CERTIFICATE)": "it needs a trusted client certificate",
}
# A server that wants TLS, or a client certificate, may only close the connection.
_HANG_UP = re.compile(r"failed to connect.*(Socket closed|Connection reset|Broken pipe)")
HUNG_UP = "it hung up at once, as a server does that needs TLS or a client certificate"
# A connection that is cut may also show as UNKNOWN or INTERNAL.
_CUT = re.compile(r"Stream removed|Received RST_STREAM")


def channel_options(address: str) -> list[tuple[str, int]]:
    options = [
        ("grpc.max_send_message_length", MAX_MESSAGE_BYTES),
        ("grpc.max_receive_message_length", MAX_MESSAGE_BYTES),
        ("grpc.max_metadata_size", _MAX_METADATA_BYTES),
        ("grpc.absolute_max_metadata_size", 2 * _MAX_METADATA_BYTES),
        ("grpc.initial_reconnect_backoff_ms", 200),
        ("grpc.max_reconnect_backoff_ms", 2_000),
        # Finds a connection that died in silence. Servers allow a ping in five minutes by default.
        ("grpc.keepalive_time_ms", 330_000),
        ("grpc.keepalive_timeout_ms", 20_000),
        # A new client must not inherit the backoff of another that failed.
        ("grpc.use_local_subchannel_pool", 1),
    ]
    if is_loopback(address):
        options.append(("grpc.enable_http_proxy", 0))
    return options


def open_channel(address: str) -> grpc.Channel:
    """Open a channel in plain text, to a service on this machine."""
    return grpc.insecure_channel(address, channel_options(address))


def is_loopback(address: str) -> bool:
    host = address.rpartition(":")[0].strip("[]")
    try:
        return host.lower() == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def error_of_call(
    call: grpc.RpcError, address: str, token: str | None = None
) -> errors.HubplanError:
    """Give the error of a failed call. `token` is hidden, in case a proxy has quoted it."""
    status = _status_of(call)
    if token:
        status.message = re.sub(rf"(?<!\w){re.escape(token)}(?!\w)", "[token]", status.message)
    code, message = status.code, status.message
    error: errors.HubplanError
    if code == code_pb2.INVALID_ARGUMENT:
        error = errors.InvalidInputError(_problems(status))
    elif code == code_pb2.DEADLINE_EXCEEDED:
        error = errors.DeadlineExceededError(f"no answer from {address} in time: {message}")
    elif code == code_pb2.UNAVAILABLE and (fault := _tls_fault(message)):
        error = errors.TlsError(f"TLS with {address} failed: {fault}")
    # A server that shuts down cancels the calls that it holds.
    elif code in (code_pb2.UNAVAILABLE, code_pb2.CANCELLED) or _CUT.match(message):
        error = errors.UnavailableError(f"no answer from {address}: {_cause(message)}")
    elif code == code_pb2.RESOURCE_EXHAUSTED and _detail(status, RetryInfo).HasField("retry_delay"):
        error = errors.QueueFullError(message)
    elif code in _ERRORS:
        error = _ERRORS[code](message)
    else:
        error = errors.HubplanError(f"{message} ({_code_name(code)})")
    return _described(error, status)


def error_of_study(study: Study) -> errors.HubplanError:
    """Give the error of a study that ended with no result. Its code says nothing of the call."""
    status = study.error
    error: errors.StudyFailedError | errors.StudyCancelledError
    if study.state == Study.CANCELLED:
        error = errors.StudyCancelledError(f"{study.name} was cancelled")
    elif status.code == code_pb2.INVALID_ARGUMENT:
        return _described(errors.InvalidStudyError(_problems(status)), status)
    elif _detail(status, ErrorInfo).reason == "NO_FEASIBLE_PLAN":
        shortfalls = _detail(status, Infeasibility).shortfalls
        error = errors.NoFeasiblePlanError(status.message, shortfalls)
    else:
        code = _code_name(status.code)
        error = errors.StudyFailedError(f"{study.name} failed: {status.message} ({code})")
    error.study = study
    return _described(error, status)


def _status_of(call: grpc.RpcError) -> Status:
    status = Status(code=call.code().value[0], message=call.details() or "")
    trailers: Any = call.trailing_metadata() or ()
    for key, value in trailers:
        if key == "grpc-status-details-bin":
            with suppress(DecodeError):
                rich = Status.FromString(value)
                if rich.code == status.code:  # Otherwise a proxy has changed the status.
                    status.details.extend(rich.details)
    return status


def _described(error: errors.HubplanError, status: Status) -> errors.HubplanError:
    error.code = _code_name(status.code)
    error.reason = _detail(status, ErrorInfo).reason or None
    if (retry := _detail(status, RetryInfo)).HasField("retry_delay"):
        error.retry_delay = max(0.0, retry.retry_delay.ToNanoseconds() / 1e9)
    return error


def _detail(status: Status, kind: Any) -> Any:
    """Give the status's detail of one kind, or an empty one."""
    message = kind()
    for detail in status.details:
        if detail.Is(kind.DESCRIPTOR):
            detail.Unpack(message)
    return message


def _problems(status: Status) -> list[errors.Problem]:
    violations = _detail(status, BadRequest).field_violations
    problems = [errors.Problem(each.field, each.description) for each in violations]
    return problems or [errors.Problem("", status.message)]


def _tls_fault(message: str) -> str | None:
    # A gateway's own words, of its trouble with another service, never start like this.
    if not message.startswith("failed to connect to all addresses"):
        return None
    return next((fault for sign, fault in _TLS_FAULTS.items() if re.search(sign, message)), None)


def _cause(message: str) -> str:
    if _HANG_UP.match(message):
        return HUNG_UP
    if re.match(r"failed to connect.*Connection refused", message):
        return "the connection was refused"
    return message


def _code_name(code: int) -> str:
    return str(code_pb2.Code.Name(code) if code in code_pb2.Code.values() else code)
