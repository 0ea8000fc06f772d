"""Warns of what a GPU's conditions may have done to the times in some records."""

from __future__ import annotations

from collections.abc import Sequence

from wbpr_bench.devices.monitor import Conditions
from wbpr_bench.records.record import Record

# The share by which the multiprocessors' clock may fall among a case's repeats.
_CLOCK_DRIFT = 0.05


def gpu_warnings(records: Sequence[Record]) -> list[str]:
    """A line for each kind of disturbance, with how many cases it touched and a remedy."""
    cases = [[s.gpu for s in record.samples if s.gpu] for record in records]
    causes = sorted({cause for case in cases for c in case for cause in c.get("throttled", ())})
    findings = [
        (
            sum(any(c.get("throttled") for c in case) for case in cases),
            f"the GPU was throttled ({', '.join(causes)})",
            "let it cool, or lock a lower clock with nvidia-smi -lgc",
        ),
        (
            sum(any(c.get("other_processes") for c in case) for case in cases),
            "other processes were using the GPU",
            "stop them, and rerun with --force",
        ),
        (
            sum(map(_clock_drifted, cases)),
            f"the GPU's clock changed by over {_CLOCK_DRIFT:.0%} between repeats",
            "lock it with nvidia-smi -lgc",
        ),
    ]
    return [f"{what} in {n} of the cases; {remedy}" for n, what, remedy in findings if n]


def _clock_drifted(case: list[Conditions]) -> bool:
    clocks = [conditions["sm_mhz"] for conditions in case if "sm_mhz" in conditions]
    return bool(clocks) and min(clocks) < (1 - _CLOCK_DRIFT) * max(clocks)
