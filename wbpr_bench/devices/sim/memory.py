"""Gives the host's arrays the addresses that kernels see. See native/sim/addresses.hpp."""

from __future__ import annotations

import ctypes
import itertools
import struct
import weakref
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from wbpr_bench.devices.contract import Memory
from wbpr_bench.devices.ptx.operations import FIRST_ARRAY, start_of

POISON = 0xFB  # Fills fresh memory, which is not zero on a GPU either. It is huge in any type.
_REGION = struct.Struct("=QQQ")  # The host's address, and the bytes that may be read and written.

# Every `sim` device of a process shares these, as devices that are opened on one GPU do.
_regions: dict[int, bytes] = {}
_free_numbers: list[int] = []
_new_numbers = itertools.count(FIRST_ARRAY)


def expose(array: NDArray[Any], writable: bool = True) -> Memory:
    """Lets kernels reach a contiguous array, for as long as it lives."""
    try:
        number = _free_numbers.pop()
    except IndexError:
        number = next(_new_numbers)
    # NumPy's own way to the address is slower.
    address = ctypes.addressof(ctypes.c_char.from_buffer(array.data)) if array.nbytes else 0
    _regions[number] = _REGION.pack(address, array.nbytes, array.nbytes if writable else 0)
    weakref.finalize(array, _withdraw, number).atexit = False
    return Memory(array, start_of(number))


def _withdraw(number: int) -> None:
    del _regions[number]
    _free_numbers.append(number)


def allocate(length: int, dtype: DTypeLike) -> Memory:
    array = np.empty(length, dtype)
    array.view(np.uint8).fill(POISON)
    return expose(array)


def table() -> bytes:
    """The regions, by number, as the executor takes them."""
    regions, unused = _regions.copy(), bytes(_REGION.size)
    count = max(regions, default=FIRST_ARRAY) + 1
    return b"".join([regions.get(number, unused) for number in range(count)])


def size_of(number: int) -> int | None:
    """The bytes of a region, or None if it has no array."""
    region = _regions.get(number)
    return int(_REGION.unpack(region)[1]) if region else None
