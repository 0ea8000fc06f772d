"""`doctor --full`: runs each check in a process of its own, so that a kernel may hang or crash."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from wbpr_bench.bench.process.locks import AbandonedError
from wbpr_bench.bench.process.supervisor import supervise
from wbpr_bench.bench.process.worker import Task
from wbpr_bench.bench.selftest import latencies, solves
from wbpr_bench.devices.contract import LAYOUT_KERNELS
from wbpr_bench.solvers.contract import Threads
from wbpr_bench.solvers.registry import KERNELS

ENTRY_POINTS = [
    *(name for kernel in KERNELS.values() for name in kernel.entry_points),
    *LAYOUT_KERNELS,
    latencies.ENTRY_POINT,
]
_SOLVE_SECONDS = 30  # A solve that takes longer is taken to hang.
_TOTAL_SECONDS = 270


@dataclass
class Check:
    """The outcome of testing one variant, or the latencies."""

    fault: str | None = None
    passed: list[str] = field(default_factory=list)
    timings: list[dict[str, Any]] = field(default_factory=list)
    certified: set[str] = field(default_factory=set)  # The kernels of the solves that were right.
    suspects: set[str] = field(default_factory=set)  # The kernels of the solve that was not.


def run_checks(device: str, say: Callable[[str], None]) -> dict[str, Check]:
    tasks: dict[str, Task] = {name: partial(solves.full_check, name, device) for name in KERNELS}
    tasks["latencies"] = partial(latencies.check, device)
    deadline, checks = time.monotonic() + _TOTAL_SECONDS, {}
    for number, (name, task) in enumerate(tasks.items(), 1):
        say(f"[{number}/{len(tasks)}] testing {name} on {device}")
        checks[name] = _run(task, deadline, lambda line: say(f"  {line}"))
    return checks


def _run(task: Task, deadline: float, say: Callable[[str], None]) -> Check:
    check, last = Check(), None
    messages = supervise(task, _SOLVE_SECONDS, Threads().count, lambda: time.monotonic() < deadline)
    try:
        for message in messages:
            match message:
                case {"launching": last}:
                    check.suspects.add(last)
                case {"certified": _}:
                    check.certified |= check.suspects
                    check.suspects = set()
                case {"passed": part}:
                    check.passed.append(part)
                    say(f"ok: {part}")
                case {"timing": timing}:
                    check.timings.append(timing)
                case {"notice": notice}:
                    say(notice)
                case {"status": status, "message": cause}:
                    check.fault = f"{status}: {cause}"
    except AbandonedError:
        check.fault = f"timeout: the checks used up their {_TOTAL_SECONDS} s"
    if check.fault:
        check.fault += f" (the last launch was of {last})" * bool(check.suspects)
        say(f"FAILED: {check.fault}")
    return check


def kernel_statuses(checks: dict[str, Check]) -> dict[str, str]:
    """For each entry point, "ok" or what went wrong.

    A failed solve casts doubt on every kernel that it launched, except those that another variant
    used without any fault.
    """
    statuses = dict.fromkeys(ENTRY_POINTS, "never launched in a solve that was certified")
    for check in checks.values():
        statuses |= dict.fromkeys(check.certified, "ok")
    for name, check in checks.items():
        statuses |= dict.fromkeys(check.suspects, f"in a failed test of {name}: {check.fault}")
    for check in checks.values():
        statuses |= dict.fromkeys(() if check.fault else check.certified, "ok")
    return statuses
