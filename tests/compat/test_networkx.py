import random
from decimal import Decimal
from fractions import Fraction

import networkx as nx
import pytest
from networkx.algorithms.flow import build_residual_network

from wbpr_bench import FlowNetwork
from wbpr_bench.compat import networkx as drop_in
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


CAPACITIES = {
    "decimal": lambda rng: Decimal(rng.randint(1, 999)) / 100,
    "long decimal": lambda rng: rng.choice([Decimal(rng.randint(1, 99)) / 7, 3]),
    "fraction and float": lambda rng: rng.choice([Fraction(rng.randint(1, 9), 7), rng.random()]),
    "integer and float": lambda rng: rng.choice([2**60 + rng.randint(1, 99), 1e18]),
    "large denominators": lambda rng: Fraction(rng.randint(1, 10**9), rng.randint(1, 10**9)),
    "vast denominators": lambda rng: Fraction(rng.getrandbits(300), rng.getrandbits(300)),
    "large integers": lambda rng: rng.getrandbits(200),
}


@pytest.mark.parametrize("kind", CAPACITIES)
def test_a_minimum_cut_is_right_in_any_type(kind):
    for seed in range(12):
        graph = random_graph(seed, CAPACITIES[kind])
        value, (near, far) = nx.minimum_cut(graph, 0, 13, flow_func=push_relabel)
        for *_, data in graph.edges(data=True):
            data["exact"] = Fraction(data["capacity"])
        truth = nx.maximum_flow_value(graph, 0, 13, capacity="exact")
        cut = sum(data["exact"] for u in near for v, data in graph[u].items() if v in far)
        slack = truth / 10**12 if "float" in kind else 0
        assert 0 in near and 13 in far
        assert abs(cut - truth) <= slack and abs(Fraction(value) - truth) <= slack


@pytest.mark.parametrize("capacity", [Decimal("0.7"), Fraction(5, 7)])
@pytest.mark.parametrize("cutoff", [0.25, Decimal("0.1"), Fraction(1, 3), 5])
def test_a_cutoff_of_any_type_keeps_the_capacities_type(capacity, cutoff):
    graph = nx.DiGraph([(0, 1, {"capacity": capacity}), (1, 2)])
    residual = push_relabel(graph, 0, 2, cutoff=cutoff)
    value = residual.graph["flow_value"]
    assert type(value) is type(residual[0][1]["flow"]) is type(capacity)
    assert 0 <= Fraction(value) - min(Fraction(cutoff), Fraction(capacity)) < 1e-20


def test_a_missing_capacity_is_infinite():
    graph = nx.DiGraph([("s", "a"), ("a", "t", {"capacity": 4})])
    assert push_relabel(graph, "s", "t").graph["flow_value"] == 4
    with pytest.raises(nx.NetworkXUnbounded):
        push_relabel(graph, "s", "a")


def test_a_reused_residual_is_built_once_and_follows_every_change(monkeypatch):
    built = []
    monkeypatch.setattr(drop_in, "FlowNetwork", lambda *a: built.append(a) or FlowNetwork(*a))
    G = nx.DiGraph([(u, v, {"capacity": int(c)}) for u, v, c in ("sa3", "at2", "sb1", "bt4")])
    R = build_residual_network(G, "capacity")

    def value(*ends):
        return push_relabel(G, *ends, residual=R).graph["flow_value"]

    assert [value(*ends) for ends in ("st", "at", "sb", "st")] == [3, 2, 1, 3] and len(built) == 1
    R["s"]["b"]["capacity"] = 2
    assert value("s", "t") == 4 and R["b"]["t"]["flow"] == 2
    R.remove_edges_from(["sb", "bs"])
    R.add_edges_from([("s", "t", {"capacity": 5}), ("t", "s", {"capacity": 0})])
    assert value("s", "t") == 7 and R["b"]["t"]["flow"] == 0
