"""Every row of the expected.tsv files."""

import runpy
from pathlib import Path

import pytest
from testkit.commands import CASES, REAL_GRAPHS, advice, read_csv

from wbpr_bench.solvers.registry import OURS

CAUSES = {
    "value-past-int64.max": "exceeds 2^63 - 1",
    "source-is-sink.max": "line 3: the source and the sink are the same",
    "negative-capacity.max": "line 5: capacity '-1' is negative",
    "vertex-out-of-range.max": "line 5: vertex '9' is not in the range 1 to 3",
    "fewer-arcs-than-promised.max": "2 arcs read, 3 promised",
    "error-page.txt": "web page",
    "snap/Amazon0302.truncated.txt": "1,234,877 promised",
}
NOT_READ = {
    "nets.hgr": "hMETIS",
    "ucinet.dl": "UCINET",
    "vertex-capacity.graphml": "only edges have capacities",
}


def rows(folder):
    table = read_csv(folder / "expected.tsv", delimiter="\t") if folder else []
    slow = {"many-edges.graphml": pytest.mark.slow}
    return pytest.mark.parametrize(
        "row", [pytest.param(row, id=row["file"], marks=slow.get(row["file"], ())) for row in table]
    )


def check(cli, folder, row, *options):
    ended = cli("solve", folder / row["file"], *row["options"].split(), "--json", *options)
    if row["value"] == "error":
        assert row["file"] in ended.refusal() and CAUSES[row["file"]] in ended.err
    else:
        assert ended.value == row["value"]


@rows(CASES)
@pytest.mark.parametrize("variant", OURS)
def test_small_cases(cli, row, variant):
    check(cli, CASES, row, "--variant", variant, "--launch", "2x64")
    check(cli, CASES, row, "--variant", variant, "--launch", "2x64", "--protocol", "paper")


@rows(CASES / "as-saved")
def test_files_as_tools_save_them(cli, row):
    command = ("solve", CASES / "as-saved" / row["file"], *row["options"].split(), "--json")
    value, _, may_ask = row["value"].partition(" or ")
    if (ended := cli(*command)).status and may_ask:
        # With a name on both sides, the right answer is the second.
        ended = cli(*command, *advice(ended.refusal())[row["file"] == "mixed-sides.edgelist"])
    assert ended.value == value


@rows(CASES / "exchanged")
def test_files_that_tools_and_collections_exchange(cli, row):
    path = CASES / "exchanged" / row["file"]
    if not path.exists():
        path = Path(row["file"])
        path.write_text(runpy.run_path(CASES / "exchanged/large.py")["FILES"][row["file"]]())
    command = ("solve", path, *row["options"].split(), "--json")
    value, _, may_ask = row["value"].partition(" or ")
    if row["file"] in NOT_READ:
        assert may_ask and NOT_READ[row["file"]] in cli(*command).refusal()
        return
    if (ended := cli(*command)).status and may_ask:
        ended = cli(*command, *advice(ended.refusal())[0])
    assert ended.value == value


@rows(CASES / "tables")
def test_tables_as_people_keep_them(cli, row):
    command = ("solve", CASES / "tables" / row["file"], *row["options"].split(), "--json")
    value, _, otherwise = row["value"].partition(" or ")
    if (ended := cli(*command)).status and otherwise.startswith("names"):
        assert otherwise.split()[1] in ended.refusal() and "not read" in ended.err
        return
    if ended.status and otherwise:
        ended = cli(*command, *advice(ended.refusal())[0])
    assert ended.value == value


@rows(REAL_GRAPHS)
def test_real_graphs(cli, real_graphs, row):
    check(cli, real_graphs, row)
    if (real_graphs / row["file"]).stat().st_size < 300_000:
        check(cli, real_graphs, row, "--variant", "adaptive")
