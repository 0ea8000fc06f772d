"""Runs a command, and gives its wall time and the peak memory of all its processes together.

    python benchmarks/watch.py make reproduce

The memory is the sum of their resident sets, sampled 20 times a second. A page that two of them
map counts twice.
"""

import subprocess
import sys
import time
from contextlib import suppress
from mmap import PAGESIZE
from pathlib import Path


def resident_bytes(pid: int | str) -> int:
    """Of a process and its descendants."""
    total = 0
    with suppress(OSError):  # It has just ended.
        total += int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * PAGESIZE
        for children in Path(f"/proc/{pid}/task").glob("*/children"):
            total += sum(map(resident_bytes, children.read_text().split()))
    return total


if __name__ == "__main__":
    start, peak = time.perf_counter(), 0
    with subprocess.Popen(sys.argv[1:] or sys.exit(__doc__)) as process:
        while process.poll() is None:
            peak = max(peak, resident_bytes(process.pid))
            time.sleep(0.05)
    print(f"{time.perf_counter() - start:,.0f} s, with a peak of {peak / 1e6:,.0f} MB")
    sys.exit(process.returncode)
