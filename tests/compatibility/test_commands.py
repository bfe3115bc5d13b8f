"""A script that calls `hubplan` keeps working."""

from typing import Annotated, Literal

import typer

from tests.compatibility.commands import breaks, promises, recorded


def test_no_recorded_command_or_flag_is_broken():
    assert "hubplan run: --json is a switch" in recorded()
    assert breaks(recorded(), promises()) == []


def test_breaks_are_told_from_additions():
    before, after = typer.Typer(add_completion=False), typer.Typer(add_completion=False)

    @before.command("gone")
    def gone(): ...

    @before.command("kept")
    def old(file: str, loud: bool = False, kind: Literal["a", "b"] = "a", pages: int = 5): ...

    @after.command("new")
    def added(file: str): ...

    @after.command("kept")
    def new(
        owner: Annotated[str, typer.Option()],
        renamed: Annotated[str, typer.Argument()] = "",
        loud: Annotated[bool, typer.Option("--loud")] = False,
        kind: Literal["a", "c"] = "a",
        pages: int = 6,
        extra: int = 1,
    ): ...

    assert breaks(promises(before), promises(after)) == [
        "hubplan gone",
        "hubplan kept: --kind takes 'b'",
        "hubplan kept: --no-loud is a switch",
        "hubplan kept: --owner is required",
        "hubplan kept: --pages defaults to 5",
    ]
