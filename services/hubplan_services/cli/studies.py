"""`hubplan run` and `hubplan validate`, which reach the services through the SDK alone."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from hubplan import Client, HubplanError, InvalidStudyError, StudyFile
from hubplan.v1.sensitivity_pb2 import SensitivitySettings
from hubplan.v1.study_pb2 import StudyResult
from hubplan_services.cli import interrupts, output_folder, report
from hubplan_services.cli.connection import chosen_server, remote_client
from hubplan_services.cli.failures import UsageError, say
from hubplan_services.cli.progress import ProgressDisplay
from hubplan_services.planner.workers.launch import head_start
from hubplan_services.runtime.loading import loading

_MAX_TIME_LIMIT_SECONDS = 1e9


def run_study(
    path: Path,
    *,
    as_json: bool,
    out: Path | None,
    server: str | None,
    time_limit: float | None,
    sensitivity: str | None = None,
) -> None:
    server = read_options(server, time_limit)
    file = StudyFile(path)
    if out:
        output_folder.prepare(out, [path, *(path.parent / name for name in file.spec.files)])
    set_time_limit(file, time_limit)
    set_sensitivity(file, sensitivity)
    result: StudyResult | None = None
    try:
        with connected(server, solving=not file.problems) as client, checked(file, client):
            with ProgressDisplay(show_name=server is not None) as display:
                study = client.run(file.spec, on_progress=display.update)
            result = study.result
            if out:
                written = output_folder.write(out, client, study)
                say(f"Wrote {', '.join(written)} in {out}")
    finally:
        # A full disk must not cost the user the answer as well.
        if result is not None:
            if as_json:
                print(report.as_json(result))
            else:
                report.print_result(result)


def validate_study(path: Path, *, server: str | None) -> None:
    server = chosen_server(server)
    file = StudyFile(path)
    with connected(server, solving=False) as client, checked(file, client):
        warnings = client.validate(file.spec)
    report.print_valid(str(path), warnings)


def read_options(server: str | None, time_limit: float | None) -> str | None:
    """Check both at once, and give the gateway to use, if any."""
    faults = []
    try:
        server = chosen_server(server)
    except UsageError as fault:
        faults.append(str(fault))
    try:
        check_time_limit(time_limit)
    except UsageError as fault:
        faults.append(str(fault))
    if faults:
        raise UsageError("\n".join(faults))
    return server


def check_time_limit(seconds: float | None) -> None:
    if seconds is not None and not 0 < seconds <= _MAX_TIME_LIMIT_SECONDS:
        raise UsageError(
            f"--time-limit: got {seconds:g}; expected seconds above 0 and at most "
            f"{_MAX_TIME_LIMIT_SECONDS:g}"
        )


def set_time_limit(file: StudyFile, seconds: float | None) -> None:
    if seconds is not None:
        file.spec.solve.time_limit.FromNanoseconds(max(1, round(seconds * 1e9)))


def set_sensitivity(file: StudyFile, mode: str | None) -> None:
    if mode:
        file.spec.sensitivity.mode = SensitivitySettings.Mode.Value(mode.upper())


@contextmanager
def connected(server: str | None, *, solving: bool = True) -> Iterator[Client]:
    """Give a client of that gateway, or of a platform that lasts as long as the block."""
    if server is not None:
        with remote_client(server) as client:
            yield client
        return
    with interrupts.protected(_own_platform(solving)) as address, Client(address) as client:
        try:
            yield client
        except KeyboardInterrupt:
            # Without the SDK's note on the study's fate: here it ends with the command.
            raise KeyboardInterrupt from None


@contextmanager
def _own_platform(solving: bool) -> Iterator[str]:
    with ExitStack() as stack:
        if solving:
            stack.enter_context(head_start())
        with loading():
            from hubplan_services.cli.hosting import local_platform

            address = stack.enter_context(local_platform())
        yield address


@contextmanager
def checked(file: StudyFile, client: Client) -> Iterator[None]:
    """Run the block if the file has no problems. Any that come later get their line numbers."""
    try:
        if not file.problems:
            yield
            return
        client.validate(file.spec)
        error = InvalidStudyError(file.problems)
    except InvalidStudyError as invalid:
        error = InvalidStudyError(file.all_problems(invalid.problems))
    except HubplanError as failure:
        if not file.problems:
            raise
        error = InvalidStudyError(file.problems)
        error.add_note(f"There may be more, as the server made no checks: {failure}")
    raise error
