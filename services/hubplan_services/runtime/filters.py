"""The grammar of filters, the plain part of AIP-160. Each service gives its fields a meaning."""

import re
from typing import NamedTuple

from hubplan_services.runtime.findings import Findings

_MAX_LENGTH = 2_000
_COMPARISON = re.compile(
    r"""\s*(?P<field>\w+)\s*(?P<sign><=|>=|!=|==?|<|>|:)\s*
    (?:"(?P<escaped>(?:[^"\\]|\\.)*)"|'(?P<plain>[^']*)'|(?P<word>[^\s"'()=<>]+))
    (?:\s+(?P<joint>AND|OR)\s+(?=\S)|\s*\Z)""",
    re.VERBOSE | re.DOTALL | re.IGNORECASE,
)
_ESCAPE = re.compile(r"\\(.)", re.DOTALL)


class Comparison(NamedTuple):
    field: str
    sign: str
    value: str


def parse_filter(findings: Findings, field: str, text: str, example: str) -> list[list[Comparison]]:
    """Give groups that must all hold, each by any of its comparisons: OR binds tighter than AND.

    After a problem, they are those that came before it.
    """
    if not findings.count(field, len(text), _MAX_LENGTH, "characters"):
        return []
    groups: list[list[Comparison]] = []
    rest, joint = text.strip(), "AND"
    while rest:
        if not (found := _COMPARISON.match(rest)):
            expected = f"comparisons such as {example}, joined by AND or OR"
            findings.problem(field, f"got {rest[:60]!r}; expected {expected}")
            break
        if joint == "AND":
            groups.append([])
        value = found["word"] or found["plain"] or _ESCAPE.sub(r"\1", found["escaped"] or "")
        sign = found["sign"].replace("==", "=")
        groups[-1].append(Comparison(found["field"].lower(), sign, value))
        rest, joint = rest[found.end() :], (found["joint"] or "").upper()
    return groups
