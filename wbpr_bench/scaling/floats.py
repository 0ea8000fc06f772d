"""Float capacities, solved as integer multiples of a unit that is a power of two.

Capacities are rounded down, so the flow is feasible, and each arc of the cut loses less than one
unit. The unit is made smaller until it is at most 2**-53 of the cut's capacity.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray

from wbpr_bench import _native
from wbpr_bench.network import Amounts, Mask
from wbpr_bench.solvers.answer import Answer
from wbpr_bench.solvers.contract import Threads

Floats = NDArray[np.float64]

_BITS = 60  # An upper bound on the flow is scaled to just under 2**_BITS.
_SLACK = 6  # If the cut is over 2**_SLACK times smaller, it becomes the bound for another solve.
_CEILING = 2.0 ** (_BITS + 1)  # Capacities are clamped here, above any finite flow.


# A value of at least this many units shows that the unit was small enough, whatever the cut is.
_ENOUGH_UNITS = 2 ** (_BITS - _SLACK - 1)


class FloatScale:
    def __init__(self, capacities: Floats | Callable[[], Floats], exponent: int) -> None:
        """The unit is 2**exponent. Capacities that are costly to make may be a function."""
        self._capacities, self.exponent = capacities, exponent

    @cached_property
    def capacities(self) -> Floats:
        return self._capacities() if callable(self._capacities) else self._capacities

    def amount(self, units: int) -> float:
        return math.ldexp(units, self.exponent)

    def flow(self, answer: Answer) -> Floats:
        """A saturated arc gets exactly its capacity, so that callers may test for equality."""
        flow = np.ldexp(answer.flow.astype(float), self.exponent)
        full = answer.flow == answer.network.capacities
        # An arc of less than one unit is both saturated and empty. It counts as saturated if it is
        # cut.
        return np.where(full & ((answer.flow > 0) | answer.crossing), self.capacities, flow)


def whole_units(capacities: Floats, exponent: int, threads: Threads) -> Amounts:
    units: Amounts = _native.whole_units(capacities, exponent, _CEILING, threads)
    return units


def first_exponent(capacities: Floats, from_source: Mask) -> int:
    """That of the smallest unit in which the flow is sure to fit."""
    bounding = capacities[from_source]
    if np.isinf(bounding).any():
        bounding = capacities[np.isfinite(capacities)]
    return (_magnitude(bounding) or 0) - _BITS


def is_finite(value: int) -> bool:
    """Whether a value in units is below what infinite capacities are clamped to."""
    return value < _CEILING


def finer_exponent(exponent: int, value: int, cut: Callable[[], Floats]) -> int | None:
    """That of the unit for another solve, or None if this value is as precise as floats are
    promised to be. `cut` returns the capacities of the arcs that cross the minimum cut."""
    magnitude = None if value >= _ENOUGH_UNITS else _magnitude(cut())
    if magnitude is None or magnitude - _BITS >= exponent - _SLACK:
        return None
    return magnitude - _BITS


def solve_floats(
    solve: Callable[[Amounts], Answer], capacities: Floats, from_source: Mask, threads: Threads
) -> tuple[Answer, FloatScale]:
    """Solves with ever smaller units, if the source's capacity far exceeds the flow."""
    exponent = first_exponent(capacities, from_source)
    while True:
        try:
            answer = solve(whole_units(capacities, exponent, threads))
            if not is_finite(answer.value):
                raise OverflowError
        except OverflowError:
            raise OverflowError("the maximum flow is unbounded") from None
        finer = finer_exponent(exponent, answer.value, partial(_cut, capacities, answer))
        if finer is None:
            scale = FloatScale(capacities, exponent)
            scale.amount(answer.value)  # This raises OverflowError if no float can hold the value.
            return answer, scale
        exponent = finer


def _cut(capacities: Floats, answer: Answer) -> Floats:
    return capacities[answer.crossing]


def _magnitude(amounts: Floats) -> int | None:
    """The least k with sum(amounts) < 2**k, even if the sum overflows. None if it is 0."""
    largest = float(amounts.max(initial=0))
    if largest == 0:
        return None
    shift = math.frexp(largest)[1]
    with np.errstate(under="ignore"):
        return shift + math.frexp(np.ldexp(amounts, -shift).sum())[1]
