"""The arrays that a kernel works on. cuda/rcsr.cuh, bcsr.cuh and linked.cuh define the layouts."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from wbpr_bench import _native
from wbpr_bench.devices.arguments import CONTROL
from wbpr_bench.network import Network
from wbpr_bench.solvers.contract import Threads

Layout = Literal["rcsr", "bcsr", "linked"]
Words = NDArray[np.uint32]
_SHORTEST_CHUNK = 8


@dataclass(frozen=True)
class Rows:
    """The part of a layout that never changes, which the host keeps to read residuals by."""

    reversed: bool
    linked: bool
    offsets: Words
    heads: Words
    index: Words


@dataclass(frozen=True)
class Image:
    """The starting value of each array and number of cuda/arguments.cuh."""

    rows: Rows
    arrays: dict[str, NDArray[Any]]
    numbers: dict[str, int]


def build(network: Network, layout: Layout, threads: Threads) -> Image:
    """Lays a network out, with 32-bit residuals if every one fits and 64-bit ones otherwise."""
    flags = layout == "rcsr", layout == "linked"
    offsets, heads, index, residual = _native.build_layout(network, *flags, threads)
    n = network.vertices
    lengths = np.diff(offsets)
    # A chunk of at least the mean degree keeps the search's queue at O(V).
    chunk = max(_SHORTEST_CHUNK, 1 << max(0, -(-len(residual) // n) - 1).bit_length())
    queue_size = max(n, int(((lengths + np.uint32(chunk - 1)) // chunk).sum()))
    arrays: dict[str, NDArray[Any]] = {
        "arcs": heads,
        "index": index,
        "residual": residual,
        "excess": np.zeros(n, np.int64),
        "queue": np.zeros(queue_size, np.uint64),
        "control": np.zeros(CONTROL.itemsize, np.uint8),
    }
    height = np.zeros(n, np.uint32)
    height[network.source] = n
    if layout == "linked":
        arrays["rows"] = np.column_stack([offsets[:-1], offsets[1:], offsets[:-1], height]).ravel()
    else:
        arrays |= {"rows": offsets, "height": height}
    lengths[network.source] = 0  # No kernel scans this row after the preflow.
    numbers = {
        "vertices": n,
        "arc_count": len(residual),
        "source": network.source,
        "sink": network.sink,
        "queue_size": queue_size,
        "chunk": chunk,
        "max_degree": int(lengths.max()),
    }
    if layout == "linked":
        lengths[network.sink] = 0  # Nor this one, once its arcs are folded into deficits.
        numbers["max_degree"] = int(lengths.max())
    return Image(Rows(*flags, offsets, heads, index), arrays, numbers)
