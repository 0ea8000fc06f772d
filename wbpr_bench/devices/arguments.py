"""The structs of cuda/arguments.cuh as NumPy types."""

import numpy as np


def _struct(wide: str, narrow: str) -> np.dtype[np.void]:
    fields = [(name, "u8") for name in wide.split()] + [(name, "u4") for name in narrow.split()]
    return np.dtype(fields, align=True)


CONTROL = _struct(
    "tally tally_1 tally_2 elapsed waste", "round pending doubt filled tallied padding"
)
ARGUMENTS = _struct(
    "rows arcs index residual height excess queue control warp_clocks slice patience",
    "vertices arc_count source sink queue_size chunk max_degree early_exit "
    "round pending last_round padding",
)
