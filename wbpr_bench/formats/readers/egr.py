"""ECL's .egr, all in 32-bit integers: N, M, N + 1 row offsets, M heads and perhaps M weights."""

from __future__ import annotations

import struct
from dataclasses import replace

import numpy as np

from wbpr_bench.formats.core import Columns, Origin, ReadOptions
from wbpr_bench.formats.core.arrays import as_columns, as_ids
from wbpr_bench.network import MAX_ARCS, MAX_VERTICES


def recognises(origin: Origin) -> bool:
    """The format has no magic number, so it is told by a plausible header, or by its suffix."""
    vertices, arcs, first, second = struct.unpack_from("<4i", origin.opening[:16] + b"\xff" * 16)
    plausible = 0 < vertices <= MAX_VERTICES and 0 == first <= second <= arcs <= MAX_ARCS
    return plausible or (origin.has_suffix(".egr") and b"\0\0" in origin.opening[:12])


def read(origin: Origin, options: ReadOptions) -> Columns:
    sizes = struct.unpack_from("<2I", origin.opening[:8] + bytes(8))
    vertices, arcs = origin.sizes(None, sizes, MAX_VERTICES, MAX_ARCS)
    data = origin.whole(12 + 4 * vertices + 8 * arcs)
    if len(data) - 12 - 4 * vertices not in (4 * arcs, 8 * arcs):
        cause = f"an .egr file of {vertices:,} vertices and {arcs:,} arcs has another size"
        raise origin.error(None, f"{cause}; is the file truncated?")
    numbers = np.frombuffer(data, "<i4")[2:]
    offsets, heads, weights = np.split(numbers, [vertices + 1, vertices + 1 + arcs])
    degrees = np.diff(as_ids(origin, "its row offsets", offsets))
    if offsets[0] or offsets[-1] != arcs or (degrees < 0).any():
        raise origin.error(None, f"its row offsets must rise from 0 to {arcs:,}")
    tails = np.repeat(np.arange(vertices, dtype=np.int32), degrees)
    valued = len(weights) > 0 and options.wants_capacities
    heads = as_ids(origin, "its heads", heads, vertices)
    columns = as_columns(origin, tails, heads, weights if valued else None)
    return replace(columns, declared=range(vertices), sides="shared", capacity="weight")
