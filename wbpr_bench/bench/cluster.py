"""Spreads cases over Dask workers. Graphs travel with their tasks, and records come back."""

from __future__ import annotations

import os
import tempfile
import threading
import warnings
from collections.abc import Iterator
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from filelock import FileLock

from wbpr_bench.bench.case import Request, describe, measured_code
from wbpr_bench.bench.store import Record, Store
from wbpr_bench.bench.supervisor import blank_record, run_case
from wbpr_bench.bench.sweep import Job, Outcome
from wbpr_bench.datasets.library import Loaded
from wbpr_bench.errors import DeviceError, InputError
from wbpr_bench.files import slug
from wbpr_bench.progress import Display

_Running = dict[Any, tuple[str, Record]]  # Each future's worker and case.
_one_case_per_worker = threading.Lock()


class Cluster:
    def __init__(self, address: str, store: Store, force: bool, display: Display) -> None:
        try:
            import distributed
        except ImportError as error:
            raise InputError("--scheduler needs Dask; run: pip install distributed") from error
        self.dask, self.address = distributed, address
        self.store, self.force, self.display = store, force, display

    def run(self, jobs: Iterator[Job]) -> Iterator[Outcome]:
        try:
            client = self.dask.Client(self.address, timeout=10)
        except (OSError, ValueError) as error:
            raise InputError(f"cannot reach a Dask scheduler at {self.address}") from error
        with client:
            running: _Running = {}
            for request, graph in jobs:
                cases = self._describe_everywhere(client, request, graph)
                stored = map(self.store.reusable, () if self.force else cases.values())
                if old := next(filter(None, stored), None):
                    yield old, False
                    continue
                while not (idle := set(cases) - {worker for worker, _ in running.values()}):
                    yield from self._collect(client, running)
                    cases = self._describe_everywhere(client, request, graph)
                worker = min(idle)
                with warnings.catch_warnings():
                    # Scattered data would die with its worker; a task's arguments do not.
                    warnings.filterwarnings("ignore", "Sending large graph")
                    future = client.submit(
                        _work,
                        request,
                        graph,
                        pure=False,
                        workers=[worker],
                        allow_other_workers=True,
                    )
                running[future] = worker, cases[worker]
            while running:
                yield from self._collect(client, running)

    def _describe_everywhere(
        self, client: Any, request: Request, graph: Loaded
    ) -> dict[str, Record]:
        """The case as each worker would record it."""
        while True:
            self._await_worker(client)
            replies = client.run(describe, request, graph.facts, on_error="return")
            cases = {}
            for worker, reply in replies.items():
                if isinstance(reply, OSError):  # The worker is being lost.
                    continue
                if isinstance(reply, DeviceError):
                    raise DeviceError(f"worker {worker}: {reply}")
                if isinstance(reply, Exception) or reply["code"] != measured_code():
                    raise InputError(
                        f"worker {worker} lacks this build of wbpr-bench; install the same wheel"
                    )
                cases[worker] = reply
            if cases:
                return cases

    def _await_worker(self, client: Any) -> None:
        if client.status != "running":
            raise ConnectionError(f"lost the scheduler at {self.address}; run again to resume")
        if not client.nthreads():
            self.display.say(f"waiting for a worker to join {self.address}")
            client.wait_for_workers(1)

    def _collect(self, client: Any, running: _Running) -> Iterator[Outcome]:
        """Waits a little, and stores what has finished. Dask reruns the cases of a lost worker."""
        try:
            self.dask.wait(list(running), timeout=2, return_when="FIRST_COMPLETED")
        except TimeoutError:
            self._await_worker(client)
        for future in [future for future in running if future.done()]:
            if future.cancelled():
                raise ConnectionError(f"lost the scheduler at {self.address}; run again to resume")
            _, case = running.pop(future)
            try:
                record = future.result()
            except Exception as error:  # Such as a case that took down every worker it was given.
                record = blank_record(
                    case, status="error", message=f"{type(error).__name__}: {error}"[:300]
                )
            self.store.save(record)
            yield record, True


def _work(request: Request, graph: Loaded) -> Record:
    """Runs on a worker."""
    from distributed import get_worker

    worker = get_worker()
    task = worker.state.tasks[worker.get_current_task()]
    case = describe(request, graph.facts)
    gpu = slug(os.environ.get("CUDA_VISIBLE_DEVICES", "0").split(",")[0])
    gpu_lock = Path(tempfile.gettempdir(), f"wbpr-bench-{os.getuid()}-gpu-{gpu}.lock")
    with _one_case_per_worker, FileLock(gpu_lock) if case["gpu"] else nullcontext():
        return run_case(request, case, graph, wanted=lambda: task.state != "cancelled")
