"""The options of `hubplan catalog`. Its work is imported when called, so that --help is quick."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from hubplan_services.cli import interrupts
from hubplan_services.cli.failures import reported

if TYPE_CHECKING:
    from hubplan_services.cli.catalogs import CatalogCommands

app = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help="Keep libraries of equipment.")

Name = Annotated[str, typer.Argument(metavar="NAME", help="A catalog, such as vendor.")]
Revision = Annotated[
    str, typer.Argument(metavar="NAME[@REVISION]", help="A catalog, such as vendor or vendor@3.")
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON, alone on standard output.")]
Server = Annotated[
    str | None,
    typer.Option(
        metavar="HOST:PORT",
        help="The gateway. Default: HUBPLAN_SERVER. With neither, or with '', your own catalogs.",
    ),
]
Etag = Annotated[
    str, typer.Option("--etag", metavar="ETAG", help="Fail unless this is the latest revision's.")
]


@contextmanager
def _commands(subject: str, server: str | None, as_json: bool) -> Iterator["CatalogCommands"]:
    with reported(subject):
        with interrupts.deferred():
            from hubplan_services.cli.catalogs import catalog_commands
        with catalog_commands(server, as_json=as_json) as commands:
            yield commands


@app.command("list")
def list_catalogs(
    filter_text: Annotated[
        str, typer.Option("--filter", metavar="FILTER", help="Such as 'price_year >= 2024'.")
    ] = "",
    as_json: Json = False,
    server: Server = None,
) -> None:
    """List the catalogs, stored and built in."""
    with _commands("the options", server, as_json) as commands:
        commands.list(filter_text)


@app.command()
def show(name: Revision, as_json: Json = False, server: Server = None) -> None:
    """Show a catalog's equipment."""
    with _commands("the options", server, as_json) as commands:
        commands.show(name)


@app.command()
def revisions(name: Name, as_json: Json = False, server: Server = None) -> None:
    """List the revisions of a catalog, even a deleted one."""
    with _commands("the options", server, as_json) as commands:
        commands.revisions(name)


@app.command("import")
def import_file(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="CSV, xlsx or YAML.")],
    *,
    name: Annotated[
        str | None, typer.Option("--name", metavar="NAME", help="Default: from the file's name.")
    ] = None,
    title: Annotated[str, typer.Option(metavar="TEXT", help="If the file states none.")] = "",
    currency: Annotated[str, typer.Option(metavar="CODE", help="If the file states none.")] = "",
    price_year: Annotated[
        int | None, typer.Option(metavar="YEAR", min=0, max=9999, help="If the file states none.")
    ] = None,
    power_unit: Annotated[
        Literal["kW", "MW"] | None, typer.Option(help="If the file states none.")
    ] = None,
    source: Annotated[str, typer.Option(metavar="TEXT", help="If the file states none.")] = "",
    etag: Etag = "",
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show what is understood, and store nothing.")
    ] = False,
    as_json: Json = False,
    server: Server = None,
) -> None:
    """Store a file as a new catalog, or as the next revision of one."""
    stated = {
        "title": title,
        "currency": currency,
        "price_year": price_year,
        "power_unit": power_unit,
        "source": source,
    }
    with _commands(str(file), server, as_json) as commands:
        commands.import_file(file, name, stated, etag=etag, dry_run=dry_run)


@app.command()
def export(
    name: Revision,
    file: Annotated[
        Path | None,
        typer.Argument(metavar="[FILE]", help="Ends in .csv, .xlsx or .yaml. Default: print YAML."),
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace FILE if it exists.")] = False,
    server: Server = None,
) -> None:
    """Write a catalog as a file that imports as the same."""
    with _commands("the options", server, False) as commands:
        commands.export(name, file, force=force)


@app.command()
def delete(name: Name, etag: Etag = "", server: Server = None) -> None:
    """Take a catalog out of use. Its revisions stay, for the results that cite them."""
    with _commands("the options", server, False) as commands:
        commands.delete(name, etag)
