"""Filters such as `output = heat AND capacity >= 500`: the plain part of AIP-160."""

import operator
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from fnmatch import fnmatchcase

from hubplan_services.runtime.filters import parse_filter
from hubplan_services.runtime.findings import Findings, suggestion

# Each field has any number of values, of which one must match.
Facts = Mapping[str, Iterable[str | float]]

_NUMBER = re.compile(r"-?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?")
_ORDERS: dict[str, Callable[[float, float], bool]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


@dataclass(frozen=True)
class _Term:
    field: str
    sign: str
    value: str | float

    def holds(self, facts: Facts) -> bool:
        return any(map(self._fits, facts[self.field])) != (self.sign == "!=")

    def _fits(self, fact: str | float) -> bool:
        if isinstance(self.value, float):
            return bool(_ORDERS.get(self.sign, operator.eq)(float(fact), self.value))
        text = str(fact).casefold()
        if self.sign == ":":
            return self.value in text
        return fnmatchcase(text, re.sub(r"[\[?]", r"[\g<0>]", self.value))


@dataclass(frozen=True)
class Filter:
    # All groups must hold, each by any of its terms: OR binds more tightly than AND.
    groups: list[list[_Term]]

    def keeps(self, facts: Facts) -> bool:
        return all(any(term.holds(facts) for term in group) for group in self.groups)


def read_filter(
    findings: Findings, field: str, text: str, *, words: Iterable[str], numbers: Iterable[str]
) -> Filter | None:
    known, faults = [*words, *numbers], len(findings.problems)
    groups: list[list[_Term]] = []
    for group in parse_filter(findings, field, text, f'{known[0]} = "a b"'):
        groups.append([])
        for name, sign, written in group:
            value = written.casefold()
            if name not in known:
                expected = f"one of {', '.join(known)}{suggestion(name, known)}"
                findings.problem(field, f"got the field {name!r}; expected {expected}")
            elif name in words and sign in _ORDERS:
                findings.problem(field, f"got {name} {sign}; expected =, != or : for text")
            elif name in numbers and not _NUMBER.fullmatch(value):
                findings.problem(field, f"got {value!r} for {name}; expected a number")
            else:
                groups[-1].append(_Term(name, sign, float(value) if name in numbers else value))
    return Filter(groups) if len(findings.problems) == faults else None
