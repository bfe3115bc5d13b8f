"""Prints the studies that a server keeps, for people."""

from collections.abc import Sequence
from datetime import UTC

from google.protobuf.timestamp_pb2 import Timestamp

from hubplan.v1.study_pb2 import Study
from hubplan_services.cli import report
from hubplan_services.cli.layout import new_table, open_console, pairs, plain, print_indented
from hubplan_services.cli.progress import describe


def state_name(study: Study) -> str:
    known = study.state in Study.State.values()
    return Study.State.Name(study.state).lower() if known else "unknown"


def print_studies(studies: Sequence[Study], *, is_filtered: bool) -> None:
    console = open_console()
    if not studies:
        words = "No study matches." if is_filtered else "There are no studies."
        print_indented(console, plain(words))
        return
    table = new_table(["ID", "Title", "State", "Created"], ["Took"])
    # An id must stay whole to be copied, even where that makes the table too wide.
    identities = [study.name.removeprefix("studies/") for study in studies]
    console.width = max(console.width, max(map(len, identities)) + 60)
    for index in (0, 2, 3):
        table.columns[index].no_wrap = True
    for identity, study in zip(identities, studies, strict=True):
        created = _local(study.create_time, "%Y-%m-%d %H:%M")
        cells = (identity, study.display_name, state_name(study), created, _took(study))
        table.add_row(*map(plain, cells))
    print_indented(console, table)


def print_study(study: Study) -> None:
    console = open_console()
    has_result = study.HasField("result")
    facts = [
        ("Title", "" if has_result else study.display_name),  # The result starts with it.
        ("State", state_name(study)),
        ("Progress", describe(study.progress) if study.state == Study.RUNNING else ""),
        ("Error", study.error.message if study.state == Study.FAILED else ""),
        ("A case of", study.parent),
        ("Operation", study.operation),  # The logs know a study by its last part.
        ("Created", _local(study.create_time, "%Y-%m-%d %H:%M:%S %Z")),
        ("Took", _took(study)),
    ]
    console.print(plain(study.name, "bold"))
    print_indented(console, pairs(fact for fact in facts if fact[1]))
    if has_result:
        console.print()
        report.print_result(study.result)


def _local(time: Timestamp, pattern: str) -> str:
    return time.ToDatetime(tzinfo=UTC).astimezone().strftime(pattern)


def _took(study: Study) -> str:
    """From acceptance to the end, with the wait in the queue."""
    if not study.HasField("end_time"):
        return ""
    seconds = max(0, study.end_time.ToMilliseconds() - study.create_time.ToMilliseconds()) / 1000
    if seconds < 59.95:
        return f"{seconds:.1f} s"
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes} min {rest} s" if minutes < 60 else f"{minutes // 60} h {minutes % 60} min"
