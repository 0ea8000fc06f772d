"""On a GPU if there is one, and on `sim` otherwise. Tests of counts always use `sim`."""

import numpy as np
import pytest
from testkit.devices import HAS_GPU, gpu_or_sim
from testkit.graphs import bigraph, certified, multigraph, reference, with_hubs

from wbpr_bench import max_flow
from wbpr_bench.datasets.generators import generate
from wbpr_bench.devices.contract import Launch
from wbpr_bench.devices.sim import Sim
from wbpr_bench.network import Bipartite, Network
from wbpr_bench.solvers.contract import Settings, Threads
from wbpr_bench.solvers.kernels.adaptive_stages import solve_flow
from wbpr_bench.solvers.kernels.device_answer import DeviceAnswer
from wbpr_bench.solvers.kernels.device_problem import DeviceNetwork
from wbpr_bench.solvers.kernels.workspace import Workspace
from wbpr_bench.solvers.meter import Meter
from wbpr_bench.solvers.protocols import protocol
from wbpr_bench.solvers.registry import KERNELS

SHAPE = None if HAS_GPU else Launch(2, 64)
every_kernel = pytest.mark.parametrize("kernel", KERNELS.values(), ids=KERNELS)


@every_kernel
@pytest.mark.parametrize("rules, seeds", [("fair", range(60)), ("paper", range(60, 80))])
def test_random_problems_agree_with_ortools(kernel, rules, seeds):
    for seed in seeds:
        problem = bigraph(seed) if seed % 4 == 0 else multigraph(seed)
        run = kernel.prepare(problem, Settings(protocol=rules, launch=SHAPE))
        assert certified(problem, run) == reference(problem), seed


@every_kernel
@pytest.mark.parametrize(
    "family, parameters",
    [
        ("washington", {"rows": 12, "levels": 10}),
        ("genrmf", {"a": 4, "b": 4}),
        ("skewed", {"vertices": 300, "arcs": 3000}),
        ("road", {"side": 16}),
        ("segmentation", {"side": 14}),
        ("bipartite", {"left": 400, "right": 150, "edges": 1200, "skew": 4.0}),
    ],
)
def test_every_family_agrees_with_ortools(kernel, family, parameters):
    problem = generate(family, parameters, 7)
    assert certified(problem, kernel.prepare(problem, Settings(launch=SHAPE))) == reference(problem)


def count(kernel, problem, rules="fair", clocks=None, shape=None):
    device, meter = Sim(shape or Launch(2, 64)), Meter()
    device.slice = clocks or device.slice
    assert kernel.on(device, problem, protocol(rules), Threads())(meter).value == reference(problem)
    return meter


@every_kernel
def test_counts_repeat_exactly_and_hold_no_time(kernel):
    first, second = (count(kernel, multigraph(3)) for _ in range(2))
    assert first.counts == second.counts
    assert first.warp_work.tolist() == second.warp_work.tolist()
    assert "kernels" not in first.phases


@every_kernel
def test_a_launch_cut_into_slices_carries_on(kernel):
    problem = generate("genrmf", {"a": 3, "b": 4}, 1)
    assert (
        count(kernel, problem, clocks=1).counts["barriers"]
        > count(kernel, problem).counts["barriers"]
    )


def test_only_vertex_centric_leaves_its_rounds_early_under_the_papers_protocol():
    idle = Network(500, [0, 1], [1, 2], [3, 2], 0, 2)
    assert count(KERNELS["tc-rcsr"], idle, "paper").counts["barriers"] > 500
    assert count(KERNELS["vc-rcsr"], idle, "paper").counts["barriers"] < 20
    assert count(KERNELS["tc-rcsr"], idle, "fair").counts["barriers"] < 20


def details(variant, problem):
    return count(KERNELS[variant], problem).details


