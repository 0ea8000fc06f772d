import numpy as np
import pytest
from testkit.graphs import reference

from wbpr_bench import max_flow, max_matching
from wbpr_bench.datasets.catalogue import catalogue, find_graph, find_suite
from wbpr_bench.datasets.generators import FAMILIES, expected_arcs, generate
from wbpr_bench.network import Bipartite, fingerprint


@pytest.mark.parametrize(
    "label, vertices, arcs", [("S0", 262146, 785920), ("S1", 2097152, 10403840)]
)
def test_the_papers_generated_graphs_have_its_sizes(label, vertices, arcs):
    graph = find_graph(label)
    network = generate(graph.family, graph.parameters, graph.seed)
    assert (network.vertices, len(network.tails)) == (vertices, arcs)


def test_washington_has_three_distinct_arcs_to_the_next_level():
    g = generate("washington", {"rows": 4, "levels": 50, "capacity": 6}, 1)
    inner = (g.tails != g.source) & (g.heads != g.sink)
    assert len(set(zip(g.tails, g.heads, strict=True))) == len(g.tails)
    assert set(np.bincount(g.tails[inner])[1:]) == {3}
    assert ((g.heads[inner] - 1) // 4 == (g.tails[inner] - 1) // 4 + 1).all()
    assert (set(g.capacities[inner]), set(g.capacities[~inner])) == (set(range(1, 7)), {18})


@pytest.mark.parametrize("seed", range(5))
def test_genrmfs_flow_is_the_smallest_total_between_frames(seed):
    g = generate("genrmf", {"a": 9, "b": 12}, seed)
    between = g.tails // 81 != g.heads // 81
    smallest = np.bincount(g.tails[between] // 81, g.capacities[between]).min()
    assert (
        max_flow(g.tails, g.heads, g.capacities, g.source, g.sink).value == smallest == reference(g)
    )


@pytest.mark.parametrize("family", FAMILIES)
def test_the_seed_fixes_the_graph(family):
    first, again, other = (fingerprint(generate(family, {}, seed)) for seed in (1, 1, 2))
    is_random = family not in ("ak", "cheriyan", "long_path", "grid", "layers", "complete")
    assert first == again and (first != other) == is_random


@pytest.mark.parametrize("family", FAMILIES)
def test_a_graphs_size_is_known_within_a_factor_of_three_before_it_is_made(family):
    graph = generate(family, {}, 1)
    arcs = len(graph.left if hasattr(graph, "left") else graph.tails)
    assert arcs / 3 <= expected_arcs(family, {}) <= 3 * arcs


def test_the_hard_families_have_their_known_flows():
    # AK(k) carries 2k + 3. The path's last arc is its narrowest.
    values = [reference(generate(family, {"size": 400}, 1)) for family in ("ak", "long_path")]
    assert values == [203, 200]


@pytest.mark.parametrize(
    "family, parameters, value",
    [
        ("grid", {"side": 7, "capacity": 3}, 7 * 3),
        ("grid", {"side": 5, "dimensions": 3, "capacity": 1}, 25),
        ("layers", {"width": 9, "depth": 5, "degree": 4, "capacity": 2}, 9 * 4 * 2),
        ("complete", {"left": 8, "right": 5}, 5),
        ("regular", {"size": 70, "degree": 2}, 70),
    ],
)
def test_the_symmetric_families_have_their_closed_forms(family, parameters, value):
    assert reference(generate(family, parameters, 1)) == value


@pytest.mark.parametrize("size, degree", [(4, 1), (500, 3), (200, 50)])
def test_every_vertex_of_regular_has_the_same_degree(size, degree):
    g = generate("regular", {"size": size, "degree": degree}, 1)
    assert np.bincount(g.left).tolist() == np.bincount(g.right).tolist() == [degree] * size


@pytest.mark.parametrize("density, exists", [(1.0, True), (4.0, False)])
def test_a_cut_of_densest_is_a_subgraph_above_that_density_if_there_is_one(density, exists):
    g = generate("densest", {"vertices": 300, "edges": 1500, "density": density}, 1)
    side = max_flow(g.tails, g.heads, g.capacities, g.source, g.sink).source_side
    side = np.r_[side[:-2], False, False]
    assert side.any() == exists
    assert not exists or (side[g.tails] & side[g.heads]).sum() / side.sum() > density * 10


def test_the_paper_suite_is_the_26_labelled_graphs():
    labelled = {graph.name for graph in catalogue().values() if graph.label}
    assert len(labelled) == 26 and {graph.name for graph in find_suite("paper")} == labelled


@pytest.mark.parametrize("seed", range(3))
def test_hilo_has_exactly_one_perfect_matching(seed):
    g = generate("hilo", {"groups": 3, "size": 6, "reach": 3}, seed)
    assert reference(g) == 18
    for u, v in max_matching(g.left, g.right).pairs:
        others = (g.left != u) | (g.right != v)
        assert reference(Bipartite(18, 18, g.left[others], g.right[others])) == 17


def test_a_stencil_joins_each_cell_to_its_six_neighbours_and_most_to_themselves():
    g = generate("stencil", {"side": 5, "gaps": 7}, 1)
    apart = abs(np.subtract(*(np.unravel_index(side, (5, 5, 5)) for side in (g.left, g.right))))
    assert np.bincount(apart.sum(0)).tolist() == [125 - 7, 6 * 5 * 5 * 4]


def test_a_cut_of_the_columns_gives_each_pixel_one_label():
    g = generate("columns", {"side": 12, "labels": 6}, 1)
    result = max_flow(g.tails, g.heads, g.capacities, g.source, g.sink)
    side = result.source_side[:-2].reshape(144, 5).astype(int)
    assert (np.diff(side) <= 0).all() and len(set(side.sum(1))) > 1


def test_the_best_pit_is_closed_upwards_and_worth_its_ore_less_the_flow():
    g = generate("closure", {"side": 14, "depth": 6}, 1)
    result = max_flow(g.tails, g.heads, g.capacities, g.source, g.sink)
    dug = result.source_side[:-2].reshape(6, 14, 14)
    for z, y, x in np.argwhere(dug[1:]):
        assert dug[z, max(y - 1, 0) : y + 2, max(x - 1, 0) : x + 2].all()
    ore, waste = g.tails == g.source, g.heads == g.sink
    profit = g.capacities[ore] @ dug.ravel()[g.heads[ore]]
    profit -= g.capacities[waste] @ dug.ravel()[g.tails[waste]]
    assert 0 < profit == g.capacities[ore].sum() - result.value


@pytest.mark.parametrize(
    "family",
    [
        *("volume", "transport", "hypergraph", "elimination", "reviewing", "recomputation"),
        *("offloading", "fractures", "barrier", "evacuation"),
    ],
)
def test_an_applied_cut_is_not_just_one_terminals_arcs(family):
    g = generate(family, {}, 1)
    totals = (g.capacities[arcs].sum() for arcs in (g.tails == g.source, g.heads == g.sink))
    assert 0 < reference(g) < min(totals)


def test_the_applied_suite_needs_no_download():
    assert [graph.family for graph in find_suite("applied")] == [
        *("volume", "columns", "closure", "transport", "hypergraph", "stencil", "hilo")
    ]


@pytest.mark.parametrize("graph", find_suite("untuned"), ids=lambda graph: graph.name)
def test_an_untuned_graph_has_millions_of_arcs(graph):
    assert 10**6 <= expected_arcs(graph.family, graph.parameters) <= 5 * 10**6


@pytest.mark.parametrize("family", ["strips", "caliper", "indexes"])
def test_a_greedy_pass_does_not_solve_a_pairing(family):
    g = generate(family, {}, 1)
    mates = {}
    for u, v in zip(g.left.tolist(), g.right.tolist(), strict=True):
        if u not in mates and v not in mates.values():
            mates[u] = v
    assert len(mates) < reference(g) < min(g.left_count, g.right_count)
