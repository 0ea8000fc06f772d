"""The process that runs one case: `python -m wbpr_bench.bench.process.worker LIFELINE SCRATCH`.

It takes the case as a pickle on standard input, maps the graph's cached arrays, and answers with
lines of JSON.
"""

from __future__ import annotations

import json
import os
import pickle
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from wbpr_bench.bench.process.reaper import guard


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
    from wbpr_bench.bench.case import software
    from wbpr_bench.bench.measure import measure, measure_window
    from wbpr_bench.records.store import build

    statuses: dict[type[Exception], str] = {
        errors.WrongAnswerError: "wrong",
        errors.UnsupportedError: "skipped",
        errors.DeviceMemoryError: "oom",
        MemoryError: "oom",
    }
    loaded = False

    def check_software() -> None:
        if build(software(request)) != build(case):
            raise RuntimeError("the solver's code changed while its case ran; run again")

    def emit_once_checked(message: dict[str, Any]) -> None:
        nonlocal loaded
        if not loaded:
            check_software()
            loaded = True
        emit(message)

    try:
        request, case, settings, problem = pickle.load(sys.stdin.buffer)
        if request.window:
            measure_window(request.variant, problem, settings, case["window"], emit_once_checked)
        else:
            measure(request.solver(), problem, settings, case["repeats"], emit_once_checked)
        if request.program:  # It is loaded anew for each repeat.
            check_software()
        emit({"status": "ok"})
    except Exception as error:
        status = next((name for kind, name in statuses.items() if isinstance(error, kind)), "error")
        emit({"status": status, "message": str(error) or type(error).__name__})


if __name__ == "__main__":
    main()
