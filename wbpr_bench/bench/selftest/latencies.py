"""Sets what a GPU takes beside what the cycle model says, by running the same kernels on both."""

from __future__ import annotations

import statistics
from typing import NamedTuple

import numpy as np

from wbpr_bench.bench.process.worker import Emit, solving
from wbpr_bench.bench.selftest.solves import announcing
from wbpr_bench.datasets.generators import generate
from wbpr_bench.devices import open_device, sim
from wbpr_bench.devices.contract import Device, Launch
from wbpr_bench.devices.modules import Source
from wbpr_bench.errors import WrongAnswerError
from wbpr_bench.solvers.contract import Settings
from wbpr_bench.solvers.kernels.workspace import Workspace
from wbpr_bench.solvers.meter import Meter
from wbpr_bench.solvers.registry import KERNELS, find

SOURCE, ENTRY_POINT = Source("probe.cu"), "probe_latency"
LATENCIES = ("L1 load", "L2 load", "atomic", "shuffle", "grid barrier")
_CHAIN = 512  # Operations. The cost of one is taken from chains of this length and of twice it.
_TRIES = 3  # The quickest counts, because one stall in either chain would spoil the difference.
_SECTORS, _WORDS = 16, 8  # A chain of loads goes round this many sectors, of this many words each.


class _Cost(NamedTuple):
    clocks: int  # As the kernel read them.
    ms: float  # On a GPU.
    model_cycles: int  # On `sim`.


def check(device: str, emit: Emit) -> None:
    """The task that launches the probe. On a GPU it emits a `timing` for each thing measured."""
    probed = announcing(open_device(device, SOURCE, [ENTRY_POINT], None), emit)
    with solving(emit):
        measured = [_per_chain(probed, kind) for kind in range(len(LATENCIES))]
    emit({"certified": True})
    if device == "cuda":
        _compare(probed, measured, emit)


def _compare(gpu: Device, measured: list[_Cost], emit: Emit) -> None:
    def report(what: str, cycles: float, model_cycles: float) -> None:
        timing = {"of": what, "gpu_cycles": round(cycles), "model_cycles": round(model_cycles)}
        emit({"timing": timing})

    model = open_device("sim", SOURCE, [ENTRY_POINT], Launch(2, 64))
    for kind, (name, cost) in enumerate(zip(LATENCIES, measured, strict=True)):
        report(name, cost.clocks / _CHAIN, _per_chain(model, kind).model_cycles / _CHAIN)
    clocks_per_ms = sum(cost.clocks for cost in measured) / sum(cost.ms for cost in measured)
    empty = statistics.median(_probe(gpu, 0, 0).ms for _ in range(9))
    report("empty launch", empty * clocks_per_ms, _probe(model, 0, 0).model_cycles)

    problem, shape = generate("segmentation", {}, 1), sim.DEFAULT_SHAPE
    for variant in KERNELS:
        runs = [find(variant).prepare(problem, Settings(d, launch=shape)) for d in ("cuda", "sim")]
        timed, counted = Meter(), Meter()
        with solving(emit):
            for run, meter in ((runs[0], Meter()), (runs[0], timed), (runs[1], counted)):
                run(meter)
        ms = timed.phases["kernels"] + timed.phases["global_relabel"]
        cycles = counted.counts["model_cycles"] - counted.counts["layout_cycles"]
        report(f"{variant} on a small flow at {shape}", ms * clocks_per_ms, cycles)


def _per_chain(device: Device, kind: int) -> _Cost:
    """The cost of _CHAIN operations, without that of starting them."""
    short, long = (
        min(_probe(device, kind, length) for _ in range(_TRIES)) for length in (_CHAIN, 2 * _CHAIN)
    )
    return _Cost(
        long.clocks - short.clocks, long.ms - short.ms, long.model_cycles - short.model_cycles
    )


def _probe(device: Device, kind: int, length: int) -> _Cost:
    space = Workspace(device, meter := Meter())
    space.upload(index=np.roll(np.arange(_SECTORS * _WORDS, dtype=np.uint32), -_WORDS))
    space.begin_stage()
    space.set(round=kind, last_round=length)
    control = space.launch_slice(ENTRY_POINT, "probe", discharging=False)
    follows_table = LATENCIES[kind] not in ("shuffle", "grid barrier")
    if follows_table and control.largest != length % _SECTORS * _WORDS:
        raise WrongAnswerError(f"a chain of the operation {LATENCIES[kind]} lost its way")
    return _Cost(control.total, meter.phases["probe"], meter.counts["model_cycles"])
