"""Turns the arrays of a binary file into Columns."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wbpr_bench.formats.core.columns import Arc, Columns, Dialect, scan_arcs
from wbpr_bench.formats.core.origin import Origin
from wbpr_bench.formats.options import ReadOptions
from wbpr_bench.network import MAX_CAPACITY, Ids

_BLOCK = 1 << 16


def as_ids(origin: Origin, name: str, array: NDArray[Any], limit: int = 2**31) -> Ids:
    whole = array.dtype.kind != "f" or (array == np.floor(array)).all()
    if array.size and not (whole and array.min() >= 0 and array.max().item() < limit):
        raise origin.error(None, f"{name} must be integers from 0 to {limit - 1:,}")
    return array.astype(np.int32)


def as_columns(origin: Origin, tails: Ids, heads: Ids, values: NDArray[Any] | None) -> Columns:
    """A float is taken as the decimal number that it prints as."""
    if len(tails) != len(heads) or (values is not None and len(values) != len(tails)):
        raise origin.error(None, "its arrays must have the same length")
    if values is None:
        return Columns(tails, heads)
    if values.dtype.kind == "c" and values.imag.any():
        raise origin.error(None, "complex values are no capacities; pass --capacity none")
    if not (values := values.real).min(initial=0) >= 0:
        cause = "capacities must not be negative or NaN; if every one is 1, pass --capacity none"
        raise origin.error(None, cause)
    huge = values >= np.uint64(2**63)
    units = np.where(huge, 0, values).astype(np.int64)
    if values.dtype.kind == "f" and ((units != values) & np.isfinite(values)).any():
        scanned = scan_arcs(origin, _printed(values, units), Dialect(capacity=2), ReadOptions())
        return replace(scanned, tails=tails, heads=heads)
    units[huge] = MAX_CAPACITY
    return Columns(tails, heads, units, clipped=bool(huge.any()))


def _printed(values: NDArray[Any], units: NDArray[np.int64]) -> Iterator[Arc]:
    for start in range(0, len(values), _BLOCK):
        block, whole = values[start : start + _BLOCK], units[start : start + _BLOCK]
        texts = np.where(block == whole, whole.astype(str), block.astype(str))
        yield from ((0, "0", "0", text) for text in texts.tolist())
