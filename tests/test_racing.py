"""`read_graph` and `race`."""

import sys
from decimal import Decimal
from functools import partial
from pathlib import Path

import pytest
from testkit.commands import CASES, read_csv, spawn

from wbpr_bench import max_flow, max_matching, race, read_graph

PATH = ([0, 1], [1, 2], [2**60 + 1, 2**61], 0, 2)


def test_a_graph_is_read_in_its_files_own_units_and_names(tmp_path):
    file = tmp_path / "g.csv"
    file.write_text("from,to,capacity\na,b,2.5\nb,c,inf\nc,d,4\n")
    g = read_graph(file, source="a", sink=["d"])
    assert max_flow(g.tails, g.heads, g.capacities, g.source, g.sink).value == Decimal("2.5")
    assert g.names[g.heads].tolist() == ["b", "c", "d"] and read_graph(file).source is None
    file.write_text("worker,job\nann,weld\nbob,weld\nbob,paint\n")
    g = read_graph(file, problem="matching", header=True)
    pairs = max_matching(g.left, g.right).pairs
    assert {(g.left_names[u], g.right_names[v]) for u, v in pairs} == {
        ("ann", "weld"),
        ("bob", "paint"),
    }
    for options in ({"sorce": "ann"}, {"problem": "cut"}, {"source": "nobody", "sink": "weld"}):
        with pytest.raises(ValueError, match=r"sorce|problem|nobody"):
            read_graph(file, header=True, **options)


@pytest.mark.slow
def test_the_callers_own_functions_race_on_any_kind_of_graph(cli, no_pictures):
    def shifted(tails, heads, capacities, source, sink, by=0):
        return max_flow(tails, heads, capacities, source, sink).value + by

    graphs = {
        "path": PATH,
        "edges": ([0, 1], [0, 0]),
        "file": read_graph(CASES / "stranded-excess.max"),
    }
    solvers = {"ours": "cpu", "mine": shifted, "matcher": lambda left, right: 1}
    table = race(graphs, solvers, parameters={"by": [0, 1]}, repeats=1, results_dir="results")
    cases = table.set_index(["graph", "variant", "parameters"])
    assert (
        cases.loc["path", "ours", ""].value == cases.loc["path", "mine", "by=0"].value == 2**60 + 1
    )
    assert table.groupby("status").size().to_dict() == {"ok": 7, "wrong": 3, "skipped": 2}
    cli("report").ok()
    assert list(table.columns) == list(read_csv("results/report/runs.csv")[0])
    assert not Path("datasets").exists()


@pytest.mark.slow
def test_a_scripts_function_runs_again_when_its_helper_changes(tmp_path):
    (tmp_path / "script.py").write_text(
        "import helper, wbpr_bench\n"
        "def mine(left, right): return helper.SIZE\n"
        "print(wbpr_bench.race(([0], [0]), mine, repeats=1, results_dir='results').status[0])\n"
    )
    seen = []
    for text in ("SIZE = 1", "SIZE = 1", "SIZE = 20"):
        (tmp_path / "helper.py").write_text(text)
        ended = spawn(tmp_path, "script.py", program=[sys.executable]).ok()
        seen.append((ended.out.strip(), "reused" in ended.err))
    assert seen == [("ok", False), ("ok", True), ("wrong", False)]


@pytest.mark.parametrize(
    "graphs, solvers, options",
    [
        ([], "cpu", {}),
        (PATH, [], {}),
        (PATH[:3], "cpu", {}),
        (PATH, 7, {}),
        (PATH, "absent", {}),
        (PATH, partial(print, (x for x in ())), {}),
        (([0, -1], [1, 2]), "cpu", {}),
        (PATH, "cpu", {"device": "gpu"}),
        (PATH, "cpu", {"repeats": 0}),
        (PATH, "cpu", {"timeout": -1}),
        (PATH, "cpu", {"parameters": {"TILE": 4}}),
    ],
)
def test_a_bad_argument_raises_value_error(cli, graphs, solvers, options):
    with pytest.raises(ValueError):
        race(graphs, solvers, **options)
