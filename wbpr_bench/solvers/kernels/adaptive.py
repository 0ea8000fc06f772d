"""The host's side of `adaptive`, which sets its own schedule and solves in one launch."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from wbpr_bench import _native
from wbpr_bench.devices.contract import Device, Memory
from wbpr_bench.network import Amounts, Bipartite, Network, Problem
from wbpr_bench.solvers.contract import Run, Solution, Threads
from wbpr_bench.solvers.kernels import layouts
from wbpr_bench.solvers.kernels.device_problem import DeviceBipartite, DeviceNetwork, KeptArcs
from wbpr_bench.solvers.kernels.device_solver import DeviceSolver
from wbpr_bench.solvers.kernels.workspace import Workspace
from wbpr_bench.solvers.meter import Meter
from wbpr_bench.solvers.parameters import Number, Parameter
from wbpr_bench.solvers.protocols import Protocol
from wbpr_bench.solvers.reduction import as_flow, with_overflow_retry
from wbpr_bench.support.resources import code_hash

_MOST = 1024  # Of any tuning constant. With much more, a product of two could overflow.


@dataclass(frozen=True, kw_only=True)
class Adaptive(DeviceSolver):
    file: str = "adaptive/adaptive.cu"
    symbol: str = "adaptive"
    layout: str = "linked"
    kept: KeptArcs | None = None  # With this, a network's arrays stay on the device between solves.
    takes_device_arrays = True

    @property
    def entry_points(self) -> list[str]:
        names = ("flow_32", "flow_64", "matching", "cut_32", "cut_64")
        return [f"{self.symbol}_{name}" for name in names]

    def options(self) -> dict[str, Parameter]:
        """The macros of cuda/adaptive/tuning.cuh."""
        found = super().options().items()
        return {name: Number(macro.default, least=1, most=_MOST) for name, macro in found}

    def code(self) -> object:
        return [super().code(), code_hash(Path(__file__))]

    def keeping_arcs(self) -> Adaptive:
        return replace(self, kept=KeptArcs())

    def on(self, device: Device, problem: Problem, rules: Protocol, threads: Threads) -> Run:
        """It ignores the protocol."""
        device.load(self.source, self.entry_points)

        def solve_network(network: Network, meter: Meter) -> Solution:
            space = Workspace(device, meter, self.tracing)
            value = solve_flow(space, self.kept.on(device, network) if self.kept else network)
            return Solution(value, lambda: read_flow(space, network, threads))

        def solve_graph(graph: Bipartite, meter: Meter) -> Solution:
            size, pairs = solve_matching(Workspace(device, meter, self.tracing), graph)
            return Solution(size, lambda: device.download(pairs()).reshape(-1, 2))

        if isinstance(problem, Bipartite):
            return lambda meter: solve_graph(problem, meter)
        return as_flow(with_overflow_retry(solve_network), problem)


def solve_flow(space: Workspace, network: Network | DeviceNetwork) -> int:
    """Returns the value, and leaves a maximum preflow in `space`."""
    built = layouts.build_linked(space, network)
    space.ready(built.bits)
    run_to_end(space, f"adaptive_flow_{built.bits}")
    value = layouts.flow_value(space, built)
    space.finish(built.supply)
    return value


def read_flow(space: Workspace, network: Network, threads: Threads) -> Amounts:
    """The flow on each arc, worked out on the host. This empties `space`."""
    flow = layouts.read_linked_preflow(space, network)
    space.free(*space.memory)
    _native.balance_flow(network, flow, threads)
    return flow


def solve_matching(
    space: Workspace, graph: Bipartite | DeviceBipartite
) -> tuple[int, Callable[[], Memory]]:
    """Returns the size, and a function that writes the pairs to an array on the device."""
    swapped = graph.right_count < graph.left_count  # The smaller side is to be the active one.
    layouts.build_bipartite(space, graph, swapped)
    space.ready(residual_bits=32)
    run_to_end(space, "adaptive_matching")
    size = layouts.matching_size(space)
    space.finish(min(graph.left_count, graph.right_count))
    return size, lambda: layouts.list_pairs(space, size, swapped)


def run_to_end(space: Workspace, kernel: str) -> None:
    space.begin_stage()
    while space.launch_slice(kernel, "kernels", discharging=True).running:
        pass  # The launch paused because its time slice was over.
