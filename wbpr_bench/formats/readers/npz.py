"""NumPy's .npz, with our own arrays or with those of SciPy's save_npz. Nothing is unpickled."""

from __future__ import annotations

import math
import tokenize
import warnings
import zipfile
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from wbpr_bench.formats.core import Columns, Origin, ReadOptions, quoted
from wbpr_bench.formats.core.archives import CHUNK, DAMAGE, check_size
from wbpr_bench.formats.core.arrays import as_columns, as_ids
from wbpr_bench.formats.core.text import decode
from wbpr_bench.network import MAX_ARCS, MAX_VERTICES, Ids

_HEADERS = {(1, 0): npy.read_array_header_1_0, (2, 0): npy.read_array_header_2_0}
_REQUIRED, _OPTIONAL = {"tails", "heads"}, {"capacities", "source", "sink"}
_SPARSE_DIMENSIONS = {"coo": 1, "csr": 1, "csc": 1, "dia": 2, "bsr": 3}  # Of the array `data`.


def recognises(origin: Origin) -> bool:
    """A pipe is never taken for an npz file, because looking would use up its first bytes."""
    try:
        if not origin.path.is_file():
            return False
        with zipfile.ZipFile(origin.path) as archive:
            names = archive.namelist()
    except (OSError, RuntimeError, ValueError, *DAMAGE):
        return False
    return bool(names) and all(name.endswith(".npy") for name in names)


def read(origin: Origin, options: ReadOptions) -> Columns:
    try:
        with zipfile.ZipFile(origin.path) as archive:
            arrays = _Arrays(origin, archive)
            is_sparse = {"format", "shape", "data"} <= arrays.members.keys()
            return (_read_sparse if is_sparse else _read_ours)(origin, arrays, options)
    except (OSError, RuntimeError, *DAMAGE) as error:
        raise origin.error(None, f"this is not a whole, readable npz file ({error})") from error


class _Arrays:
    def __init__(self, origin: Origin, archive: zipfile.ZipFile) -> None:
        self._origin, self._archive = origin, archive
        self.members = {info.filename.removesuffix(".npy"): info for info in archive.infolist()}
        # A damaged length in the directory swallows the entries after it, and has no checksum.
        if any(b"PK\x01\x02" in info.comment + info.extra for info in archive.infolist()):
            raise zipfile.BadZipFile("its directory is damaged")
        unpacked = sum(info.file_size for info in archive.infolist())
        check_size(origin.path, unpacked, origin.path.stat().st_size)

    def ids(self, name: str, dimensions: int | None = 1) -> Ids:
        return as_ids(self._origin, name, self.read(name, dimensions, "iuf"))

    def read(self, name: str, dimensions: int | None = 1, kinds: str = "biuf") -> NDArray[Any]:
        """Memory grows with the data that is really there, whatever the array's header claims."""
        error = self._origin.error
        if name not in self.members:
            raise error(None, f"the array {name} is missing")
        with self._archive.open(self.members[name]) as member:
            try:
                with warnings.catch_warnings(action="ignore"):
                    shape, by_columns, dtype = _HEADERS[npy.read_magic(member)](member)
            except (LookupError, ValueError, TypeError, SyntaxError, tokenize.TokenError):
                raise error(None, f"{name} is not a NumPy array") from None
            if dtype.kind not in kinds or not dtype.itemsize:
                raise error(None, f"{name} must hold plain numbers, not {dtype.name}")
            if len(shape) > 3 or dimensions not in (None, len(shape)):
                count = ("zero", "one", "two", "three")[dimensions or 0]
                raise error(None, f"{name} must be {count}-dimensional")
            if not all(0 <= size <= MAX_ARCS for size in (*shape, math.prod(filter(None, shape)))):
                raise error(None, f"{name} must have at most {MAX_ARCS:,} entries")
            data = bytearray()
            while chunk := member.read(CHUNK):
                data += chunk
        if len(data) != math.prod(shape) * dtype.itemsize:
            raise error(None, f"{name} is not as long as its header says; is the file truncated?")
        sizes = tuple(map(int, shape))
        return np.frombuffer(data, dtype).reshape(sizes, order="F" if by_columns else "C")


