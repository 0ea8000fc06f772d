"""The structs of cuda/arguments.cuh and cuda/layouts/layout_arguments.cuh, as the host sees them.

They are packed and unpacked whole with `struct`. NumPy's access by field would take most of the
host's time in a small solve.
"""

from __future__ import annotations

import struct
from collections.abc import Mapping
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
    + _fields("V16", "pace")
    + _fields("I", "round pending")
    + _fields("Q", "total total_high demand demand_high slots largest")
    + _fields("I", "capacity_bits overflow")
)
SCRATCH = [f"scratch_{slot}" for slot in range(8)]
_ARGUMENTS = (
    _fields("Q", f"rows arcs index residual height excess queue {' '.join(SCRATCH)} output")
    + _fields("I", "vertices arc_count source sink queue_size max_degree early_exit chunk")
    + _fields("Q", "control trace warp_clocks slice")
    + _fields("I", "round pending last_round global_relabels")
    + _fields("Q", "marks")
    + _fields("I", "left_count position_shift head_shift residual_mask position_mask reversed")
)
_LAYOUT_ARGUMENTS = (
    _ARGUMENTS
    + _fields("Q", "tails heads capacities degrees table firsts block_sums pairs spare_pairs")
    + _fields("Q", "digit_counts given")
    + _fields("q", "stride")
    + _fields("I", "item_bytes is_signed input_count is_editable")
)
CONTROL, ARGUMENTS, LAYOUT_ARGUMENTS = (
    np.dtype(fields, align=True) for fields in (_CONTROL, _ARGUMENTS, _LAYOUT_ARGUMENTS)
)
_unpack_control, _pack = _struct(_CONTROL).unpack, _struct(_LAYOUT_ARGUMENTS).pack_into
_ZEROS = {name: 0 for name, _ in _LAYOUT_ARGUMENTS}


class Control(NamedTuple):
    running: int
    round: int
    pending: int
    total: int
    total_high: int
    demand: int
    demand_high: int
    slots: int
    largest: int
    capacity_bits: int
    overflow: int

    @property
    def demand_sum(self) -> int:
        return (self.demand_high << 32) + self.demand

    @classmethod
    def unpack(cls, array: NDArray[Any]) -> Control:
        return cls(*_unpack_control(array.data))


class Arguments:
    def __init__(self) -> None:
        self.numbers = _ZEROS.copy()
        self._bytes = bytearray(LAYOUT_ARGUMENTS.itemsize)
        self._for_layouts = np.frombuffer(self._bytes, LAYOUT_ARGUMENTS)
        self._for_solvers = np.frombuffer(self._bytes, ARGUMENTS, 1)

    def name_scratch(self, names: Mapping[str, str]) -> None:
        """Gives fields of SCRATCH the names by which `sim` is to call their arrays in a fault."""
        fields = [(names.get(name, name), kind) for name, kind in _ARGUMENTS]
        self._for_solvers = self._for_solvers.view(np.dtype(fields, align=True))

    def set(self, **numbers: int) -> None:
        if unknown := numbers.keys() - _ZEROS.keys():
            raise TypeError(f"the kernels take no argument {', '.join(unknown)}")
        self.numbers.update(numbers)

    def packed(self, for_layouts: bool = False) -> NDArray[Any]:
        """An Arguments or a LayoutArguments."""
        _pack(self._bytes, 0, *self.numbers.values())
        return self._for_layouts if for_layouts else self._for_solvers
