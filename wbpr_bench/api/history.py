"""An array that can be edited in place, while its earlier states can still be read."""

from __future__ import annotations

from typing import Any

from numpy.typing import NDArray

from wbpr_bench.network import Ids


class Version:
    """One state of the array. It refers only to later ones, so an old state costs no memory once
    nobody holds it. The caller must keep other threads from editing while it reads one."""

    def __init__(self, array: NDArray[Any]) -> None:
        self.array = array  # It holds the latest state.
        self._next: tuple[Ids, NDArray[Any], Version] | None = None  # And how to undo its edit.
        self._copy: NDArray[Any] | None = None

    def edited(self, positions: Ids, values: NDArray[Any]) -> Version:
        """Changes the array, and returns its new state. This must be the latest one."""
        later = Version(self.array)
        self._next, self._copy = (positions, self.array[positions], later), None
        self.array[positions] = values
        return later

    def copy(self) -> NDArray[Any]:
        """The array in this state. Calls may share one copy, so it must not be changed."""
        if self._copy is None:
            edits, step = [], self._next
            while step:
                edits.append(step[:2])
                step = step[2]._next
            self._copy = self.array.copy()
            for positions, earlier in reversed(edits):
                self._copy[positions] = earlier
        return self._copy
