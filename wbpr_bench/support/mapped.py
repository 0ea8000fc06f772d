"""Arrays that are mapped from a file, so that two processes hold one copy between them.

A mapping is private, and has room for a few more items after those in the file.
"""

from __future__ import annotations

import mmap
import os
import pickle
import weakref
from collections.abc import Iterable
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

ROOM = 1 << 16  # Bytes that the file must have after each array. A multiple of any page size.


class _Pages(mmap.mmap):
    descriptor: int
    offset: int
    stored: int  # The items that are the file's own.
    length: int


def map_array(descriptor: int, offset: int, dtype: np.dtype[Any], stored: int) -> NDArray[Any]:
    """`offset` is a multiple of ROOM. The array outlives the descriptor, and the file's name."""
    return _map(descriptor, offset, stored, np.empty(0, dtype))


def extended(array: NDArray[Any], more: NDArray[Any]) -> NDArray[Any]:
    """Both, one after the other. A mapped array is not copied if it has the room."""
    if pages := _pages(array):
        tail = np.concatenate([array[pages.stored :], more])
        if tail.nbytes <= ROOM and tail.dtype == array.dtype:
            return _map(pages.descriptor, pages.offset, pages.stored, tail)
    return np.concatenate([array, more])


class Handover:
    """Gives values to a child process. Those of `shared` that are mapped go by reference.

    The child must inherit `descriptors`, and reads with `pickle.load`.
    """

    def __init__(self, shared: Iterable[object]) -> None:
        self._shared = [pages for pages in map(_pages, shared) if pages]
        self.descriptors = [pages.descriptor for pages in self._shared]

    def send(self, value: object, stream: IO[bytes]) -> None:
        """This process then drops its own pages, which come back if they are read."""
        _Pickler(stream, self.descriptors).dump(value)
        for pages in self._shared:
            # The tail is in memory alone.
            whole = (len(pages) - ROOM) // mmap.PAGESIZE * mmap.PAGESIZE
            pages.madvise(mmap.MADV_DONTNEED, 0, whole)


class _Pickler(pickle.Pickler):
    def __init__(self, stream: IO[bytes], descriptors: list[int]) -> None:
        super().__init__(stream, protocol=5)
        self._descriptors = descriptors

    def reducer_override(self, value: Any) -> Any:
        pages = _pages(value)
        if pages is None or pages.descriptor not in self._descriptors:
            return NotImplemented
        tail = value[pages.stored :].copy()
        return _received, (pages.descriptor, pages.offset, pages.stored, tail)


def _received(descriptor: int, offset: int, stored: int, tail: NDArray[Any]) -> NDArray[Any]:
    array = _map(descriptor, offset, stored, tail)
    array.view(np.uint8)[:: mmap.PAGESIZE].sum()  # So that no page is faulted in on the clock.
    return array


def _map(descriptor: int, offset: int, stored: int, tail: NDArray[Any]) -> NDArray[Any]:
    pages = _Pages(descriptor, stored * tail.itemsize + ROOM, offset=offset, flags=mmap.MAP_PRIVATE)
    pages.descriptor, pages.offset = os.dup(descriptor), offset
    pages.stored, pages.length = stored, stored + len(tail)
    weakref.finalize(pages, os.close, pages.descriptor)
    array = np.frombuffer(pages, tail.dtype, pages.length)
    array[stored:] = tail
    array.flags.writeable = False  # A child would not see a change.
    return array


def _pages(value: object) -> _Pages | None:
    """The mapping of which `value` is the whole."""
    if not isinstance(value, np.ndarray) or value.ndim != 1 or not value.flags.c_contiguous:
        return None
    owner = value.base if isinstance(value.base, np.ndarray) else value
    pages = getattr(owner.base, "obj", owner.base)
    if isinstance(pages, _Pages) and (len(value), value.dtype) == (pages.length, owner.dtype):
        return pages
    return None
