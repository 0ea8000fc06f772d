"""Checks callers' arrays and takes private copies of them, on the host or on their GPU."""

from __future__ import annotations

import math
import operator
from collections.abc import Iterable
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from numbers import Integral, Number, Rational
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from wbpr_bench import _native
from wbpr_bench.devices.contract import Device, Memory
from wbpr_bench.devices.gpu_arrays import is_on_gpu
from wbpr_bench.errors import InputError
from wbpr_bench.network import MAX_ARCS, MAX_CAPACITY, MAX_VERTICES, Amounts, Ids
from wbpr_bench.solvers.contract import Threads
from wbpr_bench.solvers.kernels.device_problem import private_copy
from wbpr_bench.solvers.kernels.device_solver import DeviceSolver

_NEGATIVE = "capacities must not be negative or NaN"
_NOT_NUMBERS = "capacities must be integers or floats, or Decimals or Fractions"
_FLOAT = float | np.floating
_INFINITY_BITS = 0x7FF << 52


class NeedsHostError(Exception):
    """This input must be copied to the host, either to be solved or to be refused in full."""


class OnHost:
    """Checks arrays on the host, and copies them.

    The copy is needed because a result reads its input again later, when the caller may have
    changed the original.
    """

    def __init__(self, threads: Threads) -> None:
        self._threads = threads

    def ids(self, values: ArrayLike, what: str) -> tuple[Ids, int]:
        """Returns the copy, and the largest id plus 1."""
        array = _vector(values, what)
        if not array.size:
            return np.zeros(0, np.int32), 0
        if array.dtype.kind in "fO":
            array = _whole_ids(array, what)
        if array.dtype.kind not in "iu":
            raise _bad_ids(what)
        if len(array) > MAX_ARCS:
            raise InputError(f"{what} has more than {MAX_ARCS:,} entries")
        copy, largest = _native.copy_ids(_unsigned(array, max(array.itemsize, 4)), self._threads)
        return copy.view(np.int32), _span(largest, what)

    def capacities(self, values: ArrayLike) -> tuple[NDArray[Any], bool]:
        """Returns the copy, and whether any integer was clipped to MAX_CAPACITY.

        The copy holds int64, float64, or the objects that scaling/rationals.py takes.
        """
        array = _vector(values, "capacities")
        # NumPy turns a list that holds an integer past 63 bits into floats or objects.
        if array.dtype.kind == "O" or (
            array.dtype.kind == "f" and isinstance(values, list | tuple)
        ):
            exact = np.array(values, dtype=object)
            kinds = set(map(type, exact))
            if all(issubclass(kind, int | np.integer) for kind in kinds):
                array = exact
            elif not all(issubclass(kind, _FLOAT | Rational | Decimal) for kind in kinds):
                raise InputError(_NOT_NUMBERS)
            elif not all(issubclass(kind, _FLOAT | Integral) for kind in kinds):
                return _exact_or_floats(exact), False
            else:
                array = as_floats(exact)
        elif array.dtype.kind not in "iubf":
            raise InputError(_NOT_NUMBERS)
        if array.dtype.kind == "i":
            copy, largest = _native.copy_capacities(_unsigned(array, 8), self._threads)
            if largest > MAX_CAPACITY:
                raise InputError(_NEGATIVE)
            return copy.view(np.int64), False
        if array.dtype.kind == "f":
            copy, largest = _native.copy_capacities(_unsigned(array, 8), self._threads)
            if largest <= _INFINITY_BITS:  # A sign, even that of -0.0, or a NaN would be more.
                return copy.view(float), False
        if not array.min(initial=0) >= 0:
            raise InputError(_NEGATIVE)
        if array.dtype.kind == "f":
            return array.astype(float), False
        return as_int64(array)


class OnGpu:
    """As OnHost, for integers. An argument that is on the host is checked there and uploaded."""

    def __init__(self, device: Device, threads: Threads) -> None:
        self._device, self._host = device, OnHost(threads)

    def ids(self, values: Any, what: str) -> tuple[Memory, int]:
        if not is_on_gpu(values):
            array, span = self._host.ids(values, what)
            if len(array) > DeviceSolver.most_arcs:
                raise NeedsHostError
            return self._device.upload(array), span
        copy, largest = self._copy(values, "iu", 32)
        return copy, _span(largest, what) if len(copy) else 0

    def capacities(self, values: Any) -> tuple[Memory, bool]:
        if not is_on_gpu(values):
            array, clipped = self._host.capacities(values)
            if array.dtype.kind in "fO":
                raise NeedsHostError
            return self._device.upload(array), clipped
        copy, largest = self._copy(values, "iub", 64)
        if largest > MAX_CAPACITY and values.dtype.kind == "i":
            raise InputError(_NEGATIVE)
        return copy, largest > MAX_CAPACITY

    def _copy(self, values: Any, kinds: str, bits: int) -> tuple[Memory, int]:
        if (
            values.ndim != 1
            or values.dtype.kind not in kinds
            or len(values) > DeviceSolver.most_arcs
        ):
            raise NeedsHostError
        return private_copy(self._device, values, values.data.ptr, bits)


