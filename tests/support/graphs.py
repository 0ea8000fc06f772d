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


def reference(problem):
    from ortools.graph.python.max_flow import SimpleMaxFlow

    network = problem.as_network() if isinstance(problem, Bipartite) else problem
    solver = SimpleMaxFlow()
    solver.add_arcs_with_capacity(network.tails, network.heads, network.capacities)
    assert solver.solve(network.source, network.sink) == solver.OPTIMAL
    return solver.optimal_flow()


def certified(problem, run):
    """The value that a prepared solver gives, having passed its certificate."""
    from wbpr_bench.meter import Meter
    from wbpr_bench.solvers.answer import Answer

    answer = Answer(problem, run(Meter()))
    answer.certify()
    return answer.value
