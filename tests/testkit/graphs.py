"""Seeded random problems, and their answers from an independent solver."""

import numpy as np

from wbpr_bench.network import Bipartite, Network


def multigraph(seed, most=40):
    """Has loops, parallel and antiparallel arcs and zeros; often hubs, or an unreachable sink."""
    rng = np.random.default_rng(seed)
    vertices = int(rng.integers(2, most + 1))
    arcs = int(rng.integers(0, 7 * vertices))
    tails, heads = (vertices * rng.random((2, arcs)) ** rng.choice([1, 1, 3])).astype(np.int32)
    source, sink = rng.choice(vertices, 2, replace=False).tolist()
    if seed % 3 == 0:
        tails[: arcs // 6], heads[-(arcs // 6) - 1 :] = source, sink
    twins = rng.integers(0, max(arcs, 1), arcs // 4)
    tails, heads = np.append(tails, heads[twins]), np.append(heads, tails[twins])
    capacities = rng.integers(0, rng.choice([2, 5, 1000, 2**31, 2**32, 2**45]), len(tails))
    return Network(vertices, tails, heads, capacities, source, sink)


def bigraph(seed, most=60):
    """Has repeated edges and unused vertices."""
    rng = np.random.default_rng(seed)
    left, right = rng.integers(1, most + 1, 2).tolist()
    draws = rng.random((2, int(rng.integers(0, 3 * (left + right))))) ** rng.choice([1, 1, 3])
    return Bipartite(
        left, right, (left * draws[0]).astype(np.int32), (right * draws[1]).astype(np.int32)
    )


def shuffled_path(seed, most=120):
    """A path with a few more edges, whose augmenting paths are too long to find without
    a search."""
    rng = np.random.default_rng(seed)
    size = int(rng.integers(2, most))
    steps, extra = np.arange(2 * size - 1), rng.integers(0, size, (2, size // 16))
    left, right = np.r_[(steps + 1) // 2, extra[0]], np.r_[steps // 2, extra[1]]
    order = rng.permutation(len(left))[rng.integers(3) :]
    return Bipartite(
        size, size, rng.permutation(size)[left[order]], rng.permutation(size)[right[order]]
    )


def mostly_closed_rows(seed):
    """A few vertices with excess and many with a deficit. All pairs of those are joined, but nearly
    always the wrong way, so a search finds the few open arcs only by reading whole rows."""
    rng = np.random.default_rng(seed)
    few, many = 2 + np.arange(4), 6 + np.arange(rng.integers(30, 70))
    ends = np.array(np.meshgrid(few, many)).reshape(2, -1)
    tails, heads = np.where(rng.random(ends.shape[1]) < 0.05, ends, ends[::-1])
    tails, heads = np.r_[tails, 0 * few, many], np.r_[heads, few, np.ones_like(many)]
    return Network(6 + len(many), tails, heads, rng.integers(1, 9, len(tails)), 0, 1)


def with_hubs(problem, seed, spokes=300):
    """Adds vertices, each joined to two hubs, whose rows then need a whole block."""
    rng = np.random.default_rng(seed)
    if isinstance(problem, Bipartite):
        # Most spokes have a second neighbour, so that the hubs get displaced.
        rights = problem.right_count + np.arange(spokes)
        rivals = problem.left_count + np.arange(spokes - 3)
        hubs = rng.integers(0, problem.left_count, 2).repeat(spokes)
        left = np.concatenate([problem.left, hubs, rivals])
        right = np.concatenate([problem.right, rights, rights, rights[3:]])
        right_count = max(
            problem.right_count + spokes, rivals[-1] + 1
        )  # So the hubs' side is the active one.
        return Bipartite(int(rivals[-1]) + 1, int(right_count), left, right)
    g, first = problem, problem.vertices + 2
    middle, (out, into) = (
        first + np.arange(spokes),
        np.full((2, spokes), [[first - 2], [first - 1]]),
    )
    tails = np.concatenate([g.tails, out, middle, [g.source, first - 1, first - 1]])
    heads = np.concatenate([g.heads, middle, into, [first - 2, g.sink, rng.integers(g.vertices)]])
    capacities = np.concatenate([g.capacities, rng.integers(0, 9, 2 * spokes), [1500, 600, 200]])
    return Network(first + spokes, tails, heads, capacities, g.source, g.sink)


def reference(problem):
    from ortools.graph.python.max_flow import SimpleMaxFlow

    network = problem.as_network()
    solver = SimpleMaxFlow()
    solver.add_arcs_with_capacity(network.tails, network.heads, network.capacities)
    assert solver.solve(network.source, network.sink) == solver.OPTIMAL
    return solver.optimal_flow()


def certified(problem, run):
    """The value that a prepared solver gives, having passed its certificate."""
    from wbpr_bench.solvers.answer import Answer
    from wbpr_bench.solvers.meter import Meter

    answer = Answer(problem, run(Meter()))
    answer.certify()
    return answer.value


def certified_on_device(problem, device):
    """As `certified`, for `adaptive` on arrays that are on the device and stay there."""
    from wbpr_bench.solvers.answer import Answer
    from wbpr_bench.solvers.contract import Solution
    from wbpr_bench.solvers.kernels.device_answer import DeviceAnswer
    from wbpr_bench.solvers.kernels.device_problem import (
        DeviceBipartite,
        DeviceNetwork,
        private_copy,
    )

    def copy(array, bits=32):
        given = device.upload(array)
        return private_copy(device, given.array, given.address, bits)[0]

    g = problem
    if isinstance(g, Bipartite):
        on_device = DeviceBipartite(g.left_count, g.right_count, copy(g.left), copy(g.right))
    else:
        arrays = copy(g.tails), copy(g.heads), copy(g.capacities, 64)
        on_device = DeviceNetwork(g.vertices, *arrays, g.source, g.sink, False)
    answer = DeviceAnswer(device, on_device)
    answer.on_host().certify()
    Answer(problem, Solution(answer.value, answer.witness)).certify()  # Against the original.
    return answer.value
