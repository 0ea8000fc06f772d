"""DTU's .bbk: the `n` and the `a` lines of `bk` as two arrays of records, plain or in Snappy."""

from __future__ import annotations

import struct
from collections.abc import Iterator
from typing import Any

import numpy as np

from wbpr_bench.formats.core import Columns, Origin, ReadOptions
from wbpr_bench.formats.core.arrays import as_columns, as_ids
from wbpr_bench.formats.readers.bk import SINK, SOURCE, between_terminals
from wbpr_bench.network import MAX_ARCS, MAX_VERTICES

_HEADER = struct.Struct("<3sBBQQQ")
_TYPES = ("u1", "i1", "u2", "i2", "u4", "i4", "u8", "i8", "f4", "f8")
_MAX_RECORD = 32  # Bytes.
_MAX_SNAPPY_RATIO = 22  # Three bytes can copy at most 64.


def recognises(origin: Origin) -> bool:
    return origin.opening[:3] in (b"BBQ", b"bbq") and b"\0\0" in origin.opening[:13]


def read(origin: Origin, options: ReadOptions) -> Columns:
    opening = origin.opening
    if not recognises(origin) or len(opening) < _HEADER.size or max(opening[3:5]) >= len(_TYPES):
        raise origin.error(None, "it does not start with a whole, valid .bbk header")
    magic, pair_type, terminal_type, *sizes = _HEADER.unpack_from(opening)
    limits = (MAX_VERTICES, MAX_ARCS // 2, MAX_ARCS // 2 - sizes[1])
    vertices, *counts = origin.sizes(None, sizes, *limits)
    most = _MAX_RECORD * sum(counts)
    data = memoryview(origin.whole(most + most // 5))[_HEADER.size :]  # Snappy can add a sixth.
    body = data if magic == b"BBQ" else _unpacked(origin, data, most)
    if not (layouts := list(_records(body, (terminal_type, pair_type), counts))):
        raise origin.error(None, f"its size does not fit {sum(counts):,} records; is it truncated?")
    # If both layouts have the right size, the wrong one takes capacities for vertices.
    terminals, pairs = min(layouts, key=lambda both: max(r["ends"].max(initial=0) for r in both))
    inner, ends = (as_ids(origin, "its vertices", r["ends"], vertices) for r in (terminals, pairs))
    tails = np.concatenate([np.hstack([np.full_like(inner, SOURCE), inner]), ends]).ravel()
    heads = np.concatenate([np.hstack([inner, np.full_like(inner, SINK)]), ends[:, ::-1]]).ravel()
    values = np.concatenate([terminals["values"], pairs["values"]]).ravel()
    return between_terminals(as_columns(origin, tails, heads, values), vertices, options)


def _unpacked(origin: Origin, data: memoryview, most: int) -> memoryview:
    """Joins the two blocks, each of which follows its length."""
    try:
        import cramjam  # On demand, so that an offline machine without it can read other files.
    except ImportError as error:
        raise origin.error(None, "it is in Snappy; to read it, run: pip install cramjam") from error
    body = bytearray()
    try:
        for _ in range(2):
            end = 8 + int.from_bytes(data[:8], "little")
            block, data = data[8:end], data[end:]
            if cramjam.snappy.decompress_raw_len(block) > min(most, _MAX_SNAPPY_RATIO * len(block)):
                raise cramjam.DecompressionError("a block is too short, or its records too few")
            body += memoryview(cramjam.snappy.decompress_raw(block))
    except cramjam.DecompressionError as error:
        raise origin.error(None, f"the file is truncated or damaged ({error})") from error
    return memoryview(body)


def _records(body: memoryview, codes: tuple[int, int], counts: list[int]) -> Iterator[Any]:
    """Yields the two arrays in each layout that fits their size.

    DTU's C++ pads its records. Its Python does not, and writes 64 bits for either float.
    """
    for padded in (True, False):
        types = [_TYPES[code] if padded or code != 8 else "f8" for code in codes]
        terminal, pair = (
            np.dtype([("ends", "<u8", (ends,)), ("values", f"<{kind}", (2,))], align=padded)
            for ends, kind in enumerate(types, 1)
        )
        middle = counts[0] * terminal.itemsize
        if middle + counts[1] * pair.itemsize == len(body):
            yield np.frombuffer(body[:middle], terminal), np.frombuffer(body[middle:], pair)
