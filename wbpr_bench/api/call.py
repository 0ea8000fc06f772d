"""What the public functions and FlowNetwork share: their options, and a solve on the host."""

from __future__ import annotations

import warnings
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from typing import Any, NamedTuple

from wbpr_bench import devices
from wbpr_bench.api.checks import OnGpu, OnHost, checked_integer, per_arc
from wbpr_bench.api.results import FlowResult
from wbpr_bench.devices.driver import first_capability
from wbpr_bench.devices.gpu_arrays import Gpu
from wbpr_bench.errors import InputError
from wbpr_bench.network import Amounts, Ids, Network, Problem, merge_terminals
from wbpr_bench.scaling.floats import solve_floats
from wbpr_bench.scaling.rationals import solve_rationals
from wbpr_bench.solvers import registry
from wbpr_bench.solvers.answer import Answer
from wbpr_bench.solvers.contract import Settings, Threads
from wbpr_bench.solvers.meter import Meter

THREADS = range(1, 4097)


class Arcs(NamedTuple):
    """A caller's arcs, checked and copied. The arrays are on the host or on a device."""

    vertices: int
    tails: Any
    heads: Any
    capacities: Any
    clipped: bool

    @classmethod
    def checked(cls, check: OnHost | OnGpu, arrays: list[Any]) -> Arcs:
        tails, tail_span = check.ids(arrays[0], "tails")
        heads, head_span = check.ids(arrays[1], "heads")
        amounts, clipped = check.capacities(per_arc(arrays[2], len(tails)))
        if not len(tails) == len(heads) == len(amounts):
            raise InputError("tails, heads and capacities must have the same length")
        return cls(max(tail_span, head_span), tails, heads, amounts, clipped)


class Call:
    """A variant and its checked options. `gpu` is where a result's arrays should be."""

    def __init__(self, variant: str, device: str, threads: int | None, gpu: Gpu | None) -> None:
        if not isinstance(device, str) or device not in ("auto", "cuda", "sim"):
            raise InputError(f"unknown device {device!r}; choose from auto, cuda, sim")
        count = () if threads is None else (checked_integer(threads, "threads", 1, THREADS[-1]),)
        self.threads, self.gpu, self.solver = Threads(*count), gpu, registry.find(variant)
        self.solver.check_device(device)
        self.device = _choose(variant, device) if self.solver.on_device else "host"
        self.settings = Settings(self.device, threads=self.threads)
        self.keeps_arrays_on_gpu = self.solver.takes_device_arrays and device != "sim"

    def on_host(self, arrays: list[Any]) -> list[Any]:
        return list(map(self.gpu.download, arrays)) if self.gpu else arrays

    def on_its_gpu(self) -> AbstractContextManager[object]:
        """Makes the GPU of the caller's arrays the current one, if they were on any."""
        return self.gpu.made_current() if self.gpu else nullcontext()

    def solve(self, problem: Problem) -> Answer:
        return Answer(problem, self.solver.prepare(problem, self.settings)(Meter()))

    def max_flow(self, arcs: Arcs, sources: list[int], sinks: list[int]) -> FlowResult:
        """The arcs must be on the host, and the terminals sorted."""
        vertices, source = max(arcs.vertices, sources[-1] + 1, sinks[-1] + 1), sources[0]
        tails, heads, merged = merge_terminals(vertices, arcs.tails, arcs.heads, sources, sinks)

        def solve_arcs(starts: Ids, ends: Ids, units: Amounts) -> Answer:
            fields = vertices, starts, ends, units, source, sinks[0]
            return self.solve(Network(*fields, clipped=arcs.clipped, merged=merged))

        solve, amounts = partial(solve_arcs, tails, heads), arcs.capacities
        if amounts.dtype.kind == "O":
            return FlowResult(
                *solve_rationals(solve_arcs, tails, heads, amounts), None, self.device
            )
        if amounts.dtype.kind == "f":
            scaled = solve_floats(solve, amounts, tails == source, self.threads)
            return FlowResult(*scaled, self.gpu, self.device)
        return FlowResult(solve(amounts), None, self.gpu, self.device)


def _choose(variant: str, device: str) -> str:
    choice = devices.choose(device)
    if choice.obstacle and first_capability():
        warnings.warn(
            f"{variant} runs on sim, thousands of times more slowly than on this machine's GPU, "
            f"because {choice.obstacle}",
            RuntimeWarning,
            stacklevel=4,
        )
    return choice.device
