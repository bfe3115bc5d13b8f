"""The room that a planner finds in its control groups, and how it shares that out."""

import os
import re

import pytest

from hubplan_services.planner.service import default_slots
from hubplan_services.planner.workers.memory import MEGABYTE, MemoryLimits
from hubplan_services.planner.workers.resources import Resources

VERSION_2 = {
    "pods/cpu.max": "250000 100000",
    "pods/memory.max": "4000",
    "pods/ours/cpu.max": "max 100000",
    "pods/ours/memory.max": "max",
    "pods/ours/memory.events": "oom 5\noom_kill 3\noom_group_kill 0",
}
# The container sees its own group at the top.
VERSION_1 = {
    "cpu/cpu.cfs_quota_us": "125000",
    "cpu/cpu.cfs_period_us": "50000",
    "memory/memory.limit_in_bytes": "4000",
    "memory/memory.oom_control": "oom_kill_disable 0\nunder_oom 0\noom_kill 3",
}
UNLIMITED = {
    "cpu/cpu.cfs_quota_us": "-1",
    "cpu/cpu.cfs_period_us": "100000",
    "memory/memory.limit_in_bytes": "9223372036854771712",
}


@pytest.mark.parametrize(
    ("membership", "files", "expected"),
    [
        ("0::/pods/ours", VERSION_2, (2.5, 4000, 3)),
        ("4:memory:/docker/1\n2:cpu,cpuacct:/docker/1\n0::/", VERSION_1, (2.5, 4000, 3)),
        ("4:memory:/\n2:cpu:/", UNLIMITED, (8, None, 0)),
        (None, {}, (8, None, 0)),
    ],
)
def test_the_tightest_limits_are_found(tmp_path, monkeypatch, membership, files, expected):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(8), raising=False)
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (files | ({"proc/self/cgroup": membership} if membership else {})).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    found = Resources(tmp_path)
    assert (found.cores(), found.memory_bytes(), found.memory_kills()) == expected


def test_a_slot_has_two_cores_and_there_is_always_one():
    assert [default_slots(cores) for cores in (0.5, 2, 3.5, 4, 16)] == [1, 1, 1, 2, 8]


@pytest.mark.parametrize(
    ("setting", "container", "solves", "expected"),
    [
        # Of 1,000 MB, 900 may be used, and the server holds 100.
        (None, 1000, {"a": 790}, {}),
        (None, 1000, {"a": 200, "b": 650}, {"b": "held 650 MB, .* container left it 600 MB"}),
        (500, None, {"a": 499, "b": 501}, {"b": "held 501 MB, .*SOLVE_MEMORY_MB allows 500 MB"}),
        (500, 1000, {"a": 400, "b": 450}, {"b": "container left it 400 MB"}),
        (0, 1000, {"a": 5000}, {}),
        (None, None, {"a": 5000}, {}),
    ],
)
def test_only_the_solve_that_overruns_is_ended(setting, container, solves, expected):
    limits = MemoryLimits.of(setting, container and container * MEGABYTE)
    held = {name: size * MEGABYTE for name, size in solves.items()}
    ended = limits.overruns(held, 100 * MEGABYTE)
    assert ended.keys() == expected.keys()
    for name, error in ended.items():
        assert re.search(expected[name], str(error))
