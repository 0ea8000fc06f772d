"""Takes a sweep's turns on this machine, one at a time."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

from wbpr_bench import devices
from wbpr_bench.bench import forecast
from wbpr_bench.bench.case import describe
from wbpr_bench.bench.process.locks import AbandonedError
from wbpr_bench.bench.schedule import Input, Job
from wbpr_bench.bench.sweep import Sweep
from wbpr_bench.bench.turn import take_turn
from wbpr_bench.records.record import Case


def run_locally(sweep: Sweep, device: str) -> None:
    """`device` is the one that was asked for."""
    if any(job.request.solver.on_device for job in sweep.schedule.jobs):
        choice = devices.choose(device)
        sweep.say(str(choice))
        device = choice.device
        for planned in sweep.schedule.jobs:
            planned.request = replace(planned.request, device=device)
    for each in sweep.schedule.inputs:
        _anticipate(sweep, each)
    sweep.start(device, workers=1)
    while job := sweep.schedule.next():
        if facts := sweep.facts(job.input):
            case = describe(job.request, facts)
            try:
                with _reserved(sweep, job, case):
                    _run(sweep, job, case)
            except AbandonedError:
                sweep.postpone(job, case)


def _anticipate(sweep: Sweep, each: Input) -> None:
    """Tells the schedule what the cases will have already, if the graph is as it was last time.

    This only improves the forecasts. Each turn checks the records against the graph itself.
    """
    if sweep.force or not (facts := sweep.store(each.jobs[0]).last_graph(each.graph.name)):
        return
    each.size = forecast.Size.of(facts)
    for job in each.jobs:
        job.record = sweep.reusable(job, describe(job.request, facts))


@contextmanager
def _reserved(sweep: Sweep, job: Job, case: Case) -> Iterator[None]:
    """Keeps other sweeps in the same folder from running the case."""
    lock, what = sweep.store(job).lock(case), f"{case.graph['name']} {job.request.title}"

    def acquired() -> bool:
        with suppress(TimeoutError):
            lock.acquire(timeout=0)
        return lock.is_locked

    try:
        sweep.locks(sweep.schedule.allowance(job)).wait_until(
            acquired, f"another sweep that is running {what}"
        )
        yield
    finally:
        lock.release()


def _run(sweep: Sweep, job: Job, case: Case) -> None:
    """Raises AbandonedError if the turn could not start in time."""
    if (record := sweep.resume(job, case)) is None or (problem := sweep.problem(job.input)) is None:
        return
    with sweep.locks(sweep.schedule.allowance(job)).for_case(case):
        start, outcome = time.monotonic(), None
        limit = sweep.locks(sweep.schedule.allowance(job))  # The wait does not count against it.
        with suppress(AbandonedError):
            outcome = take_turn(job.request, record, problem, limit.wanted, limit.say)
    sweep.end_turn(job, outcome, time.monotonic() - start)
