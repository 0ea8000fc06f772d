"""Takes one turn of a case in a new process, and adds the outcome to the case's record.

A turn is one timed repeat, or an untimed solve for a window, the warps' clocks or a trace. Each has
a process of its own, because speed varies more between processes than within one.
"""

from __future__ import annotations

import socket
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from wbpr_bench.bench import measure
from wbpr_bench.bench.case import software
from wbpr_bench.bench.process.supervisor import supervise
from wbpr_bench.bench.process.worker import Emit, Message
from wbpr_bench.bench.request import Request
from wbpr_bench.devices import cuda
from wbpr_bench.devices.contract import Launch
from wbpr_bench.network import Problem
from wbpr_bench.records.record import Record, Sample
from wbpr_bench.solvers.contract import Settings, Threads
from wbpr_bench.solvers.kernels.device_solver import DeviceSolver
from wbpr_bench.solvers.kernels.tracing import Tracing


def take_turn(
    request: Request,
    record: Record,
    problem: Problem,
    wanted: Callable[[], bool],
    say: Callable[[str], None],
) -> Record:
    """`record` is what the case has so far, and must have been described on this machine.

    Raises AbandonedError once the turn is not `wanted`.
    """
    task = partial(_in_worker, request, record, problem, bool(record.gpu) and cuda.has_context())
    outcome: Message = {}
    for message in supervise(task, record.timeout, record.threads, wanted, vars(problem).values()):
        if "notice" in message:
            say(message["notice"])
        else:
            outcome |= message
    if not record.samples:
        outcome["host"] = socket.gethostname()
    if sample := outcome.pop("sample", None):
        outcome["samples"] = [*record.samples, Sample(**sample)]
    if record.samples and outcome["status"] in ("timeout", "oom"):  # The earlier samples stand.
        repeat = f"repeat {len(record.samples) + 1}"
        untimed = "the solve for warp clocks" if record.lacks_warp_clocks else "the traced solve"
        turn = repeat if record.lacks_repeats else untimed
        return replace(
            record, stopped_by=outcome["status"], message=f"{turn}: {outcome['message']}"
        )
    return replace(record, **outcome)


def _in_worker(
    request: Request, record: Record, problem: Problem, supervisor_on_gpu: bool, emit: Emit
) -> None:
    solver = request.solver

    def check_software() -> None:
        """Once the solver is loaded, this shows that it is the one that the record names."""
        if also_used := solver.also_used():
            emit({"also_used": (record.also_used or {}) | also_used})
        if replace(record, **software(solver, record.device)).build != record.build:
            raise RuntimeError("the solver's code changed while its case ran; run again")

    launch = Launch.parse(record.launch) if record.launch else None
    settings = Settings(record.device, record.protocol, launch, Threads(record.threads))
    if tracing := _tracing(record):
        assert isinstance(solver, DeviceSolver)
        observe = measure.traced(solver.traced(tracing), problem, settings)
        check_software()
        observe(emit)
        return
    run = measure.warmed_up(solver, problem, settings, emit)
    check_software()
    measure.repeat(run, problem, record, emit, supervisor_on_gpu)
    if solver.is_program or solver.runs_users_python:  # These may load more code as they solve.
        check_software()


def _tracing(record: Record) -> Tracing | None:
    """What the record's next turn is to observe, unless that is a timed repeat."""
    if record.window:
        return Tracing(warps=record.device == "cuda", opening=record.window)
    if record.lacks_repeats:
        return None
    return Tracing(warps=True) if record.lacks_warp_clocks else Tracing(rounds=True)
