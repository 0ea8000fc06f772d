"""The process that runs one case: `python -m wbpr_bench.bench.process.worker LIFELINE SCRATCH`.

It reads the case as a pickle from standard input, and writes the messages of `measure` as lines of
JSON. LIFELINE is a pipe that the supervisor holds open, and SCRATCH is a temporary folder.
"""

from __future__ import annotations

import json
import os
import pickle
import sys
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from wbpr_bench.bench.process.reaper import fork_under_reaper


def main() -> None:
    fork_under_reaper(int(sys.argv[1]), sys.argv[2])
    with suppress(OSError):  # If memory runs out, this process should be the one to go.
        Path("/proc/self/oom_score_adj").write_text("1000")
    channel = os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(2, 1)  # Whatever a library prints stays out of the channel.

    def emit(message: dict[str, Any]) -> None:
        channel.write(json.dumps(message) + "\n")

    # These come after the fork, because importing NumPy starts threads.
    from wbpr_bench import errors
    from wbpr_bench.bench.case import software
    from wbpr_bench.bench.measure import measure, measure_window, warmed_up
    from wbpr_bench.solvers import window

    statuses: dict[type[Exception], str] = {
        errors.WrongAnswerError: "wrong",
        errors.UnsupportedError: "skipped",
        errors.DeviceMemoryError: "oom",
        MemoryError: "oom",
    }

    def check_software() -> None:
        """Once the solver is loaded, this shows that it is the one that the case names."""
        if replace(case, **software(request)).build != case.build:
            raise RuntimeError("the solver's code changed while its case ran; run again")

    try:
        request, case, settings, problem = pickle.load(sys.stdin.buffer)
        if request.window:
            run_window = window.prepare(request.variant, problem, settings, case.window)
            check_software()
            measure_window(run_window, emit)
        else:
            run = warmed_up(request.solver(), problem, settings)
            check_software()
            measure(run, problem, case.device, case.repeats, emit)
        if request.program:  # It is loaded anew for each repeat.
            check_software()
        emit({"status": "ok"})
    except Exception as error:
        status = next((name for kind, name in statuses.items() if isinstance(error, kind)), "error")
        emit({"status": status, "message": str(error) or type(error).__name__})


if __name__ == "__main__":
    main()
