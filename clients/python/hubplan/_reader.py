"""Fills a message from a document, by its descriptors, so that a new field needs no code here."""

from collections.abc import Iterator
from typing import Any

from google.protobuf.descriptor import FieldDescriptor
from google.protobuf.duration_pb2 import Duration
from google.protobuf.message import Message

from hubplan._document import Entries, Entry, Items, Node, Scalar, describe, quote
from hubplan._errors import InvalidStudyError, Problem
from hubplan._scalars import (
    A_DURATION,
    UnexpectedValueError,
    expectation,
    nearest,
    read_number,
    read_scalar,
    read_seconds,
)
from hubplan.v1.series_pb2 import ScheduleWindow, Series
from hubplan.v1.tariff_pb2 import TariffFile

_A_SERIES = "a number, a list of numbers, {file: ..., column: ...} or {schedule: [...]}"
_MAX_PROBLEMS = 1_000
_MAX_PROBLEMS_IN_LIST = 5
# A message cannot tell an empty list from none, which would inherit. These items say "none".
_NONE = {"PartLoadPoint": {"load": 1}, "MaintenanceStop": {"days": 0}}


class Reader:
    """Reads on past every fault, so that the message is whole enough for a server to check."""

    def __init__(self) -> None:
        self.problems: list[Problem] = []
        self.lines: dict[str, int | None] = {}
        # Series and tariffs that name a file, by field path.
        self.file_series: dict[str, Series | TariffFile] = {}
        # What a server says at or below these paths follows from a problem that is known.
        self.spoilt: set[str] = set()
        # The same, for the path alone: a message that lacks a part which could not be read.
        self.incomplete: set[str] = set()

    def problem(self, path: str, line: int | None, description: str) -> None:
        if len(self.problems) == _MAX_PROBLEMS:
            last = Problem("", f"stopped reading after {_MAX_PROBLEMS:,} problems", line)
            raise InvalidStudyError([*self.problems, last])
        self.problems.append(Problem(path, description, line))
        self.spoilt.add(path)

    def read_message(self, message: Message, node: Node, path: str) -> None:
        message.SetInParent()
        if isinstance(message, Duration):
            self._read_duration(message, node, path)
        elif isinstance(node, Entries):
            self._read_fields(message, node, path)
        elif isinstance(message, Series):
            self._read_bare_series(message, node, path)
        else:
            self._unexpected(path, node, f"a mapping with fields from {_names(message)}")
        if isinstance(message, Series | TariffFile) and message.file:
            self.file_series[path] = message

    def _unexpected(self, path: str, node: Node, expected: object) -> None:
        self.problem(path, node.line, f"got {describe(node)}; expected {expected}")

    def _unique(self, entries: list[Entry], path: str) -> Iterator[Entry]:
        seen: dict[str, Entry] = {}
        for entry in entries:
            first = seen.setdefault(entry.key, entry)
            if first is entry:
                yield entry
            else:
                where = f" (first on line {first.line})" if first.line else ""
                self.problem(
                    _join(path, entry.key),
                    entry.line,
                    f"got {quote(entry.key)} a second time{where}; expected each key once",
                )

    def _read_fields(self, message: Message, node: Entries, path: str) -> None:
        descriptor = message.DESCRIPTOR
        fields: dict[str, Any] = {field.name: field for field in descriptor.fields}
        spellings = {field.json_name: field.name for field in descriptor.fields}
        entries = [
            Entry(spellings.get(entry.key, entry.key), entry.value, entry.line)
            for entry in node.entries
        ]
        given = {entry.key for entry in entries}
        for entry in self._unique(entries, path):
            if entry.key in fields:
                self._read_field(message, fields[entry.key], entry, path)
                continue
            guess = nearest(entry.key, fields)
            hint = f"did you mean {guess!r}?" if guess else f"expected one of {_names(message)}"
            if home := _home_of(entry.key, message, given):
                hint = f"did you mean to put it under {home!r}?"
            if entry.key.isdigit():
                # In {price: 0,15}, YAML reads the comma as the start of another field.
                hint = (
                    "expected a decimal point, and no comma inside a number: write 0.15 for 0,15 "
                    "and 1500 for 1,500"
                )
            self.problem(
                _join(path, entry.key),
                entry.line,
                f"got the unknown field {quote(entry.key)}; {hint}",
            )
            if guess and guess not in given:
                given.add(guess)
                self._read_as_guessed(message, fields[guess], entry, path)
            elif isinstance(message, Series | ScheduleWindow):
                self.incomplete.add(path)

    def _read_as_guessed(
        self, message: Message, field: FieldDescriptor, entry: Entry, path: str
    ) -> None:
        """Put a misspelt field where it was likely meant, so that nothing else misses it."""
        oneof = field.containing_oneof
        if oneof and any(message.HasField(member.name) for member in oneof.fields):
            return
        trial = Reader()  # The guess may be wrong, so what it finds is not reported.
        trial._read_field(message, field, entry, path)
        self.incomplete |= trial.incomplete | ({path} if trial.file_series else set())
        self.spoilt.add(_join(path, field.name))
        if isinstance(message, Series):
            self.spoilt.add(path)

    def _read_field(
        self, message: Message, field: FieldDescriptor, entry: Entry, parent: str
    ) -> None:
        path, node = _join(parent, field.name), entry.value
        self.lines[path] = entry.line
        oneof = field.containing_oneof
        if oneof and (other := message.WhichOneof(oneof.name)):
            members = ", ".join(member.name for member in oneof.fields)
            self.problem(
                path, entry.line, f"got both {other} and {field.name}; expected one of {members}"
            )
        elif field.message_type and field.message_type.GetOptions().map_entry:
            value_field = field.message_type.fields_by_name["value"]
            self._read_map(getattr(message, field.name), value_field, node, path)
        elif field.is_repeated:
            self._read_list(getattr(message, field.name), field, node, path)
        elif field.message_type:
            self.read_message(getattr(message, field.name), node, path)
        elif (value := self._scalar(field, node, path)) is not None:
            setattr(message, field.name, value)
        if path in self.spoilt and isinstance(message, Series | ScheduleWindow):
            self.incomplete.add(parent)

    def _read_map(self, target: Any, field: FieldDescriptor, node: Node, path: str) -> None:
        if not isinstance(node, Entries):
            self._unexpected(path, node, "a mapping of names to values, such as {gas: 1}")
            return
        for entry in self._unique(node.entries, path):
            entry_path = _join(path, entry.key)
            self.lines[entry_path] = entry.line
            if field.message_type:
                self.read_message(target[entry.key], entry.value, entry_path)
            elif (value := self._scalar(field, entry.value, entry_path)) is not None:
                target[entry.key] = value

    def _read_list(self, target: Any, field: FieldDescriptor, node: Node, path: str) -> None:
        if isinstance(node, Scalar) and (node.text is None or field.message_type):
            self._unexpected(path, node, "a list")
            return
        items: list[Node] = node.items if isinstance(node, Items) else [node]
        if field.message_type:
            if not items and field.message_type.name in _NONE:
                target.add(**_NONE[field.message_type.name])
            for index, item in enumerate(items):
                self.lines[f"{path}[{index}]"] = item.line
                self.read_message(target.add(), item, f"{path}[{index}]")
        elif items or field.type == FieldDescriptor.TYPE_STRING:
            self._read_scalars(target, field, items, path)
        else:
            # A message cannot tell this from no list, which means all months, or two weekend days.
            self.problem(
                path,
                node.line,
                "got an empty list; expected at least one value, or no such field for its default",
            )

    def _read_scalars(
        self, target: Any, field: FieldDescriptor, items: list[Node], path: str
    ) -> None:
        faults = 0
        values = []
        for index, item in enumerate(items):
            item_path = f"{path}[{index}]"
            if item.line != self.lines.get(path):
                self.lines[item_path] = item.line
            value = self._scalar(field, item, item_path)
            if value is None:
                faults += 1
                if faults > _MAX_PROBLEMS_IN_LIST:
                    self.problems.pop()
                # A stand-in keeps the length, and the index of later values.
                value = "" if field.type == FieldDescriptor.TYPE_STRING else 1
            values.append(value)
        target.extend(values)
        if faults > _MAX_PROBLEMS_IN_LIST:
            self.problem(
                path,
                self.problems[-1].line,
                f"got {faults - _MAX_PROBLEMS_IN_LIST:,} more such values; "
                f"expected {expectation(field)} in each place",
            )

    def _scalar(self, field: FieldDescriptor, node: Node, path: str) -> str | bytes | float | None:
        try:
            return read_scalar(field, _text(node, field))
        except UnexpectedValueError as expected:
            self._unexpected(path, node, expected)
            return None

    def _read_bare_series(self, series: Series, node: Scalar | Items, path: str) -> None:
        if isinstance(node, Items) and node.items and isinstance(node.items[0], Entries):
            self.problem(path, node.line, "got a list of mappings; expected it under schedule:")
        elif isinstance(node, Items) and node.items:
            field = series.DESCRIPTOR.fields_by_name["values"]
            self._read_scalars(series.values, field, node.items, path)
        elif isinstance(node, Items):
            self.problem(path, node.line, f"got an empty list; expected {_A_SERIES}")
        else:
            try:
                series.value = read_number(node.text or "", _A_SERIES)
            except UnexpectedValueError as expected:
                self._unexpected(path, node, expected)

    def _read_duration(self, duration: Duration, node: Node, path: str) -> None:
        try:
            duration.FromNanoseconds(round(read_seconds(_text(node, A_DURATION)) * 1e9))
        except UnexpectedValueError as expected:
            self._unexpected(path, node, expected)


def _text(node: Node, expected: FieldDescriptor | str) -> str:
    if isinstance(node, Scalar) and node.text is not None:
        return node.text
    raise UnexpectedValueError(expected if isinstance(expected, str) else expectation(expected))


def _join(path: str, key: str) -> str:
    return f"{path}.{key}" if path else key


def _home_of(key: str, message: Message, given: set[str]) -> str | None:
    """Find the part, given beside a field, that has the field: it was indented too little."""
    for field in message.DESCRIPTOR.fields:
        if field.name in given and field.message_type and key in field.message_type.fields_by_name:
            return str(field.name)
    return None


def _names(message: Message) -> str:
    return ", ".join(field.name for field in message.DESCRIPTOR.fields)
