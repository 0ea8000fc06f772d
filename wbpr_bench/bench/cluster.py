"""Spreads cases over Dask workers. Graphs travel with their tasks, and records come back.

All the variants of a graph run on workers of one kind, since only those are ever compared.
"""

from __future__ import annotations

import logging
import threading
import warnings
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import groupby, islice
from typing import Any

from wbpr_bench.bench.case import describe, measured_code
from wbpr_bench.bench.process.locks import HostLocks
from wbpr_bench.bench.process.supervisor import run_case
from wbpr_bench.bench.request import Request
from wbpr_bench.bench.sweep import Job, Outcome, summary
from wbpr_bench.datasets.facts import GraphFacts
from wbpr_bench.datasets.library import Loaded
from wbpr_bench.errors import DeviceError, InputError
from wbpr_bench.records.record import Case, Record
from wbpr_bench.records.store import Store
from wbpr_bench.support.progress import Display

_MAX_LOST_WORKERS = 3  # A case fails once this many workers have died while running it.
_one_case_per_worker = threading.Lock()

# A graph's cases as one worker describes them. Workers that describe them alike are of one kind.
_Cases = list[Case]


@dataclass(eq=False)
class _Batch:
    """One graph's cases, each known by its index."""

    graph: Loaded
    requests: list[Request]
    cases: _Cases = field(
        default_factory=list
    )  # As the kind of worker that it is assigned to describes them.
    workers: set[str] = field(default_factory=set)
    waiting: list[int] = field(default_factory=list)
    answered: set[int] = field(default_factory=set)
    lost: list[int] = field(default_factory=list)


@dataclass(frozen=True)
class _Task:
    batch: _Batch
    index: int
    worker: str


