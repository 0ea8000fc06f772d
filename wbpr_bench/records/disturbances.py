"""Warns of what a GPU's conditions, or a coarse clock, may have done to records' times."""

from __future__ import annotations

from collections import defaultdict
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


def zero_times(records: Sequence[Record]) -> list[str]:
    """A line for each program whose own clock was too coarse for some graph."""
    bounds: defaultdict[str, list[float]] = defaultdict(list)
    for record in records:
        if record.zero_bound_ms:
            bounds[record.variant].append(record.zero_bound_ms)
    return [
        f"{variant} printed a time of 0 in {len(own)} of the cases, which counts as up to "
        f"{max(own):.3g} ms, and as a tie with any solver that takes less; use a larger graph, "
        "or have it print more digits"
        for variant, own in bounds.items()
    ]


def _clock_drifted(case: list[Conditions]) -> bool:
    clocks = [conditions["sm_mhz"] for conditions in case if "sm_mhz" in conditions]
    return bool(clocks) and min(clocks) < (1 - _CLOCK_DRIFT) * max(clocks)
