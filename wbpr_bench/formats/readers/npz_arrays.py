"""The arrays of an .npz file. Only plain values are read, so nothing is ever unpickled."""

from __future__ import annotations

import math
import tokenize
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from wbpr_bench.formats.core.archives import CHUNK, MAX_RATIO, MAX_UNPACKED, is_bomb
from wbpr_bench.formats.core.columns import Arc, Columns, Dialect, scan_arcs
from wbpr_bench.formats.core.text import Origin
from wbpr_bench.formats.options import ReadOptions
from wbpr_bench.network import MAX_ARCS, MAX_CAPACITY, Ids

_MAX_ID = 2**31 - 1
_HEADERS = {(1, 0): npy.read_array_header_1_0, (2, 0): npy.read_array_header_2_0}
_BLOCK = 1 << 16


class Arrays:
    def __init__(self, origin: Origin, archive: zipfile.ZipFile) -> None:
        self._origin, self._archive = origin, archive
        self._members = {info.filename.removesuffix(".npy"): info for info in archive.infolist()}
        self.names = set(self._members)
        # A damaged length in the directory swallows the entries after it, and has no checksum.
        if any(b"PK\x01\x02" in info.comment + info.extra for info in archive.infolist()):
            raise zipfile.BadZipFile("its directory is damaged")
        unpacked = sum(info.file_size for info in archive.infolist())
        if is_bomb(unpacked, origin.path.stat().st_size):
            raise self.refusal(f"it unpacks to over {MAX_RATIO} times its size; save it unpacked")
        if unpacked > MAX_UNPACKED:
            raise self.refusal(f"it is larger than the limit of {MAX_UNPACKED >> 30} GiB unpacked")

    def refusal(self, cause: str) -> Exception:
        return self._origin.error(None, cause)

    def ids(self, name: str, dimensions: int | None = 1) -> Ids:
        array = self.read(name, dimensions)
        if array.size and not (
            array.dtype.kind in "iuf"
            and array.min() >= 0
            and array.max().item() <= _MAX_ID
            and (array.dtype.kind != "f" or (array == np.floor(array)).all())
        ):
            raise self.refusal(f"{name} must be integers from 0 to {_MAX_ID:,}")
        return array.astype(np.int32)

    def read(self, name: str, dimensions: int | None = 1, kinds: str = "biuf") -> NDArray[Any]:
        """Reads one array. Memory grows with the data that is really there, whatever its header
        claims."""
        if name not in self._members:
            raise self.refusal(f"the array {name} is missing")
        with self._archive.open(self._members[name]) as member:
            try:
                with warnings.catch_warnings(action="ignore"):
                    shape, by_columns, dtype = _HEADERS[npy.read_magic(member)](member)
            except (LookupError, ValueError, TypeError, SyntaxError, tokenize.TokenError):
                raise self.refusal(f"{name} is not a NumPy array") from None
            if dtype.kind not in kinds or not dtype.itemsize:
                raise self.refusal(f"{name} must hold plain numbers, not {dtype.name}")
            if len(shape) > 3 or dimensions not in (None, len(shape)):
                count = ("zero", "one", "two", "three")[dimensions or 0]
                raise self.refusal(f"{name} must be {count}-dimensional")
            if not all(0 <= size <= MAX_ARCS for size in (*shape, math.prod(filter(None, shape)))):
                raise self.refusal(f"{name} must have at most {MAX_ARCS:,} entries")
            data = bytearray()
            while chunk := member.read(CHUNK):
                data += chunk
        if len(data) != math.prod(shape) * dtype.itemsize:
            raise self.refusal(f"{name} is not as long as its header says; is the file truncated?")
        sizes = tuple(map(int, shape))
        return np.frombuffer(data, dtype).reshape(sizes, order="F" if by_columns else "C")

    def columns(self, tails: Ids, heads: Ids, values: NDArray[Any] | None) -> Columns:
        """The arrays as Columns. A float is taken as the decimal number that it prints as."""
        if len(tails) != len(heads) or (values is not None and len(values) != len(tails)):
            raise self.refusal("its arrays must have the same length")
        columns = Columns(tails, heads, None, 0, False, [], [])
        if values is None:
            return columns
        if values.dtype.kind == "c" and values.imag.any():
            raise self.refusal("complex values are no capacities; pass --capacity none")
        if not (values := values.real).min(initial=0) >= 0:
            raise self.refusal(
                "capacities must not be negative or NaN; if every one is 1, pass --capacity none"
            )
        huge = values >= np.uint64(2**63)
        units = np.where(huge, 0, values).astype(np.int64)
        if values.dtype.kind == "f" and ((units != values) & np.isfinite(values)).any():
            decimals = _printed(values, units)
            scanned = scan_arcs(self._origin, decimals, Dialect(capacity=2), ReadOptions())
            return replace(scanned, tails=tails, heads=heads)
        units[huge] = MAX_CAPACITY
        return replace(columns, capacities=units, clipped=bool(huge.any()))


def _printed(values: NDArray[Any], units: NDArray[np.int64]) -> Iterator[Arc]:
    for start in range(0, len(values), _BLOCK):
        block, whole = values[start : start + _BLOCK], units[start : start + _BLOCK]
        texts = np.where(block == whole, whole.astype(str), block.astype(str))
        yield from ((None, "0", "0", text) for text in texts.tolist())
