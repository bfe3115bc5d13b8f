"""Reads a study, and the files that it names, into a StudySpec."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path

from hubplan._document import Budget, Entries, Node, describe, from_python, unreadable
from hubplan._errors import InvalidStudyError, Problem
from hubplan._limits import MAX_MESSAGE_BYTES
from hubplan._reader import Reader
from hubplan._source_file import MEBIBYTE, cannot_read, problems_by_line, read_document
from hubplan.v1.study_spec_pb2 import StudySpec

MAX_STUDY_BYTES = 32 * MEBIBYTE


def load_study(path: str | os.PathLike[str]) -> StudySpec:
    """Read a YAML or JSON study file. Raises InvalidStudyError with every problem in it."""
    file = StudyFile(path)
    if file.problems:
        raise InvalidStudyError(file.problems, file.spec)
    return file.spec


def parse_study(
    mapping: Mapping[str, object], *, base_directory: str | os.PathLike[str] = "."
) -> StudySpec:
    """Read a study from Python values, laid out as in a file.

    The files that its series name are read from disk, relative to `base_directory`.
    """
    spec, reader = _read(from_python(mapping, Budget()), Path(base_directory))
    if reader.problems:
        raise InvalidStudyError(reader.problems, spec)
    return spec


class StudyFile:
    """A study file that remembers its lines, for tools that report problems to its author.

    `spec` is as much as could be read, and is fit to solve only if there are no `problems`.
    A file that cannot be read at all raises InvalidStudyError.
    """

    spec: StudySpec
    problems: list[Problem]

    def __init__(self, path: str | os.PathLike[str]) -> None:
        path = Path(path)
        advice = ", with long series in files of their own"
        self.spec, self._reader = _read(read_document(path, MAX_STUDY_BYTES, advice), path.parent)
        self.problems = problems_by_line(self._reader)

    def all_problems(self, from_server: Iterable[Problem]) -> list[Problem]:
        """Join the file's problems with those that a server found in `spec`, in order of line.

        Those that only follow from one of the file's own are left out.
        """
        return problems_by_line(self._reader, from_server)


def _read(document: Node, directory: Path) -> tuple[StudySpec, Reader]:
    if not isinstance(document, Entries):
        raise unreadable(
            f"got {describe(document)}; expected a study: a mapping with calendar, economics "
            "and demands",
            document.line,
        )
    spec, reader = StudySpec(), Reader()
    reader.read_message(spec, document, "")
    for path, series in reader.file_series.items():
        if series.file not in spec.files and (fault := _attach(spec, series.file, directory)):
            reader.problem(f"{path}.file", reader.lines.get(f"{path}.file"), fault)
            reader.incomplete.add(path)
    for index, technology in enumerate(spec.technologies):
        name, path = technology.catalog.file, f"technologies[{index}].catalog.file"
        if name and name not in spec.files and (fault := _attach(spec, name, directory)):
            reader.problem(path, reader.lines.get(path), fault)
    return spec, reader


def _attach(spec: StudySpec, name: str, directory: Path) -> str | None:
    """Put a file into the spec, or say why not."""
    path = directory / name
    try:
        if not path.exists():
            # As typed on Windows, or from the home folder.
            path = directory / Path(name.replace("\\", "/")).expanduser()
        if path.exists() and not path.is_file():  # A pipe or a device might never end.
            return f"got {name!r}, a folder or device; expected a file"
        size = path.stat().st_size
        if size + sum(map(len, spec.files.values())) > MAX_MESSAGE_BYTES:
            return (
                f"got {name!r}, of {size / MEBIBYTE:,.1f} MiB; expected the study and all its "
                f"files to fit in {MAX_MESSAGE_BYTES // MEBIBYTE} MiB"
            )
        spec.files[name] = path.read_bytes()
    except (OSError, ValueError, RuntimeError) as error:
        return f"got {name!r}; {cannot_read(path, error)}"
    return None
