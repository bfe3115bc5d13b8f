"""`hubplan keys`: makes, lists and revokes the API keys in a file."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from hubplan_services.cli.failures import UsageError, reported, say
from hubplan_services.runtime.environment import SettingsError
from hubplan_services.runtime.security import api_keys
from hubplan_services.runtime.tenants import A_TENANT, is_tenant
from hubplan_services.wording.formatting import printable

app = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help="Keep a server's API keys.")

File = Annotated[
    Path,
    typer.Option(
        "--file", metavar="FILE", envvar="HUBPLAN_API_KEYS_FILE", help="The file of hashes."
    ),
]


@app.command()
def create(
    tenant: Annotated[
        str, typer.Option(metavar="NAME", help="Whose studies and catalogs it opens.")
    ],
    file: File,
    note: Annotated[str, typer.Option(metavar="TEXT", help="What it is for.")] = "",
) -> None:
    """Make a key and print it, alone on standard output. Only its hash is kept."""
    with _reported(file):
        if not is_tenant(tenant):
            raise UsageError(f"--tenant: got {tenant[:140]!r}; expected {A_TENANT}")
        key, record = api_keys.new_key(tenant, note)
        with api_keys.editing_keys(file, create=True) as records:
            records.append(record)
        print(key, flush=True)
        say(f"Made the key {record.id} for {tenant}. It cannot be shown again.")


@app.command("list")
def list_keys(
    file: File,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print JSON, alone on standard output.")
    ] = False,
) -> None:
    """List the keys, with their ids and tenants."""
    with _reported(file):
        keys = [
            {"id": key.id, "tenant": key.tenant, "create_time": key.create_time, "note": key.note}
            for key in api_keys.read_keys(file)
        ]
        if as_json:
            print(json.dumps({"keys": keys}, indent=2))
        elif keys:
            _print_columns(
                [["id", "tenant", "created", "note"], *([*key.values()] for key in keys)]
            )
        else:
            say(f"There are no keys in {file}.")


@app.command()
def revoke(
    key_id: Annotated[
        str, typer.Argument(metavar="ID", help="The id that `list` shows, or the key itself.")
    ],
    file: File,
) -> None:
    """Remove a key. A server that reads the file refuses it from the next call on."""
    with _reported(file):
        if api_keys.KEY_PREFIX in key_id:
            wanted, shown = api_keys.hash_of(key_id.strip()), "a key that is not there"
        else:
            wanted, shown = key_id, repr(key_id[:20])
        with api_keys.editing_keys(file) as records:
            found = [record for record in records if wanted in (record.id, record.sha256)]
            if not found:
                raise UsageError(f"ID: got {shown}; expected one of the keys in {file}")
            records[:] = [record for record in records if record not in found]
        for record in found:
            say(f"Revoked the key {record.id} of {record.tenant}.")


@contextmanager
def _reported(file: Path) -> Iterator[None]:
    with reported(str(file)):
        try:
            yield
        except SettingsError as error:
            raise UsageError(f"cannot use the keys file {file}: {error}") from error


def _print_columns(rows: list[list[str]]) -> None:
    """A line for each key, however long, so that grep finds all of it."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print(printable("  ".join(map(str.ljust, row, widths)).rstrip()))
