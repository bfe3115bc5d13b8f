"""Fetches what comes in a stream, whole or not at all. A broken stream starts again."""

import io
import zipfile
from typing import Literal

from hubplan._caller import Caller
from hubplan._dispatch import CASES, Dispatch, check_selection
from hubplan._errors import ConflictError, UnavailableError
from hubplan._gateway import DISPATCH, GET, REPORT
from hubplan._retries import Deadline
from hubplan.v1 import gateway_service_pb2 as api

_FORMATS = {"html": api.StreamReportRequest.HTML, "xlsx": api.StreamReportRequest.XLSX}


async def dispatch(
    caller: Caller,
    name: str,
    case: Literal["plan", "baseline"] | None,
    year: int | None,
    deadline: Deadline,
) -> Dispatch:
    check_selection(case, year)
    request = api.StreamDispatchRequest(name=name, year=year or 0)
    if case:
        request.case = CASES[case]

    async def attempt() -> Dispatch:
        parts = [part async for part in caller.stream(DISPATCH, request, deadline)]
        if not parts or not parts[0].HasField("timeline"):
            raise _short(caller, "dispatch", name)
        timeline = parts[0].timeline
        series = [part.series for part in parts if part.HasField("series")]
        if not series and case == "baseline":
            result = (await caller.once(GET, api.GetStudyRequest(name=name), deadline)).result
            if not result.HasField("baseline"):
                raise ConflictError(f"{name} has no baseline. {result.no_baseline_reason}")
        if {len(each.values) for each in series} != {len(timeline.months)}:
            raise _short(caller, "dispatch", name)
        return Dispatch(timeline, series, year=year)

    return await caller.retrying(attempt, deadline)


async def report(
    caller: Caller, name: str, format: Literal["html", "xlsx"], deadline: Deadline
) -> bytes:
    if format not in _FORMATS:
        raise ValueError(f"format: got {format!r}; expected 'html' or 'xlsx'")
    request = api.StreamReportRequest(name=name, format=_FORMATS[format])

    async def attempt() -> bytes:
        pieces = [piece.content async for piece in caller.stream(REPORT, request, deadline)]
        content = b"".join(pieces)
        # Both kinds of file show their own end: a workbook's is the directory of its archive.
        if format == "xlsx":
            is_whole = zipfile.is_zipfile(io.BytesIO(content))
        else:
            is_whole = content.rstrip().endswith(b"</html>")
        if not is_whole:
            raise _short(caller, "report", name)
        return content

    return await caller.retrying(attempt, deadline)


def _short(caller: Caller, what: str, name: str) -> UnavailableError:
    return UnavailableError(f"{caller.address} sent only part of the {what} of {name}")
