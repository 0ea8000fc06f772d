"""Times and certifies the repeats of one case."""

from __future__ import annotations

import functools
import gc
import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from wbpr_bench.devices.contract import WARP, Launch
from wbpr_bench.errors import WrongAnswerError
from wbpr_bench.network import Bipartite, Network, Problem
from wbpr_bench.solvers import window
from wbpr_bench.solvers.answer import Answer, certified_value
from wbpr_bench.solvers.contract import Run, Settings, Solver
from wbpr_bench.solvers.meter import Meter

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
    device = settings.device if solver.kind == "kernel" else "host"
    reference = functools.cache(lambda: certified_value(problem))
    first_peak = functools.cache(_peak_memory)

    def solve(meter: Meter) -> tuple[float, dict[str, Any]]:
        """Its milliseconds, and what the record says of its answer."""
        with _solving(emit):
            answer, solve_ms = timed(run, problem, meter)
        outcome = {"value": answer.text, "peak_host_bytes": first_peak()}
        try:
            return solve_ms, outcome | {"proof": _prove(answer, meter, reference)}
        except WrongAnswerError:
            emit({"value": answer.text})
            raise

    taken, warm = 0, device == "sim"
    while taken < repeats:
        meter = Meter()
        solve_ms, outcome = solve(meter)
        if warm or solve_ms > _WARM_UP_MS:
            taken += 1
            sample = {"solve_ms": solve_ms, "kernel_ms": meter.phases.get("kernels")}
            sample |= {} if device == "host" else {"host_ms": meter.host_ms(solve_ms)}
            emit({"sample": sample | dict(meter.counts) | {"phases": meter.phases}})
            emit(outcome | meter.details)
        warm = True

    if device == "cuda":
        solve(meter := Meter(clock_warps=True))
    if meter.warp_work is not None:
        emit({"warp_work": meter.warp_work.tolist()})


def measure_window(
    variant: str, problem: Problem, settings: Settings, cycles: int, emit: Emit
) -> None:
    """As `measure`, for a pass that has no samples and no value."""
    run = window.prepare(variant, problem, settings, cycles)
    with _solving(emit):
        outcome = run()
    emit(outcome)


@contextmanager
def _solving(emit: Emit) -> Iterator[None]:
    """The span to which the timeout applies."""
    emit({"solving": True})
    yield
    emit({"solving": False})


def _prove(answer: Answer, meter: Meter, reference: Callable[[], int]) -> str:
    """Returns the kind of proof."""
    if not answer.has_witness:
        answer.check_against(reference())
        return "certified value"
    with meter.phase("flow_recovery"):
        answer.witness()
    answer.certify()
    return "certificate"


def _peak_memory() -> int:
    match = re.search(r"VmHWM:\s*(\d+) kB", Path("/proc/self/status").read_text())
    return int(match[1]) * 1024 if match else 0
