"""Reads what a user's function returns: a number, or an object like our own results."""

from __future__ import annotations

from collections.abc import Mapping, Set
from contextlib import suppress
from numbers import Number
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wbpr_bench.errors import UserCodeError, WrongAnswerError
from wbpr_bench.network import Amounts, Bipartite, Ids, Network


def value_of(result: Any) -> int:
    """Raises UserCodeError if the result has no value, and WrongAnswerError unless it is whole."""
    value = result
    if not _is_number(value):
        value = getattr(result, "value", None)
    if value is None and not hasattr(result, "shape"):  # An array's size is not an answer.
        value = getattr(result, "size", None)
    if not _is_number(value):
        raise UserCodeError(
            f"the function returned {type(result).__name__}; it must return a number, or an object "
            "that has `value` and perhaps `flow`, or `size` and perhaps `pairs`"
        )
    with suppress(ValueError, OverflowError, TypeError):
        if value == int(value):
            return int(value)
    raise WrongAnswerError(f"the value is {value}, but all capacities are whole numbers")


def checked_flow(flow: Any, network: Network) -> Amounts:
    if (array := _integers(flow, "flow")).shape != network.tails.shape:
        raise WrongAnswerError(
            f"the flow has the shape {array.shape}, but there are {len(network.tails):,} arcs"
        )
    return array


def checked_pairs(pairs: Any, graph: Bipartite) -> Ids:
    pairs = pairs.items() if isinstance(pairs, Mapping) else pairs
    array = _integers(list(pairs) if isinstance(pairs, Set) else pairs, "pairs")
    if array.size and (array.ndim != 2 or array.shape[1] != 2):
        raise WrongAnswerError(f"the pairs have the shape {array.shape}, and not (size, 2)")
    # The certificate refuses a vertex that does not exist, which a narrower type must not hide.
    most = max(graph.left_count, graph.right_count)
    return array.reshape(-1, 2).clip(-1, most).astype(np.int32)


def _is_number(value: Any) -> bool:
    return isinstance(value, Number) or getattr(value, "shape", None) == ()


def _integers(given: Any, name: str) -> NDArray[np.int64]:
    is_on_gpu = hasattr(given, "__cuda_array_interface__") and hasattr(given, "get")
    with suppress(ValueError, TypeError, OverflowError), np.errstate(invalid="ignore"):
        array = np.asarray(given.get() if is_on_gpu else given)
        whole = array.astype(np.int64, order="C")
        if array.dtype.kind in "biufO" and (whole == array).all():
            return whole
    raise WrongAnswerError(f"`{name}` must be an array of whole numbers")
