"""The committed files that are generated from the contracts, and whether they are fresh."""

import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from scripts.contracts import reference
from scripts.contracts.tools import GOOGLE_PROTOS, ROOT, read_contracts, run, write


@dataclass(frozen=True)
class Generated:
    """The files that match `pattern` in `folder`. `generate` writes them into another folder."""

    folder: Path
    pattern: str
    generate: Callable[[Path], None]

    def stale(self) -> dict[Path, bytes | None]:
        """What each file that is wrong should hold; None if it should not be there."""
        with tempfile.TemporaryDirectory() as scratch:
            self.generate(Path(scratch))
            fresh = self._read(Path(scratch))
        committed = self._read(self.folder)
        return {
            self.folder / name: fresh.get(name)
            for name in sorted(fresh | committed)
            if fresh.get(name) != committed.get(name)
        }

    def mend(self) -> None:
        """Generate elsewhere first, so that a contract with an error leaves working code behind."""
        for path, content in self.stale().items():
            if content is None:
                path.unlink()
            else:
                write(path, content)

    def _read(self, folder: Path) -> dict[Path, bytes]:
        return {path.relative_to(folder): path.read_bytes() for path in folder.glob(self.pattern)}


def _generate_python(target: Path) -> None:
    """Write messages for every contract, and stubs for those that hold a service."""
    protoc = (sys.executable, "-m", "grpc_tools.protoc", "-Iproto", f"-I{GOOGLE_PROTOS}")
    sources = sorted(str(path.relative_to(ROOT)) for path in (ROOT / "proto").rglob("*.proto"))
    services = [source for source in sources if source.endswith("_service.proto")]
    run(*protoc, f"--python_out={target}", f"--mypy_out=quiet:{target}", *sources)
    run(*protoc, f"--grpc_python_out={target}", f"--mypy_grpc_out=quiet:{target}", *services)


def _generate_reference(target: Path) -> None:
    for name, text in reference.pages(read_contracts()).items():
        write(target / name, text.encode())


PYTHON = Generated(ROOT / "clients" / "python", "hubplan/v1/*_pb2*.py*", _generate_python)
REFERENCE = Generated(ROOT / "docs" / "reference", "*.md", _generate_reference)
