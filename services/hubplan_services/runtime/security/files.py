"""Notices that files were replaced, cheaply enough to ask at every call."""

from pathlib import Path


def version_of(*paths: Path | None) -> tuple[object, ...]:
    """Give a value that changes when any of the files does. Take it before reading them."""
    return tuple(_version(path) for path in paths if path)


def _version(path: Path) -> object:
    try:
        # This follows links, which is how Kubernetes swaps the files of a Secret.
        status = path.stat()
    except OSError:
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
