"""The structs of cuda/arguments.cuh, as the host sees them.

They are packed and unpacked whole with `struct`. NumPy's access by field would take most of the
host's time in a small solve.
"""

from __future__ import annotations

import struct
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray


def _fields(kind: str, names: str) -> list[tuple[str, str]]:
    return [(name, kind) for name in names.split()]


def _struct(fields: list[tuple[str, str]]) -> struct.Struct:
    """The format for these fields. A field of raw bytes is skipped."""
    return struct.Struct("=" + "".join(f"{k[1:]}x" if k[0] == "V" else k for _, k in fields))


_CONTROL = (
    _fields("V48", "tally")
    + _fields("I", "running")  # The first word of the plan.
    + _fields("V28", "rest_of_plan")
    + _fields("I", "round pending")
    + _fields("Q", "total total_high slots largest")
    + _fields("I", "capacity_bits overflow")
)
_ARGUMENTS = (
    _fields("Q", "tails heads capacities degrees table firsts block_sums pairs spare_pairs")
    + _fields("Q", "digit_counts given output")
    + _fields("Q", "rows arcs index residual height excess queue control warp_clocks slice")
    + _fields("q", "stride")
    + _fields("I", "item_bytes is_signed input_count left_count vertices arc_count source sink")
    + _fields("I", "queue_size chunk max_degree position_shift head_shift")
    + _fields("I", "early_exit round pending last_round padding")
)
CONTROL, ARGUMENTS = np.dtype(_CONTROL, align=True), np.dtype(_ARGUMENTS, align=True)
_unpack_control, _pack_arguments = _struct(_CONTROL).unpack, _struct(_ARGUMENTS).pack_into
_ZEROS = {name: 0 for name, _ in _ARGUMENTS}


class Control(NamedTuple):
    running: int
    round: int
    pending: int
    total: int
    total_high: int
    slots: int
    largest: int
    capacity_bits: int
    overflow: int

    @classmethod
    def unpack(cls, array: NDArray[Any]) -> Control:
        return cls(*_unpack_control(array.data))


class Arguments:
    def __init__(self) -> None:
        self.numbers = _ZEROS.copy()
        self._bytes = bytearray(ARGUMENTS.itemsize)
        self._array = np.frombuffer(self._bytes, ARGUMENTS)

    def set(self, **numbers: int) -> None:
        if unknown := numbers.keys() - _ZEROS.keys():
            raise TypeError(f"the kernels take no argument {', '.join(unknown)}")
        self.numbers.update(numbers)

    def packed(self) -> NDArray[Any]:
        _pack_arguments(self._bytes, 0, *self.numbers.values())
        return self._array