@pytest.mark.parametrize("variant", ["vc-rcsr", "vc-bcsr", "adaptive"])
@pytest.mark.parametrize("degree", [0.1, 1, 4.01, 9, 40])
def test_the_device_holds_24_bytes_an_arc_and_builds_in_40(variant, degree):
    vertices, arcs = 2000, int(2000 * degree)
    ends = np.random.default_rng(0).integers(0, vertices, (2, arcs))
    found = details(variant, Network(vertices, *ends, np.ones(arcs), 0, 1))
    assert found["device_bytes"] <= 24 * arcs + 40 * vertices + 256
    assert found["device_bytes"] <= found["peak_device_bytes"] <= 40 * arcs + 40 * vertices + 256


def test_adaptive_holds_parallel_and_opposite_arcs_once():
    path = np.arange(1000)
    once = Network(1001, path, path + 1, np.ones(1000), 0, 1000)
    tails, heads = np.r_[path, path + 1, path], np.r_[path + 1, path, path + 1]
    thrice = Network(1001, tails, heads, np.ones(3000), 0, 1000)
    assert details("adaptive", thrice)["device_bytes"] == details("adaptive", once)["device_bytes"]


@pytest.mark.parametrize("variant, bits", [("vc-rcsr", 32), ("vc-bcsr", 64), ("adaptive", 64)])
def test_residuals_widen_only_when_they_must(variant, bits):
    def width(*capacities):
        network = Network(4, [0, 1, 2, 1, 2], [1, 2, 1, 2, 3], [1, *capacities, 1], 0, 3)
        return details(variant, network)["residual_bits"]

    assert width(2**31, 2**31 - 1, 0) == 32
    assert width(2**31, 2**31, 0) == width(2**31, 0, 2**31) == bits
    assert width(2**32, 1, 1) == 64


@every_kernel
def test_only_the_model_counts_the_layout(kernel):
    def with_isolated_arcs(arcs):
        """Arcs into the source are dropped by the layout, so only it has more to do."""
        tails, heads = [0, 1, *[2] * arcs], [1, 2, *[0] * arcs]
        return count(kernel, Network(3, tails, heads, np.ones(2 + arcs), 0, 2)).counts

    few, many = with_isolated_arcs(1), with_isolated_arcs(5000)
    assert all(few[name] == many[name] for name in ("steps", "sectors", "barriers"))
    assert len({c["model_cycles"] - c["layout_cycles"] for c in (few, many)}) == 1
    assert many["layout_cycles"] > few["layout_cycles"]


@pytest.mark.parametrize("seed", range(40))
def test_adaptive_finds_the_flow_and_the_nearest_cut_on_the_device(seed):
    g = with_hubs(multigraph(seed), seed) if seed % 8 == 0 else multigraph(seed)
    device = gpu_or_sim(Launch(2, 64))
    arrays = map(device.upload, (g.tails, g.heads, g.capacities))
    answer = DeviceAnswer(device, DeviceNetwork(g.vertices, *arrays, g.source, g.sink, False))
    answer = answer.on_host()
    expected = max_flow(g.tails, g.heads, g.capacities, g.source, g.sink)
    assert not answer.witness()[(g.heads == g.source) | (g.tails == g.heads)].any()
    assert answer.value == reference(g)
    assert set(np.flatnonzero(answer.source_side)) == set(np.flatnonzero(expected.source_side))
    answer.certify()


@pytest.mark.parametrize("shape", [Launch(1, 32), Launch(3, 96), Launch(2, 1024)], ids=str)
@pytest.mark.parametrize("seed", range(4))
def test_adaptive_agrees_with_ortools_on_hubs(shape, seed):
    problem = with_hubs((bigraph if seed % 2 else multigraph)(seed), seed, spokes=1500)
    run = KERNELS["adaptive"].on(gpu_or_sim(shape), problem, protocol("fair"), Threads())
    assert certified(problem, run) == reference(problem)


@pytest.mark.parametrize("seed", range(4))
def test_adaptive_loses_no_hub_when_it_pauses(seed):
    problem = with_hubs((bigraph if seed % 2 else multigraph)(seed), seed)
    device = gpu_or_sim(Launch(4, 128), seed)
    device.slice = 0
    run = KERNELS["adaptive"].on(device, problem, protocol("fair"), Threads())
    assert certified(problem, run) == reference(problem)


