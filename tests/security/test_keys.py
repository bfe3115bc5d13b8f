"""API keys: the command, the file, and a server that follows it."""

import hashlib
import json
from concurrent.futures import ThreadPoolExecutor

import pytest
from typer.testing import CliRunner

from hubplan_services.cli.commands import app
from hubplan_services.runtime.security.api_keys import read_keys
from hubplan_services.runtime.security.settings import Security
from tests.security.support import add_key, bearer, events, running, stating, who


@pytest.fixture
def keys(keys_file):
    def run(*arguments, status=0):
        result = CliRunner().invoke(app, ["keys", *arguments, "--file", str(keys_file)])
        assert result.exit_code == status, result.output
        return result

    return run


def test_a_key_is_shown_once_and_only_its_hash_is_kept(keys, keys_file):
    made = keys("create", "--tenant", "acme", "--note", "nightly runs")
    (key,) = made.stdout.splitlines()
    digest = hashlib.sha256(key.encode()).hexdigest()
    assert json.loads(keys_file.read_text())["sha256"] == digest
    table = keys("list").stdout
    assert table.splitlines()[1].split()[:2] == [digest[:12], "acme"]
    assert json.loads(keys("list", "--json").stdout)["keys"][0]["note"] == "nightly runs"
    assert key not in keys_file.read_text() + table + made.stderr


def test_keys_come_and_go_while_a_server_runs(keys, keys_file):
    keys_file.touch()
    with running(Security(api_keys_file=keys_file)) as address:
        assert who(address).startswith("UNAUTHENTICATED")
        first, second = (keys("create", "--tenant", name).stdout.strip() for name in "ab")
        assert [who(address, bearer(key)) for key in (first, second)] == ["a", "b"]
        keys("revoke", read_keys(keys_file)[0].id)
        assert "revoked" in who(address, bearer(first))
        assert who(address, bearer(second)) == "b"
        keys("revoke", second)
        assert "revoked" in who(address, bearer(second))


def test_only_the_key_says_whose_call_it_is(keys_file, capsys):
    key = add_key(keys_file, "acme")
    (record,) = read_keys(keys_file)
    with running(Security(api_keys_file=keys_file)) as address:
        assert who(address, ("authorization", f"bearer  {key}"), stating("other")) == "acme"
        for headers in [
            [stating("acme")],
            [bearer("")],
            [bearer(key[:-1])],
            [bearer(record.sha256)],
            [bearer(f"hubplan_{record.sha256}")],
            [("authorization", key)],
            [("authorization", f"Basic {key}")],
            [bearer(key), bearer(key)],
        ]:
            answer = who(address, *headers)
            assert answer.startswith("UNAUTHENTICATED") and key[8:-1] not in answer
    log = capsys.readouterr().err
    admitted, *refused = [event for event in events(log) if event["event"] == "call"]
    assert (admitted["tenant"], admitted["key_id"]) == ("acme", record.id)
    assert len(refused) == 8 and all(each["refusal"] and "tenant" not in each for each in refused)
    assert key[8:-1] not in log


def test_a_file_that_is_spoilt_or_lost_admits_nobody_until_it_is_back(keys_file, capsys):
    key = add_key(keys_file, "acme")
    sound = keys_file.read_text()
    with running(Security(api_keys_file=keys_file)) as address:
        for spoil in (lambda: keys_file.write_text(sound + key), keys_file.unlink):
            spoil()
            assert who(address, bearer(key)).startswith("UNAVAILABLE")
            keys_file.write_text(sound)
            assert who(address, bearer(key)) == "acme"
    log = capsys.readouterr().err
    assert "line 2 is not" in log and key not in log


def test_keys_made_at_once_are_all_kept_and_so_is_the_file_mode(keys_file):
    keys_file.touch(0o640)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(add_key, [keys_file] * 4, "abcd"))
    assert sorted(record.tenant for record in read_keys(keys_file)) == [*"abcd"]
    assert keys_file.stat().st_mode & 0o777 == 0o640
    assert list(keys_file.parent.iterdir()) == [keys_file]


@pytest.mark.parametrize(
    "line",
    [
        "[]",
        {"tenant": ""},
        {"tenant": 7},
        {"sha256": "abc"},
        {"read_only": "true"},
        {"sha256": "0" * 64},
    ],
)
def test_a_file_with_a_bad_line_is_left_as_it_is(keys, keys_file, line):
    first = {"sha256": "0" * 64, "tenant": "acme"}
    line = line if isinstance(line, str) else json.dumps(first | {"sha256": "1" * 64} | line)
    keys_file.write_text(content := f"{json.dumps(first)}\n\n{line}\n")
    assert "line 3" in keys("create", "--tenant", "acme", status=2).stderr
    assert keys_file.read_text() == content


def test_mistakes_are_told(keys, keys_file):
    assert "No such file" in keys("list", status=2).stderr
    assert "got 'Acme Ltd'" in keys("create", "--tenant", "Acme Ltd", status=2).stderr
    add_key(keys_file, "acme")
    assert "got 'acme'" in keys("revoke", "acme", status=2).stderr
    assert len(read_keys(keys_file)) == 1
