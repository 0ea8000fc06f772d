"""Arrays that are mapped from a file, so that a sweep and its worker hold one copy between them.

A mapping is private, and has spare bytes after the file's items. So a few items, such as the arcs
of a super source, can be appended without copying the rest.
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

SPARE_BYTES = 1 << 16  # The file must have these after each array. A multiple of any page size.


class _Pages(mmap.mmap):
    descriptor: int
    offset: int
    stored: int  # How many items come from the file.
    length: int


def map_array(descriptor: int, offset: int, dtype: np.dtype[Any], stored: int) -> NDArray[Any]:
    """Maps `stored` items from an offset that is a multiple of SPARE_BYTES.

    The array stays valid after the descriptor is closed and the file is deleted.
    """
    return _map(descriptor, offset, stored, np.empty(0, dtype))


def extended(array: NDArray[Any], more: NDArray[Any]) -> NDArray[Any]:
    """Concatenates two arrays. A mapped one is not copied if `more` fits its spare bytes."""
    if pages := _pages(array):
        tail = np.concatenate([array[pages.stored :], more])
        if tail.nbytes <= SPARE_BYTES and tail.dtype == array.dtype:
            return _map(pages.descriptor, pages.offset, pages.stored, tail)
    return np.concatenate([array, more])


class Handover:
    """Pickles a value for a child process. Mapped arrays among `shared` are sent by reference.

    The child must inherit `descriptors`, and reads the value with `pickle.load`.
    """

    def __init__(self, shared: Iterable[object]) -> None:
        self._shared = [pages for pages in map(_pages, shared) if pages]
        self.descriptors = [pages.descriptor for pages in self._shared]

    def send(self, value: object, stream: IO[bytes]) -> None:
        """Afterwards this process drops its own copy of the pages.

        Reading them brings them back.
        """
        _Pickler(stream, self.descriptors).dump(value)
        for pages in self._shared:
            # The last page may hold appended items, which are not in the file, so it is kept.
            whole = (len(pages) - SPARE_BYTES) // mmap.PAGESIZE * mmap.PAGESIZE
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
    array.view(np.uint8)[:: mmap.PAGESIZE].sum()  # Faults in every page before timing starts.
    return array


def _map(descriptor: int, offset: int, stored: int, tail: NDArray[Any]) -> NDArray[Any]:
    pages = _Pages(
        descriptor, stored * tail.itemsize + SPARE_BYTES, offset=offset, flags=mmap.MAP_PRIVATE
    )
    pages.descriptor, pages.offset = os.dup(descriptor), offset
    pages.stored, pages.length = stored, stored + len(tail)
    weakref.finalize(pages, os.close, pages.descriptor)
    array = np.frombuffer(pages, tail.dtype, pages.length)
    array[stored:] = tail
    array.flags.writeable = False  # A child would not see a change.
    return array


def _pages(value: object) -> _Pages | None:
    """The mapping behind `value`, if `value` is an array that covers all of one."""
    if not isinstance(value, np.ndarray) or value.ndim != 1 or not value.flags.c_contiguous:
        return None
    owner = value.base if isinstance(value.base, np.ndarray) else value
    pages = getattr(owner.base, "obj", owner.base)
    if isinstance(pages, _Pages) and (len(value), value.dtype) == (pages.length, owner.dtype):
        return pages
    return None
