"""Times and certifies the repeats of one case."""

from __future__ import annotations

import gc
import re
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from wbpr_bench.devices.contract import WARP, Launch
from wbpr_bench.errors import WrongAnswerError
from wbpr_bench.meter import Meter
from wbpr_bench.network import Bipartite, Network, Problem
from wbpr_bench.solvers.answer import Answer, certified_value
from wbpr_bench.solvers.contract import Run, Settings, Solver

# A first solve shorter than this is a warm-up. In a longer one, one-off costs are lost.
_WARM_UP_MS = 1000

Emit = Callable[[dict[str, Any]], None]


def timed(run: Run, problem: Problem, meter: Meter) -> tuple[Answer, float]:
    """One solve, and its milliseconds from arrays to value."""
    gc.collect()
    start = time.perf_counter()
    solution = run(meter)
    elapsed = (time.perf_counter() - start) * 1000
    return Answer(problem, solution), elapsed if meter.own_ms is None else meter.own_ms


def warmed_up(solver: Solver, problem: Problem, settings: Settings) -> Run:
    """The timed span, after a toy problem has made the solver load and compile all it needs."""
    run = solver.prepare(problem, settings)
    if solver.kind == "peer" and not solver.package:
        return run
    ends = np.arange(3, dtype=np.int32)
    toy: Problem = Network(4, ends, ends + 1, np.ones(3, np.int64), 0, 3)
    if isinstance(problem, Bipartite):
        toy = Bipartite(3, 3, ends, ends)
    if settings.device == "sim":  # Only the host's side needs warming, which one warp does.
        settings = replace(settings, launch=Launch(1, WARP))
    solver.prepare(toy, settings)(Meter())
    return run


def measure(solver: Solver, problem: Problem, settings: Settings, repeats: int, emit: Emit) -> None:
    """Emits {"solving": bool} around each solve, then {"sample": ...} and parts of a record.

    All code is loaded before the first message.
    """
    run = warmed_up(solver, problem, settings)
    warm = solver.kind == "kernel" and settings.device == "sim"
    reference: int | None = None

    def solve(meter: Meter) -> tuple[Answer, float]:
        emit({"solving": True})
        outcome = timed(run, problem, meter)
        emit({"solving": False})
        return outcome

    def prove(answer: Answer) -> None:
        nonlocal reference
        try:
            if answer.has_witness:
                answer.certify()
            else:
                reference = certified_value(problem) if reference is None else reference
                answer.check_against(reference)
        except WrongAnswerError:
            emit({"value": answer.text})
            raise

    taken, peak = 0, None
    while taken < repeats:
        meter = Meter()
        answer, solve_ms = solve(meter)
        peak = peak or _peak_memory()
        if answer.has_witness:
            with meter.phase("flow_recovery"):
                answer.witness()
        prove(answer)
        if warm or solve_ms > _WARM_UP_MS:
            taken += 1
            sample = {"solve_ms": solve_ms, "kernel_ms": meter.phases.get("kernels")}
            if solver.kind == "kernel":
                sample["host_ms"] = meter.host_ms(solve_ms)
            emit({"sample": sample | dict(meter.counts) | {"phases": meter.phases}})
            proof = "certificate" if answer.has_witness else "certified value"
            emit({"value": answer.text, "proof": proof, "peak_host_bytes": peak, **meter.details})
        warm = True
        del answer

    if solver.kind == "kernel" and settings.device == "cuda":
        meter = Meter(clock_warps=True)
        prove(solve(meter)[0])
    if meter.warp_work is not None:
        emit({"warp_work": meter.warp_work.tolist()})


def _peak_memory() -> int:
    match = re.search(r"VmHWM:\s*(\d+) kB", Path("/proc/self/status").read_text())
    return int(match[1]) * 1024 if match else 0
