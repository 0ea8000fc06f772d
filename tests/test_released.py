"""What released versions wrote. Each folder of tests/released also has that version's runs.csv."""

import json
import shutil
from pathlib import Path

import pytest
from testkit.commands import ROOT, read_csv, records


@pytest.fixture(autouse=True, params=["fa0cd5e"])
def release(request, cli):
    shutil.copytree(ROOT / "tests/released" / request.param, ".", dirs_exist_ok=True)


def test_every_record_is_reported_with_the_figures_that_its_release_gave(cli):
    stored = records()
    assert cli("report").ok().err == ""
    then, now = read_csv("runs.csv"), read_csv("results/report/runs.csv")
    assert len({row["graph"] for row in now}) == 4  # Two of them are called g.max.
    now = [row | {"graph": row["graph"].partition(" ")[0]} for row in now]
    assert [{key: row[key] for key in then[0]} for row in now] == then
    assert f"10 of {len(stored)} cases" in Path("results/report/index.html").read_text()
    assert records() == stored


def test_its_pairs_give_the_same_problem_and_its_records_stand_beside_new_ones(cli):
    (path,) = Path("datasets").iterdir()
    saved, old = path.read_bytes(), records()
    cli("run", "ring.txt", "--variant", "cpu", "--results-dir", "new/results").ok()
    (new,) = records("new")
    assert new["graph"]["pairs"] == json.loads(saved)["pairs"] and path.read_bytes() == saved
    assert "ring.txt" in cli("compare", "results", "new/results").ok().out
    cli("run", "ring.txt", "--variant", "cpu").ok()
    assert "2 versions" in cli("report").ok().err
    assert all(record in records() for record in old)
