"""Runs a case in a process of its own, and turns whatever happens to it into a record."""

from __future__ import annotations

import json
import os
import select
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from typing import IO, Any

from wbpr_bench.bench.case import Request
from wbpr_bench.bench.process.locks import AbandonedError
from wbpr_bench.datasets.library import Loaded
from wbpr_bench.devices.contract import Launch
from wbpr_bench.records.store import FORMAT, Record
from wbpr_bench.solvers.contract import Settings, Threads
from wbpr_bench.support.mapped import Handover

_GRACE = 900  # Seconds allowed for each untimed step, such as compiling or certifying.


def blank_record(case: dict[str, Any], **outcome: Any) -> Record:
    stamp = {
        "format": FORMAT,
        "host": socket.gethostname(),
        "started": datetime.now(UTC).isoformat(),
    }
    return case | stamp | {"status": None, "message": "", "value": None, "samples": []} | outcome


def run_case(
    request: Request, case: dict[str, Any], graph: Loaded, wanted: Callable[[], bool] = lambda: True
) -> Record:
    """`case` is what `describe` gave on this machine."""
    record = blank_record(case, load_ms=graph.load_ms)
    if "too_slow" in case:
        return record | {"status": "skipped", "message": case["too_slow"]}
    launch = Launch.parse(case["launch"]) if case["launch"] else None
    settings = Settings(case["device"], case["protocol"], launch, Threads(case["threads"]))
    handover = Handover(vars(graph.problem).values())
    with (
        tempfile.TemporaryDirectory(prefix="wbpr-") as scratch,
        tempfile.TemporaryFile() as log,
        _worker(scratch, log, handover.descriptors) as worker,
    ):
        assert worker.stdin is not None
        with suppress(BrokenPipeError), worker.stdin:
            handover.send((request, case, settings, graph.problem), worker.stdin)
        _follow(worker, record, wanted)
        if record["status"] is None:
            record |= _death(worker.wait(), log)
    return record


@contextmanager
def _worker(
    scratch: str, log: IO[bytes], inherited: list[int]
) -> Iterator[subprocess.Popen[bytes]]:
    """On leaving, the worker and all that it has started are gone."""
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
                with suppress(ProcessLookupError):  # In case the warden itself was killed.
                    os.killpg(worker.pid, signal.SIGKILL)


def _follow(worker: subprocess.Popen[bytes], record: Record, wanted: Callable[[], bool]) -> None:
    """Folds the worker's messages into the record until it has a status or the worker is gone."""
    assert worker.stdout is not None
    channel, unread = worker.stdout.fileno(), b""
    patience = _GRACE + record["timeout"]
    limit, since = patience, time.monotonic()
    while record["status"] is None:
        left = since + limit - time.monotonic()
        if left <= 0:
            record |= {"status": "timeout", "message": f"no answer within {limit:g} s"}
        elif not wanted():
            raise AbandonedError
        elif select.select([channel], [], [], min(left, 1))[0]:
            if not (data := os.read(channel, 1 << 16)):
                return
            *lines, unread = (unread + data).split(b"\n")
            for message in map(json.loads, lines):
                if "solving" in message:
                    limit = record["timeout"] if message["solving"] else patience
                    since = time.monotonic()
                elif "sample" in message:
                    record["samples"].append(message["sample"])
                else:
                    record |= message


def _death(code: int, log: IO[bytes]) -> dict[str, str]:
    log.seek(0)
    last_words = log.read().decode(errors="replace").strip().rpartition("\n")[2][-200:]
    if code == -signal.SIGKILL:
        return {
            "status": "oom",
            "message": "killed by SIGKILL, as the system does when memory runs out",
        }
    cause = f"died of {signal.strsignal(-code)}" if code < 0 else f"exited with {code}"
    starved = "bad_alloc" in last_words or "MemoryError" in last_words
    return {
        "status": "oom" if starved else "error",
        "message": f"the worker {cause}. {last_words}".strip(),
    }
