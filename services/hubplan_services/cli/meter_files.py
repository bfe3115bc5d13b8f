"""`hubplan curve`."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import grpc

from hubplan import InvalidInputError, Problem
from hubplan._rpc import error_of_call, open_channel
from hubplan._source_file import cannot_read
from hubplan.v1.curves_service_pb2_grpc import CurvesServiceStub
from hubplan.v1.meter_file_pb2 import ReadMeterFileRequest, ReadMeterFileResponse
from hubplan.v1.series_pb2 import Series
from hubplan_services.cli import interrupts, report
from hubplan_services.cli.failures import UsageError, say
from hubplan_services.cli.hosting import local_service
from hubplan_services.cli.layout import open_console, pairs, plain, print_warnings, section
from hubplan_services.curves.files.limits import MAX_FILE_BYTES, MEBIBYTE
from hubplan_services.wording.meter_files import figures, understanding

_DEADLINE_SECONDS = 300


def read_curve(path: Path, options: Mapping[str, Any], *, as_json: bool, out: Path | None) -> None:
    """`options` are fields of Series, and None where they are not given."""
    # A file's name may hold bytes that are no text.
    name = path.name.encode(errors="replace").decode() or "."
    request = ReadMeterFileRequest(
        content=_content(path), series=Series(file=name, **options), include_curve=bool(out)
    )
    page = _page_path(out, path) if out else None
    try:
        response = _call(request)
    except InvalidInputError as error:
        raise InvalidInputError(
            [_for_command(each, name, options) for each in error.problems]
        ) from None
    for warning in response.warnings:
        warning.message = _with_flags(warning.message, options)
    if page:
        _write_page(page, name, response)
        response.ClearField("curve")
    if as_json:
        print(report.as_json(response))
    else:
        console = open_console()
        console.print(plain(name, "bold underline"))
        section(console, "Readings", pairs(figures(response)))
        section(console, "How it was read", pairs(understanding(response)))
        print_warnings(console, response.warnings)
    if page:
        say(f"Wrote {page}")


def _content(path: Path) -> bytes:
    try:
        with path.open("rb") as stream:
            content = stream.read(MAX_FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        raise UsageError(cannot_read(path, error)) from None
    if len(content) > MAX_FILE_BYTES:
        raise UsageError(f"got a file of over {MAX_FILE_BYTES // MEBIBYTE} MiB; expected less")
    return content


def _call(request: ReadMeterFileRequest) -> ReadMeterFileResponse:
    with interrupts.protected(local_service("curves")) as address, open_channel(address) as channel:
        try:
            return CurvesServiceStub(channel).ReadMeterFile(request, timeout=_DEADLINE_SECONDS)
        except grpc.RpcError as error:
            raise error_of_call(error, address) from None


def _flag(field: str) -> str:
    return f"--{field.replace('_', '-')}"


def _with_flags(words: str, options: Mapping[str, object]) -> str:
    return re.sub(rf"(?<=\bset )({'|'.join(options)})\b", lambda found: _flag(found[0]), words)


def _for_command(problem: Problem, name: str, options: Mapping[str, object]) -> Problem:
    """Name flags in place of fields, and leave out the file's name, which heads the list."""
    field = problem.field.removeprefix("series.")
    place = re.match(rf"{re.escape(name)}(?:, line (\d+))?: ", problem.description)
    return Problem(
        _flag(field) if options.get(field) is not None else "",
        _with_flags(problem.description[place.end() if place else 0 :], options),
        int(place[1]) if place and place[1] else None,
    )


def _page_path(out: Path, source: Path) -> Path:
    page = out / "curve.html" if out.is_dir() or not out.suffix else out
    if page.suffix.lower() not in (".html", ".htm") or page.resolve() == source.resolve():
        raise UsageError(
            f"--out: got {str(out)!r}; expected a folder, or a new file ending in .html"
        )
    return page


def _write_page(page: Path, name: str, response: ReadMeterFileResponse) -> None:
    from hubplan_services.cli.meter_page import write_meter_page

    try:
        page.parent.mkdir(parents=True, exist_ok=True)
        page.write_bytes(write_meter_page(name, response))
    except OSError as error:
        raise UsageError(
            f"--out: got {str(page)!r}; expected a file that can be written ({error.strerror})"
        ) from None
