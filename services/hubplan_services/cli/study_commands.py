"""The options of `hubplan studies`. Its work is imported when called, so that --help is quick."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from hubplan_services.cli import interrupts
from hubplan_services.cli.failures import reported

if TYPE_CHECKING:
    from hubplan_services.cli.kept_studies import StudyCommands

app = typer.Typer(
    no_args_is_help=True, rich_markup_mode=None, help="Submit and follow the studies on a server."
)

Name = Annotated[str, typer.Argument(metavar="NAME", help="A study: studies/ID, or the ID alone.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON, alone on standard output.")]
Out = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="Write the report, the workbook and the tables here."),
]
Server = Annotated[
    str | None,
    typer.Option(
        metavar="HOST:PORT", help="The gateway. Default: HUBPLAN_SERVER, or 127.0.0.1:50051."
    ),
]


@contextmanager
def _commands(
    server: str | None, as_json: bool, subject: str = "the options"
) -> Iterator["StudyCommands"]:
    with reported(subject):
        with interrupts.deferred():
            from hubplan_services.cli.kept_studies import study_commands
        with study_commands(server, as_json=as_json) as commands:
            yield commands


@app.command()
def submit(
    study: Annotated[Path, typer.Argument(metavar="STUDY", help="A study file, in YAML or JSON.")],
    *,
    study_id: Annotated[
        str | None, typer.Option("--id", metavar="ID", help="Default: chosen by the server.")
    ] = None,
    request_id: Annotated[
        str | None,
        typer.Option(metavar="TEXT", help="With the same text, a repeat makes no second study."),
    ] = None,
    time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Replace the study's solve.time_limit.")
    ] = None,
    sensitivity: Annotated[
        Literal["quick", "full"] | None,
        typer.Option(help="Vary the assumptions: keep the design, or plan each case again."),
    ] = None,
    as_json: Json = False,
    server: Server = None,
) -> None:
    """Queue a study and print its name, without waiting."""
    with _commands(server, as_json, str(study)) as commands:
        commands.submit(
            study,
            study_id=study_id,
            request_id=request_id,
            time_limit=time_limit,
            sensitivity=sensitivity,
        )


@app.command("list")
def list_studies(
    states: Annotated[
        list[str] | None,
        typer.Option(
            "--state",
            metavar="STATE",
            help="queued, running, succeeded, failed or cancelled; several parted by commas.",
        ),
    ] = None,
    filter_text: Annotated[
        str, typer.Option("--filter", metavar="FILTER", help="Such as 'display_name = \"Depot\"'.")
    ] = "",
    limit: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Only the newest N. Default: all.")
    ] = None,
    as_json: Json = False,
    server: Server = None,
) -> None:
    """List the studies, newest first."""
    with _commands(server, as_json) as commands:
        commands.list(states or [], filter_text, limit)


@app.command()
def show(name: Name, as_json: Json = False, out: Out = None, server: Server = None) -> None:
    """Show a study's state, and its result if it has one."""
    with _commands(server, as_json) as commands:
        commands.show(name, out)


@app.command()
def watch(name: Name, as_json: Json = False, out: Out = None, server: Server = None) -> None:
    """Follow a study to its end, and show its result.

    Ctrl-C leaves the study running. Exit status: as for run.
    """
    with _commands(server, as_json, name) as commands:
        commands.watch(name, out)


@app.command()
def cancel(name: Name, as_json: Json = False, server: Server = None) -> None:
    """Stop a study. One that has ended stays as it is."""
    with _commands(server, as_json) as commands:
        commands.cancel(name)


@app.command()
def delete(
    name: Name,
    force: Annotated[
        bool, typer.Option("--force", help="Cancel it first, if it has not ended.")
    ] = False,
    server: Server = None,
) -> None:
    """Remove a study and its results for good."""
    with _commands(server, False) as commands:
        commands.delete(name, force=force)