class Cluster:
    def __init__(self, address: str, store: Store, force: bool, display: Display) -> None:
        try:
            import distributed
        except ImportError as error:
            raise InputError("--scheduler needs Dask; run: pip install distributed") from error
        self.dask, self.address = distributed, address
        self.store, self.force, self.display = store, force, display
        self._running: dict[Any, _Task] = {}  # By future.

    def run(self, jobs: Iterator[Job]) -> Iterator[Outcome]:
        try:
            client = self.dask.Client(self.address, timeout=10)
        except (OSError, ValueError) as error:
            raise InputError(f"cannot reach a Dask scheduler at {self.address}") from error
        # It would log a lost scheduler with tracebacks.
        logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
        upcoming, more = _batches(jobs), True
        batches: list[_Batch] = []
        known: set[str] = set()
        with client:
            while more or batches:
                workers = self._await_workers(client)
                yield from self._collect(workers)
                for batch in batches:
                    if workers != known or not batch.workers:
                        yield from self._assign(client, batch)
                    self._submit(client, batch)
                known = workers
                busy = {task.batch for task in self._running.values()}
                batches = [b for b in batches if b.waiting or b in busy or not b.cases]
                if more and workers - self._busy() and len(batches) < len(workers):
                    taken = len(batches)
                    batches += islice(upcoming, 1)
                    more = len(batches) > taken
                elif self._running:
                    with suppress(TimeoutError, CancelledError):
                        futures = list(self._running)
                        self.dask.wait(futures, timeout=2, return_when="FIRST_COMPLETED")

    def _assign(self, client: Any, batch: _Batch) -> Iterator[Outcome]:
        """Finds the workers that may run the batch, and yields the records that can be reused.

        If no worker of its kind is left, the batch starts over on another kind.
        """
        replies = self._describe_everywhere(client, batch)
        if replies and batch.cases not in replies.values():
            if batch.cases:
                self.display.say(f"{batch.graph.facts['name']}: starting over on other workers")
                for future in [f for f, task in self._running.items() if task.batch is batch]:
                    del self._running[future]
                    future.cancel()
            stored = {
                worker: [None if self.force else self.store.reusable(case) for case in cases]
                for worker, cases in replies.items()
            }
            busy = self._busy()
            best = min(replies, key=lambda w: (stored[w].count(None), w in busy, w))
            batch.cases = replies[best]
            batch.waiting = [index for index, old in enumerate(stored[best]) if old is None]
            for index, old in enumerate(stored[best]):
                if old:
                    yield from self._finish(batch, index, old, fresh=False)
        batch.workers = {worker for worker, cases in replies.items() if cases == batch.cases}

    def _describe_everywhere(self, client: Any, batch: _Batch) -> dict[str, _Cases]:
        replies = client.run(_describe, batch.requests, batch.graph.facts, on_error="return")
        code, cases = measured_code(), {}
        for worker, reply in replies.items():
            if isinstance(reply, OSError):  # The worker is being lost.
                continue
            if isinstance(reply, DeviceError):
                raise DeviceError(f"worker {worker}: {reply}")
            if isinstance(reply, Exception) or reply[0].code != code:
                raise InputError(
                    f"worker {worker} lacks this build of wbpr-bench; install the same wheel"
                )
            cases[worker] = reply
        return cases

    def _submit(self, client: Any, batch: _Batch) -> None:
        for worker in sorted(batch.workers - self._busy())[: len(batch.waiting)]:
            index = batch.waiting.pop(0)
            with warnings.catch_warnings():
                # Scattered data would die with its worker; a task's arguments do not.
                warnings.filterwarnings("ignore", "Sending large graph")
                future = client.submit(
                    _work, batch.requests[index], batch.graph, pure=False, workers=[worker]
                )
            self._running[future] = _Task(batch, index, worker)

    def _collect(self, workers: set[str]) -> Iterator[Outcome]:
        """Stores what has finished, and puts the cases of lost workers back in line."""
        for future, task in list(self._running.items()):
            batch, index = task.batch, task.index
            if future.cancelled():
                raise self._lost()
            if task.worker not in workers:  # Its result went with it, if it had one.
                del self._running[future]
                future.cancel()
                batch.lost.append(index)
                if batch.lost.count(index) < _MAX_LOST_WORKERS:
                    batch.waiting.append(index)
                    continue
                record = _failed(
                    batch.cases[index], f"{_MAX_LOST_WORKERS} workers were lost while it ran"
                )
            elif future.done():
                try:
                    record = future.result(timeout=30)
                except TimeoutError:  # The worker is being lost.
                    continue
                except Exception as error:
                    record = _failed(batch.cases[index], f"{type(error).__name__}: {error}")
                del self._running[future]
            else:
                continue
            yield from self._finish(batch, index, record, fresh=True)

    def _finish(self, batch: _Batch, index: int, record: Record, fresh: bool) -> Iterator[Outcome]:
        record = replace(record, **batch.graph.notes)
        self.store.mark_current(record)
        if index in batch.answered and not record.failed:
            self.display.say(summary(record))  # The progress bar counted it on other workers.
        else:
            batch.answered.add(index)
            yield record, fresh

    def _busy(self) -> set[str]:
        return {task.worker for task in self._running.values()}

    def _await_workers(self, client: Any) -> set[str]:
        with suppress(OSError):
            while client.status == "running":
                if workers := set(client.nthreads()):
                    return workers
                self.display.say(f"waiting for a worker to join {self.address}")
                client.wait_for_workers(1)
        raise self._lost()

    def _lost(self) -> ConnectionError:
        return ConnectionError(f"lost the scheduler at {self.address}; run again to resume")


def _batches(jobs: Iterator[Job]) -> Iterator[_Batch]:
    for _, run in groupby(jobs, key=lambda job: job[1].facts):
        requests, graphs = zip(*run, strict=True)
        yield _Batch(graphs[0], list(requests))


def _failed(case: Case, message: str) -> Record:
    return Record.started_now(case, "error", message[:300])


def _describe(requests: list[Request], graph: GraphFacts) -> _Cases:
    """Runs on a worker."""
    return [describe(request, graph) for request in requests]


def _work(request: Request, graph: Loaded) -> Record:
    """Runs on a worker."""
    from distributed import get_worker

    worker = get_worker()
    task = worker.state.tasks[worker.get_current_task()]
    locks = HostLocks(wanted=lambda: task.state != "cancelled")
    case = describe(request, graph.facts)
    with _one_case_per_worker, locks.for_case(case):
        return run_case(request, case, graph, locks.wanted)
