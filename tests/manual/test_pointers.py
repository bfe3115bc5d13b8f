"""Whatever the manual points to exists: pages, headings, files, and names in the code."""

import functools
import re

import pytest

from tests.manual.pages import DOCS, PAGES, ROOT, anchors, blocks, links, prose, quoted

FOLDERS = (".ci", "benchmarks", "clients", "deploy", "docs", "examples", "proto", "scripts")
FOLDERS += ("services", "tests")
PREFIXES = tuple(f"{folder}/" for folder in FOLDERS)
# Written as `storage.py`: `add_store`, `Store.level`
NAMES_IN_A_FILE = re.compile(r"`([\w/]+\.py)`:\s+((?:`[\w.]+`(?:,\s+)?)+)")

every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


@functools.cache
def tree():
    return [
        path
        for folder in FOLDERS
        for path in (ROOT / folder, *(ROOT / folder).rglob("*"))
        if not {"build", "node_modules", "__pycache__"} & set(path.relative_to(ROOT).parts)
    ]


def ending_in(path):
    """A page may leave out the start of a path, as in `model/hub.py`."""
    return [each for each in tree() if str(each).endswith("/" + path.rstrip("/"))]


@functools.cache
def source():
    files = [path for path in tree() if path.suffix == ".py" and ROOT / "tests" not in path.parents]
    return "\n".join(path.read_text(encoding="utf-8") for path in files)


def defines(text, name):
    """Whether each part of a dotted name is a class, function, field or constant of the text."""
    return all(
        re.search(rf"(?:class|def) {part}\b|^\s*(?:self\.)?{part}(?::| =)", text, re.MULTILINE)
        for part in name.split(".")
    )


@every_page
def test_links_lead_to_files_and_headings(page):
    broken = [
        f"{target}#{anchor}"
        for target, anchor in links(page)
        if not target.exists() or (anchor and anchor not in anchors(target))
    ]
    assert not broken


def test_the_contents_list_every_page():
    listed = {target for target, _ in links(ROOT / "README.md")}
    assert not set(DOCS.glob("*.md")) - listed


@every_page
def test_paths_exist(page):
    words = {
        word for text in quoted(prose(page)) + blocks(page) for word in re.split(r"[\s\"']", text)
    }
    paths = {
        word
        for word in words
        if re.fullmatch(r"\.?\w[\w./-]*", word)
        and (word.endswith((".py", ".proto", "/")) or word.startswith(PREFIXES))
    }
    # `make` writes build/, which a fresh clone lacks.
    assert not {path for path in paths - {"build/"} if not ending_in(path)}


@every_page
def test_names_are_in_the_file_that_is_given(page):
    missing = [
        (path, name)
        for path, names in NAMES_IN_A_FILE.findall(prose(page))
        for name in quoted(names)
        if not any(defines(file.read_text(encoding="utf-8"), name) for file in ending_in(path))
    ]
    assert not missing


@pytest.mark.parametrize("page", ["method.md", "architecture.md"])
def test_classes_have_the_members_that_are_named(page):
    members = re.findall(r"`([A-Z]\w+)\.([a-z_]+)`", prose(DOCS / page))
    assert members
    for owner, member in members:
        bodies = re.findall(rf"^class {owner}\b.*\n(?:(?: .*)?\n)*", source(), re.MULTILINE)
        assert any(defines(body, member) for body in bodies), f"{owner}.{member}"
