"""Runs a case in a process of its own, and turns whatever happens to it into a record."""

from __future__ import annotations

import json
import os
import select
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import IO, Any

from wbpr_bench.bench.process.locks import AbandonedError
from wbpr_bench.bench.request import Request
from wbpr_bench.datasets.library import Loaded
from wbpr_bench.devices.contract import Launch
from wbpr_bench.records.record import Case, Record, Sample, Status
from wbpr_bench.solvers.contract import Settings, Threads
from wbpr_bench.support.mapped import Handover

_GRACE = 900  # Seconds allowed for each untimed step, such as compiling or certifying.


def run_case(
    request: Request, case: Case, graph: Loaded, wanted: Callable[[], bool] = lambda: True
) -> Record:
    """`case` must have been described on this machine.

    Raises AbandonedError once it is unwanted.
    """
    record = replace(Record.started_now(case, "error", ""), load_ms=graph.load_ms)
    if case.too_slow:
        return replace(record, status="skipped", message=case.too_slow)
    launch = Launch.parse(case.launch) if case.launch else None
    settings = Settings(case.device, case.protocol, launch, Threads(case.threads))
    handover = Handover(vars(graph.problem).values())
    with (
        tempfile.TemporaryDirectory(prefix="wbpr-") as scratch,
        tempfile.TemporaryFile() as log,
        _worker(scratch, log, handover.descriptors) as worker,
    ):
        assert worker.stdin is not None
        with suppress(BrokenPipeError), worker.stdin:
            handover.send((request, case, settings, graph.problem), worker.stdin)
        for message in _messages(worker, case.timeout, wanted):
            if "sample" in message:
                record = replace(record, samples=[*record.samples, Sample(**message["sample"])])
            else:
                record = replace(record, **message)
            if "status" in message:
                return record
        status, cause = _cause_of_death(worker.wait(), log)
        return replace(record, status=status, message=cause)


@contextmanager
def _worker(
    scratch: str, log: IO[bytes], inherited: list[int]
) -> Iterator[subprocess.Popen[bytes]]:
    """Starts a worker. When the block ends, it and all that it started are gone."""
    ends = os.pipe()
    with os.fdopen(ends[0], "rb") as watched, os.fdopen(ends[1], "wb") as lifeline:
        worker = subprocess.Popen(
            [sys.executable, "-P", "-m", "wbpr_bench.bench.process.worker", str(ends[0]), scratch],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=log,
            pass_fds=[watched.fileno(), *inherited],
            start_new_session=True,
            # Idle BLAS threads spin for a while after they start, on the cores being timed.
            env=os.environ | {"TMPDIR": scratch, "OPENBLAS_NUM_THREADS": "1"},
        )
        with worker:
            try:
                yield worker
            finally:
                lifeline.close()
                worker.wait()
                with suppress(ProcessLookupError):  # In case the reaper itself was killed.
                    os.killpg(worker.pid, signal.SIGKILL)


def _messages(
    worker: subprocess.Popen[bytes], timeout: float, wanted: Callable[[], bool]
) -> Iterator[dict[str, Any]]:
    """Yields the worker's results until it closes its output. If it is late, yields a timeout."""
    assert worker.stdout is not None
    channel, unread = worker.stdout.fileno(), b""
    limit, since = _GRACE + timeout, time.monotonic()
    while (left := since + limit - time.monotonic()) > 0:
        if not wanted():
            raise AbandonedError
        if not select.select([channel], [], [], min(left, 1))[0]:
            continue
        if not (data := os.read(channel, 1 << 16)):
            return
        *lines, unread = (unread + data).split(b"\n")
        for message in map(json.loads, lines):
            if "solving" in message:
                limit, since = timeout if message["solving"] else _GRACE + timeout, time.monotonic()
            else:
                yield message
    yield {"status": "timeout", "message": f"no answer within {limit:g} s"}


def _cause_of_death(code: int, log: IO[bytes]) -> tuple[Status, str]:
    """The status and message for a worker that ended without giving any."""
    if code == -signal.SIGKILL:
        return "oom", "killed by SIGKILL, as the system does when memory runs out"
    log.seek(0)
    last_line = log.read().decode(errors="replace").strip().rpartition("\n")[2][-200:]
    cause = f"died of {signal.strsignal(-code)}" if code < 0 else f"exited with {code}"
    out_of_memory = "bad_alloc" in last_line or "MemoryError" in last_line
    return "oom" if out_of_memory else "error", f"the worker {cause}. {last_line}".strip()
