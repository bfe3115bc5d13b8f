"""The work of `hubplan studies`, on the studies that a server keeps."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import islice
from pathlib import Path

from google.protobuf import descriptor_pool

from hubplan import (
    AlreadyExistsError,
    Client,
    ConflictError,
    InvalidInputError,
    InvalidStudyError,
    NotFoundError,
    StudyFile,
    UnavailableError,
)
from hubplan._gateway import FINAL_STATES
from hubplan._rpc import HUNG_UP, error_of_study
from hubplan.v1.gateway_service_pb2 import ListStudiesResponse
from hubplan.v1.study_pb2 import Study
from hubplan_services.cli import output_folder, report
from hubplan_services.cli.connection import LOCAL_GATEWAY, chosen_server, remote_client
from hubplan_services.cli.failures import UsageError, say
from hubplan_services.cli.progress import ProgressDisplay
from hubplan_services.cli.studies import check_time_limit, checked, set_sensitivity, set_time_limit
from hubplan_services.cli.study_report import print_studies, print_study, state_name

_STATES = [name.lower() for name, value in Study.State.items() if value]
_OPTIONS = {"study_id": "--id", "request_id": "--request-id", "filter": "--filter", "name": "NAME"}
_PAGE_SIZE = 1_000


@contextmanager
def study_commands(server: str | None, *, as_json: bool) -> Iterator["StudyCommands"]:
    address = chosen_server(server) or LOCAL_GATEWAY
    with remote_client(address) as client:
        try:
            yield StudyCommands(client, as_json)
        except NotFoundError as error:
            raise UsageError(str(error)) from None
        except AlreadyExistsError as error:
            raise UsageError(f"--id: {error}; expected a new id") from None
        except InvalidStudyError:
            raise
        except InvalidInputError as error:
            raise _in_options(error) from None
        except UnavailableError as error:
            if address == LOCAL_GATEWAY and HUNG_UP not in str(error):
                error.add_note(
                    "Start a server with `hubplan serve`, or name one with --server or "
                    "HUBPLAN_SERVER."
                )
            raise


class StudyCommands:
    def __init__(self, client: Client, as_json: bool) -> None:
        self._client = client
        self._as_json = as_json

    def submit(
        self,
        path: Path,
        *,
        study_id: str | None,
        request_id: str | None,
        time_limit: float | None,
        sensitivity: str | None,
    ) -> None:
        check_time_limit(time_limit)
        file = StudyFile(path)
        set_time_limit(file, time_limit)
        set_sensitivity(file, sensitivity)
        try:
            with checked(file, self._client):
                study = self._client.create(file.spec, study_id=study_id, request_id=request_id)
        except InvalidStudyError as error:
            # A study has a `name` of its own, so only these two can be options here.
            if all(each.field in ("study_id", "request_id") for each in error.problems):
                raise _in_options(error) from None
            raise
        print(report.as_json(_printable(study)) if self._as_json else study.name)

    def list(self, states: Sequence[str], filter_text: str, limit: int | None) -> None:
        conditions = " AND ".join(filter(None, [filter_text.strip(), _state_filter(states)]))
        size = min(limit or _PAGE_SIZE, _PAGE_SIZE)
        found = self._client.list(filter=conditions, page_size=size)
        studies = [*islice(found, limit and min(limit, sys.maxsize))]
        if self._as_json:
            print(report.as_json(ListStudiesResponse(studies=map(_printable, studies))))
        else:
            print_studies(studies, is_filtered=bool(conditions))

    def show(self, name: str, out: Path | None) -> None:
        study = self._client.get(name)
        try:
            if out:
                _require_result(study)
                output_folder.prepare(out, [])
                self._write(out, study)
        finally:
            self._print(study)

    def watch(self, name: str, out: Path | None) -> None:
        # A watch would wait minutes for a server that is not there; this fails in seconds.
        study = self._client.get(name)
        if out:
            output_folder.prepare(out, [])
        if study.state not in FINAL_STATES:
            study = self._follow(study)
        try:
            _require_result(study)
            if out:
                self._write(out, study)
        finally:
            if self._as_json or study.HasField("result"):
                self._print(study)

    def cancel(self, name: str) -> None:
        study = self._client.cancel(name)
        if self._as_json:
            print(report.as_json(_printable(study)))
        if study.state == Study.CANCELLED:
            say(f"{study.name} is cancelled.")
        else:
            say(f"{study.name} had already {state_name(study)}, and stays as it is.")

    def delete(self, name: str, *, force: bool) -> None:
        try:
            self._client.delete(name, force=force)
        except ConflictError as error:
            if not force:
                error.add_note("--force cancels a study and deletes it.")
            raise
        say(f"Deleted {name}.")

    def _follow(self, study: Study) -> Study:
        try:
            with ProgressDisplay(show_name=False) as display:
                for latest in self._client.watch(study.name):
                    display.update(latest)
        except KeyboardInterrupt as interrupt:
            interrupt.add_note(f"{study.name} goes on; `hubplan studies cancel` stops it.")
            raise
        return latest

    def _write(self, out: Path, study: Study) -> None:
        say(f"Wrote {', '.join(output_folder.write(out, self._client, study))} in {out}")

    def _print(self, study: Study) -> None:
        if self._as_json:
            print(report.as_json(_printable(study)))
        else:
            print_study(study)


def _require_result(study: Study) -> None:
    if study.state not in FINAL_STATES:
        raise ConflictError(
            f"{study.name} is {state_name(study)}, and has no files yet; "
            "`hubplan studies watch` waits for them"
        )
    if study.state != Study.SUCCEEDED:
        raise error_of_study(study)


def _printable(study: Study) -> Study:
    """Drop the error details that only a later version knows, as JSON has no form for them."""
    for detail in [*study.error.details]:
        try:
            descriptor_pool.Default().FindMessageTypeByName(detail.TypeName())
        except KeyError:
            say(f"Left out a {detail.TypeName()} of {study.name}, which needs a later hubplan.")
            study.error.details.remove(detail)
    return study


def _state_filter(options: Sequence[str]) -> str:
    states = [state.strip() for option in options for state in option.split(",")]
    expected = f"{', '.join(_STATES[:-1])} or {_STATES[-1]}"
    if unknown := [state for state in states if state.lower() not in _STATES]:
        faults = (f"--state: got {state!r}; expected {expected}" for state in unknown)
        raise UsageError("\n".join(faults))
    return " OR ".join(f"state = {state}" for state in dict.fromkeys(map(str.upper, states)))


def _in_options(error: InvalidInputError) -> UsageError:
    faults = (replace(each, field=_OPTIONS.get(each.field, each.field)) for each in error.problems)
    return UsageError("\n".join(map(str, faults)))
