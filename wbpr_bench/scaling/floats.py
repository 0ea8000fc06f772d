"""Float capacities, solved as integer multiples of a unit that is a power of two.

Capacities are rounded down, so the flow is feasible, and each arc of the cut loses less than one
unit. The unit is made smaller until it is at most 2**-53 of the cut's capacity.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from wbpr_bench.network import Amounts, Mask
from wbpr_bench.solvers.answer import Answer

Floats = NDArray[np.float64]

_BITS = 60  # An upper bound on the flow is scaled to just under 2**_BITS.
_SLACK = 6  # If the cut is over 2**_SLACK times smaller, it becomes the bound for another solve.
_CEILING = 2.0 ** (_BITS + 1)  # Capacities are clamped here, above any finite flow.


@dataclass(frozen=True)
class FloatScale:
    capacities: Floats
    exponent: int  # The unit is 2**exponent.

    def units(self) -> Amounts:
        with np.errstate(over="ignore", under="ignore"):
            return np.minimum(np.ldexp(self.capacities, -self.exponent), _CEILING).astype(np.int64)

    def amount(self, units: int) -> float:
        return math.ldexp(units, self.exponent)

    def flow(self, answer: Answer) -> Floats:
        """A saturated arc gets exactly its capacity, so that callers may test for equality."""
        flow = np.ldexp(answer.flow.astype(float), self.exponent)
        full = answer.flow == answer.network.capacities
        # An arc of less than one unit is both saturated and empty. It counts as saturated if it is
        # cut.
        return np.where(full & ((answer.flow > 0) | answer.crossing), self.capacities, flow)


def solve_floats(
    solve: Callable[[Amounts], Answer], capacities: Floats, from_source: Mask
) -> tuple[Answer, FloatScale]:
    """Solves with ever smaller units. One solve is enough unless the source's arcs far exceed the
    flow."""
    bounding = capacities[from_source]
    if np.isinf(bounding).any():
        bounding = capacities[np.isfinite(capacities)]
    magnitude = _magnitude(bounding) or 0
    while True:
        scale = FloatScale(capacities, magnitude - _BITS)
        try:
            answer = solve(scale.units())
            if answer.value >= _CEILING:
                raise OverflowError
        except OverflowError:
            raise OverflowError("the maximum flow is unbounded") from None
        cut = _magnitude(capacities[answer.crossing])
        if cut is None or cut >= magnitude - _SLACK:
            scale.amount(answer.value)  # This raises OverflowError if no float can hold the value.
            return answer, scale
        magnitude = cut


def _magnitude(amounts: Floats) -> int | None:
    """The least k with sum(amounts) < 2**k, even if the sum overflows. None if it is 0."""
    largest = float(amounts.max(initial=0))
    if largest == 0:
        return None
    shift = math.frexp(largest)[1]
    with np.errstate(under="ignore"):
        return shift + math.frexp(np.ldexp(amounts, -shift).sum())[1]
