"""The launches of `adaptive`, on a Workspace that keeps their results."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from wbpr_bench import _native
from wbpr_bench.devices.contract import Memory
from wbpr_bench.network import Amounts, Bipartite, Network
from wbpr_bench.solvers.contract import Threads
from wbpr_bench.solvers.kernels import own_layouts
from wbpr_bench.solvers.kernels.device_problem import DeviceBipartite, DeviceNetwork
from wbpr_bench.solvers.kernels.workspace import Workspace


def solve_flow(space: Workspace, network: Network | DeviceNetwork) -> int:
    """Returns the value, and leaves a maximum preflow in `space`."""
    built = own_layouts.build_linked(space, network)
    space.ready(built.bits)
    value = built.supply - run_to_end(space, f"adaptive_flow_{built.bits}")
    space.finish(built.supply)
    return value


def read_flow(space: Workspace, network: Network, threads: Threads) -> Amounts:
    """The flow on each arc, worked out on the host. This empties `space`."""
    flow = own_layouts.read_pseudoflow(space, network)
    space.free(*space.memory)
    _native.balance_flow(network, flow, threads)
    return flow


def find_cut(space: Workspace) -> Memory:
    """For each vertex, whether it is on the source's side. This leaves the flow as it is."""
    space.allocate(output=(space.arguments.numbers["vertices"], np.bool_))
    run_to_end(space, f"adaptive_cut_{space.residual_bits}")
    return space.memory["output"]


def solve_matching(
    space: Workspace, graph: Bipartite | DeviceBipartite
) -> tuple[int, Callable[[], Memory]]:
    """Returns the size, and a function that writes the pairs to an array on the device."""
    swapped = graph.right_count < graph.left_count  # The smaller side is to be the active one.
    own_layouts.build_bipartite(space, graph, swapped)
    space.ready(residual_bits=32)
    size = min(graph.left_count, graph.right_count) - run_to_end(space, "adaptive_matching")
    space.finish(min(graph.left_count, graph.right_count))
    return size, lambda: own_layouts.list_pairs(space, size, swapped)


def run_to_end(space: Workspace, kernel: str) -> int:
    """Returns the excess that is left, or the number of left vertices that have no mate."""
    space.begin_stage()
    while (control := space.launch_slice(kernel, "kernels", discharging=True)).running:
        pass  # The launch paused because its time slice was over.
    return control.total
