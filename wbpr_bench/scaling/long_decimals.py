"""A file's decimals, when their flow does not fit 63 bits in units of their last decimal place.

This works as floats.py does, but the unit is a power of ten, so that short decimals stay exact.
Capacities are rounded down, so the flow is feasible. The true maximum exceeds it by at most what
the arcs of the cut lost.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from wbpr_bench.formats.core.numerals import INFINITE, in_units
from wbpr_bench.network import Network, Problem, Written
from wbpr_bench.solvers.answer import Answer, certified_answer

_DIGITS = 18  # An upper bound on the flow is scaled to just under 10**_DIGITS.
_SLACK = 1  # If the cut allows more extra places than this, it becomes the bound for another solve.


def fit_63_bits(problem: Problem) -> tuple[Problem, bool]:
    """Returns a problem whose flow fits 63 bits, and whether the capacities were rounded for that.

    This may take solves of its own. The result's `reading` says to how many digits its value holds.
    """
    if not isinstance(problem, Network) or (written := problem.written) is None:
        return problem, False
    exact = replace(problem, written=None)
    bounding = written[problem.tails == problem.source]
    if (bounding["exponent"] == INFINITE).any():
        bounding = written[written["exponent"] != INFINITE]
    places = _places(bounding, exact.decimals)
    while places < exact.decimals:
        units, clipped = in_units(written, places)
        rounded = replace(exact, capacities=units, decimals=places, clipped=clipped)
        if (answer := _solved(rounded)) is None:  # It is unbounded.
            break
        cut = written[answer.crossing]
        finer = _places(cut, exact.decimals)
        # 63 bits hold most numbers of 19 digits too.
        if finer == exact.decimals or (finer == exact.decimals - 1 and _solved(exact)):
            break
        if finer <= places + _SLACK:
            return _with_digits(rounded, answer.value, _count_rounded(cut, places)), True
        places = finer
    return exact, False


def _places(bounding: Written, most: int) -> int:
    """How many decimal places, up to `most`, leave the sum of `bounding` with _DIGITS digits."""
    bounding = bounding[bounding["digits"] > 0]
    if not len(bounding):
        return most
    top = int(bounding["exponent"].max())
    with np.errstate(under="ignore"):
        total = (bounding["digits"] * 10.0 ** (bounding["exponent"] - top)).sum()
    return min(most, _DIGITS - (top + math.floor(math.log10(total)) + 1))


def _count_rounded(numbers: Written, places: int) -> int:
    """How many of the numbers may have been rounded down. Each has lost less than one unit."""
    finer = (numbers["exponent"] < -places) & (numbers["digits"] > 0)
    return int(np.count_nonzero(finer | (numbers["digits"] >= 10**18)))


def _solved(network: Network) -> Answer | None:
    try:
        return certified_answer(network)
    except OverflowError:
        return None


def _with_digits(network: Network, value: int, loss: int) -> Network:
    if not loss or network.reading is None:
        return network
    return replace(network, reading=replace(network.reading, digits=len(str(value // loss)) - 1))
