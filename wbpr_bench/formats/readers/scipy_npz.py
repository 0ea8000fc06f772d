"""SciPy's save_npz. Entry (i, j) is an arc i -> j, counting from 0, and its value the capacity.

SciPy's loader trusts a file's indices and allocates by its shape, so its formats are decoded here.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wbpr_bench.formats.core.columns import Columns
from wbpr_bench.formats.core.text import decode, quoted
from wbpr_bench.formats.options import ReadOptions
from wbpr_bench.formats.readers.npz_arrays import Arrays
from wbpr_bench.network import MAX_VERTICES

_Entries = tuple[NDArray[Any], NDArray[Any], NDArray[Any]]  # Rows, columns and values.
_VALUES = "biufc"


def recognises(arrays: Arrays) -> bool:
    return {"format", "shape", "data"} <= arrays.names


def read(arrays: Arrays, options: ReadOptions) -> Columns:
    shape = arrays.ids("shape").tolist()
    if len(shape) != 2 or not all(0 < size <= MAX_VERTICES for size in shape):
        raise arrays.refusal(f"its shape must be two sizes from 1 to {MAX_VERTICES:,}")
    sparse_format = decode(arrays.read("format", 0, "SU").tobytes().replace(b"\0", b""))
    rows, columns, values = _entries(arrays, sparse_format, shape)
    for indices, size in zip((rows, columns), shape, strict=True):
        if indices.max(initial=0) >= size:
            raise arrays.refusal(f"an entry lies outside its {shape[0]} by {shape[1]} matrix")
    square = shape[0] == shape[1]
    valued = square and options.wants_capacities
    return replace(
        arrays.columns(rows.astype(np.int32), columns.astype(np.int32), values if valued else None),
        bipartite=not square,
        declared=range(shape[0]),
        sides="separate",
        capacity="value" if valued else None,
    )


def _entries(arrays: Arrays, sparse_format: str, shape: list[int]) -> _Entries:
    """Every stored entry, but for the zeros that fill blocks and diagonals."""
    if sparse_format == "coo":
        ends = arrays.ids("coords", 2) if "coords" in arrays.names else None
        if ends is not None and len(ends) != 2:
            raise arrays.refusal("coords must have two rows")
        rows, columns = (arrays.ids("row"), arrays.ids("col")) if ends is None else ends
        return rows, columns, arrays.read("data", 1, _VALUES)
    if sparse_format in ("csr", "csc"):
        values = arrays.read("data", 1, _VALUES)
        major, minor = _expanded(arrays, shape[sparse_format == "csc"], len(values))
        return (major, minor, values) if sparse_format == "csr" else (minor, major, values)
    if sparse_format == "bsr":
        blocks = arrays.read("data", 3, _VALUES)
        count, height, width = blocks.shape
        major, minor = _expanded(arrays, shape[0] // max(height, 1), count)
        block, row, column = np.nonzero(blocks)
        rows, columns = major[block] * height + row, minor[block].astype(np.int64) * width + column
        return rows, columns, blocks[block, row, column]
    if sparse_format == "dia":
        diagonals, offsets = arrays.read("data", 2, _VALUES), arrays.read("offsets", 1, "i")
        if len(diagonals) != len(offsets):
            raise arrays.refusal("its arrays must have the same length")
        diagonal, columns = np.nonzero(diagonals[:, : shape[1]])
        rows = columns - offsets[diagonal].astype(np.int64)
        inside = (rows >= 0) & (rows < shape[0])
        return rows[inside], columns[inside], diagonals[diagonal, columns][inside]
    raise arrays.refusal(f"unknown sparse format {quoted(sparse_format)}")


def _expanded(arrays: Arrays, lines: int, count: int) -> tuple[NDArray[Any], NDArray[Any]]:
    """Each entry's place along the compressed axis, and along the other."""
    starts, indices = arrays.ids("indptr"), arrays.ids("indices")
    lengths = np.diff(starts)
    if len(starts) != lines + 1 or starts[0] or (lengths < 0).any():
        raise arrays.refusal("indptr does not fit the shape")
    if not starts[-1] == len(indices) == count:
        raise arrays.refusal("its arrays must have the same length")
    return np.repeat(np.arange(lines), lengths), indices
