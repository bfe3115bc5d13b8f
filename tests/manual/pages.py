"""The pages of the manual, and what is written in them."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[2]
DOCS = ROOT / "docs"
# docs/reference is generated, and has tests of its own.
PAGES = [ROOT / "README.md", *sorted(DOCS.glob("*.md")), *sorted(ROOT.glob("clients/*/README.md"))]

_BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def prose(page):
    return _BLOCK.sub("", page.read_text(encoding="utf-8"))


def blocks(page, language=None):
    found = _BLOCK.findall(page.read_text(encoding="utf-8"))
    return [body for kind, body in found if language in (None, kind)]


def quoted(text):
    """What stands between backticks."""
    return re.findall(r"`([^`]+)`", text)


def links(page):
    """Each link within the repository, as the file that it leads to and its anchor, if any."""
    for target in re.findall(r"\]\(([^)\s]+)\)", prose(page)):
        if "://" not in target:
            path, _, anchor = target.partition("#")
            yield (page.parent / path).resolve() if path else page, anchor


def anchor_of(heading):
    """As GitHub makes it."""
    return re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-")


def anchors(page):
    return set(map(anchor_of, re.findall(r"^#+ (.+)$", prose(page), re.MULTILINE)))
