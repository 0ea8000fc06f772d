"""The real graphs, from a loopback mirror to the report."""

import gzip
from pathlib import Path

import pytest
from testkit.commands import read_csv, records
from testkit.server import file, tar

from wbpr_bench.datasets.catalogue import find_graph
from wbpr_bench.solvers.registry import OURS

pytestmark = pytest.mark.slow
MATCHINGS = {"B0": 20, "B1": 188, "B2": 517, "B4": 5058, "B8": 50596}


def test_the_papers_matchings_reach_table_2_and_the_figure(cli, server, real_graphs):
    for graph in map(find_graph, MATCHINGS):
        (path,) = (real_graphs / "konect").glob(f"out.{graph.name}*")
        content = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
        server.replies[f"/{graph.file_name}"] = [
            file(tar({f"{graph.name}/out.{graph.name}": content}))
        ]
    # The paper's kernels take minutes on B8; the suite `held-out` certifies them there.
    common = ("--mirror", server.url, "--repeats", 1)
    cli("run", "B0", "B1", "B2", "B4", *common).ok()
    cli("run", "B8", "--variant", "adaptive", "--variant", "cpu", *common).ok()
    cli("report").ok()
    runs = {
        (r["label"], r["variant"]): (r["status"], r["value"])
        for r in read_csv("results/report/runs.csv")
    }
    assert runs == {
        (label, v): ("ok", str(size))
        for label, size in MATCHINGS.items()
        for v in OURS
        if label != "B8" or v in ("adaptive", "cpu")
    }
    table = read_csv("results/report/table2.csv")
    assert [(row["graph"].split()[0], int(row["value"])) for row in table[:5]] == list(
        MATCHINGS.items()
    )
    assert all(float(row["adaptive"]) >= 1 for row in read_csv("results/report/imbalance.csv"))
    assert Path("results/report/workload.png").read_bytes().startswith(b"\x89PNG")


def test_flow_graphs_reach_table_1_and_agree_with_ortools(cli, real_graphs):
    files = [
        real_graphs / name
        for name in ("snap/Wiki-Vote.txt", "snap/soc-Epinions1.txt.gz", "dimacs/max_flow9.dat")
    ]
    variants = [word for variant in (*OURS, "ortools") for word in ("--variant", variant)]
    cli("run", *files, *variants, "--repeats", 1).ok()
    cli("report").ok()
    expected = {r["graph"]["name"]: r["value"] for r in records() if r["variant"] == "ortools"}
    assert all((r["status"], r["value"]) == ("ok", expected[r["graph"]["name"]]) for r in records())
    assert {
        row["graph"]: row["value"] for row in read_csv("results/report/table1.csv")[:3]
    } == expected
    assert [len(r["graph"].get("pairs", [])) for r in records() if r["variant"] == "cpu"] == [
        20,
        0,
        20,
    ]