def as_int64(integers: NDArray[Any]) -> tuple[Amounts, bool]:
    """A copy of capacities, and whether any was clipped to MAX_CAPACITY."""
    if not np.can_cast(integers.dtype, np.int64) and integers.max(initial=0) > MAX_CAPACITY:
        return np.minimum(integers, MAX_CAPACITY).astype(np.int64), True
    return integers.astype(np.int64), False


def as_floats(numbers: NDArray[Any]) -> NDArray[np.float64]:
    try:
        return numbers.astype(float, copy=False)
    except OverflowError:
        raise OverflowError("a capacity is too large to stand among floats; pass inf") from None


def checked_integer(value: Any, what: str, least: int, most: int) -> int:
    _refuse_mask(value, what)
    if isinstance(value, _FLOAT) and float(value).is_integer():
        value = int(value)
    with suppress(TypeError):
        if least <= operator.index(value) <= most:
            return operator.index(value)
    raise InputError(f"{what} must be given as integers from {least} to {most:,}, not {value!r}")


def checked_terminals(source: Any, sink: Any) -> tuple[list[int], list[int]]:
    """Each may be one vertex or several. Returns them sorted, each vertex once."""
    sources, sinks = _vertices(source), _vertices(sink)
    if not sources or not sinks:
        raise InputError("there must be at least one source and one sink")
    if not set(sources).isdisjoint(sinks):
        raise InputError("the source and the sink are the same vertex")
    return sources, sinks


def _vertices(given: Any) -> list[int]:
    if type(given) is int and 0 <= given < MAX_VERTICES:
        return [given]
    is_one = not isinstance(given, Iterable) or isinstance(given, str | bytes)
    if is_one or getattr(given, "ndim", 1) == 0:
        return [checked_integer(given, "source and sink", 0, MAX_VERTICES - 1)]
    listed = given if hasattr(given, "ndim") else list(given)
    return sorted(set(OnHost(Threads(1)).ids(listed, "source and sink")[0].tolist()))


def checked_positions(arcs: ArrayLike, count: int) -> Ids:
    """One position in the input, or several."""
    _refuse_mask(arcs, "arcs")
    array = _vector(np.atleast_1d(arcs), "arcs")
    if array.size and not (array.dtype.kind in "iu" and array.min() >= 0 and array.max() < count):
        raise InputError(f"arcs must be positions in the input: integers from 0 to {count - 1:,}")
    return array.astype(np.int32)


def per_arc(capacities: Any, arcs: int) -> Any:
    """Repeats a single number for every arc, and returns anything else as it is."""
    single = isinstance(capacities, Number) or getattr(capacities, "ndim", 1) == 0
    if not single or is_on_gpu(capacities):
        return capacities
    _refuse_mask(capacities, "capacities")
    return np.broadcast_to(capacities, arcs)


def _refuse_mask(values: Any, what: str) -> None:
    """A masked capacity could mean either no arc or no limit, so masked entries are refused."""
    if hasattr(values, "mask") and np.ma.is_masked(values):
        raise InputError(
            f"{what} has masked entries; leave their arcs out, or give them values with .filled()"
        )


def _vector(values: ArrayLike, what: str) -> NDArray[Any]:
    _refuse_mask(values, what)
    array = np.asarray(values)
    if array.ndim != 1:
        raise InputError(f"{what} must be one-dimensional")
    return array


def _whole_ids(array: NDArray[Any], what: str) -> Ids:
    """Converts ids that a table with mixed columns has turned into floats or objects."""
    kinds = set(map(type, array)) if array.dtype.kind == "O" else set()
    if bool in kinds or not all(issubclass(kind, Integral | _FLOAT) for kind in kinds):
        raise _bad_ids(what)
    with np.errstate(invalid="ignore", over="ignore"):
        if not ((array >= 0) & (array < np.int64(MAX_VERTICES))).all():
            raise _bad_ids(what)
    ids = array.astype(np.int32)
    if (ids != array).any():
        raise _bad_ids(what)
    return ids


def _exact_or_floats(numbers: NDArray[np.object_]) -> NDArray[Any]:
    """Keeps Decimals and Fractions exact, unless a finite float is among them."""
    if any(n.is_nan() or n < 0 if isinstance(n, Decimal) else not n >= 0 for n in numbers):
        raise InputError(_NEGATIVE)
    if any(isinstance(n, _FLOAT) and n != math.inf for n in numbers):
        return as_floats(numbers)
    return np.array(list(map(_with_python_integers, numbers)), object)


def _with_python_integers(number: Any) -> Any:
    """Replaces NumPy's integers, which would wrap round, even inside a Fraction."""
    if isinstance(number, Integral) or not isinstance(number, Rational):
        return int(number) if isinstance(number, Integral) else number
    return Fraction(int(number.numerator), int(number.denominator))


def _unsigned(array: NDArray[Any], size: int) -> NDArray[Any]:
    """A view in which negative numbers are huge, so that one maximum checks both bounds."""
    return np.require(array, f"{array.dtype.kind}{size}", ["C", "A"]).view(f"u{size}")


def _span(largest: int, what: str) -> int:
    """The number of vertices up to the largest id, which has been read as unsigned."""
    if largest >= MAX_VERTICES:
        raise _bad_ids(what)
    return largest + 1


def _bad_ids(what: str) -> InputError:
    return InputError(f"{what} must be integers from 0 to {MAX_VERTICES - 1:,}")
