"""The rows that the device builds, against what NumPy and Python make of the same arcs."""

from collections import Counter

import numpy as np
import pytest
from testkit.devices import gpu_or_sim
from testkit.graphs import bigraph, multigraph, with_hubs
from testkit.layouts import contents, linked_residuals

from wbpr_bench.devices.contract import Launch
from wbpr_bench.network import Network
from wbpr_bench.solvers.contract import Threads
from wbpr_bench.solvers.kernels import layouts, own_layouts
from wbpr_bench.solvers.kernels.workspace import Workspace
from wbpr_bench.solvers.meter import Meter
from wbpr_bench.solvers.protocols import protocol
from wbpr_bench.solvers.registry import KERNELS

SHAPES = (Launch(1, 32), Launch(3, 96), Launch(34, 32))


def built(build, seed):
    """A problem's useful arcs, and its layout under a random schedule."""
    problem = (bigraph if seed % 3 == 0 else multigraph)(seed)
    if seed % 4 == 0:
        problem = with_hubs(problem, seed, spokes=1100)
    space = Workspace(gpu_or_sim(SHAPES[seed // 3 % 3], seed, stale=True), Meter())
    build(space, problem)
    g = problem.as_network()
    useful = (g.tails != g.heads) & (g.heads != g.source) & (g.tails != g.sink)
    arcs = g.tails[useful], g.heads[useful], g.capacities[useful]
    return g.vertices, *arcs, contents(space)


def offsets(rows, count):
    return np.searchsorted(np.sort(rows), np.arange(count + 1)).tolist()


@pytest.mark.parametrize("seed", range(18))
def test_rcsr_has_its_rows_in_a_fixed_order(seed):
    n, tails, heads, capacities, found = built(layouts.build_rcsr, seed)
    forward = np.argsort(tails, kind="stable")
    backward = np.argsort(heads[forward], kind="stable")
    assert found["rows"] == offsets(np.r_[tails, n + heads], 2 * n)
    assert found["arcs"] == [*heads[forward], *tails[forward][backward]]
    assert found["index"] == backward.tolist()
    assert found["residual"] == [*capacities[forward], *[0] * len(tails)]


@pytest.mark.parametrize("seed", range(18))
def test_bcsr_has_sorted_rows_with_merged_arcs(seed):
    n, tails, heads, capacities, found = built(layouts.build_bcsr, seed)
    merged = dict.fromkeys(
        sorted([*zip(tails, heads, strict=True), *zip(heads, tails, strict=True)]), 0
    )
    for u, v, capacity in zip(tails, heads, capacities.tolist(), strict=True):
        merged[u, v] += capacity
    assert found["rows"] == offsets([u for u, _ in merged], n)
    assert found["arcs"] == [v for _, v in merged]
    assert found["residual"] == list(merged.values())


@pytest.mark.parametrize("seed", [seed for seed in range(18) if seed % 3])
def test_linked_rows_have_one_edge_for_each_pair_of_neighbours(seed):
    _, tails, heads, capacities, found = built(own_layouts.build_linked, seed)
    g = multigraph(seed)
    merged = Counter()
    for u, v, capacity in zip(tails, heads, capacities.tolist(), strict=True):
        if capacity > 0 and u != g.source and v != g.sink:
            merged.update({(v, u) if found["reversed"] else (u, v): capacity})
            merged.update({(u, v): 0, (v, u): 0})
    assert sorted(linked_residuals(found)) == sorted(merged.items())


@pytest.mark.parametrize("total, bits", [(2**30 - 1, 32), (2**30, 64)])
def test_narrow_arcs_are_used_while_their_fields_fit(total, bits):
    """Heads take 17 bits and positions in the hub's row 16, which leaves 30 for an edge's total."""
    spokes = np.arange(3, 2**16 + 2)
    tails = np.r_[0, 1, 2, 2, np.full(len(spokes), 2)]
    heads = np.r_[1, 2, 1, 2**16 + 2, spokes]
    capacities = np.r_[total, total - 5, 5, total, np.ones_like(spokes)]
    network = Network(2**16 + 3, tails, heads, capacities, 0, 2**16 + 2)
    meter = Meter()
    solve = KERNELS["adaptive"].on(gpu_or_sim(Launch(2, 64)), network, protocol("fair"), Threads())
    solution = solve(meter)
    assert (solution.value, meter.details["residual_bits"]) == (total - 5, bits)
    assert solution.recover()[:4].tolist() == [total - 5, total - 5, 0, total - 5]
    assert network.capacities.tolist() == capacities.tolist()
