"""Float capacities, solved exactly on a grid of a power of two.

Capacities are rounded down to the grid, so the flow is feasible, and each arc of the cut loses less
than one grid step. The grid is refined until a step is at most 2**-53 of the cut's capacity.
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

_BITS = 60  # A bound on the flow is scaled to just under 2**_BITS,
_SLACK = 6  # and a cut more than 2**_SLACK below it is a better bound to start again from.
_CEILING = 2.0 ** (_BITS + 1)  # Capacities are clamped here, above any finite flow.


@dataclass(frozen=True)
class Grid:
    capacities: Floats
    exponent: int  # A grid step is 2**exponent.

    def units(self) -> Amounts:
        with np.errstate(over="ignore", under="ignore"):
            return np.minimum(np.ldexp(self.capacities, -self.exponent), _CEILING).astype(np.int64)

    def value(self, answer: Answer) -> float:
        return math.ldexp(answer.value, self.exponent)

    def flow(self, answer: Answer) -> Floats:
        """A full arc gets exactly its capacity, so that callers may test for equality."""
        flow = np.ldexp(answer.flow.astype(float), self.exponent)
        full = answer.flow == answer.network.capacities
        # An arc too small for the grid is both full and empty: which it is depends on the cut.
        return np.where(full & ((answer.flow > 0) | answer.crossing), self.capacities, flow)


def solve_on_grid(
    solve: Callable[[Amounts], Answer], capacities: Floats, from_source: Mask
) -> tuple[Answer, Grid]:
    """Solves on ever finer grids. One is enough unless the source's arcs far exceed the flow."""
    bounding = capacities[from_source]
    if np.isinf(bounding).any():
        bounding = capacities[np.isfinite(capacities)]
    magnitude = _magnitude(bounding) or 0
    while True:
        grid = Grid(capacities, magnitude - _BITS)
        try:
            answer = solve(grid.units())
            if answer.value >= _CEILING:
                raise OverflowError
        except OverflowError:
            raise OverflowError("the maximum flow is unbounded") from None
        cut = _magnitude(capacities[answer.crossing])
        if cut is None or cut >= magnitude - _SLACK:
            return answer, grid
        magnitude = cut


def _magnitude(amounts: Floats) -> int | None:
    """The least k with sum(amounts) < 2**k, even if the sum overflows. None if it is 0."""
    largest = float(amounts.max(initial=0))
    if largest == 0:
        return None
    shift = math.frexp(largest)[1]
    with np.errstate(under="ignore"):
        return shift + math.frexp(np.ldexp(amounts, -shift).sum())[1]
