"""What counts as one machine: the same processor, cores, memory and system.

The host name is left out, so identical nodes of a cluster are one machine. A GPU and a thread count
are things that a case uses of a machine, and so belong to its setup.
"""

from __future__ import annotations

import functools
import os
import platform
import re
from pathlib import Path
from typing import TypedDict

from wbpr_bench.support.files import short_hash


class Machine(TypedDict):
    cpu: str
    cores: int | None
    memory_gib: int
    system: str


@functools.cache
def this_machine() -> Machine:
    model = re.search(r"(?:model name|CPU part)\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return {
        "cpu": model[1] if model else platform.machine(),
        "cores": os.cpu_count(),
        "memory_gib": round(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30),
        "system": f"{platform.system()} {platform.release()} {platform.machine()}",
    }


def machine_id(machine: Machine) -> str:
    # The None keeps the ids that released versions wrote to runs.csv.
    return short_hash([machine, None])[:8]
