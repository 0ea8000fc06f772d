"""The cores and the memory that this process may use. A container's limits count too."""

from __future__ import annotations

import os
import re
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path

_ROOT = Path("/")


def usable_cores() -> int:
    """A fraction of a core is left out, since a thread that is throttled holds up the others."""
    return max(1, min(len(os.sched_getaffinity(0)), _quota(_ROOT)))


def spare_bytes() -> int:
    """How much more memory can be had without swapping, or being killed."""
    spare = [sys.maxsize]
    with suppress(OSError):
        meminfo = (_ROOT / "proc/meminfo").read_text()
        spare += [1024 * int(kib) for kib in re.findall(r"MemAvailable: *(\d+)", meminfo)]
    for group in _groups(_ROOT, "memory"):
        for limit in _numbers(group, "memory.max", "memory.limit_in_bytes"):
            spare.append(limit - _unreclaimable_bytes(group))
    return max(0, min(spare))


@cache
def _quota(root: Path) -> int:
    """The whole cores that the control groups allow."""
    cores = [sys.maxsize]
    for group in _groups(root, "cpu"):
        # Each version gives a time and its period. With no quota, the time is "max" or -1.
        found = _numbers(group, "cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us")
        if len(found) == 2 and found[1]:
            cores.append(found[0] // found[1])
    return min(cores)


def _unreclaimable_bytes(group: Path) -> int:
    """A group's usage includes cached files, which would give way. So this reads its statistics."""
    with suppress(OSError):
        statistics = (group / "memory.stat").read_text()
        return sum(map(int, re.findall(r"(?m)^(?:anon|shmem|total_rss) (\d+)$", statistics)))
    return 0


def _groups(root: Path, controller: str) -> list[Path]:
    """The folders of this process's control group and of those above it, in version 1 or 2."""
    folders = []
    with suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text(errors="replace").splitlines():
            _, controllers, name = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                own = Path(name.lstrip("/"))
                folders += [root / "sys/fs/cgroup" / controllers / up for up in (own, *own.parents)]
    return folders


def _numbers(folder: Path, *names: str) -> list[int]:
    """The natural numbers in those of these files that exist."""
    words = []
    for name in names:
        with suppress(OSError):
            words += (folder / name).read_text().split()
    return [int(word) for word in words if word.isdigit()]
