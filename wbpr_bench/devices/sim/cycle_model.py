"""`model_cycles`: a model of what a launch would cost on an RTX 3070, and never a time.

The executor gives each warp a clock, which advances as if the warp had the GPU to itself. It
follows the latencies of the instructions and the dependences between them (ptx/timing.py and
native/sim/caches.hpp). But warps also queue for what they share. So an interval between grid
barriers has several lower bounds: its slowest warp's clock, and the work of each shared part.

The parts overlap in time, but not perfectly. The model takes the root of the sum of the bounds'
squares, which is near the largest if one stands out, and somewhat more if several are alike.
docs/method.md gives the model's error.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

# The columns of the intervals, as in native/sim/launch.hpp.
COLUMNS = (
    *("steps", "instructions", "sectors", "latency", "l2_misses", "issued"),
    *("l1_requests", "l2_requests", "longest_queue"),
)
LAUNCH_CYCLES = 5000
_CYCLES_PER_MISS = 32 / 299  # A sector at 448 GB/s and 1.5 GHz.
_MULTIPROCESSORS, _THREADS_PER_MULTIPROCESSOR, _BLOCKS_PER_MULTIPROCESSOR = 46, 1536, 16


class Weights(NamedTuple):
    """The cycles for each unit of the last columns, and for each interval's barrier."""

    issued: float
    l1_requests: float
    l2_requests: float
    longest_queue: float
    barrier: float


# benchmarks/cycle_model.py fits these.
WEIGHTS = Weights(issued=1.37, l1_requests=1.39, l2_requests=0.0428, longest_queue=2.6, barrier=391)


def multiprocessors(blocks: int, threads: int) -> int:
    """How many the blocks are dealt to. A launch that does not fit an RTX 3070 gets more."""
    resident = min(_THREADS_PER_MULTIPROCESSOR // threads, _BLOCKS_PER_MULTIPROCESSOR)
    return max(min(blocks, _MULTIPROCESSORS), -(-blocks // resident))


def cycles(intervals: NDArray[Any], weights: Weights = WEIGHTS) -> float:
    """The cost of these rows of COLUMNS, without that of launching them."""
    squares = _squared_bounds(intervals, weights)
    return float(np.sqrt(squares.sum(axis=1)).sum() + weights.barrier * len(intervals))


def shares(intervals: NDArray[Any]) -> dict[str, float]:
    """The same cost without the barriers, divided among the bounds as their squares are."""
    squares = _squared_bounds(intervals, WEIGHTS)
    parts = squares / np.sqrt(squares.sum(axis=1, keepdims=True)).clip(1)
    return dict(zip(COLUMNS[-parts.shape[1] :], parts.sum(axis=0).tolist(), strict=True))


def _squared_bounds(intervals: NDArray[Any], weights: Weights) -> NDArray[Any]:
    bounds = intervals[:, COLUMNS.index("latency") :] * (1, _CYCLES_PER_MISS, *weights[:-1])
    squares: NDArray[Any] = bounds * bounds
    return squares
