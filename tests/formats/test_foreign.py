"""Formats that are not read are refused by name, and the way to convert them works."""

import json
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from scipy import io, sparse
from testkit.commands import CASES

TABLES = CASES / "tables"
STP = "SECTION Graph\nNodes 3\nEdges 2\nE 2 1 5\nE 2 3 4\nEND\n\nEOF\n"


@pytest.mark.parametrize(
    "content, name",
    [
        ('{"a": {"b": {"capacity": 3}}}', "JSON"),
        ('[{"from": "a", "to": "b"}]', "JSON"),
        ('[ ["a", "b", 3] ]', "JSON"),
        ('{"from": "a", "data": {"c": 1}}\n{"from": "b", "data": {"c": 2}}', "JSON"),
        ("\n 3 1 1 1 0\nPSA   3   3   2   0\n(16I5)  (16I5)\n 1 2 3 3\n 2 3", "Boeing"),
        ("AdjacencyGraph\n2\n1\n0\n1\n1", "Ligra"),
        (STP, "SteinLib"),
        (f"33D32945 STP File, STP Format Version 1.0\n\nSECTION Comment\nEND\n{STP}", "SteinLib"),
        ("ann bob cy\nbob cy\ncy ann bob dee\ndee", "neighbours"),
        ("1,2,3,4\n2,1\n3,1,4\n4,1,3,2\n5,1,2,3", "neighbours"),
        ("1: 2, 3\n2: 3\n3: 1, 2, 4", "neighbours"),
        ("1\t2,3\n2\t3\n3\t1,2,4", "neighbours"),
        ('node,neighbors\n1,"2,3"\n2,"3,4"\n3,4', "neighbours"),
        ("ann: x,y\nbob: x,y\ncy: x,z", "neighbours"),
        ("4\n2 3\n1 3 4\n1\n2 1 3 4", "neighbours"),
    ],
    ids=lambda value: value[:20],
)
@pytest.mark.parametrize("options", ["", "--problem matching"])
def test_a_format_is_named(solve, content, name, options):
    refusal = solve(content, options).refusal()
    assert name in refusal and "not read; " in refusal


def test_json_converts(cli):
    graph = nx.node_link_graph(json.loads((TABLES / "node-link.json").read_text()), edges="edges")
    nx.write_graphml(graph, "g")
    assert cli("solve", "g", "--json", "--source", "Ayr", "--sink", "Deal").value == "9"


def test_harwell_boeing_converts(cli):
    io.mmwrite("g.mtx", io.hb_read(TABLES / "small.rua"))
    assert cli("solve", "g.mtx", "--json", "--problem", "matching").value == "3"


def test_ligra_converts(cli):
    vertices, _, *numbers = map(int, (TABLES / "ligra.adj").read_text().split()[1:])
    targets, weights = np.reshape(numbers[vertices:], (2, -1))
    rows = weights, targets, [*numbers[:vertices], len(targets)]
    sparse.save_npz("g.npz", sparse.csr_array(rows, (vertices, vertices)))
    assert cli("solve", "g.npz", "--json", "--source", 0, "--sink", 3).value == "7"


def test_steinlib_converts(solve):
    edges = "\n".join(line for line in STP.splitlines() if line.startswith("E "))
    assert solve(edges, "--format dimacs --source 1 --sink 3").value == "4"


def test_lists_of_neighbours_convert(cli):
    graph = nx.read_adjlist(TABLES / "user-items.txt", create_using=nx.DiGraph)
    nx.write_edgelist(graph, Path("g"))
    assert cli("solve", "g", "--json", "--problem", "matching").value == "5"
