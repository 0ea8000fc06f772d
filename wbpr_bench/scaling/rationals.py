"""Decimal and Fraction capacities, solved exactly as integers of any width.

They are scaled by their common denominator. If that passes 63 bits, the leading bits are solved
first, and each further round adds bits and solves the residual network (Gabow, 1985).
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from decimal import MAX_PREC, Context, Decimal
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wbpr_bench.certificate import certify_wide
from wbpr_bench.errors import InputError
from wbpr_bench.network import Amounts, Ids, Mask
from wbpr_bench.solvers.answer import Answer

Wide = NDArray[np.object_]  # Of Python's integers.
Solve = Callable[[Ids, Ids, Amounts], Answer]

UNROUNDED = Context(prec=MAX_PREC)
_MAX_BITS = 4096  # The time grows with the square of this.
_BITS = 61  # No round's flow reaches 2**_BITS.


class TooWideError(InputError):
    def __init__(self, *_: object) -> None:
        super().__init__(
            f"over their common denominator, the capacities pass {_MAX_BITS:,} bits; pass floats"
        )


@dataclass(frozen=True, eq=False)
class ExactAnswer:
    """As an Answer, in the capacities' own type."""

    tails: Ids
    heads: Ids
    capacities: Wide
    terminals: tuple[int, int]
    denominator: int
    decimal: bool  # If so, the denominator is a power of ten.
    total: int
    units: Wide
    source_side: Mask

    @property
    def value(self) -> Decimal | Fraction:
        return self._amount(self.total)

    @cached_property
    def flow(self) -> NDArray[np.object_]:
        return np.array(list(map(self._amount, self.units)), object)

    def certify(self) -> None:
        arcs = self.tails, self.heads, self.capacities
        certify_wide(*arcs, self.terminals, self.total, self.units, self.source_side)

    @cached_property
    def _places(self) -> int:
        return len(str(self.denominator)) - 1

    def _amount(self, units: int) -> Decimal | Fraction:
        if self.decimal:
            return Decimal(units).scaleb(-self._places, UNROUNDED)
        return Fraction(units, self.denominator)


def solve_exactly(
    solve: Solve, tails: Ids, heads: Ids, amounts: NDArray[np.object_], terminals: tuple[int, int]
) -> ExactAnswer:
    """`amounts` holds int, Fraction, Decimal and math.inf."""
    finite = amounts != math.inf
    decimal = not any(isinstance(amount, Fraction) for amount in amounts)
    units, denominator = _scaled(amounts[finite].tolist(), decimal)
    bound = sum(units) + 1  # Above any finite flow.
    if bound.bit_length() > _MAX_BITS:
        raise TooWideError
    capacities = np.full(len(amounts), 2 * bound, object)
    capacities[finite] = units
    total, flow, side = _solve_by_bits(solve, tails, heads, capacities, (2 * bound).bit_length())
    if total >= bound:
        raise OverflowError("the maximum flow is unbounded")
    return ExactAnswer(tails, heads, capacities, terminals, denominator, decimal, total, flow, side)


def _scaled(amounts: list[Any], decimal: bool) -> tuple[list[int], int]:
    exponents = [int(a.as_tuple().exponent) for a in amounts if isinstance(a, Decimal)]
    if max(map(abs, exponents), default=0) * math.log2(10) > _MAX_BITS:
        raise TooWideError
    ratios = [amount.as_integer_ratio() for amount in amounts]
    denominator: int = 10 ** -min([0, *exponents])
    for own in () if decimal else {own for _, own in ratios}:
        denominator = math.lcm(denominator, own)
        if denominator.bit_length() > _MAX_BITS:
            raise TooWideError
    return [numerator * (denominator // own) for numerator, own in ratios], denominator


def _solve_by_bits(
    solve: Solve, tails: Ids, heads: Ids, capacities: Wide, bits: int
) -> tuple[int, Wide, Mask]:
    """A round adds less than 2**step to each arc of the last cut, and so to the flow."""
    arcs = len(tails)
    step = _BITS - arcs.bit_length()
    shift = max(0, bits - _BITS)
    answer = solve(tails, heads, (capacities >> shift).astype(np.int64))
    total, flow = answer.value, answer.flow.astype(object)
    both_ways = np.append(tails, heads), np.append(heads, tails)
    while shift:
        added = min(step, shift)
        shift, total, flow = shift - added, total << added, flow << added
        residual = np.append((capacities >> shift) - flow, flow)
        answer = solve(*both_ways, np.minimum(residual, 1 << _BITS).astype(np.int64))
        total += answer.value
        flow += (answer.flow[:arcs] - answer.flow[arcs:]).astype(object)
    return total, flow, answer.source_side
