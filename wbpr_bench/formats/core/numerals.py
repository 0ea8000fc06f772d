"""Numbers digit for digit as a file wrote them, and their conversion to integer units."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from wbpr_bench.network import Written

# A number is digits * 10**exponent, cut off after 19 digits.
WRITTEN = np.dtype([("digits", np.uint64), ("exponent", np.int16)])
INFINITE = 2**15 - 1  # The exponent of infinity.

_LARGEST = np.uint64(2**63 - 1)
_POWERS = np.array([10**places for places in range(20)], np.uint64)
_BLOCK = 1 << 16


def in_units(numbers: Written, decimals: int) -> tuple[NDArray[np.int64], bool]:
    """Returns the numbers in units of 10**-decimals, rounded down, and whether any was clipped to
    2**63 - 1."""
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
