"""The host's side of `adaptive`, which sets its own schedule and solves in one launch."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from wbpr_bench.devices.contract import Device
from wbpr_bench.network import Bipartite, Digraph, Network, Problem
from wbpr_bench.solvers.contract import KeptFlow, Run, Settings, Solution, Threads
from wbpr_bench.solvers.kernels.adaptive_stages import read_flow, solve_flow, solve_matching
from wbpr_bench.solvers.kernels.device_flow import DeviceFlow
from wbpr_bench.solvers.kernels.device_solver import DeviceSolver
from wbpr_bench.solvers.kernels.workspace import Workspace
from wbpr_bench.solvers.meter import Meter
from wbpr_bench.solvers.parameters import Number, Parameter
from wbpr_bench.solvers.protocols import Protocol
from wbpr_bench.solvers.reduction import as_flow, with_overflow_retry
from wbpr_bench.support.resources import code_hash

_MOST = 1 << 14  # Of any tuning constant. With much more, a product of two could overflow.


@dataclass(frozen=True, kw_only=True)
class Adaptive(DeviceSolver):
    file: str = "adaptive/adaptive.cu"
    symbol: str = "adaptive"
    layout: str = "linked"
    takes_device_arrays = resumes = True

    @property
    def entry_points(self) -> list[str]:
        names = ("flow_32", "flow_64", "matching", "cut_32", "cut_64")
        return [f"{self.symbol}_{name}" for name in names]

    def options(self) -> dict[str, Parameter]:
        """The macros of cuda/adaptive/tuning.cuh."""
        found = super().options().items()
        return {name: Number(macro.default, least=1, most=_MOST) for name, macro in found}

    def code(self) -> object:
        here = Path(__file__)
        return [super().code(), code_hash(here, here.with_name("adaptive_stages.py"))]

    def keep_flow(self, graph: Digraph, settings: Settings) -> KeptFlow:
        self.check_problem(graph)
        return DeviceFlow(graph, lambda: self.open(settings))

    def on(self, device: Device, problem: Problem, rules: Protocol, threads: Threads) -> Run:
        """It ignores the protocol."""
        device.load(self.source, self.entry_points)

        def solve_network(network: Network, meter: Meter) -> Solution:
            space = Workspace(device, meter, self.tracing)
            value = solve_flow(space, network)
            return Solution(value, lambda: read_flow(space, network, threads))

        def solve_graph(graph: Bipartite, meter: Meter) -> Solution:
            size, pairs = solve_matching(Workspace(device, meter, self.tracing), graph)
            return Solution(size, lambda: device.download(pairs()).reshape(-1, 2))

        if isinstance(problem, Bipartite):
            return lambda meter: solve_graph(problem, meter)
        return as_flow(with_overflow_retry(solve_network), problem)
