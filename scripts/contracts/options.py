"""The file options that name the generated code of Go, Java and C#."""

from collections.abc import Iterable
from pathlib import PurePosixPath

from google.protobuf.descriptor_pb2 import FileDescriptorProto


def missing_options(files: Iterable[FileDescriptorProto]) -> list[str]:
    """Give the line to write for each option that is absent or wrong.

    buf's lint asks only that the files of a package agree, and knows nothing of the outer class.
    """
    return [
        f"proto/{file.name}: expected `option {name} = {_literal(value)};`"
        for file in files
        for name, value in _expected(file).items()
        if getattr(file.options, name) != value
    ]


def _expected(file: FileDescriptorProto) -> dict[str, str | bool]:
    parts = file.package.split(".")
    return {
        "csharp_namespace": file.package.title(),
        "go_package": f"{'/'.join(parts)};{''.join(parts)}",
        "java_multiple_files": True,
        "java_outer_classname": PurePosixPath(file.name).stem.title().replace("_", "") + "Proto",
        "java_package": f"com.{file.package}",
    }


def _literal(value: str | bool) -> str:
    return f'"{value}"' if isinstance(value, str) else str(value).lower()
