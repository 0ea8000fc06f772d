"""A file's floats, when their flow does not fit 63 bits in units of their last decimal place.

As in floats.py, but on a grid of a power of ten, so that short decimals stay exact. Capacities are
rounded down, so the flow is feasible, and the maximum is above it by at most what the cut lost.
"""

from __future__ import annotations

from dataclasses import replace

from wbpr_bench.formats.core.numerals import INFINITE, Written, count_rounded, magnitude, on_grid
from wbpr_bench.network import Network, Problem
from wbpr_bench.solvers.answer import Answer, certified_answer

_DIGITS = 18  # A bound on the flow is scaled to just under 10**_DIGITS,
_SLACK = 1  # and a cut that leaves room for more places than this is a better bound.


def fitted(problem: Problem) -> Problem:
    """The problem itself if its flow fits, and otherwise on a grid where it does.

    This may take solves of its own. The result's reading says to how many digits it holds.
    """
    if not isinstance(problem, Network) or (written := problem.written) is None:
        return problem
    exact = replace(problem, written=None)
    bounding = written[problem.tails == problem.source]
    if (bounding["exponent"] == INFINITE).any():
        bounding = written[written["exponent"] != INFINITE]
    places = _places(bounding, exact.decimals)
    while places < exact.decimals:
        units, clipped = on_grid(written, places)
        rounded = replace(exact, capacities=units, decimals=places, clipped=clipped)
        if (answer := _solved(rounded)) is None:  # It is unbounded.
            break
        cut = written[answer.crossing]
        finer = _places(cut, exact.decimals)
        # 63 bits hold most numbers of 19 digits too.
        if finer == exact.decimals or (finer == exact.decimals - 1 and _solved(exact)):
            break
        if finer <= places + _SLACK:
            return _with_digits(rounded, answer.value, count_rounded(cut, places))
        places = finer
    return exact


def _places(bounding: Written, most: int) -> int:
    size = magnitude(bounding)
    return most if size is None else min(most, _DIGITS - size)


def _solved(network: Network) -> Answer | None:
    try:
        return certified_answer(network)
    except OverflowError:
        return None


def _with_digits(network: Network, value: int, loss: int) -> Network:
    if not loss or network.reading is None:
        return network
    return replace(network, reading=replace(network.reading, digits=len(str(value // loss)) - 1))
