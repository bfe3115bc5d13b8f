"""The manual's table of metrics against those that the servers have."""

import re
from importlib import import_module
from pathlib import Path

from prometheus_client import Counter, Gauge, Histogram, Info, Summary

import hubplan_services

PAGE = Path(__file__).parents[2] / "docs" / "monitoring.md"
KINDS = (Counter, Gauge, Histogram, Info, Summary)


def existing():
    root = Path(hubplan_services.__file__).parent
    for path in root.rglob("*.py"):
        if "prometheus_client" in path.read_text():
            module = import_module(".".join(path.relative_to(root.parent).with_suffix("").parts))
            yield from (each for each in vars(module).values() if isinstance(each, KINDS))


def row_of(metric):
    (family,) = metric.describe()
    name = f"{family.name}_total" if family.type == "counter" else family.name
    return name, family.type, list(metric._labelnames)


def test_each_metric_is_documented_once_with_its_type_and_labels():
    rows = re.findall(r"^\| `(hubplan_\w+)` \| (\w+) \|(.*?)\|", PAGE.read_text(), re.MULTILINE)
    documented = [(name, kind, re.findall(r"`(\w+)`", labels)) for name, kind, labels in rows]
    assert documented and sorted(documented) == sorted(map(row_of, existing()))


def test_each_outcome_of_a_solve_is_documented():
    from hubplan_services.planner.metrics import Outcome

    table = PAGE.read_text().partition("| outcome |")[2].partition("\n\n")[0]
    assert sorted(re.findall(r"^\| `(\w+)`", table, re.MULTILINE)) == sorted(Outcome)
