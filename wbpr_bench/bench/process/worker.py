"""The process that runs one task: `python -m wbpr_bench.bench.process.worker LIFELINE SCRATCH`.

It reads the task as a pickle from standard input, and writes the task's messages as lines of JSON.
LIFELINE is a pipe that the supervisor holds open, and SCRATCH is a temporary folder.
"""

from __future__ import annotations

import faulthandler
import json
import logging
import os
import pickle
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

# Nothing that is imported before the fork may import NumPy, which starts threads.
from wbpr_bench import errors
from wbpr_bench.bench.process.reaper import fork_under_reaper

Message = dict[str, Any]
Emit = Callable[[Message], None]
Task = Callable[[Emit], None]

LOADING, WARMING_UP = "while it was being imported", "on the toy problem that warms it up"
_STATUSES: dict[type[Exception], str] = {
    errors.WrongAnswerError: "wrong",
    errors.UnsupportedError: "skipped",
    errors.DeviceMemoryError: "oom",
    MemoryError: "oom",
}


@contextmanager
def solving(emit: Emit, step: str | None = None) -> Iterator[None]:
    """Marks a span to which the supervisor's timeout applies. If it is only a `step` towards a
    solve, the timeout is extended a little."""
    emit({"solving": step or True})
    yield
    emit({"solving": False})


class _Notices(logging.Handler):
    """Sends what the package logs to the user, who does not see the worker's standard error."""

    def __init__(self, send: Emit) -> None:
        super().__init__()
        self._send = send

    def emit(self, record: logging.LogRecord) -> None:
        self._send({"notice": record.getMessage()})


def outcome_of(work: Callable[[], None]) -> Message:
    """Does the work, and returns the message that says how it ended."""
    try:
        work()
    except Exception as error:
        status = next((s for kind, s in _STATUSES.items() if isinstance(error, kind)), "error")
        frames = {"traceback": error.traceback} if isinstance(error, errors.UserCodeError) else {}
        return {"status": status, "message": str(error) or type(error).__name__, **frames}
    return {"status": "ok"}


def main() -> None:
    fork_under_reaper(int(sys.argv[1]), sys.argv[2])
    with suppress(OSError):  # If memory runs out, this process should be the one to go.
        Path("/proc/self/oom_score_adj").write_text("1000")
    channel = os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(2, 1)  # Whatever a library prints stays out of the channel.

    def emit(message: Message) -> None:
        channel.write(json.dumps(message) + "\n")

    # So that the supervisor can say where a user's code was when it crashed or ran out of time.
    faulthandler.enable(all_threads=False)
    faulthandler.register(signal.SIGUSR1, all_threads=False)
    emit({"pid": os.getpid()})
    logging.getLogger("wbpr_bench").addHandler(_Notices(emit))
    emit(outcome_of(lambda: pickle.load(sys.stdin.buffer)(emit)))


if __name__ == "__main__":
    main()
