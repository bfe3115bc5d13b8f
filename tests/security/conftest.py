import os

import pytest

from tests.system.certificates import Authority


@pytest.fixture(autouse=True)
def no_settings(monkeypatch):
    for name in [name for name in os.environ if name.startswith("HUBPLAN_")]:
        monkeypatch.delenv(name)


@pytest.fixture
def keys_file(tmp_path):
    return tmp_path / "keys.jsonl"


@pytest.fixture
def authority(tmp_path):
    return Authority(tmp_path / "ours")
