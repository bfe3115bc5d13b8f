"""The trace that the present work belongs to: for its log lines, onward calls and spans.

Traces are carried as W3C Trace Context whether or not spans are exported.
"""

import re
import secrets
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

_TRACEPARENT = re.compile(
    r"(?!ff)(?P<version>[0-9a-f]{2})-(?!0{32})(?P<trace>[0-9a-f]{32})"
    r"-(?!0{16})(?P<span>[0-9a-f]{16})-(?P<flags>[0-9a-f]{2})(?P<rest>-.*)?"
)
_UID = re.compile(r"[0-9a-f-]{32,36}")
_TRACE_HEADER = "traceparent"
_STUDY_HEADER = "hubplan-study-uid"


@dataclass(frozen=True)
class Position:
    """One span of one trace."""

    trace_id: str
    span_id: str
    sampled: bool
    # Set where the span is recorded.
    note_code: Callable[[str], None] | None = None
    note_study: Callable[[str], None] | None = None


# Records a span, given its name, parent, study and whether it serves a call.
Recorder = Callable[[str, Position | None, str | None, bool], AbstractContextManager[Position]]

_position: ContextVar[Position | None] = ContextVar("position", default=None)
_study_uid: ContextVar[str | None] = ContextVar("study_uid", default=None)
_recorder: Recorder | None = None


def current_traceparent() -> str:
    """Give the W3C `traceparent` of the present span, or outside any an empty string."""
    position = _position.get()
    if position is None:
        return ""
    return f"00-{position.trace_id}-{position.span_id}-{position.sampled:02x}"


def span(
    name: str, *, traceparent: str | None = None, study_uid: str | None = None
) -> AbstractContextManager[None]:
    """Work in a new span: a child of `traceparent` if that is well formed, else of the present.

    The name is exported, so it must hold nothing from a study.
    """
    parent = _parse(traceparent or "") or _position.get()
    return _entered(name, parent, study_uid or _study_uid.get(), serves_call=False)


def call_span(
    method: str, headers: Mapping[str, str | bytes], *, public: bool
) -> AbstractContextManager[None]:
    """Serve a call in the trace that its headers name, and unless it is `public` their study."""
    parent = _parse(str(headers.get(_TRACE_HEADER, "")))
    # Anything else would let a caller write what it likes into the log.
    uid = None if public else _UID.fullmatch(str(headers.get(_STUDY_HEADER, "")))
    return _entered(method, parent, uid[0] if uid else None, serves_call=True)


def note_study(uid: str) -> None:
    """Say which study the rest of the present span is about."""
    _study_uid.set(uid)
    position = _position.get()
    if position and position.note_study:
        position.note_study(uid)


def note_code(code: str) -> None:
    """Say with which gRPC status the present call has ended."""
    position = _position.get()
    if position and position.note_code:
        position.note_code(code)


def trace_headers() -> list[tuple[str, str]]:
    """Give the metadata that carries the present trace and study on to another service."""
    headers = {_TRACE_HEADER: current_traceparent(), _STUDY_HEADER: _study_uid.get()}
    return [(name, value) for name, value in headers.items() if value]


def log_fields() -> dict[str, str]:
    position = _position.get()
    fields = {"trace_id": position.trace_id if position else None, "study_uid": _study_uid.get()}
    return {name: value for name, value in fields.items() if value}


@contextmanager
def recording_with(recorder: Recorder) -> Iterator[None]:
    global _recorder
    before, _recorder = _recorder, recorder
    try:
        yield
    finally:
        _recorder = before


@contextmanager
def _entered(
    name: str, parent: Position | None, study_uid: str | None, *, serves_call: bool
) -> Iterator[None]:
    before = _position.get(), _study_uid.get()
    with (_recorder or _unrecorded)(name, parent, study_uid, serves_call) as position:
        _position.set(position)
        _study_uid.set(study_uid)
        try:
            yield
        finally:
            # Not by token, since a generator may be closed by another task than ran it.
            _position.set(before[0])
            _study_uid.set(before[1])


@contextmanager
def _unrecorded(
    _name: str, parent: Position | None, _study_uid: str | None, _serves_call: bool
) -> Iterator[Position]:
    # A span that is never exported must not become the parent of another service's spans.
    yield parent or Position(secrets.token_hex(16), secrets.token_hex(8), sampled=True)


def _parse(traceparent: str) -> Position | None:
    match = _TRACEPARENT.fullmatch(traceparent.strip())
    # Only later versions may add fields.
    if not match or (match["rest"] and match["version"] == "00"):
        return None
    return Position(match["trace"], match["span"], bool(int(match["flags"], 16) & 1))
