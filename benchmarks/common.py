"""What the benchmark scripts share."""

import os
import statistics
import sys
import time
from collections.abc import Callable, Iterable, Mapping, Sequence

from wbpr_bench.bench.process.supervisor import GLIBC_TUNABLES
from wbpr_bench.report.markup import Cell, Table, markdown, number


def show(title: str, headings: Sequence[str], rows: Iterable[Sequence[str | float | None]]) -> None:
    cells = ([Cell(v) if isinstance(v, str) else number(v) for v in row] for row in rows)
    keyed = [dict(zip(headings, row, strict=True)) for row in cells]
    print(markdown([Table(title, "", dict(zip(headings, headings, strict=True)), keyed)]))


def interleaved(calls: Sequence[Callable[[], object]], repeats: int = 5) -> list[float]:
    """Each call's median milliseconds. They take turns, so that drift hits all alike."""
    samples: list[list[float]] = [[] for _ in calls]
    for _ in range(repeats):
        for call, times in zip(calls, samples, strict=True):
            start = time.perf_counter()
            call()
            times.append((time.perf_counter() - start) * 1000)
    return list(map(statistics.median, samples))


def use_workers_allocator() -> None:
    """Starts this script again, if need be, with malloc set as `run` sets it for a case."""
    if os.environ.get("GLIBC_TUNABLES") != GLIBC_TUNABLES:
        os.execve(sys.executable, sys.orig_argv, os.environ | {"GLIBC_TUNABLES": GLIBC_TUNABLES})


def run_parts(parts: Mapping[str, Callable[[], None]]) -> None:
    """Runs the parts named on the command line, or else the first."""
    names = sys.argv[1:] or [next(iter(parts))]
    if not set(names) <= set(parts):
        sys.exit(f"the parts are: {' '.join(parts)}")
    for name in names:
        parts[name]()
