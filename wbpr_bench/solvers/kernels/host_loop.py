"""The host loop of the paper's kernels, on both devices.

After the preflow, it alternates global relabels with discharging. It stops when no vertex is active
right after a global relabel. That rule ends on every graph, which the paper's test of Excess_total
does not.
"""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace
from functools import cached_property

from wbpr_bench import _native
from wbpr_bench.devices import modules
from wbpr_bench.devices.contract import Device
from wbpr_bench.errors import KernelFaultError, UnsupportedError
from wbpr_bench.network import Amounts, Bipartite, Network, Problem
from wbpr_bench.solvers.contract import Run, Solution, Threads
from wbpr_bench.solvers.kernels import layouts, macros
from wbpr_bench.solvers.kernels.device_solver import DeviceSolver
from wbpr_bench.solvers.kernels.workspace import Workspace, scratch_kernel
from wbpr_bench.solvers.meter import BUILDING, Meter
from wbpr_bench.solvers.parameters import Number, Parameter
from wbpr_bench.solvers.protocols import Protocol, protocol
from wbpr_bench.solvers.reduction import as_flow, as_matching, with_overflow_retry

_STAGES = ("start", "relabel", "discharge")
_NO_LIMIT = 2**32 - 1
_PATIENT_RELABELS = 128
_SLOT = re.compile(r"\bwbpr_slot_of_(\w+) = (\d+);")


@dataclass(frozen=True)
class Kernel(DeviceSolver):
    """A solver that a file defines with the SOLVER macro of cuda/entry_points.cuh."""

    layout: layouts.Layout
    follows_protocol: bool = field(default=True, kw_only=True)

    @property
    def entry_points(self) -> list[str]:
        stages = [f"{self.symbol}_{stage}_{bits}" for stage in _STAGES for bits in (32, 64)]
        return [*stages, *map(scratch_kernel, self.scratch)]

    @cached_property
    def scratch(self) -> dict[str, int]:
        """The slot of each array that the file asks for with SCRATCH."""
        if not macros.uses(self.source, "SCRATCH"):  # This saves compiling for `sim` on a GPU.
            return {}
        return {name: int(slot) - 1 for name, slot in _SLOT.findall(modules.ptx(self.source))}

    def options(self) -> dict[str, Parameter]:
        usual = protocol("fair").rounds
        return super().options() | {"rounds": Number(usual, least=1, most=_NO_LIMIT)}

    def on(self, device: Device, problem: Problem, rules: Protocol, threads: Threads) -> Run:
        device.load(self.source, self.entry_points)
        rules = replace(rules, rounds=int(self.parameters.get("rounds") or rules.rounds))

        def solve(given: Problem, meter: Meter) -> Solution:
            space = Workspace(device, meter, self.tracing)
            return _Solve(self, space, given, rules, threads).run()

        def open_window(meter: Meter) -> Solution:
            try:
                return solve(problem, meter)
            except _native.CapacityOverflow:
                raise UnsupportedError(
                    "a window needs the capacities' sums to fit 63 bits"
                ) from None

        if self.tracing.opening:
            return open_window
        if isinstance(problem, Bipartite):
            return lambda meter: as_matching(solve(problem, meter), problem)
        return as_flow(with_overflow_retry(solve), problem)


class _Solve:
    """One problem on one device."""

    def __init__(
        self, kernel: Kernel, space: Workspace, problem: Problem, rules: Protocol, threads: Threads
    ) -> None:
        self.symbol, self.space, self.problem = kernel.symbol, space, problem
        self.rules, self.threads = rules, threads
        self.relabels, self.earlier_excess = 0, b""
        build = layouts.build_rcsr if kernel.layout == "rcsr" else layouts.build_bcsr
        self.built = build(space, problem)
        space.set(early_exit=rules.early_exit)
        if kernel.scratch:
            with space.meter.phase(BUILDING):
                space.add_scratch(kernel.scratch)
        space.ready(self.built.bits)

    @cached_property
    def network(self) -> Network:
        return self.problem.as_network()

    @cached_property
    def rows(self) -> layouts.Rows:
        return layouts.download_rows(self.space)

    def run(self) -> Solution:
        """If only the opening rounds are wanted, the Solution means nothing."""
        self.space.launch(self.entry_point("start"), "kernels")
        if opening := self.space.tracing.opening:
            self.stage("discharge", "kernels", opening)
            self.space.meter.details["rounds"] = self.space.arguments.numbers["round"]
            self.space.finish(self.built.supply)
            return Solution(0)
        if self.rules.relabel_on_device:
            self.relabel_on_device()
            while self.discharge():
                self.relabel_on_device()
        else:
            self.discharge()
            while self.relabel_on_host():
                self.discharge()
        value = layouts.flow_value(self.space, self.built)
        self.space.finish(self.built.supply)
        return Solution(value, self.recover)

    def count_relabel(self) -> None:
        """Raises KernelFaultError if no excess has moved in the later half of many relabels.

        After a global relabel, every active vertex can push. Looking only at powers of two keeps
        this out of a solve's time.
        """
        self.relabels += 1
        self.space.set(global_relabels=self.relabels)
        if self.relabels < _PATIENT_RELABELS or self.relabels.bit_count() > 1:
            return
        excess = self.space.download("excess").tobytes()
        if excess == self.earlier_excess:
            raise KernelFaultError(
                f"{self.entry_point('discharge')}: the solve does not end: the kernel still has "
                f"work pending, but moved no excess in the last {self.relabels // 2:,} relabels"
            )
        self.earlier_excess = excess

    def entry_point(self, stage: str) -> str:
        return f"{self.symbol}_{stage}_{self.built.bits}"

    def stage(self, stage: str, phase: str, rounds: int) -> bool:
        """Launches until the stage has no work or no rounds left.

        Returns whether it had any work.
        """
        self.space.begin_stage()
        self.space.set(last_round=rounds)
        while True:
            control = self.space.launch_slice(self.entry_point(stage), phase, stage == "discharge")
            if not control.pending or control.round >= rounds:
                return bool(control.pending or control.round > 1)

    def discharge(self) -> bool:
        vertices = self.space.arguments.numbers["vertices"]
        return self.stage("discharge", "kernels", self.rules.rounds or vertices)

    def relabel_on_device(self) -> None:
        self.count_relabel()
        self.stage("relabel", "kernels" if self.rules.kernels_only else "global_relabel", _NO_LIMIT)

    def relabel_on_host(self) -> bool:
        """Returns whether any vertex is active."""
        self.count_relabel()
        space = self.space
        with space.meter.phase("global_relabel"):
            height = _native.sink_distances(self.network, self.rows, space.download("residual"))
            space.overwrite("height", height)
            return bool(((space.download("excess") > 0) & (height < self.network.vertices)).any())

    def recover(self) -> Amounts:
        flow = _native.read_preflow(self.network, self.rows, self.space.download("residual"))
        del self.space, self.rows
        _native.balance_flow(self.network, flow, self.threads)
        return flow
