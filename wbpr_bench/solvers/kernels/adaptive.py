"""The host's side of `adaptive`, which sets its own schedule and solves in one launch."""

from __future__ import annotations

from collections.abc import Callable

from wbpr_bench import _native
from wbpr_bench.devices import open_device
from wbpr_bench.devices.contract import Device, Memory
from wbpr_bench.devices.modules import Source
from wbpr_bench.network import Amounts, Bipartite, Network, Problem
from wbpr_bench.solvers.contract import Run, Settings, Solution, Threads
from wbpr_bench.solvers.kernels import layouts
from wbpr_bench.solvers.kernels.device_problem import DeviceBipartite, DeviceNetwork, KeptArcs
from wbpr_bench.solvers.kernels.workspace import Workspace
from wbpr_bench.solvers.meter import Meter
from wbpr_bench.solvers.protocols import Protocol, protocol
from wbpr_bench.solvers.reduction import as_flow, with_overflow_retry


class Adaptive:
    """Has the attributes and methods of host_loop.Kernel, so the registry treats both alike."""

    file = "adaptive/adaptive.cu"
    source = Source(file)
    layout = "linked"
    entry_points = tuple(
        f"adaptive_{name}" for name in ("flow_32", "flow_64", "matching", "cut_32", "cut_64")
    )

    def __init__(self, kept: KeptArcs | None = None) -> None:
        """With `kept`, a network's arrays stay on the device for the next solve."""
        self._kept = kept

    def open(self, settings: Settings) -> Device:
        return open_device(settings.device, self.source, self.entry_points, settings.launch)

    def prepare(self, problem: Problem, settings: Settings) -> Run:
        return self.on(self.open(settings), problem, protocol(settings.protocol), settings.threads)

    def on(self, device: Device, problem: Problem, rules: Protocol, threads: Threads) -> Run:
        """Returns the function to be timed, on a device that is open. It ignores the protocol."""
        device.load(self.source, self.entry_points)

        def solve_network(network: Network, meter: Meter) -> Solution:
            space = Workspace(device, meter)
            value = solve_flow(space, self._kept.on(device, network) if self._kept else network)
            return Solution(value, lambda: read_flow(space, network, threads))

        def solve_graph(graph: Bipartite, meter: Meter) -> Solution:
            size, pairs = solve_matching(Workspace(device, meter), graph)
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
    space.finish()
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
    space.finish()
    return size, lambda: layouts.list_pairs(space, size, swapped)


def run_to_end(space: Workspace, kernel: str) -> None:
    space.begin_stage()
    while space.launch_slice(kernel, "kernels", discharging=True).running:
        pass  # The launch paused because its time slice was over.
