"""Takes a sweep's turns on Dask workers. Graphs are sent to them, and records come back.

All the variants of a graph run on workers of one kind, since only those are ever compared. Two
workers are of one kind if they describe the graph's cases alike.
"""

from __future__ import annotations

import logging
import threading
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from typing import Any

from wbpr_bench import devices
from wbpr_bench.bench.case import describe, installed_code
from wbpr_bench.bench.parcel import Contents, Parcel
from wbpr_bench.bench.process.deadline import time_limit
from wbpr_bench.bench.process.locks import AbandonedError, HostLocks
from wbpr_bench.bench.request import Request
from wbpr_bench.bench.schedule import Input, Job
from wbpr_bench.bench.sweep import GRACE, Sweep
from wbpr_bench.bench.turn import take_turn
from wbpr_bench.datasets.facts import GraphFacts
from wbpr_bench.errors import DeviceError, InputError
from wbpr_bench.network import Problem
from wbpr_bench.records.record import Case, Record

_MAX_LOST_WORKERS = 3  # A case fails once this many workers have died while running it.
_CONNECTING_SECONDS, _CLOSING_SECONDS = 10, 0.5  # How long a silent scheduler is waited for.
_USUAL_CALL_SECONDS = 3  # The user is told about a call to Dask that lasts longer.
_one_turn_per_worker = threading.Lock()


class _WorkerLostError(Exception):
    """A worker left the cluster while a graph was being sent to it."""


@dataclass(frozen=True)
class _Assignment:
    """The kind of worker that runs a graph."""

    cases: list[Case]  # As that kind describes them.
    workers: set[str]


@dataclass(frozen=True)
class _Task:
    job: Job
    record: Record  # Before the turn.
    future: Any


def run_on_cluster(sweep: Sweep, address: str, device: str) -> None:
    """`device` is the one that was asked for. Each worker resolves `auto` for itself."""
    try:
        import distributed
    except ImportError as error:
        raise InputError("--scheduler needs Dask; run: pip install distributed") from error
    try:
        patience = min(_CONNECTING_SECONDS, sweep.schedule.left(GRACE))
        client = distributed.Client(address, timeout=patience)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}") from error
    # It would log a lost scheduler with tracebacks.
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    try:
        _Cluster(sweep, client, address).run(device)
    finally:
        with suppress(TimeoutError):
            client.close(timeout=_CLOSING_SECONDS)


