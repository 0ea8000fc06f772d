"""On a GPU if there is one, and on `sim` otherwise."""

from dataclasses import replace

import numpy as np
import pytest
from support.graphs import bigraph, certified, multigraph, reference

from wbpr_bench import devices
from wbpr_bench.datasets.generators import generate
from wbpr_bench.devices.contract import Launch
from wbpr_bench.devices.sim import Sim
from wbpr_bench.meter import Meter
from wbpr_bench.network import Network
from wbpr_bench.solvers import layouts
from wbpr_bench.solvers.contract import Settings, Threads
from wbpr_bench.solvers.protocols import protocol
from wbpr_bench.solvers.registry import KERNELS

SHAPE = Launch(2, 64) if devices.resolve("auto") == "sim" else None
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


def count(kernel, problem, rules="fair", clocks=None):
    device, meter = Sim(Launch(2, 64)), Meter()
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


def test_only_vertex_centric_leaves_its_cycles_early_under_the_papers_protocol():
    idle = Network(500, [0, 1], [1, 2], [3, 2], 0, 2)
    assert count(KERNELS["tc-rcsr"], idle, "paper").counts["barriers"] > 500
    assert count(KERNELS["vc-rcsr"], idle, "paper").counts["barriers"] < 20
    assert count(KERNELS["tc-rcsr"], idle, "fair").counts["barriers"] < 20


@pytest.mark.parametrize("layout", ["rcsr", "bcsr", "linked"])
@pytest.mark.parametrize("degree", [0.1, 1, 4.01, 9, 40])
def test_device_memory_is_24_bytes_an_arc_and_40_a_vertex(layout, degree):
    vertices, arcs = 5000, int(5000 * degree)
    ends = np.random.default_rng(0).integers(0, vertices, (2, arcs))
    image = layouts.build(Network(vertices, *ends, np.ones(arcs), 0, 1), layout, Threads())
    assert sum(array.nbytes for array in image.arrays.values()) <= 24 * arcs + 40 * vertices + 64


@pytest.mark.parametrize("layout, bits", [("rcsr", 32), ("bcsr", 64), ("linked", 64)])
def test_residuals_widen_only_when_they_must(layout, bits):
    def width(network):
        return 8 * layouts.build(network, layout, Threads()).arrays["residual"].itemsize

    pair = Network(4, [0, 1, 2, 2], [1, 2, 1, 3], [1, 2**31, 2**31 - 1, 1], 0, 3)
    assert width(pair) == 32
    assert width(replace(pair, capacities=[1, 2**31, 2**31, 1])) == bits
    assert width(replace(pair, capacities=[2**32, 1, 1, 1])) == 64
