"""The options of the commands that work on a server's database directly."""

from typing import Annotated, Literal

import typer

from hubplan_services.cli import interrupts
from hubplan_services.cli.failures import reported
from hubplan_services.runtime.keeping import MOST_DAYS

DatabaseOption = Annotated[
    str | None, typer.Option(metavar="URL", help="The database. Default: that of `hubplan serve`.")
]
ServiceArgument = Annotated[
    Literal["gateway", "catalog"] | None,
    typer.Argument(metavar="[SERVICE]", help="gateway or catalog. Default: both."),
]


def migrate(
    service: ServiceArgument = None,
    database_url: DatabaseOption = None,
) -> None:
    """Create a server's tables, or bring them up to date."""
    with reported("the settings"):
        with interrupts.deferred():
            from hubplan_services.cli import maintenance
        maintenance.migrate(service, database_url)


def expire(
    keep_days: Annotated[
        int | None,
        typer.Option(
            metavar="DAYS",
            min=0,
            max=MOST_DAYS,
            help="Keep studies this long after they end. Default: HUBPLAN_KEEP_STUDIES_DAYS.",
        ),
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Count the studies, and delete nothing.")
    ] = False,
    database_url: DatabaseOption = None,
) -> None:
    """Delete a server's old studies, of all tenants."""
    with reported("the settings"):
        with interrupts.deferred():
            from hubplan_services.cli import maintenance
        maintenance.expire(keep_days, database_url, dry_run=dry_run)


def erase(
    tenant: Annotated[str, typer.Option(metavar="NAME", help="Whose data to erase.")],
    service: ServiceArgument = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Count what there is, and erase nothing.")
    ] = False,
    database_url: DatabaseOption = None,
) -> None:
    """Erase all of one tenant's studies and catalogs from a server, for good."""
    with reported("the settings"):
        with interrupts.deferred():
            from hubplan_services.cli import maintenance
        maintenance.erase(tenant, service, database_url, dry_run=dry_run)
