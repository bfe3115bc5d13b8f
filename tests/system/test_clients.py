"""The TypeScript SDK and the manual's grpcurl example, on a gateway with TLS and API keys."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sysconfig
from pathlib import Path

import pytest

from tests.runtime.processes import COMMAND, served
from tests.system.certificates import Authority

ROOT = Path(__file__).parents[2]
SDK = ROOT / "clients/typescript"
TOOLS = SDK / "node_modules/.bin"
BUF = Path(sysconfig.get_path("scripts"), "buf")
QUIET = ("--no-audit", "--no-fund", "--prefer-offline")


def run(*command, folder=ROOT, **variables):
    done = subprocess.run(
        command, cwd=folder, env=os.environ | variables, capture_output=True, text=True, timeout=300
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def examples(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


@pytest.fixture(scope="module")
def gateway(tmp_path_factory):
    """The variables that tell a caller how to reach it."""
    folder = tmp_path_factory.mktemp("gateway")
    authority, keys = Authority(folder), folder / "keys.jsonl"
    identity = authority.issue("gateway")
    ours, theirs = (
        run(*COMMAND, "keys", "create", "--tenant", tenant, "--file", keys).strip()
        for tenant in ("ours", "theirs")
    )
    with served(
        api_keys_file=keys, tls_cert_file=identity.cert_file, tls_key_file=identity.key_file
    ) as server:
        yield {
            "HUBPLAN_SERVER": server.address("gateway"),
            "HUBPLAN_CA_FILE": str(authority.ca_file),
            "HUBPLAN_TOKEN": ours,
            "OTHER_TENANTS_TOKEN": theirs,
        }


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    """A user's project outside the checkout, with the packed SDK and its tests compiled there."""
    assert shutil.which("npm"), "these tests need Node 20.5 or later, with npm"
    folder = tmp_path_factory.mktemp("project")
    run("npm", "ci", *QUIET, folder=SDK)
    run("npm", "pack", "--pack-destination", folder, folder=SDK)
    [package] = folder.glob("*.tgz")
    # The locked versions, so that a new release of a library cannot fail an unrelated change.
    locked = json.loads((SDK / "package-lock.json").read_text())["packages"]
    libraries = [
        f"{name}@{locked[f'node_modules/{name}']['version']}"
        for name in (*locked[""]["dependencies"], "@types/node")
    ]
    (folder / "package.json").write_text('{"type": "module"}')
    run("npm", "install", *QUIET, package, *libraries, folder=folder)
    shutil.copy(SDK / "tsconfig.json", folder)
    shutil.copytree(SDK / "test", folder / "test")
    shown = "export { content, operations };"
    readme = "\n".join([*examples(SDK / "README.md", "ts"), shown])
    (folder / "test/readme.ts").write_text(readme)
    run(TOOLS / "tsc", "--project", "test", folder=folder)
    return folder


def check_that_all_pass(project, file, **variables):
    output = run("node", "--test", "--test-reporter=tap", file, folder=project, **variables)
    assert int(re.search(r"^# pass (\d+)", output, re.MULTILINE)[1]) > 1, output


def test_typescript_on_a_scripted_server(project):
    check_that_all_pass(project, "build/faults.test.js")


def test_typescript_on_the_gateway(project, gateway):
    check_that_all_pass(project, "build/live.test.js", **gateway)


def test_typescript_with_mutual_tls(project, tmp_path):
    authority = Authority(tmp_path)
    identity = authority.issue("gateway")
    authority.issue("caller")
    Authority(tmp_path / "other", "Another authority").issue("stranger")
    with served(
        tls_cert_file=identity.cert_file,
        tls_key_file=identity.key_file,
        tls_client_ca_file=authority.ca_file,
    ) as server:
        variables = {"HUBPLAN_SERVER": server.address("gateway"), "CERTIFICATES": str(tmp_path)}
        check_that_all_pass(project, "build/mutual.test.js", **variables)


def test_the_typescript_readme(project, gateway_address):
    output = run("node", "build/readme.js", folder=project, HUBPLAN_SERVER=gateway_address)
    assert output == "heat_pump: 100 kW in year 1\n"


def test_typescript_is_formatted(project):
    run("npm", "run", "lint", folder=SDK)


def test_the_lock_file_ties_nobody_to_a_registry():
    packages = json.loads((SDK / "package-lock.json").read_text())["packages"]
    assert [name for name in packages if "resolved" in packages[name]] == []


def test_the_json_of_the_grpcurl_example(gateway):
    [example] = (each for each in examples(ROOT / "docs/api.md", "sh") if "grpcurl" in each)
    header = f"authorization: Bearer {gateway['HUBPLAN_TOKEN']}"
    for command in example.split("grpcurl -plaintext -d")[1:]:
        request, _, method = shlex.split(command)
        output = run(
            *(BUF, "curl", "--protocol", "grpc", "--cacert", gateway["HUBPLAN_CA_FILE"]),
            *("--header", header, "--reflect-header", header, "--data", request),
            f"https://{gateway['HUBPLAN_SERVER']}/{method}",
        )
    study = json.loads(output[output.rfind("\n{") + 1 :])
    assert study["result"]["plan"]["totalCost"] == pytest.approx(100 * 8760 * 0.25)
