"""Numbers as a file wrote them, and the integers that they are on a grid of a power of ten."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

# A number is digits * 10**exponent, cut off after 19 digits.
WRITTEN = np.dtype([("digits", np.uint64), ("exponent", np.int16)])
INFINITE = 2**15 - 1  # The exponent of infinity.
Written = NDArray[Any]

_LARGEST = np.uint64(2**63 - 1)
_POWERS = np.array([10**places for places in range(20)], np.uint64)
_BLOCK = 1 << 16


def on_grid(numbers: Written, decimals: int) -> tuple[NDArray[np.int64], bool]:
    """Units of 10**-decimals, rounded down, and whether any was clipped to 2**63 - 1."""
    units, clipped = np.empty(len(numbers), np.int64), False
    for start in range(0, len(numbers), _BLOCK):
        block = numbers[start : start + _BLOCK]
        shift = block["exponent"].astype(np.intp) + decimals
        digits = block["digits"]
        if shift.min() < 0:
            digits = np.where(shift < -19, 0, digits // _POWERS.take(-shift, mode="clip"))
        factor = _POWERS.take(shift, mode="clip")
        huge = digits > (_LARGEST // _POWERS).take(shift, mode="clip")
        units[start : start + _BLOCK] = np.where(huge, _LARGEST, digits * factor)
        clipped |= bool(huge.any())
    return units, clipped


def count_rounded(numbers: Written, decimals: int) -> int:
    """How many may lose something on the grid. Each loses less than a unit."""
    finer = (numbers["exponent"] < -decimals) & (numbers["digits"] > 0)
    return int(np.count_nonzero(finer | (numbers["digits"] >= _POWERS[18])))


def magnitude(numbers: Written) -> int | None:
    """About the least k with sum(numbers) < 10**k, for finite numbers. None if the sum is 0."""
    numbers = numbers[numbers["digits"] > 0]
    if not len(numbers):
        return None
    top = int(numbers["exponent"].max())
    with np.errstate(under="ignore"):
        total = (numbers["digits"] * 10.0 ** (numbers["exponent"] - top)).sum()
    return top + math.floor(math.log10(total)) + 1
