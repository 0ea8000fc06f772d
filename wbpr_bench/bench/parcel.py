"""A problem that is sent to a Dask worker in small pieces, and is kept there in a temporary file.

Sent whole, a graph would be in the worker's memory about four times over, and Dask would pause or
kill the worker for that. The pages of this file are read only by the processes that solve it.
"""

from __future__ import annotations

import os
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from wbpr_bench.network import Names, Problem
from wbpr_bench.support.mapped import SPARE_BYTES, map_array

_PIECE_BYTES = 1 << 24


@dataclass(frozen=True)
class Contents:
    """What is needed to make the problem again from its file."""

    kind: type[Problem]
    values: dict[str, Any]  # The fields that are not arrays.
    arrays: dict[str, tuple[int, np.dtype[Any], int]]  # Each one's offset, type and length.
    size: int

    @classmethod
    def of(cls, problem: Problem) -> Contents:
        """The vertices' names are left out, because a record has no use for them."""
        values, arrays, size = {}, {}, 0
        for each in fields(problem):
            value = getattr(problem, each.name)
            if isinstance(value, np.ndarray):
                arrays[each.name] = size, value.dtype, len(value)
                size += (value.nbytes // SPARE_BYTES + 2) * SPARE_BYTES
            elif not isinstance(value, Names):
                values[each.name] = value
        return cls(type(problem), values, arrays, size)

    def pieces(self, problem: Problem) -> Iterator[tuple[int, bytes]]:
        """The arrays' bytes, each piece with its offset in the file."""
        for name, (offset, dtype, length) in self.arrays.items():
            step = _PIECE_BYTES // dtype.itemsize
            for start in range(0, length, step):
                piece = getattr(problem, name)[start : start + step]
                yield offset + start * dtype.itemsize, piece.tobytes()


class Parcel:
    """The worker's side. The file is deleted when this object is."""

    def __init__(self, contents: Contents) -> None:
        self._contents = contents
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        os.ftruncate(self._file.fileno(), contents.size)

    def write(self, offset: int, piece: bytes) -> None:
        self._file.seek(offset)
        self._file.write(piece)
        self._file.flush()

    def problem(self) -> Problem:
        contents, descriptor = self._contents, self._file.fileno()
        arrays = {name: map_array(descriptor, *place) for name, place in contents.arrays.items()}
        values: dict[str, Any] = contents.values | arrays
        return contents.kind(**values)