class _Cluster:
    def __init__(self, sweep: Sweep, client: Any, address: str) -> None:
        self.sweep, self.client, self.address = sweep, client, address
        self._workers: set[str] = set()
        self._assignments: dict[Input, _Assignment] = {}
        self._tasks: dict[str, _Task] = {}  # By worker.
        self._parcels: dict[str, tuple[Input, Any]] = {}  # By worker: its graph, and the future.
        self._lost: list[Job] = []  # A case is here once for each worker that died under it.
        self._topic = f"wbpr-bench {client.id}"  # Under which workers send their notices.

    def run(self, device: str) -> None:
        self.client.subscribe_topic(self._topic, lambda event: self.sweep.notice(event[1]))
        try:
            self._take_turns(device)
        except AbandonedError:
            self._finish_without_workers()

    def _take_turns(self, device: str) -> None:
        """Raises AbandonedError if the budget ends while the cluster is being waited for."""
        self._workers = self._await_workers()
        with self._waiting("every worker to answer"):
            found = self.client.run(devices.resolve, device, on_error="ignore").values()
        self.sweep.start("cuda" if "cuda" in found else "sim", len(self._workers))
        while any(job.state != "done" for job in self.sweep.schedule.jobs):
            known, self._workers = self._workers, self._await_workers()
            self._collect()
            for each, assignment in list(self._assignments.items()):
                unfinished = any(job.state != "done" for job in each.jobs)
                if unfinished and (self._workers != known or not assignment.workers):
                    self._assign(each)
            for worker in sorted(self._workers - set(self._tasks)):
                self._employ(worker)
            self._wait([task.future for task in self._tasks.values()])

    def _finish_without_workers(self) -> None:
        """Skips what is left, now that the budget is over. Closing the client cancels the tasks."""
        for worker, task in self._tasks.items():
            self.sweep.say(f"no result came from worker {worker} before the budget ended")
            task.job.state = "waiting"
        for each in self.sweep.schedule.inputs:
            cases = self._assignments[each].cases if each in self._assignments else []
            for job, case in zip(each.jobs, cases, strict=False):
                if job.state != "done":
                    self.sweep.resume(job, case)
            self.sweep.give_up(each)

    def _employ(self, worker: str) -> None:
        """Gives an idle worker the next turn that it may take, if there is one."""

        def allowed(job: Job) -> bool:
            assignment = self._assignments.get(job.input)
            return assignment is None or worker in assignment.workers

        while job := self.sweep.schedule.next(allowed):
            if job.input not in self._assignments:
                self._assign(job.input)
            elif record := self.sweep.resume(job, self._assignments[job.input].cases[job.place]):
                with suppress(_WorkerLostError):
                    self._submit(worker, job, record)
                return

    def _assign(self, each: Input) -> None:
        """Finds the workers that may run a graph.

        If no worker of its kind is left, the graph starts over on another kind.
        """
        if not (facts := self.sweep.facts(each)):
            return
        replies = self._describe_everywhere(each, facts)
        cases = self._assignments[each].cases if each in self._assignments else []
        if replies and cases not in replies.values():
            if cases:
                self._start_over(each)
            cases = replies[min(replies, key=lambda w: self._preference(each, replies[w], w))]
        workers = {worker for worker, reply in replies.items() if reply == cases}
        self._assignments[each] = _Assignment(cases, workers)

    def _preference(self, each: Input, cases: list[Case], worker: str) -> tuple[int, bool, str]:
        """The kind with the most records to reuse comes first, and then one that is idle."""
        stores = () if self.sweep.force else map(self.sweep.store, each.jobs)
        missing = sum(not store.reusable(case) for store, case in zip(stores, cases, strict=False))
        return missing, worker in self._tasks, worker

    def _start_over(self, each: Input) -> None:
        self.sweep.say(f"{each.graph.name}: starting over on other workers")
        for worker, task in list(self._tasks.items()):
            if task.job.input is each:
                self._tasks.pop(worker).future.cancel()
        for job in each.jobs:
            job.state, job.record, job.ran = "waiting", None, False

    def _describe_everywhere(self, each: Input, facts: GraphFacts) -> dict[str, list[Case]]:
        requests = [job.request for job in each.jobs]
        with self._waiting("every worker to answer"):
            replies = self.client.run(_describe, requests, facts, on_error="return")
        code, cases = installed_code(), {}
        for worker, reply in replies.items():
            if isinstance(reply, OSError):  # The worker is being lost.
                continue
            if isinstance(reply, DeviceError):
                raise DeviceError(f"worker {worker}: {reply}")
            if isinstance(reply, Exception) or reply[0] != code:
                raise InputError(
                    f"worker {worker} lacks this build of wbpr-bench; install the same wheel"
                )
            cases[worker] = reply[1]
        return cases

    def _submit(self, worker: str, job: Job, record: Record) -> None:
        """Raises _WorkerLostError if the worker is lost while the graph is on its way."""
        if self._parcels.get(worker, (None,))[0] is not job.input:
            self._parcels.pop(worker, None)
            if (problem := self.sweep.problem(job.input)) is None:
                return
            self._parcels[worker] = job.input, self._send(worker, problem)
        parcel, allowance = self._parcels[worker][1], self.sweep.schedule.allowance(job)
        future = self._call(worker, _work, job.request, record, parcel, allowance, self._topic)
        self._tasks[worker], job.state = _Task(job, record, future), "running"

    def _send(self, worker: str, problem: Problem) -> Any:
        """Returns the future of the problem's Parcel on the worker."""
        contents = Contents.of(problem)
        parcel = self._call(worker, Parcel, contents)
        for offset, piece in contents.pieces(problem):
            written = self._call(worker, Parcel.write, parcel, offset, piece)
            while not self._wait([written]):
                if worker not in self._await_workers():
                    raise _WorkerLostError
                self.sweep.notice(f"waiting for worker {worker} to take the graph")
            if written.cancelled():
                raise self._no_scheduler()
            if written.status == "error":
                raise InputError(
                    f"worker {worker} cannot store a graph of {contents.size:,} bytes "
                    f"({written.exception()}); start it with TMPDIR set to a folder with room"
                )
        return parcel

    def _call(self, worker: str, function: Any, *arguments: Any) -> Any:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return self.client.submit(function, *arguments, pure=False, workers=[worker])

    def _wait(self, futures: list[Any]) -> bool:
        """Waits briefly, and says whether one of the futures has ended."""
        from distributed import wait

        with time_limit(self.sweep.schedule.left(GRACE)), suppress(TimeoutError, CancelledError):
            if futures:
                wait(futures, timeout=2, return_when="FIRST_COMPLETED")
        return any(future.done() for future in futures)

    def _collect(self) -> None:
        """Stores the turns that have ended, and puts the cases of lost workers back in line."""
        self._parcels = {w: held for w, held in self._parcels.items() if w in self._workers}
        for worker, task in list(self._tasks.items()):
            if task.future.cancelled():
                raise self._no_scheduler()
            if worker not in self._workers:  # Its result went with it, if it had one.
                task.future.cancel()
                self._lost.append(task.job)
                task.job.state = "waiting"
                if self._lost.count(task.job) >= _MAX_LOST_WORKERS:
                    self._fail(task, f"{_MAX_LOST_WORKERS} workers were lost while it ran")
            elif task.future.done():
                try:
                    with self._waiting(f"a result from worker {worker}"):
                        outcome = task.future.result(timeout=30)
                except TimeoutError:  # The worker is being lost.
                    continue
                except Exception as error:
                    self._fail(task, f"{type(error).__name__}: {error}")
                else:
                    if outcome:
                        self.sweep.end_turn(task.job, *outcome)
                    else:
                        self.sweep.postpone(task.job, task.record.as_case())
            else:
                continue
            del self._tasks[worker]

    def _fail(self, task: _Task, message: str) -> None:
        self.sweep.end_turn(
            task.job, replace(task.record, status="error", message=message[:300]), 0
        )

    def _await_workers(self) -> set[str]:
        def has_workers() -> bool:
            if self.client.status != "running":
                raise ConnectionError
            with self._waiting(f"the scheduler at {self.address}"):
                workers.update(self.client.nthreads())
            return bool(workers)

        workers: set[str] = set()
        try:
            locks = self.sweep.locks(self.sweep.schedule.left())
            locks.wait_until(has_workers, f"a worker to join {self.address}")
        except OSError:
            raise self._no_scheduler() from None
        return workers

    @contextmanager
    def _waiting(self, what: str) -> Iterator[None]:
        """For a call to Dask, which can block for minutes if a process has stopped answering."""
        notice = threading.Timer(_USUAL_CALL_SECONDS, self.sweep.notice, [f"waiting for {what}"])
        notice.daemon = True
        notice.start()
        try:
            with time_limit(self.sweep.schedule.left(GRACE)):
                yield
        finally:
            notice.cancel()

    def _no_scheduler(self) -> ConnectionError:
        return ConnectionError(f"lost the scheduler at {self.address}; run again to resume")


def _describe(requests: list[Request], graph: GraphFacts) -> tuple[str, list[Case]]:
    """Runs on a worker."""
    return installed_code(), [describe(request, graph) for request in requests]


def _work(
    request: Request, record: Record, parcel: Parcel, allowance: float, topic: str
) -> tuple[Record | None, float] | None:
    """Runs on a worker. Returns the arguments of Sweep.end_turn, or None if it could not start."""
    from distributed import get_worker

    worker = get_worker()
    task = worker.state.tasks[worker.get_current_task()]
    deadline = time.monotonic() + allowance
    locks = HostLocks(
        lambda: task.state != "cancelled" and time.monotonic() < deadline,
        lambda line: worker.log_event(topic, f"worker {worker.address}: {line}"),
    )
    with suppress(AbandonedError), ExitStack() as held:
        locks.wait_until(lambda: _one_turn_per_worker.acquire(blocking=False), "another sweep")
        held.callback(_one_turn_per_worker.release)
        held.enter_context(locks.for_case(record))
        start, outcome = time.monotonic(), None
        with suppress(AbandonedError):
            outcome = take_turn(request, record, parcel.problem(), locks.wanted, locks.say)
        return outcome, time.monotonic() - start
    return None
