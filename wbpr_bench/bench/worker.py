"""The process that runs one case: `python -m wbpr_bench.bench.worker LIFELINE SCRATCH`.

It takes the case as a pickle on standard input, and answers with lines of JSON.
"""

from __future__ import annotations

import json
import os
import pickle
import shutil
import signal
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any


def guard(lifeline: int, scratch: str) -> None:
    """Forks a watcher that ends this process group when the parent lets go, even by kill -9."""
    if os.fork():
        return
    for stream in range(3):
        os.close(stream)
    os.read(lifeline, 1)
    shutil.rmtree(scratch, ignore_errors=True)
    os.killpg(0, signal.SIGKILL)


def main() -> None:
    guard(int(sys.argv[1]), sys.argv[2])
    with suppress(OSError):  # If memory runs out, this process should be the one to go.
        Path("/proc/self/oom_score_adj").write_text("1000")
    channel = os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(2, 1)  # Whatever a library prints stays out of the channel.

    def emit(message: dict[str, Any]) -> None:
        channel.write(json.dumps(message) + "\n")

    # After the fork, which must not copy NumPy's threads.
    from wbpr_bench import errors
    from wbpr_bench.bench.measure import measure

    statuses: dict[type[Exception], str] = {
        errors.WrongAnswerError: "wrong",
        errors.UnsupportedError: "skipped",
        errors.DeviceMemoryError: "oom",
        MemoryError: "oom",
    }
    try:
        request, settings, repeats, problem = pickle.load(sys.stdin.buffer)
        measure(request.solver(), problem, settings, repeats, emit)
        emit({"status": "ok"})
    except Exception as error:
        status = next((name for kind, name in statuses.items() if isinstance(error, kind)), "error")
        emit({"status": status, "message": str(error) or type(error).__name__})


if __name__ == "__main__":
    main()
