"""Runs a task in a process of its own, and reports whatever happens to it as messages."""

from __future__ import annotations

import json
import os
import re
import select
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import IO

from wbpr_bench.bench.process.locks import AbandonedError
from wbpr_bench.bench.process.worker import Message, Task
from wbpr_bench.support.mapped import Handover
from wbpr_bench.support.user_code import innermost_line

_GRACE = 900  # Seconds allowed for each untimed step, such as compiling or certifying.
_STEP_GRACE = 15  # The seconds by which importing or warming up may exceed the timeout.
_STACK_SECONDS = 1  # The longest wait for a worker that has timed out to list its stack.
_STACK_POLL = 0.005  # Seconds between two looks at whether it has.
_POLL = 0.2  # Seconds between two looks at whether the task is still wanted.
_LOG_TAIL = 1 << 16  # Bytes at the end of a worker's log that are searched for why it died.
_STACK = re.compile(r"(?:Fatal Python error: .*\n\n)?Stack \(most recent call first\):")
# A worker's outermost frame, or the dots with which faulthandler cuts a deep stack short.
_STACK_END = re.compile(rb"( in _run_module_as_main|\n  \.\.\.)\n")
_FRAME = re.compile(r'^  File "(.*)", line (\d+) in (.*)', re.MULTILINE)

# Variables that change a solver's speed. A shell may set any, and Dask's nanny sets several.
_TUNING = re.compile(
    r"(MALLOC|G?OMP|KMP|_*DASK)_.*|.*_(NUM|MAXIMUM)_THREADS|GLIBC_TUNABLES|PYTHONMALLOC"
    r"|NUMPY_MADVISE_HUGEPAGE|CUDA_LAUNCH_BLOCKING"
)
# Tells malloc to use huge pages, and to keep what is freed. `cpu` asks for huge pages itself, so
# without this only the peers would pay for small pages, and for faulting them in for every solve.
GLIBC_TUNABLES = ":".join(
    f"glibc.malloc.{setting}" for setting in ("hugetlb=1", "mmap_max=0", f"trim_threshold={2**47}")
)


def supervise(
    task: Task,
    timeout: float,
    threads: int,
    wanted: Callable[[], bool] = lambda: True,
    shared: Iterable[object] = (),
) -> Iterator[Message]:
    """Yields what the task emits. The last message, and only that one, has a `status`.

    `timeout` applies to each span that the task marks with `worker.solving`. Mapped arrays among
    `shared` reach the task without a copy. Raises AbandonedError once the task is not `wanted`.
    """
    handover = Handover(shared)
    with (
        tempfile.TemporaryDirectory(prefix="wbpr-") as scratch,
        tempfile.TemporaryFile() as log,
        _worker(scratch, threads, log, handover.descriptors) as worker,
    ):
        assert worker.stdin is not None
        with suppress(BrokenPipeError), worker.stdin:
            handover.send(task, worker.stdin)
        for message in _messages(worker, timeout, wanted, log):
            yield message
            if "status" in message:
                return
        yield _cause_of_death(worker.wait(), log)


def _environment(scratch: str, threads: int) -> dict[str, str]:
    """The caller's environment, with the same tuning whoever the caller is."""
    kept = {name: value for name, value in os.environ.items() if not _TUNING.fullmatch(name)}
    return kept | {
        "TMPDIR": scratch,
        "PYTHONHASHSEED": "0",
        "GLIBC_TUNABLES": GLIBC_TUNABLES,
        "OMP_NUM_THREADS": str(threads),
        # Idle BLAS threads spin for a while after they start, on the cores being timed.
        "OPENBLAS_NUM_THREADS": "1",
    }


@contextmanager
def _worker(
    scratch: str, threads: int, log: IO[bytes], inherited: list[int]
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
            env=_environment(scratch, threads),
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
    worker: subprocess.Popen[bytes], timeout: float, wanted: Callable[[], bool], log: IO[bytes]
) -> Iterator[Message]:
    """Yields the worker's results until it closes its output. If it is late, yields a timeout."""
    assert worker.stdout is not None
    channel, unread = worker.stdout.fileno(), b""
    limit, since, step, pid = _GRACE + timeout, time.monotonic(), False, None
    while (left := since + limit - time.monotonic()) > 0:
        if not wanted():
            raise AbandonedError
        if not select.select([channel], [], [], min(left, _POLL))[0]:
            continue
        if not (data := os.read(channel, 1 << 16)):
            return
        *lines, unread = (unread + data).split(b"\n")
        for message in map(json.loads, lines):
            if "solving" in message:
                step, since = message["solving"], time.monotonic()
                limit = timeout + (0 if step is True else _STEP_GRACE if step else _GRACE)
            elif "pid" in message:
                pid = message["pid"]
            else:
                yield message
    during = f" {step}" if isinstance(step, str) else ""
    where = f"; it was{line}" if pid and (line := _ask_where(pid, log)) else ""
    yield {"status": "timeout", "message": f"no answer within {limit:g} s{during}{where}"}


def _ask_where(pid: int, log: IO[bytes]) -> str:
    """Has the worker list its stack, and returns the line of the user's code that it is in."""
    start, deadline = os.fstat(log.fileno()).st_size, time.monotonic() + _STACK_SECONDS
    with suppress(ProcessLookupError):
        os.kill(pid, signal.SIGUSR1)
        while time.monotonic() < deadline:
            if _STACK_END.search(os.pread(log.fileno(), _LOG_TAIL, start)):
                break
            time.sleep(_STACK_POLL)
    return _read_log(log)[1]


def _read_log(log: IO[bytes]) -> tuple[str, str]:
    """The last line that the worker printed and, if faulthandler then listed its stack, the line of
    the user's code that it was in."""
    size = os.fstat(log.fileno()).st_size
    text = os.pread(log.fileno(), _LOG_TAIL, max(0, size - _LOG_TAIL)).decode(errors="replace")
    printed, *stacks = _STACK.split(text)
    frames = _FRAME.findall(stacks[-1]) if stacks else []
    return printed.strip().rpartition("\n")[2][-200:], innermost_line(reversed(frames))


def _cause_of_death(code: int, log: IO[bytes]) -> Message:
    """The last message of a worker that ended without sending one."""
    if code == -signal.SIGKILL:
        killed = "killed by SIGKILL, as the system does when memory runs out"
        return {"status": "oom", "message": killed}
    last_line, where = _read_log(log)
    cause = f"died of {signal.strsignal(-code)}" if code < 0 else f"exited with {code}"
    status = "oom" if "bad_alloc" in last_line or "MemoryError" in last_line else "error"
    return {"status": status, "message": f"the worker {cause}{where}. {last_line}".strip()}
