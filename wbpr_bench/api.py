"""`max_flow` and `max_matching` on arrays."""

from __future__ import annotations

import operator
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from wbpr_bench import floats
from wbpr_bench.errors import InputError
from wbpr_bench.meter import Meter
from wbpr_bench.network import (
    MAX_CAPACITY,
    MAX_VERTICES,
    Amounts,
    Bipartite,
    Ids,
    Mask,
    Network,
    Problem,
    checked_ids,
)
from wbpr_bench.solvers import registry
from wbpr_bench.solvers.answer import Answer
from wbpr_bench.solvers.contract import Settings, Threads


class FlowResult:
    """A maximum flow. `flow` and `source_side` are computed on first use."""

    value: Any  # An exact int for integer capacities, and a float for floats.

    def __init__(self, answer: Answer, grid: floats.Grid | None = None) -> None:
        self._answer, self._grid = answer, grid
        self.value = grid.value(answer) if grid else answer.value

    @cached_property
    def flow(self) -> NDArray[Any]:
        """The flow on each input arc, in input order. None enters the source."""
        return self._grid.flow(self._answer) if self._grid else self._answer.flow

    @property
    def source_side(self) -> Mask:
        """For each vertex, whether the source reaches it in the residual graph."""
        return self._answer.source_side

    def certify(self) -> None:
        """Checks capacities, conservation and a cut of equal value, and raises if any fails."""
        self._answer.certify()

    def __repr__(self) -> str:
        return f"FlowResult(value={self.value!r})"


class MatchingResult:
    """A maximum matching."""

    def __init__(self, answer: Answer) -> None:
        self._answer = answer
        self.size = answer.value

    @property
    def pairs(self) -> Ids:
        """The matched (left, right) vertices, with shape (size, 2)."""
        return self._answer.witness()

    def certify(self) -> None:
        """Checks that the pairs are a matching and that none is larger, and raises if not."""
        self._answer.certify()

    def __repr__(self) -> str:
        return f"MatchingResult(size={self.size})"


def max_flow(
    tails: ArrayLike,
    heads: ArrayLike,
    capacities: ArrayLike,
    source: int,
    sink: int,
    variant: str = "cpu",
    device: str = "auto",
    threads: int | None = None,
) -> FlowResult:
    """The maximum flow from `source` to `sink` over the arcs tails[i] -> heads[i].

    Vertices are numbered from 0. Parallel arcs add up, and self loops carry nothing. Integer
    capacities give an exact answer. Floats, which may be infinite, give a value that is at most
    len(tails) * 2**-52 of itself too low. Raises ValueError for bad input, and OverflowError for a
    value that is unbounded or past 2**63 - 1.
    """
    settings = _settings(device, threads)
    (tails, tail_span), (heads, head_span) = (
        checked_ids(tails, "tails"),
        checked_ids(heads, "heads"),
    )
    amounts, clipped = _checked_capacities(capacities)
    if not len(tails) == len(heads) == len(amounts):
        raise InputError("tails, heads and capacities must have the same length")
    source, sink = (_whole(v, "source and sink", 0, MAX_VERTICES - 1) for v in (source, sink))
    if source == sink:
        raise InputError("the source and the sink are the same vertex")
    vertices = max(tail_span, head_span, source + 1, sink + 1)

    def solve(units: Amounts) -> Answer:
        network = Network(vertices, tails, heads, units, source, sink, clipped=clipped)
        return _solve(network, variant, settings)

    if amounts.dtype.kind == "f":
        return FlowResult(*floats.solve_on_grid(solve, amounts, tails == source))
    return FlowResult(solve(amounts))


def max_matching(
    left: ArrayLike,
    right: ArrayLike,
    variant: str = "cpu",
    device: str = "auto",
    threads: int | None = None,
) -> MatchingResult:
    """A maximum matching of the edges (left[i], right[i]). Each side numbers its own vertices."""
    settings = _settings(device, threads)
    (left, left_count), (right, right_count) = (
        checked_ids(left, "left"),
        checked_ids(right, "right"),
    )
    if len(left) != len(right):
        raise InputError("left and right must have the same length")
    return MatchingResult(
        _solve(Bipartite(left_count, right_count, left, right), variant, settings)
    )


def _solve(problem: Problem, variant: str, settings: Settings) -> Answer:
    solver = registry.find(variant)
    solver.check_device(settings.device)
    return Answer(problem, solver.prepare(problem, settings)(Meter()))


def _settings(device: str, threads: int | None) -> Settings:
    if device not in ("auto", "cuda", "sim"):
        raise InputError(f"unknown device {device!r}; choose from auto, cuda, sim")
    team = Threads() if threads is None else Threads(_whole(threads, "threads", 1, 4096))
    return Settings(device, threads=team)


def _whole(value: Any, what: str, least: int, most: int) -> int:
    if hasattr(value, "__index__") and least <= operator.index(value) <= most:
        return operator.index(value)
    raise InputError(f"{what} must be given as integers from {least} to {most:,}, not {value!r}")


def _checked_capacities(values: ArrayLike) -> tuple[NDArray[Any], bool]:
    """A private int64 or float64 copy, and whether an integer had to be clipped to fit."""
    array = np.asarray(values)
    if array.ndim != 1:
        raise InputError("capacities must be one-dimensional")
    # NumPy turns a list that holds an integer past 63 bits into floats or objects.
    if array.dtype.kind == "O" or (array.dtype.kind == "f" and isinstance(values, list | tuple)):
        exact = np.array(values, dtype=object)
        kinds = set(map(type, exact))
        if all(issubclass(kind, int | np.integer) for kind in kinds):
            array = exact
        elif all(issubclass(kind, int | float | np.integer | np.floating) for kind in kinds):
            array = exact.astype(float)
        else:
            raise InputError("capacities must be integers or floats")
    elif array.dtype.kind not in "iubf":
        raise InputError("capacities must be integers or floats")
    if not array.min(initial=0) >= 0:
        raise InputError("capacities must not be negative or NaN")
    if array.dtype.kind == "f":
        return array.astype(float), False
    if not np.can_cast(array.dtype, np.int64) and array.max(initial=0) > MAX_CAPACITY:
        return np.minimum(array, MAX_CAPACITY).astype(np.int64), True
    return array.astype(np.int64), False
