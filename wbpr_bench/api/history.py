"""Capacities that are edited in place, while their earlier states can still be read."""

from __future__ import annotations

from typing import Any

from numpy.typing import NDArray

from wbpr_bench.network import Ids

Edit = tuple[Ids, NDArray[Any]]  # Positions, and a value for each.


class Version:
    """One state of an array. It refers only to later states, so an old one costs no memory once
    nobody holds it. The caller must keep other threads from editing while it reads one.

    Ctrl-C may stop any method at any line, and every state then still reads as it did.
    """

    def __init__(self, array: NDArray[Any], kind: str, unwritten: Edit | None = None) -> None:
        """`kind` is the dtype kind in which the numbers are solved: "i", "f" or "O". It differs
        from the array's only if integers are too large for int64, and so are held as objects."""
        self.kind, self._array, self._unwritten = kind, array, unwritten
        self._next: tuple[Edit, Version] | None = None  # The edit here undoes the next state's.
        self._copy: NDArray[Any] | None = None

    def latest(self) -> NDArray[Any]:
        """The array itself, which all states share. It is in this state if that is the latest."""
        if self._unwritten:
            positions, values = self._unwritten
            self._array[positions] = values
            self._unwritten = None
        return self._array

    def edited(self, positions: Ids, values: NDArray[Any]) -> Version:
        """The state that follows this one, which must be the latest.

        The array is not written until the new state is read. So if the caller is interrupted before
        it has stored the new state, this one is still the latest.
        """
        array = self.latest()
        later = Version(array, self.kind, (positions, values))
        self._next, self._copy = ((positions, array[positions]), later), None
        return later

    def copy(self) -> NDArray[Any]:
        """The array in this state. Calls may share one copy, so it must not be changed."""
        if self._copy is None:
            undoing, step = [], self._next
            while step:
                undoing.append(step[0])
                step = step[1]._next
            array = self.latest().copy()
            for positions, earlier in reversed(undoing):
                array[positions] = earlier
            self._copy = array
        return self._copy
