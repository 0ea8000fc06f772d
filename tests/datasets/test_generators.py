import numpy as np
import pytest
from support.graphs import reference

from wbpr_bench import max_flow
from wbpr_bench.datasets.catalogue import catalogue, find_graph, find_suite
from wbpr_bench.datasets.generators import FAMILIES, generate
from wbpr_bench.network import fingerprint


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
    assert first == again != other


def test_the_paper_suite_is_the_26_labelled_graphs():
    labelled = {graph.name for graph in catalogue().values() if graph.label}
    assert len(labelled) == 26 and {graph.name for graph in find_suite("paper")} == labelled