def test_adaptive_matches_a_full_diagonal_in_one_round():
    rows = np.arange(500).repeat(3)
    band = Bipartite(500, 500, rows, (rows + np.tile([-1, 0, 1], 500)).clip(0, 499))
    assert count(KERNELS["adaptive"], band).counts["barriers"] == 2  # The round's, and the launch.


def test_adaptive_leaves_the_rest_of_a_wide_level_unread():
    """The sink's 1,000 neighbours reach 1,000 more vertices by 60 arcs each, but need only one."""
    near, far = np.arange(2, 1002), np.arange(1002, 2002)
    between = np.random.default_rng(0).choice(near, 60_000)
    tails, heads = np.r_[0, far.repeat(60), near], np.r_[far[0], between, np.ones_like(near)]
    network = Network(2002, tails, heads, np.ones(len(tails)), 0, 1)
    assert count(KERNELS["adaptive"], network).counts["sectors"] < 60_000 / 2


def test_adaptive_takes_a_hub_whose_pieces_overflow_a_blocks_queue():
    spokes = np.arange(3, 20_003)
    tails = np.r_[0, np.ones_like(spokes), spokes, 2]
    heads = np.r_[1, spokes, np.full_like(spokes, 2), 20_003]
    network = Network(20_004, tails, heads, np.r_[10**6, np.ones(40_000), 10**6], 0, 20_003)
    run = KERNELS["adaptive"].on(gpu_or_sim(Launch(2, 256)), network, protocol("fair"), Threads())
    assert certified(network, run) == 20_000


@pytest.mark.parametrize(
    "family, parameters",
    [
        ("grid", {"side": 48}),
        ("grid", {"side": 10, "dimensions": 3, "capacity": 1}),
        ("layers", {"width": 64, "depth": 24, "degree": 4}),
    ],
)
def test_no_push_of_adaptive_strays_on_a_graph_of_ties(family, parameters):
    """Every arc towards the sink is needed in full, so one that strayed would take many rounds to
    make good. The vertices are shuffled, which mixes the blocks' parts of the search."""
    g = generate(family, parameters, 1)
    new = np.random.default_rng(0).permutation(g.vertices)
    g = Network(
        g.vertices, new[g.tails], new[g.heads], g.capacities, *new[[g.source, g.sink]].tolist()
    )
    ours, theirs = (
        count(KERNELS[name], g, shape=Launch(16, 128)).counts for name in ("adaptive", "tc-bcsr")
    )
    assert ours["barriers"] < 20 and ours["model_cycles"] < theirs["model_cycles"] / 2


def test_adaptive_crosses_a_long_path_with_few_grid_barriers():
    steps = np.arange(1000)
    path = Network(1001, steps, steps + 1, np.ones(1000), 0, 1000)
    assert count(KERNELS["adaptive"], path).counts["barriers"] < 50


@pytest.mark.parametrize("into_sink, is_reversed", [(1, True), (9, False), (50, False)])
def test_adaptive_reverses_a_network_whose_sink_has_less_capacity(into_sink, is_reversed):
    network = Network(4, [0, 1, 2], [1, 2, 3], [9, 5, into_sink], 0, 3)
    space = Workspace(gpu_or_sim(Launch(1, 32)), Meter())
    assert solve_flow(space, network) == min(5, into_sink)
    assert space.arguments.numbers["reversed"] == is_reversed


def test_a_full_diagonal_spares_the_layout_its_last_pass():
    def layout_cycles(shift):
        rows = np.arange(500).repeat(20)
        band = Bipartite(500, 500, rows, (rows + np.tile(np.arange(20) + shift, 500)) % 500)
        return count(KERNELS["adaptive"], band).counts["layout_cycles"]

    assert layout_cycles(0) < 0.7 * layout_cycles(1)
