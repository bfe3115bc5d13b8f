"""The checks behind `make lint`, each shown to fail on the fault that it is there for."""

import shutil
from dataclasses import replace

import pytest

from scripts.contracts import baseline
from scripts.contracts.generated import REFERENCE
from scripts.contracts.options import missing_options
from scripts.contracts.tools import ROOT, CheckError, read_contracts, stage_google_protos


@pytest.fixture
def project(tmp_path):
    shutil.copytree(ROOT / "proto", tmp_path / "proto")
    shutil.copy(ROOT / "buf.yaml", tmp_path)
    stage_google_protos(tmp_path / "build/google-protos")
    return tmp_path


def edit(project, contract, old, new):
    path = project / f"proto/hubplan/v1/{contract}.proto"
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


# Contract, text, its replacement, and what buf must say.
BREAKS = [
    (
        "emissions",
        "repeated double cap = 3;",
        "reserved 3;",
        '"cap" on message "Emissions" was del',
    ),
    ("notice", "int32 hour = 3;", "int32 hour = 300;", '"hour" on message "Shortfall" was deleted'),
    ("site", "growth_rate = 4;", "growth = 4;", 'changed name from "growth_rate" to "growth"'),
    ("study_spec", "MONOLITHIC = 2;", "WHOLE = 2;", 'changed name from "MONOLITHIC" to "WHOLE"'),
    ("progress", "int32 cases_done", "int64 cases_done", 'changed type from "int32" to "int64"'),
    ("gateway_service", "rpc GetStudy(", "rpc ReadStudy(", 'RPC "GetStudy" on service'),
    ("loan", '"LoanProto"', '"Loans"', '"java_outer_classname" changed'),
]


def test_each_kind_of_break_is_caught(project):
    for contract, old, new, _ in BREAKS:
        edit(project, contract, old, new)
    with pytest.raises(CheckError) as caught:
        baseline.check(project)
    assert [said for *_, said in BREAKS if said not in str(caught.value)] == []


def test_an_addition_passes_and_is_frozen_by_renewing(project):
    edit(project, "emissions", "cap = 3;", "cap = 3; double floor = 900;")
    baseline.renew(project)
    frozen = (project / baseline.BASELINE).read_bytes()
    edit(project, "emissions", "double floor = 900;", "")
    with pytest.raises(CheckError, match='"floor" on message "Emissions" was deleted'):
        baseline.renew(project)
    assert (project / baseline.BASELINE).read_bytes() == frozen


def test_a_file_without_its_options_is_named(project):
    edit(project, "tax", 'option go_package = "hubplan/v1;hubplanv1";', "")
    edit(project, "build_rules", '"BuildRulesProto"', '"TaxProto"')
    assert missing_options(read_contracts(project)) == [
        "proto/hubplan/v1/build_rules.proto: "
        'expected `option java_outer_classname = "BuildRulesProto";`',
        'proto/hubplan/v1/tax.proto: expected `option go_package = "hubplan/v1;hubplanv1";`',
    ]


def test_stale_pages_are_found_and_mended(tmp_path):
    def generate(folder):
        for name in ("same", "changed", "absent"):
            (folder / f"{name}.md").write_text("new")

    for name, text in {"same": "new", "changed": "old", "left_over": "old"}.items():
        (tmp_path / f"{name}.md").write_text(text)
    pages = replace(REFERENCE, folder=tmp_path, generate=generate)
    assert {path.stem for path in pages.stale()} == {"changed", "absent", "left_over"}
    pages.mend()
    assert {path.stem: path.read_text() for path in tmp_path.iterdir()} == dict.fromkeys(
        ("same", "changed", "absent"), "new"
    )
