"""What released versions wrote. Each folder of tests/released also has that version's runs.csv."""

import json
import shutil
from pathlib import Path

import pytest
from testkit.commands import ROOT, read_csv, records

from wbpr_bench.records.record import Record

RELEASED = ROOT / "tests/released"
# For each release: its records' graphs, their answered cases, and the warnings about their files.
EXPECTED = {"fa0cd5e": (4, 10, 0), "02e30d8": (3, 8, 2), "f375cb1": (1, 6, 0)}


@pytest.fixture(params=EXPECTED)
def release(request, cli, no_pictures):
    shutil.copytree(RELEASED / request.param, ".", dirs_exist_ok=True)
    return request.param


def test_every_record_is_reported_with_the_figures_that_its_release_gave(cli, release):
    graphs, answered, warnings = EXPECTED[release]
    stored = records()
    said = cli("report").ok().err.splitlines()
    assert [line.startswith("warning: floats.csv: ") for line in said] == [True] * warnings
    then, now = read_csv("runs.csv"), read_csv("results/report/runs.csv")
    assert len({row["graph"] for row in now}) == graphs
    for old, new in zip(then, now, strict=True):
        if release == "fa0cd5e":  # It called two graphs g.max.
            new["graph"] = new["graph"].partition(" ")[0]
        if new["gpu"]:  # Its machine had a second id.
            old["machine"] = next(row["machine"] for row in then if row["device"] == "host")
        assert {key: new[key] for key in old} == old
    assert f"{answered} of {len(stored)} cases" in Path("results/report/index.html").read_text()
    assert records() == stored


def test_a_record_is_read_whole_and_written_as_it_was(release):
    for path in Path("results").glob("*/*.json"):
        stored = json.loads(path.read_text())
        added = {"reading": None, "warnings": []}  # The oldest records lack these.
        written = (record := Record.from_json(stored)).to_json()
        assert Record.from_json(json.loads(json.dumps(written))) == record
        # Its solver's description is worked out from its other keys, and changes its own key.
        assert written == added | stored | {key: written[key] for key in ("solver", "key")}, path


@pytest.mark.usefixtures("no_workers")
def test_its_pairs_give_the_same_problem_and_its_records_stand_beside_new_ones(cli, release):
    (path,) = Path("datasets").iterdir()
    saved, old = path.read_bytes(), records()
    cli("run", "ring.txt", "--variant", "cpu", "--results-dir", "new/results").ok()
    (new,) = records("new")
    assert new["graph"]["pairs"] == json.loads(saved)["pairs"] and path.read_bytes() == saved
    assert "ring.txt" in cli("compare", "results", "new/results").ok().out
    cli("run", "ring.txt", "--variant", "cpu").ok()
    assert "2 versions" in cli("report").ok().err
    assert all(record in records() for record in old)


@pytest.mark.usefixtures("no_workers")
@pytest.mark.parametrize("release", ["f375cb1"], indirect=True)
def test_its_counts_are_never_ranked_against_todays(cli, release):
    kernel = ("run", "ring.txt", "--variant", "adaptive", "--device", "sim", "--launch", "1x64")
    cli(*kernel, "--results-dir", "new").ok()
    assert "one run was counted by an earlier sim" in cli("compare", "results", "new").ok().out
    assert "reused" not in cli(*kernel).ok().err
    cli("report").ok()
    counted = [row for row in read_csv("results/report/fastest.csv") if row["unit"] != "ms"]
    assert len(counted) == 2 and all("adaptive" not in row["rival"] for row in counted)
    assert [row["rival"] for row in counted if row["winner"] == "adaptive"] == [""]
