"""Writes a database as a compressed SQL script, and fills an empty one from that."""

import gzip
import sqlite3
import subprocess
from contextlib import closing
from pathlib import Path

from hubplan_services.runtime.database import file_of, read_url

STORED = Path(__file__).with_name("stored")


def path_of(version, url):
    return STORED / f"{version}.{url.partition(':')[0]}.sql.gz"


def dump(url, path):
    if file := file_of(read_url(url)):
        with closing(sqlite3.connect(file)) as connection:
            script = "\n".join(connection.iterdump()).encode()
    else:
        script = _run("pg_dump", url, "--no-owner", "--no-privileges")
    path.write_bytes(gzip.compress(script, mtime=0))


def restore(url, path):
    script = gzip.decompress(path.read_bytes())
    if file := file_of(read_url(url)):
        with closing(sqlite3.connect(file)) as connection:
            connection.executescript(script.decode())
    else:
        _run("psql", url, "--no-psqlrc", "--set=ON_ERROR_STOP=1", script=script)


def _run(name, url, *options, script=None):
    from tests.system.postgres import program

    command = [program(name), f"--dbname={url}", *options]
    return subprocess.run(command, input=script, stdout=subprocess.PIPE, check=True).stdout
