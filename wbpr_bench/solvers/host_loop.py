"""The one host loop, for every kernel on both devices.

After the preflow, global relabels alternate with discharging until a discharge that follows an
exact relabel finds no vertex active. That rule ends on every graph; the paper's Excess_total does
not.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from wbpr_bench import _native
from wbpr_bench.devices import open_device
from wbpr_bench.devices.arguments import ARGUMENTS, CONTROL
from wbpr_bench.devices.contract import Device
from wbpr_bench.meter import Meter
from wbpr_bench.network import Amounts, Network, Problem
from wbpr_bench.solvers import layouts
from wbpr_bench.solvers.contract import Run, Settings, Solution, Threads
from wbpr_bench.solvers.protocols import Protocol, protocol
from wbpr_bench.solvers.reduction import as_flow, with_headroom

_STAGES = ("start", "relabel", "discharge")
_NO_LIMIT = 2**32 - 1
_FOREVER = 2**63


@dataclass(frozen=True)
class Kernel:
    """A SOLVER of cuda/entry_points.cuh."""

    file: str
    symbol: str
    layout: layouts.Layout
    # If set, the kernel ignores the protocol's schedule, and is relabelled on the device whenever
    # it has wasted this many times the clocks of the last relabel.
    patience: float | None = None

    def prepare(self, problem: Problem, settings: Settings) -> Run:
        names = [f"{self.symbol}_{stage}_{bits}" for stage in _STAGES for bits in (32, 64)]
        device = open_device(settings.device, self.file, names, settings.launch)
        return self.on(device, problem, protocol(settings.protocol), settings.threads)

    def on(self, device: Device, problem: Problem, rules: Protocol, threads: Threads) -> Run:
        """The timed span, on a device that is already open."""

        def solve(network: Network, meter: Meter) -> Solution:
            return _Solve(self, device, network, rules, threads, meter).run()

        return as_flow(with_headroom(solve), problem)


@dataclass(frozen=True)
class _Ending:
    """How a stage ended: see Control in cuda/arguments.cuh."""

    rounds: int
    pending: int
    clocks: int
    doubt: bool


class _Solve:
    """One network on one device."""

    def __init__(
        self,
        kernel: Kernel,
        device: Device,
        network: Network,
        rules: Protocol,
        threads: Threads,
        meter: Meter,
    ) -> None:
        self.kernel, self.device, self.network = kernel, device, network
        self.rules, self.threads, self.meter = rules, threads, meter
        with meter.phase("layout"):
            image = layouts.build(network, kernel.layout, threads)
        if meter.clock_warps:
            image.arrays["warp_clocks"] = np.zeros(device.shape.warps, np.uint64)
        size = sum(array.nbytes for array in image.arrays.values())
        self.rows = image.rows
        self.bits = 8 * image.arrays["residual"].itemsize
        meter.details |= {
            "launch": str(device.shape),
            "device_bytes": size,
            "residual_bits": self.bits,
        }
        with meter.phase("upload"):
            device.reserve(size)
            self.memory = {name: device.upload(array) for name, array in image.arrays.items()}
        self.arguments = np.zeros(1, ARGUMENTS)
        addresses = {name: memory.address for name, memory in self.memory.items()}
        for name, value in (addresses | image.numbers | {"early_exit": rules.early_exit}).items():
            self.arguments[name] = value

    def run(self) -> Solution:
        self.launch("start", "kernels")
        if self.kernel.patience is not None or self.rules.relabel_on_device:
            while self.relabel_and_discharge():
                pass
        else:
            self.discharge_cycles()
            while self.relabel_on_host():
                self.discharge_cycles()
        if self.meter.clock_warps:
            self.meter.warp_work = self.device.download(self.memory["warp_clocks"])
        return Solution(self.value(), self.recover)

    def launch(self, stage: str, phase: str) -> None:
        discharging = stage == "discharge"
        clocks = self.memory.get("warp_clocks")
        self.arguments["warp_clocks"] = clocks.address if clocks and discharging else 0
        cost = self.device.launch(f"{self.kernel.symbol}_{stage}_{self.bits}", self.arguments)
        self.meter.add_launch(phase, cost, discharging)

    def stage(
        self, stage: str, phase: str, rounds: int = _NO_LIMIT, patience: int = _FOREVER
    ) -> _Ending:
        """Launches slices until the work, the rounds or the patience with waste runs out."""
        self.device.overwrite(self.memory["control"], np.zeros(CONTROL.itemsize, np.uint8))
        self.arguments["last_round"], self.arguments["slice"] = rounds, self.device.slice
        self.arguments["patience"] = patience
        done = pending = clocks = 0
        while True:
            self.arguments["round"], self.arguments["pending"] = done, pending
            self.launch(stage, phase)
            control = self.device.download(self.memory["control"]).view(CONTROL)[0]
            done, pending = int(control["round"]), int(control["pending"])
            clocks += int(control["elapsed"])
            if not pending or done >= rounds or control["waste"] > patience:
                return _Ending(done, pending, clocks, bool(control["doubt"]))

    def discharge_cycles(self) -> _Ending:
        return self.stage("discharge", "kernels", self.rules.cycles or self.network.vertices)

    def relabel_and_discharge(self) -> bool:
        """Returns whether there may be more to do."""
        # Where only kernels are timed, one that sets its own schedule pays for its relabels too.
        search = self.stage("relabel", "kernels" if self.rules.kernels_only else "global_relabel")
        if self.kernel.patience is None:
            ending = self.discharge_cycles()
            return ending.pending > 0 or ending.rounds > 1
        ending = self.stage(
            "discharge", "kernels", patience=int(self.kernel.patience * search.clocks)
        )
        return ending.pending > 0 or ending.doubt

    def relabel_on_host(self) -> bool:
        """Returns whether any vertex is active."""
        with self.meter.phase("global_relabel"):
            residual = self.device.download(self.memory["residual"])
            height = _native.sink_distances(self.network, self.rows, residual)
            self.device.overwrite(self.memory["height"], height)
            excess = self.device.download(self.memory["excess"])
            return bool(((excess > 0) & (height < self.network.vertices)).any())

    def value(self) -> int:
        """What left the source, less what is stranded."""
        network = self.network
        out = np.flatnonzero(network.tails == network.source)
        supply = int(network.capacities[out[network.heads[out] != network.source]].sum())
        excess = self.device.download(self.memory["excess"])
        return supply - int(excess[excess > 0].sum())

    def recover(self) -> Amounts:
        flow = _native.read_preflow(
            self.network, self.rows, self.device.download(self.memory["residual"])
        )
        del self.memory, self.rows
        _native.balance_flow(self.network, flow, self.threads)
        return flow
