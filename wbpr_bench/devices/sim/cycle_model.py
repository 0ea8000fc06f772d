"""`model_cycles`: a model of what a launch would cost on an RTX 3070, and never a time.

The executor gives each warp a clock. It advances as if the warp had the GPU to itself, by the
latencies of its instructions and the dependences between them (ptx/timing.py, native/sim/caches.hpp).
Here, each interval between grid barriers is then charged for what the warps share: the schedulers,
the caches, the memory and single words. docs/method.md gives the model's error.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from wbpr_bench.devices.contract import Launch

# As in native/sim/launch.hpp.
INTERVAL = np.dtype(
    [
        (name, np.uint64)
        for name in (
            *("steps", "instructions", "sectors", "latency", "issued", "l1_sectors"),
            *("l1_requests", "l2_requests", "l2_misses", "longest_queue"),
        )
    ]
)
LAUNCH_CYCLES = 5000
_MULTIPROCESSORS, _THREADS_PER_MULTIPROCESSOR, _BLOCKS_PER_MULTIPROCESSOR = 46, 1536, 16


class Weights(NamedTuple):
    latency: float = 1.0
    issued: float = 2.0
    l1_requests: float = 1.0
    l2_requests: float = 0.05
    l2_misses: float = 0.2
    longest_queue: float = 1.0
    barrier: float = 200.0


WEIGHTS = Weights()


def multiprocessors(blocks: int, threads: int) -> int:
    """How many the blocks are dealt to. A launch that does not fit an RTX 3070 gets more."""
    resident = min(_THREADS_PER_MULTIPROCESSOR // threads, _BLOCKS_PER_MULTIPROCESSOR)
    return max(min(blocks, _MULTIPROCESSORS), -(-blocks // resident))


def cycles(intervals: NDArray[Any], weights: Weights = Weights()) -> float:
    return float(
        sum(w * intervals[n].sum() for n, w in zip(weights._fields[:-1], weights))
    ) + weights.barrier * len(intervals)
