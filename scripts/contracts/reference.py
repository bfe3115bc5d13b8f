"""The API reference in Markdown: a page for each contract, and an index."""

import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import PurePosixPath

from google.longrunning import operations_pb2
from google.protobuf.descriptor_pb2 import (
    DescriptorProto,
    EnumDescriptorProto,
    FieldDescriptorProto,
    FileDescriptorProto,
    MethodDescriptorProto,
    ServiceDescriptorProto,
)

_NOTICE = "<!-- Generated from proto/ by `make generate`. Change the contracts, not this page. -->"
_INTRODUCTION = """\
Every service, message and enum of the contracts, with each field's unit and default.
[The gRPC API](../api.md) explains how the calls work together. A [study file](../study.md) is a
[`StudySpec`](study_spec.md#studyspec), and its answer is a [`StudyResult`](study.md#studyresult).

The gateway's address offers `GatewayService` and `CatalogLibraryService`. The other services stand
behind it, each at an address of its own."""

# Where a declaration stands in its file, as SourceCodeInfo gives it: field numbers and indexes.
_Place = tuple[int, ...]
_Type = DescriptorProto | EnumDescriptorProto


def pages(files: Sequence[FileDescriptorProto]) -> dict[str, str]:
    """Give the text of each page by its file name. The descriptors must hold their comments."""
    links = {
        f".{file.package}.{name}": _link(file, name)
        for file in files
        for name, _, _ in _types(file)
    }
    contracts = [_Page(file, links) for file in files]
    blocks = {_page_name(page.file): page.blocks() for page in contracts}
    blocks["README.md"] = _index(contracts)
    return {name: "\n\n".join(filter(None, [_NOTICE, *blocks[name]])) + "\n" for name in blocks}


class _Page:
    def __init__(self, file: FileDescriptorProto, links: dict[str, str]) -> None:
        self.file = file
        self._links = links
        self._comments = {
            tuple(location.path): location.leading_comments
            for location in file.source_code_info.location
        }

    def summary(self) -> str:
        return self.comment((FileDescriptorProto.SYNTAX_FIELD_NUMBER,))

    def comment(self, place: _Place, paragraph_break: str = "<br>") -> str:
        paragraphs = self._comments.get(place, "").strip().split("\n\n")
        return paragraph_break.join(_escape(" ".join(each.split())) for each in paragraphs)

    def services(self) -> Iterator[tuple[ServiceDescriptorProto, _Place]]:
        for index, service in enumerate(self.file.service):
            yield service, (FileDescriptorProto.SERVICE_FIELD_NUMBER, index)

    def blocks(self) -> Iterator[str]:
        yield f"# {PurePosixPath(self.file.name).name}"
        yield self.summary()
        yield f"[Index](README.md) · [Source](../../proto/{self.file.name})"
        for service, place in self.services():
            yield f"## {service.name}"
            yield self.comment(place, "\n\n")
            yield _table(("call", "request", "response", "meaning"), self._calls(service, place))
        for name, kind, place in _types(self.file):
            yield f"{'###' if '.' in name else '##'} {name}"
            yield self.comment(place, "\n\n")
            if isinstance(kind, EnumDescriptorProto):
                yield _table(("value", "number", "meaning"), self._values(kind, place))
            else:
                yield _table(("field", "number", "type", "meaning"), self._fields(kind, place))

    def _calls(self, service: ServiceDescriptorProto, place: _Place) -> Iterator[Sequence[str]]:
        for index, method in enumerate(service.method):
            yield (
                f"`{method.name}`",
                "stream of " * method.client_streaming + self._named(method.input_type),
                "stream of " * method.server_streaming + self._response(method),
                self.comment((*place, ServiceDescriptorProto.METHOD_FIELD_NUMBER, index)),
            )

    def _response(self, method: MethodDescriptorProto) -> str:
        response = self._named(method.output_type)
        if not method.options.HasExtension(operations_pb2.operation_info):
            return response
        operation = method.options.Extensions[operations_pb2.operation_info]
        result, metadata = (
            self._named(f".{name}" if "." in name else f".{self.file.package}.{name}")
            for name in (operation.response_type, operation.metadata_type)
        )
        return f"{response} of {result}, with {metadata}"

    def _values(self, enum: EnumDescriptorProto, place: _Place) -> Iterator[Sequence[str]]:
        for index, value in enumerate(enum.value):
            comment = self.comment((*place, EnumDescriptorProto.VALUE_FIELD_NUMBER, index))
            yield f"`{value.name}`", str(value.number), comment

    def _fields(self, message: DescriptorProto, place: _Place) -> Iterator[Sequence[str]]:
        for index, field in enumerate(message.field):
            comment = self.comment((*place, DescriptorProto.FIELD_FIELD_NUMBER, index))
            yield f"`{field.name}`", str(field.number), self._field_type(message, field), comment

    def _field_type(self, message: DescriptorProto, field: FieldDescriptorProto) -> str:
        for entry in message.nested_type:
            if entry.options.map_entry and field.type_name.endswith(
                f".{message.name}.{entry.name}"
            ):
                key, value = map(self._element_type, entry.field)
                return f"map of {key} to {value}"
        element = self._element_type(field)
        if field.label == FieldDescriptorProto.LABEL_REPEATED:
            return f"repeated {element}"
        if field.proto3_optional:
            return f"optional {element}"
        if field.HasField("oneof_index"):
            return f"{element}, one of `{message.oneof_decl[field.oneof_index].name}`"
        return element

    def _element_type(self, field: FieldDescriptorProto) -> str:
        if field.type_name:
            return self._named(field.type_name)
        return FieldDescriptorProto.Type.Name(field.type).removeprefix("TYPE_").lower()

    def _named(self, full_name: str) -> str:
        return self._links.get(full_name, f"`{full_name.removeprefix('.')}`")


