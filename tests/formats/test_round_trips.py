"""Seeded graphs go through the real writers, and are held against NetworkX in exact fractions."""

import random
from fractions import Fraction
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import io, sparse
from testkit.commands import advice

SEEDS = range(8)


def network(seed, kind=nx.DiGraph, size=12, arcs=50):
    """Floats at full precision, of like or very unlike sizes, or integers."""
    rng = random.Random(seed)
    draw = [
        lambda: rng.random() * 100,
        lambda: rng.random() * 10.0 ** rng.randint(-20, 20),
        lambda: rng.randint(1, 99),
        lambda: rng.randint(1, 30) * 0.1,
    ][seed % 4]
    graph = kind()
    graph.add_nodes_from(range(size))
    for u, v in [(0, 2), (3, 1), *(rng.sample(range(size), 2) for _ in range(arcs))]:
        graph.add_edge(u, v, capacity=draw())
    return graph


def check(ended, graph, source=0, sink=1, written=repr):
    """The value is exact, or else too low by less than its digits allow."""
    exact = graph.copy()
    for *_, data in exact.edges(data=True):
        data["capacity"] = Fraction(written(data["capacity"]))
    truth = nx.maximum_flow_value(exact, source, sink)
    digits = ended.facts["reading"]["digits"]
    assert 0 <= truth - Fraction(ended.value) <= (truth / 10**digits if digits else 0)
    assert digits is None or digits >= 12


def solved(cli, *options):
    return cli("solve", "g", "--json", *options)


def frame(graph):
    edges = list(graph.edges(data="capacity"))
    return pd.DataFrame(edges, columns=["source", "target", "capacity"])


PANDAS = {
    "index": lambda f: f.to_csv("g"),
    "plain": lambda f: f.to_csv("g", index=False),
    "bare": lambda f: f.to_csv("g", index=False, header=False, sep=" "),
    "tabs": lambda f: f.to_csv("g", sep="\t"),
    "german": lambda f: f.to_csv("g", sep=";", decimal=",", compression="gzip"),
    "quoted": lambda f: f.iloc[::-1, ::-1].to_csv("g", quoting=1),
    "unnamed": lambda f: f.set_axis(range(3), axis=1).to_csv("g"),
    "like R": lambda f: f.to_csv("g", sep=" ", index_label=False),
}


@pytest.mark.parametrize("writer", PANDAS)
def test_pandas(cli, writer):
    for seed in SEEDS:
        PANDAS[writer](frame(graph := network(seed)))
        check(solved(cli, "--source", 0, "--sink", 1), graph)


def test_ten_thousand_floats_from_pandas(cli):
    frame(graph := network(0, size=300, arcs=10_000)).to_csv("g", index=False)
    ended = solved(cli, "--source", 0, "--sink", 1)
    check(ended, graph)
    assert ended.facts["reading"]["digits"] and ended.facts["warnings"] == []


def test_numpy(cli):
    for seed in SEEDS:
        table = frame(graph := network(seed))
        np.savetxt("g", table.to_numpy())
        check(solved(cli, "--source", 0, "--sink", 1), graph, written="{:.18e}".format)
        with Path("g").open("wb") as file:
            np.savez(file, tails=table.source, heads=table.target, capacities=table.capacity)
        check(solved(cli, "--source", 0, "--sink", 1), graph, written=as_array_prints)


def as_array_prints(number):
    return str(int(number)) if number == int(number) < 2**63 else repr(number)


def test_a_matrix_from_pandas(cli):
    for seed in SEEDS:
        graph = network(seed)
        nx.to_pandas_adjacency(graph, weight="capacity").to_csv("g")
        ends = ("--source", 0, "--sink", 1)
        check(solved(cli, *ends, *advice(solved(cli, *ends).refusal())[0]), graph)


def write_pajek(graph, path):
    weighted = type(graph)()
    weighted.add_weighted_edges_from(graph.edges(data="capacity", default=1))
    nx.write_pajek(weighted, path)


NETWORKX = {
    "edgelist": nx.write_edgelist,
    "commas": lambda graph, path: nx.write_edgelist(graph, path, delimiter=","),
    "graphml": nx.write_graphml,
    "gml": nx.write_gml,
    "pajek": write_pajek,
}


@pytest.mark.parametrize("writer", NETWORKX)
@pytest.mark.parametrize("kind", [nx.DiGraph, nx.Graph])
def test_networkx(cli, writer, kind):
    # An edge list does not say that it is undirected.
    options = ["--undirected"] * (kind is nx.Graph and writer in ("edgelist", "commas"))
    for seed in SEEDS:
        name = [lambda v: 20 - v, lambda v: f"Café{v}", lambda v: v][seed % 3]
        graph = nx.relabel_nodes(network(seed, kind), name)
        NETWORKX[writer](graph, "g")
        ended = solved(cli, "--source", name(0), "--sink", name(1), *options)
        check(ended, graph, name(0), name(1))
        assert ended.facts["warnings"] == []


@pytest.mark.parametrize("writer", ["edgelist", "graphml", "gml"])
def test_parallel_edges_from_networkx_add_up(cli, writer):
    NETWORKX[writer](nx.MultiDiGraph([(0, 1, {"capacity": c}) for c in (2, 2, 3)]), "g")
    assert solved(cli, "--source", 0, "--sink", 1).value == "7"


@pytest.mark.parametrize("writer", NETWORKX)
def test_a_bipartite_graph_from_networkx_has_its_sides_mixed(cli, writer):
    for seed in SEEDS:
        sided = nx.bipartite.gnmk_random_graph(9, 12, 20, seed)
        graph = nx.Graph(random.Random(seed).sample(list(sided.edges), 20))
        NETWORKX[writer](graph, "g")
        size = len(nx.bipartite.maximum_matching(sided, range(9))) // 2
        assert solved(cli, "--problem", "matching").facts["value"] == size


@pytest.mark.parametrize("writer", [nx.write_adjlist, nx.write_multiline_adjlist])
def test_lists_of_neighbours_do_not_pass_for_edges(cli, writer):
    writer(nx.complete_graph(3, nx.DiGraph), "g")
    assert "adjacency list" in solved(cli, "--source", 0, "--sink", 1).refusal()


def matrix(graph):
    return nx.to_scipy_sparse_array(graph, weight="capacity")


@pytest.mark.parametrize("layout", ["csr", "csc", "coo", "bsr", "dia"])
def test_scipy_npz(cli, layout):
    for seed in SEEDS:
        stored = matrix(graph := network(seed))
        stored = stored.tobsr((2, 3)) if layout == "bsr" else stored.asformat(layout)
        with Path("g").open("wb") as file:
            sparse.save_npz(file, stored, compressed=seed > 3)
        check(solved(cli, "--source", 0, "--sink", 1), graph, written=as_array_prints)
        with Path("g").open("wb") as file:
            sparse.save_npz(file, matrix(graph)[:5].asformat(layout))
        mates = sparse.csgraph.maximum_bipartite_matching(sparse.csr_array(matrix(graph)[:5]))
        assert solved(cli).facts["value"] == np.count_nonzero(mates >= 0)


@pytest.mark.parametrize("dense", [False, True])
@pytest.mark.parametrize("kind", [nx.DiGraph, nx.Graph])
def test_scipy_matrix_market(cli, dense, kind):
    for seed in SEEDS:
        stored = matrix(graph := network(seed, kind))
        stored = stored.astype({2: np.uint32, 4: complex}.get(seed, stored.dtype))
        with Path("g").open("wb") as file:
            io.mmwrite(file, stored.toarray() if dense else stored)
        check(solved(cli, "--source", 1, "--sink", 2), graph)