def _read_ours(origin: Origin, arrays: _Arrays, options: ReadOptions) -> Columns:
    names = set(arrays.members)
    matching = names == {"left", "right"}
    # A misspelt name must not pass for a missing one, which has a default.
    if not matching and not _REQUIRED <= names <= _REQUIRED | _OPTIONAL:
        found = ", ".join(map(quoted, sorted(names)[:8])) or "none"
        cause = "expected the arrays tails and heads, with any of capacities, source and sink, or"
        raise origin.error(None, f"{cause} left and right; found {found}")
    ends = ("left", "right") if matching else ("tails", "heads")
    tails, heads = map(arrays.ids, ends)
    valued = "capacities" in names and options.wants_capacities
    terminals = {}
    for role in sorted(names & {"source", "sink"}):
        if (array := arrays.ids(role, None)).size != 1:
            raise origin.error(None, f"{role} must be one number")
        terminals[role] = str(array.item())
    return replace(
        as_columns(origin, tails, heads, arrays.read("capacities") if valued else None),
        bipartite=matching,
        terminals=(terminals.get("source"), terminals.get("sink")),
        declared=range(max(map(int, terminals.values()), default=-1) + 1),
        ends=ends,
        capacity="capacities",
    )


def _read_sparse(origin: Origin, arrays: _Arrays, options: ReadOptions) -> Columns:
    """Entry (i, j) is an arc i -> j, counting from 0, and its value is the capacity."""
    shape = arrays.ids("shape").tolist()
    if len(shape) != 2 or not all(0 < size <= MAX_VERTICES for size in shape):
        raise origin.error(None, f"its shape must be two sizes from 1 to {MAX_VERTICES:,}")
    form = decode(arrays.read("format", 0, "SU").tobytes().replace(b"\0", b""))
    if form not in _SPARSE_DIMENSIONS:
        raise origin.error(None, f"unknown sparse format {quoted(form)}")
    try:
        rows, columns, values = _entries(arrays, form, shape)
    except ValueError as error:
        raise origin.error(None, f"its arrays do not fit together as {form} ({error})") from error
    tails = as_ids(origin, "its rows", rows, shape[0])
    heads = as_ids(origin, "its columns", columns, shape[1])
    valued = shape[0] == shape[1] and options.wants_capacities
    return replace(
        as_columns(origin, tails, heads, values if valued else None),
        bipartite=shape[0] != shape[1],
        declared=range(shape[0]),
        sides="separate",
    )


def _entries(arrays: _Arrays, form: str, shape: list[int]) -> tuple[NDArray[Any], ...]:
    """The rows, columns and values, without the zeros that fill blocks and diagonals.

    SciPy's own loader is not used, because it trusts a file's indices and allocates by its shape.
    """
    data = arrays.read("data", _SPARSE_DIMENSIONS[form], "biufc")
    if form == "coo" and "coords" in arrays.members:
        return *arrays.ids("coords", 2), data
    if form == "coo":
        return arrays.ids("row"), arrays.ids("col"), data
    if form == "dia":
        if len(offsets := arrays.read("offsets", 1, "i")) != len(data):
            raise ValueError("each diagonal needs an offset")
        diagonal, columns = np.nonzero(data[:, : shape[1]])
        rows = columns - offsets[diagonal].astype(np.int64)
        inside = (rows >= 0) & (rows < shape[0])
        return rows[inside], columns[inside], data[diagonal, columns][inside]
    starts, minor = arrays.ids("indptr"), arrays.ids("indices")
    _, height, width = data.shape if form == "bsr" else (0, 1, 1)
    lines = shape[form == "csc"] // max(height, 1)
    if len(starts) != lines + 1 or starts[0] or not starts[-1] == len(minor) == len(data):
        raise ValueError("indptr must fit the shape, the indices and the data")
    if ((lengths := np.diff(starts)) < 0).any():
        raise ValueError("indptr must not fall")
    major = np.repeat(np.arange(lines), lengths)
    if form != "bsr":
        return (major, minor, data) if form == "csr" else (minor, major, data)
    block, row, column = places = np.nonzero(data)
    return major[block] * height + row, minor[block].astype(np.int64) * width + column, data[places]
