"""`max_flow` and `max_matching` on arrays."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from numpy.typing import ArrayLike

from wbpr_bench import _native
from wbpr_bench.api.call import THREADS, Arcs, Call
from wbpr_bench.api.checks import NeedsHostError, OnGpu, OnHost, checked_terminals
from wbpr_bench.api.results import FlowResult, MatchingResult
from wbpr_bench.devices.gpu_arrays import as_cupy
from wbpr_bench.errors import InputError
from wbpr_bench.network import Bipartite
from wbpr_bench.solvers import cpu, registry
from wbpr_bench.solvers.answer import Answer
from wbpr_bench.solvers.kernels.adaptive import Adaptive
from wbpr_bench.solvers.kernels.device_answer import DeviceAnswer
from wbpr_bench.solvers.kernels.device_problem import DeviceBipartite, DeviceNetwork


def max_flow(
    tails: ArrayLike,
    heads: ArrayLike,
    capacities: ArrayLike,
    source: int | Iterable[int],
    sink: int | Iterable[int],
    variant: str = "cpu",
    device: str = "auto",
    threads: int | None = None,
) -> FlowResult:
    """Finds a maximum flow from `source` to `sink`, and a minimum cut.

    Parameters
    ----------
    tails, heads : array_like of int
        Arc i goes from tails[i] to heads[i]. Vertices are numbered from 0. Parallel arcs add up,
        and self loops carry nothing. The arrays may be on a GPU, and are never changed.
    capacities : array_like or number
        The capacity of each arc, or one number for all. Integers, Decimals and Fractions give an
        exact answer. Floats may be infinite. They give a value that is too low by at most
        len(tails) * 2**-52 of itself.
    source, sink : int or sequence of int
        One vertex each, or several. No vertex may be both.
    variant : str
        The solver: "cpu", "adaptive", or any other that `wbpr-bench list` shows.
    device : {"auto", "cuda", "sim"}
        Where a kernel variant runs. "auto" takes a GPU if there is one, and otherwise `sim`. It
        gives a RuntimeWarning if there is a GPU that cannot be used.
    threads : int, optional
        How many host threads may be used. By default, one for each core, up to a container's CPU
        quota. With more than one, which maximum flow is found may vary, but the cut never does.

    Returns
    -------
    FlowResult
        It has `value`, `flow`, `source_side`, `device` and `certify()`. If any argument is on a
        GPU, its arrays are CuPy arrays there, unless they hold Decimals or Fractions.

    Raises
    ------
    ValueError
        If an argument is not acceptable, or the variant is missing or cannot hold the problem.
    OverflowError
        If the flow is unbounded, or if the capacities are integers and the value exceeds 2**63 - 1.
    wbpr_bench.errors.DeviceError
        If a GPU is needed and cannot be used, or the graph does not fit on it.

    Examples
    --------
    >>> result = max_flow([0, 0, 1, 2], [1, 2, 3, 3], [3, 2, 2, 5], source=0, sink=3)
    >>> result.value
    4
    >>> result.flow.tolist()
    [2, 2, 2, 2]
    >>> result.source_side.tolist()
    [True, True, False, False]
    >>> result.certify()
    """
    if _are_usual(variant, device, threads) and (
        small := cpu.solve_small(tails, heads, capacities, source, sink)
    ):
        return FlowResult(Answer(*small), None, None, "host")
    gpu, (*arrays, source, sink) = as_cupy((tails, heads, capacities, source, sink))
    call = Call(variant, device, threads, gpu)
    sources, sinks = checked_terminals(*call.on_host([source, sink]))
    if gpu and call.keeps_arrays_on_gpu and len(sources) == len(sinks) == 1:
        with gpu.made_current(), suppress(NeedsHostError, _native.CapacityOverflow):
            opened = Adaptive().open(call.settings)
            arcs = Arcs.checked(OnGpu(opened, call.threads), arrays)
            vertices = max(arcs.vertices, sources[0] + 1, sinks[0] + 1)
            network = DeviceNetwork(
                vertices,
                arcs.tails,
                arcs.heads,
                arcs.capacities,
                sources[0],
                sinks[0],
                arcs.clipped,
            )
            return FlowResult(DeviceAnswer(opened, network, gpu.made_current), device=call.device)
    return call.max_flow(Arcs.checked(OnHost(call.threads), call.on_host(arrays)), sources, sinks)


def max_matching(
    left: ArrayLike,
    right: ArrayLike,
    variant: str = "cpu",
    device: str = "auto",
    threads: int | None = None,
) -> MatchingResult:
    """Finds a maximum matching of a bipartite graph.

    Parameters
    ----------
    left, right : array_like of int
        Edge i joins left[i] to right[i]. Each side numbers its own vertices from 0. A repeated edge
        counts once. The arrays may be on a GPU, and are never changed.
    variant, device, threads
        As for `max_flow`.

    Returns
    -------
    MatchingResult
        It has `size`, `pairs`, `cover`, `device` and `certify()`. If either array is on a GPU, so
        are the result's.

    Raises
    ------
    ValueError
        If an argument is not acceptable, or the variant is not installed.
    wbpr_bench.errors.DeviceError
        If a GPU is needed and cannot be used, or the graph does not fit on it.

    Examples
    --------
    >>> result = max_matching([0, 0, 1], [0, 1, 0])
    >>> result.size
    2
    >>> sorted(result.pairs.tolist())
    [[0, 1], [1, 0]]
    """
    if not isinstance(variant, str):
        raise InputError("max_matching takes no weights: its third argument names the variant")
    gpu, arrays = as_cupy((left, right))
    call = Call(variant, device, threads, gpu)
    if gpu and call.keeps_arrays_on_gpu:
        with gpu.made_current(), suppress(NeedsHostError):
            opened = Adaptive().open(call.settings)
            graph = DeviceBipartite(*_checked_edges(OnGpu(opened, call.threads), arrays))
            return MatchingResult(DeviceAnswer(opened, graph, gpu.made_current), None, gpu, "cuda")
    problem = Bipartite(*_checked_edges(OnHost(call.threads), call.on_host(arrays)))
    return MatchingResult(call.solve(problem), None, gpu, call.device)


def _are_usual(variant: object, device: object, threads: object) -> bool:
    """Whether a small problem can go straight to `cpu`. The options have not been checked."""
    if not (isinstance(variant, str) and isinstance(device, str)):
        return False
    has_threads = threads is None or (type(threads) is int and threads in THREADS)
    return registry.reads_arrays_in_place(variant) and device == "auto" and has_threads


def _checked_edges(check: OnHost | OnGpu, arrays: list[Any]) -> tuple[int, int, Any, Any]:
    """Returns the positional fields of a Bipartite."""
    left, left_count = check.ids(arrays[0], "left")
    right, right_count = check.ids(arrays[1], "right")
    if len(left) != len(right):
        raise InputError("left and right must have the same length")
    return left_count, right_count, left, right
