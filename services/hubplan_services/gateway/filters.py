"""The filter of a list of studies, as a condition on their table."""

import operator
from collections.abc import Callable
from typing import Any

import sqlalchemy as sa
from google.protobuf.timestamp_pb2 import Timestamp

from hubplan.v1.study_pb2 import Study
from hubplan_services.gateway.names import STUDIES, quoted
from hubplan_services.gateway.storage.tables import studies
from hubplan_services.runtime.filters import parse_filter
from hubplan_services.runtime.findings import Findings

_EQUALITIES = {"=": operator.eq, "!=": operator.ne}
_ORDERINGS = _EQUALITIES | {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_STATES = [name for name, number in Study.State.items() if number]
_LARGEST_TIME = 2**63 - 1


class _MisfitError(Exception):
    def __init__(self, got: str, expected: str) -> None:
        super().__init__(f"got {quoted(got)}; expected {expected}")


def read_filter(text: str, findings: Findings) -> sa.ColumnElement[bool]:
    """Give the condition that a filter sets. Its faults go to `findings`."""
    groups: list[list[sa.ColumnElement[bool]]] = []
    for group in parse_filter(findings, "filter", text, "state = RUNNING"):
        groups.append([])
        for comparison in group:
            try:
                groups[-1].append(_compare(*comparison))
            except _MisfitError as error:
                findings.problem("filter", str(error))
    return sa.and_(sa.true(), *(sa.or_(*group) for group in groups if group))


def _compare(field: str, sign: str, value: str) -> sa.ColumnElement[bool]:
    if field not in _FIELDS:
        raise _MisfitError(field, f"one of the fields {', '.join(_FIELDS)}")
    column, signs, read = _FIELDS[field]
    if sign not in signs:
        raise _MisfitError(sign, f"{' or '.join(signs)} after {field}")
    condition: sa.ColumnElement[bool] = signs[sign](column, read(value))
    return condition


def _state(value: str) -> int:
    if value.upper() not in _STATES:
        raise _MisfitError(value, f"one of the states {', '.join(_STATES)}")
    return Study.State.Value(value.upper())


def _parent(value: str) -> str:
    collection, _, study_id = value.partition("/")
    if value and (collection != STUDIES or not study_id):
        raise _MisfitError(value, f"a parent like '{STUDIES}/ID', or \"\" for none")
    return study_id


def _time(value: str) -> int:
    time = Timestamp()
    try:
        time.FromJsonString(value)
    except (ValueError, OverflowError):
        raise _MisfitError(value, 'a quoted time such as "2026-01-31T00:00:00Z"') from None
    return min(max(time.ToNanoseconds(), 0), _LARGEST_TIME)


_FIELDS: dict[str, tuple[sa.ColumnElement[Any], dict[str, Any], Callable[[str], object]]] = {
    "state": (studies.c.state, _EQUALITIES, _state),
    "parent": (sa.func.coalesce(studies.c.parent_id, ""), _EQUALITIES, _parent),
    "display_name": (studies.c.display_name, _EQUALITIES, str),
    "create_time": (studies.c.create_time, _ORDERINGS, _time),
    "end_time": (studies.c.end_time, _ORDERINGS, _time),
}