def _index(contracts: Sequence[_Page]) -> Iterator[str]:
    yield "# API reference"
    yield _INTRODUCTION
    yield "## Services"
    yield _table(
        ("service", "job"),
        (
            (_link(page.file, service.name), page.comment(place))
            for page in contracts
            for service, place in page.services()
        ),
    )
    yield "## Messages and enums"
    yield _table(
        ("page", "topic", "types"),
        (
            (
                f"[{PurePosixPath(page.file.name).stem}]({_page_name(page.file)})",
                page.summary(),
                ", ".join(name for name, _, _ in _types(page.file) if "." not in name),
            )
            for page in contracts
        ),
    )


def _types(file: FileDescriptorProto) -> Iterator[tuple[str, _Type, _Place]]:
    """Every message and enum, each followed by those within it."""
    for index, message in enumerate(file.message_type):
        yield from _within(message.name, message, (file.MESSAGE_TYPE_FIELD_NUMBER, index))
    for index, enum in enumerate(file.enum_type):
        yield enum.name, enum, (file.ENUM_TYPE_FIELD_NUMBER, index)


def _within(
    name: str, message: DescriptorProto, place: _Place
) -> Iterator[tuple[str, _Type, _Place]]:
    if message.options.map_entry:
        return
    yield name, message, place
    for index, inner in enumerate(message.nested_type):
        inner_place = (*place, message.NESTED_TYPE_FIELD_NUMBER, index)
        yield from _within(f"{name}.{inner.name}", inner, inner_place)
    for index, enum in enumerate(message.enum_type):
        yield f"{name}.{enum.name}", enum, (*place, message.ENUM_TYPE_FIELD_NUMBER, index)


def _page_name(file: FileDescriptorProto) -> str:
    return f"{PurePosixPath(file.name).stem}.md"


def _link(file: FileDescriptorProto, name: str) -> str:
    return f"[{name}]({_page_name(file)}#{name.replace('.', '').lower()})"


def _escape(text: str) -> str:
    """Keep formulas from being read as emphasis or tags. Code spans stay as they are."""
    return re.sub(r"(`[^`]*`)|([*<~\\])", lambda found: found[1] or f"\\{found[2]}", text)


def _table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = ["| " + " | ".join(cell.replace("|", "\\|") for cell in row) + " |" for row in rows]
    if not lines:
        return ""
    return "\n".join([f"| {' | '.join(headings)} |", "|" + "---|" * len(headings), *lines])
