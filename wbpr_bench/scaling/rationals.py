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
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wbpr_bench.errors import InputError
from wbpr_bench.network import Amounts, Ids, WideNetwork
from wbpr_bench.solvers.answer import Answer, known_answer

Solve = Callable[[Ids, Ids, Amounts], Answer]

UNROUNDED = Context(prec=MAX_PREC)
_MAX_BITS = 4096  # The time grows with the square of this.
_BITS = 61  # No round's flow reaches 2**_BITS.


class TooWideError(InputError):
    def __init__(self, *_: object) -> None:
        super().__init__(
            f"over their common denominator, the capacities pass {_MAX_BITS:,} bits; pass floats"
        )


@dataclass(frozen=True)
class RationalScale:
    denominator: int  # The unit is 1 / denominator.
    decimal: bool  # Whether amounts are Decimals. If so, the denominator is a power of ten.

    def amount(self, units: int) -> Decimal | Fraction:
        if self.decimal:
            return Decimal(units).scaleb(-round(math.log10(self.denominator)), UNROUNDED)
        return Fraction(units, self.denominator)

    def flow(self, answer: Answer) -> NDArray[np.object_]:
        return np.array(list(map(self.amount, answer.flow)), object)


def solve_rationals(
    solve: Solve, tails: Ids, heads: Ids, amounts: NDArray[np.object_]
) -> tuple[Answer, RationalScale]:
    """`amounts` holds int, Fraction, Decimal and math.inf. `solve` knows the source and sink."""
    finite = amounts != math.inf
    decimal = not any(isinstance(amount, Fraction) for amount in amounts)
    units, denominator = _scaled(amounts[finite].tolist(), decimal)
    bound = sum(units) + 1  # Above any finite flow.
    if bound.bit_length() > _MAX_BITS:
        raise TooWideError
    capacities = np.full(len(amounts), 2 * bound, object)
    capacities[finite] = units
    answer = _solve_by_bits(solve, tails, heads, capacities, (2 * bound).bit_length())
    if answer.value >= bound:
        raise OverflowError("the maximum flow is unbounded")
    return answer, RationalScale(denominator, decimal)


def _scaled(amounts: list[Any], decimal: bool) -> tuple[list[int], int]:
    """Returns the amounts as multiples of one unit, and that unit's denominator."""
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


def _solve_by_bits(solve: Solve, tails: Ids, heads: Ids, capacities: Any, bits: int) -> Answer:
    """Each round reveals `step` more bits. That adds less than 2**step to each arc of the last cut,
    so the flow that it can add fits 63 bits."""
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
    last = answer.network
    network = WideNetwork(last.vertices, tails, heads, capacities, last.source, last.sink)
    return known_answer(network, total, flow, answer.source_side)
