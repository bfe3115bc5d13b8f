"""The README's first study is the example that it names."""

import yaml

from tests.manual.pages import ROOT, blocks


def test_the_readme_shows_the_minimal_example():
    [shown] = blocks(ROOT / "README.md", "yaml")
    example = (ROOT / "examples/minimal.yaml").read_text(encoding="utf-8")
    assert yaml.safe_load(shown) == yaml.safe_load(example)
