import random
from fractions import Fraction

import networkx as nx
import pytest
from networkx.algorithms.flow import build_residual_network

from wbpr_bench.compat.networkx import push_relabel


def random_graph(seed, capacity):
    graph, rng = nx.gnp_random_graph(14, 0.3, seed, directed=seed % 2), random.Random(seed)
    nx.set_edge_attributes(graph, {edge: capacity(rng) for edge in graph.edges}, "capacity")
    return graph


@pytest.mark.parametrize("seed", range(60))
def test_a_float_minimum_cut_separates_and_has_the_flows_value(seed):
    graph = random_graph(
        seed, lambda rng: rng.choice([0.1, 0.2, 0.3, rng.random(), 1e-25, 1e6 / 3])
    )
    value, (near, far) = nx.minimum_cut(graph, 0, 13, flow_func=push_relabel)
    assert 0 in near and 13 in far
    crossing = sum(data["capacity"] for u in near for v, data in graph[u].items() if v in far)
    assert value == pytest.approx(crossing, rel=1e-12, abs=0)


@pytest.mark.parametrize("seed", range(20))
def test_a_reused_residual_and_a_cutoff(seed):
    graph = random_graph(seed, lambda rng: rng.randint(1, 9))
    residual = build_residual_network(graph, "capacity")
    for sink, cutoff in [(13, None), (5, 4), (7, 2.5), (13, 0), (9, float("inf"))]:
        assert push_relabel(graph, 0, sink, residual=residual, cutoff=cutoff) is residual
        full = nx.maximum_flow_value(graph, 0, sink)
        value = residual.graph["flow_value"]
        assert value == (full if cutoff is None else min(full, {2.5: 3}.get(cutoff, cutoff)))
        assert all(data["flow"] >= 0 for data in residual[0].values())
        for node in residual:
            assert sum(d["flow"] for d in residual[node].values()) == {0: value, sink: -value}.get(
                node, 0
            )


def test_fractions_stay_exact():
    graph = random_graph(3, lambda rng: Fraction(rng.randint(1, 9), rng.randint(1, 9)))
    ours = nx.maximum_flow_value(graph, 0, 13, flow_func=push_relabel, variant="adaptive")
    assert ours == nx.maximum_flow_value(graph, 0, 13) > 0


def test_a_missing_capacity_is_infinite():
    graph = nx.DiGraph([("s", "a"), ("a", "t", {"capacity": 4})])
    assert push_relabel(graph, "s", "t").graph["flow_value"] == 4
    with pytest.raises(nx.NetworkXUnbounded):
        push_relabel(graph, "s", "a")
