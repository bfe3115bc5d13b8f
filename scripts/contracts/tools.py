"""Runs buf and protoc, with no network."""

import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

from google.protobuf.descriptor_pb2 import FileDescriptorProto, FileDescriptorSet

ROOT = Path(__file__).resolve().parents[2]
GOOGLE_PROTOS = ROOT / "build" / "google-protos"
# What the contracts import, and what the errors of the API carry.
_GOOGLE_SOURCES = (
    "api/annotations.proto",
    "api/client.proto",
    "api/field_behavior.proto",
    "api/http.proto",
    "api/launch_stage.proto",
    "longrunning/operations.proto",
    "rpc/error_details.proto",
    "rpc/status.proto",
)
# The package ships this source under another name than the one that it is imported by.
_SHIPPED_AS = {"longrunning/operations.proto": "longrunning/operations_proto.proto"}


class CheckError(Exception):
    """A tool failed, or found fault. The message is for the developer."""


def run(*command: str | Path, folder: Path = ROOT) -> bytes:
    """Run a tool, preferring this interpreter's environment, and return its standard output."""
    path = sysconfig.get_path("scripts") + os.pathsep + os.environ.get("PATH", "")
    done = subprocess.run(
        command, cwd=folder, env={**os.environ, "PATH": path}, capture_output=True
    )
    if done.returncode:
        said = (done.stdout + done.stderr).decode(errors="replace").strip()
        raise CheckError(said or f"{command[0]} ended with status {done.returncode}")
    sys.stderr.write(done.stderr.decode(errors="replace"))
    return done.stdout


def stage_google_protos(target: Path = GOOGLE_PROTOS) -> None:
    """Copy Google's sources out of the installed googleapis-common-protos."""
    installed = Path(sysconfig.get_path("purelib")) / "google"
    for name in _GOOGLE_SOURCES:
        write(target / "google" / name, (installed / _SHIPPED_AS.get(name, name)).read_bytes())


def export_protos(target: Path) -> None:
    """Fill one folder with the contracts and the Google sources that protoc does not bring."""
    shutil.rmtree(target, ignore_errors=True)
    shutil.copytree(ROOT / "proto" / "hubplan", target / "hubplan")
    stage_google_protos(target)


def read_contracts(root: Path = ROOT) -> list[FileDescriptorProto]:
    """Compile the contracts, with their comments, in order of name."""
    flags = ("--exclude-imports", "--as-file-descriptor-set", "--output", "-")
    files = FileDescriptorSet.FromString(run("buf", "build", "proto", *flags, folder=root)).file
    return sorted(files, key=lambda file: file.name)


def write(path: Path, content: bytes) -> None:
    """Write only what changed, so that nothing that watches or reads the file is disturbed."""
    if not path.exists() or path.read_bytes() != content:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
