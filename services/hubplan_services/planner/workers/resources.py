"""The cores and memory that this process may use, which in a container are not the machine's."""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

# Version 1 writes "no limit" as a number near 2^63.
_UNLIMITED_BYTES = 2**60


class Resources:
    """Reads control groups of version 1 or 2. Where there are none, nothing is limited."""

    def __init__(self, root: Path = Path("/")) -> None:
        self._root = root

    def cores(self) -> float:
        affinity = getattr(os, "sched_getaffinity", None)
        limits = [float(len(affinity(0)) if affinity else os.cpu_count() or 1)]
        for group in self._groups("cpu"):
            both = _text(group / "cpu.max") or " ".join(
                _text(group / f"cpu.cfs_{name}_us") for name in ("quota", "period")
            )
            if found := re.fullmatch(r"([0-9]+) ([0-9]+)", both):
                limits.append(int(found[1]) / int(found[2]))
        return min(limits)

    def memory_bytes(self) -> int | None:
        texts = (
            _text(group / name)
            for group in self._groups("memory")
            for name in ("memory.max", "memory.limit_in_bytes")
        )
        limits = (int(text) for text in texts if text.isdigit())
        return min((limit for limit in limits if limit < _UNLIMITED_BYTES), default=None)

    def memory_kills(self) -> int:
        """Count the processes that the kernel has killed here for lack of memory."""
        for group in self._groups("memory"):
            for name in ("memory.events", "memory.oom_control"):
                if found := re.search(r"^oom_kill ([0-9]+)$", _text(group / name), re.MULTILINE):
                    return int(found[1])
        return 0

    def _groups(self, controller: str) -> Iterator[Path]:
        """Give our group's folder and then its ancestors', whose limits bind it too.

        A container may see its own group at the top, under the path that it has on the host.
        """
        for line in _text(self._root / "proc/self/cgroup").splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                top = self._root / "sys/fs/cgroup" / (controller if controllers else "")
                own = Path(path.lstrip("/"))
                yield from (top / each for each in (own, *own.parents))


def _text(path: Path) -> str:
    with suppress(OSError):
        return path.read_text().strip()
    return ""
