"""Times and certifies one solve. This runs in the worker process.

What it emits are fields of the Record, except that `sample` has the fields of a new Sample.
"""

from __future__ import annotations

import functools
import gc
import re
import time
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path

import numpy as np

from wbpr_bench.bench.process.worker import LOADING, WARMING_UP, Emit, Message, solving
from wbpr_bench.devices import cuda, monitor
from wbpr_bench.devices.contract import Launch
from wbpr_bench.devices.sim import DEFAULT_SHAPE
from wbpr_bench.errors import KernelFaultError, UserCodeError, WrongAnswerError
from wbpr_bench.network import Bipartite, Network, Problem
from wbpr_bench.records.record import Record
from wbpr_bench.solvers.answer import Answer, certified_value
from wbpr_bench.solvers.contract import Run, Settings, Solver
from wbpr_bench.solvers.kernels.device_solver import DeviceSolver
from wbpr_bench.solvers.meter import Meter

# A first solve that is shorter than this is discarded as a warm-up. A longer one is kept, because
# the costs of a first run are too small to show in it.
_WARM_UP_MS = 1000


def timed(run: Run, problem: Problem, meter: Meter) -> tuple[Answer, float]:
    """Solves once. Returns the answer, and the milliseconds from the arrays to the value."""
    gc.collect()
    start = time.perf_counter()
    solution = run(meter)
    elapsed = (time.perf_counter() - start) * 1000 - meter.off_clock_ms
    return Answer(problem, solution), elapsed if meter.own_ms is None else meter.own_ms


def warmed_up(
    solver: Solver, problem: Problem, settings: Settings, emit: Emit = lambda _: None
) -> Run:
    """Returns the function to be timed, after a toy problem has made the solver load its code."""
    with solving(emit, LOADING) if solver.runs_users_python else nullcontext():
        run = solver.prepare(problem, settings)
    if solver.is_program:
        return run
    ends = np.arange(3, dtype=np.int32)
    toy: Problem = Network(4, ends, ends + 1, np.ones(3, np.int64), 0, 3)
    if isinstance(problem, Bipartite):
        toy = Bipartite(3, 3, ends, ends)
    if settings.device == "sim" and not solver.runs_users_python:
        # Only the host's side needs warming, which one block does.
        settings = replace(settings, launch=Launch(1, (settings.launch or DEFAULT_SHAPE).threads))
    run_toy = solver.prepare(toy, settings)
    try:
        with solving(emit, WARMING_UP):
            run_toy(Meter())
    except (KernelFaultError, UserCodeError, WrongAnswerError) as error:
        error.args = (f"{error} ({WARMING_UP})",)
        raise
    return run


def repeat(
    run: Run, problem: Problem, record: Record, emit: Emit, supervisor_on_gpu: bool = False
) -> None:
    """Takes the record's next sample. The supervisor's idle CUDA context is no disturbance."""

    def solve(proven: str | None) -> tuple[Meter, Message, Message]:
        """Returns the meter, the new sample and the record's other new fields."""
        is_kernel, meter = record.solver.on_device, Meter()
        if record.gpu and is_kernel:
            cuda.flush_l2()
        with solving(emit):
            answer, solve_ms = timed(run, problem, meter)
        sample: Message = {"solve_ms": solve_ms, "kernel_ms": meter.phases.get("kernels")}
        sample["under_ms"] = meter.under_ms
        if record.gpu:
            sample["gpu"] = monitor.conditions(is_kernel + supervisor_on_gpu) or None
        sample |= {"host_ms": meter.host_ms(solve_ms)} if is_kernel else {}
        outcome = {"value": answer.text, "peak_host_bytes": first_peak()}
        outcome["proof"] = _prove(answer, meter, proven, emit)
        return meter, sample | meter.counts | {"phases": meter.phases}, outcome | meter.details

    first_peak = functools.cache(_peak_memory)  # A later one would include the certificate's.
    meter, sample, outcome = solve(record.value)
    # The counts of `sim` need no warm-up, and a program starts afresh for each solve anyway.
    warm = record.device == "sim" or (record.solver.is_program and record.samples)
    if not warm and sample["solve_ms"] <= _WARM_UP_MS:
        meter, sample, outcome = solve(outcome["value"])
    emit(outcome | {"sample": sample})
    if meter.warp_work is not None:
        emit({"warp_work": meter.warp_work.tolist()})


def traced(solver: DeviceSolver, problem: Problem, settings: Settings) -> Callable[[Emit], None]:
    """Returns a function that takes the untimed solve of a solver that is `traced`."""
    run, tracing = solver.prepare(problem, settings), solver.tracing

    def observe(emit: Emit) -> None:
        with solving(emit):
            answer = Answer(problem, run(meter := Meter()))
        if tracing.opening:
            emit({"rounds": meter.details["rounds"]})
        else:
            _prove(answer, meter, None, emit)
        if (trace := meter.trace) is None:
            emit({"warp_work": [] if meter.warp_work is None else meter.warp_work.tolist()})
            return
        if isinstance(problem, Network) and problem.decimals:
            trace["delivered"] = list(map(problem.amount, trace["delivered"]))
        emit({"trace": trace})

    return observe


def _prove(answer: Answer, meter: Meter, proven: str | None, emit: Emit) -> str:
    """Returns the kind of proof. `proven` is the value, if an earlier solve has been certified."""
    try:
        if not answer.has_witness:
            if answer.text != proven:
                answer.check_against(certified_value(answer.problem))
            return "certified value"
        with meter.phase("flow_recovery"):
            answer.witness()
        answer.certify()
    except WrongAnswerError:
        emit({"value": answer.text})
        raise
    return "certificate"


def _peak_memory() -> int:
    match = re.search(r"VmHWM:\s*(\d+) kB", Path("/proc/self/status").read_text())
    return int(match[1]) * 1024 if match else 0
