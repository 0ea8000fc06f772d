"""Times and certifies the repeats of one case. This runs in the worker process."""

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
from wbpr_bench.solvers.answer import Answer, certified_value
from wbpr_bench.solvers.contract import Run, Settings, Solver
from wbpr_bench.solvers.meter import Meter

# A first solve that is shorter than this is discarded as a warm-up. A longer one is kept, because
# the costs of a first run are too small to show in it.
_WARM_UP_MS = 1000

Emit = Callable[[dict[str, Any]], None]


def timed(run: Run, problem: Problem, meter: Meter) -> tuple[Answer, float]:
    """Solves once. Returns the answer, and the milliseconds from the arrays to the value."""
    gc.collect()
    start = time.perf_counter()
    solution = run(meter)
    elapsed = (time.perf_counter() - start) * 1000
    return Answer(problem, solution), elapsed if meter.own_ms is None else meter.own_ms


def warmed_up(solver: Solver, problem: Problem, settings: Settings) -> Run:
    """Returns the function to be timed, after a toy problem has made the solver load its code."""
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


def measure(run: Run, problem: Problem, device: str, repeats: int, emit: Emit) -> None:
    """Solves and certifies `repeats` times, and emits messages as it goes.

    {"solving": bool} marks the start and the end of each solve. {"sample": ...} has the fields of a
    Sample. Any other message has fields of the Record.
    """
    reference = functools.cache(lambda: certified_value(problem))
    first_peak = functools.cache(_peak_memory)

    def solve(meter: Meter) -> tuple[float, dict[str, Any]]:
        """Returns the milliseconds, and the record's fields for the answer."""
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


def measure_window(run: Callable[[], tuple[int, list[int]]], emit: Emit) -> None:
    """As `measure`, for a window, which has no samples and no value."""
    with _solving(emit):
        rounds, warp_work = run()
    emit({"rounds": rounds, "warp_work": warp_work})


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
