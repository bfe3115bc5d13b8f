"""`hubplan compare`: reads and checks every file, and only then solves the studies among them."""

import json
import math
from collections.abc import Mapping, Sequence
from pathlib import Path

from google.protobuf import json_format
from google.protobuf.message import Message

from hubplan import Client, HubplanError, InvalidStudyError, NoFeasiblePlanError, Problem, StudyFile
from hubplan._limits import MAX_MESSAGE_BYTES
from hubplan.v1.comparison_pb2 import ComparedStudy
from hubplan.v1.study_pb2 import StudyResult
from hubplan_services.cli import report
from hubplan_services.cli.comparison import compare
from hubplan_services.cli.comparison_report import print_comparison
from hubplan_services.cli.failures import InvalidFilesError, UsageError, say
from hubplan_services.cli.progress import ProgressDisplay
from hubplan_services.cli.studies import connected, read_options, set_time_limit


def compare_studies(
    paths: Sequence[Path], *, as_json: bool, server: str | None, time_limit: float | None
) -> None:
    server = read_options(server, time_limit)
    if len(paths) < 2:
        raise UsageError(f"STUDY: got only {str(paths[0])!r}; expected at least two files")
    studies = _gather(list(dict.fromkeys(paths)), server, time_limit)
    comparison = compare([studies[path] for path in paths])
    if as_json:
        print(report.as_json(comparison))
    else:
        print_comparison(comparison)
    if not any(study.HasField("result") for study in comparison.studies):
        raise NoFeasiblePlanError("none of the studies can serve its demand.")


def _gather(
    paths: list[Path], server: str | None, time_limit: float | None
) -> dict[Path, ComparedStudy]:
    studies: dict[Path, ComparedStudy] = {}
    files: dict[Path, StudyFile] = {}
    problems: dict[Path, list[Problem]] = {}
    for path in paths:
        try:
            if (result := _saved_result(path)) is not None:
                studies[path] = ComparedStudy(source=str(path), result=result)
            else:
                files[path] = StudyFile(path)
                problems[path] = files[path].problems
                set_time_limit(files[path], time_limit)
        except InvalidStudyError as error:
            problems[path] = error.problems
    if not files:
        _raise_problems(problems)
        return studies

    with connected(server) as client:
        for path, file in files.items():
            try:
                client.validate(file.spec)
            except InvalidStudyError as error:
                problems[path] = file.all_problems(error.problems)
            except HubplanError as failure:
                _raise_problems(problems, f"There may be more, as a check failed: {failure}")
                raise
        _raise_problems(problems)
        for count, (path, file) in enumerate(files.items(), start=1):
            say(f"Study {count} of {len(files)}: {path}")
            studies[path] = _solve(client, path, file, show_name=server is not None)
    return studies


def _raise_problems(problems: dict[Path, list[Problem]], note: str = "") -> None:
    if found := {str(path): each for path, each in problems.items() if each}:
        error = InvalidFilesError(found)
        if note:
            error.add_note(note)
        raise error


def _solve(client: Client, path: Path, file: StudyFile, *, show_name: bool) -> ComparedStudy:
    try:
        with ProgressDisplay(show_name=show_name) as display:
            study = client.run(file.spec, on_progress=display.update)
    except NoFeasiblePlanError as error:
        return ComparedStudy(source=str(path), no_plan_reason=str(error))
    except InvalidStudyError as error:
        raise InvalidFilesError({str(path): file.all_problems(error.problems)}) from None
    return ComparedStudy(source=str(path), result=study.result)


def _saved_result(path: Path) -> StudyResult | None:
    """Read a result, which is JSON with a `plan`. Anything else is left to the study reader."""
    try:
        # A pipe can be read only once.
        if not path.is_file() or path.stat().st_size > MAX_MESSAGE_BYTES:
            return None
        document = json.loads(path.read_bytes())
    except (OSError, ValueError, RecursionError):
        return None
    if not isinstance(document, dict) or "plan" not in document:
        return None
    try:
        # A later release may have written more fields.
        result = json_format.ParseDict(document, StudyResult(), ignore_unknown_fields=True)
    except (json_format.ParseError, TypeError) as error:
        fault = str(error).rstrip(".")
    else:
        if not result.plan.status:
            fault = "its plan has no known status"
        elif not _is_finite(result):
            fault = "it holds a number that is not finite"
        else:
            return result
    description = f"got a result that cannot be read ({fault}); expected one from `hubplan run`"
    raise InvalidStudyError([Problem("", description)])


def _is_finite(value: object) -> bool:
    if isinstance(value, Message):
        return all(_is_finite(each) for _, each in value.ListFields())
    if isinstance(value, Mapping):
        return all(map(_is_finite, value.values()))
    if isinstance(value, Sequence) and not isinstance(value, str | bytes):
        return all(map(_is_finite, value))
    return not isinstance(value, float) or math.isfinite(value)
