"""`max_flow` and `max_matching` on arrays."""

from __future__ import annotations

import warnings
from contextlib import suppress
from functools import partial
from typing import Any

from numpy.typing import ArrayLike

from wbpr_bench import _native, devices
from wbpr_bench.api.checks import NeedsHostError, OnGpu, OnHost, checked_integer, per_arc
from wbpr_bench.api.results import FlowResult, MatchingResult
from wbpr_bench.devices.cuda_setup import first_capability
from wbpr_bench.devices.gpu_arrays import as_cupy
from wbpr_bench.errors import InputError
from wbpr_bench.network import MAX_VERTICES, Amounts, Bipartite, Ids, Network, Problem
from wbpr_bench.scaling.floats import solve_floats
from wbpr_bench.scaling.rationals import solve_rationals
from wbpr_bench.solvers import registry
from wbpr_bench.solvers.answer import Answer
from wbpr_bench.solvers.contract import Settings, Threads
from wbpr_bench.solvers.kernels.adaptive import Adaptive
from wbpr_bench.solvers.kernels.device_answer import DeviceAnswer
from wbpr_bench.solvers.kernels.device_problem import DeviceBipartite, DeviceNetwork
from wbpr_bench.solvers.meter import Meter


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
    source, sink : int
        Two different vertices.
    variant : str
        The solver: "cpu", "adaptive", or any other that `wbpr-bench list` shows.
    device : {"auto", "cuda", "sim"}
        Where a kernel variant runs. "auto" takes a GPU if there is one, and otherwise `sim`. It
        gives a RuntimeWarning if there is a GPU that cannot be used.
    threads : int, optional
        How many host threads may be used. By default, one for each core.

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
    gpu, (*arrays, source, sink) = as_cupy((tails, heads, capacities, source, sink))
    source, sink = map(gpu.download, (source, sink)) if gpu else (source, sink)
    settings, where = _settings(variant, device, threads)
    if gpu and _stays_on_gpu(variant, device):
        with gpu.made_current(), suppress(NeedsHostError, _native.CapacityOverflow):
            opened = Adaptive().open(settings)
            arcs, clipped = _checked_arcs(OnGpu(opened, settings.threads), arrays, source, sink)
            network = DeviceNetwork(*arcs, clipped=clipped)
            return FlowResult(DeviceAnswer(opened, network, gpu.made_current), device=where)
    arrays = list(map(gpu.download, arrays)) if gpu else arrays
    arcs, clipped = _checked_arcs(OnHost(settings.threads), arrays, source, sink)
    vertices, starts, ends, amounts, source, sink = arcs

    def solve_arcs(starts: Ids, ends: Ids, units: Amounts) -> Answer:
        network = Network(vertices, starts, ends, units, source, sink, clipped=clipped)
        return _solve(network, variant, settings)

    if amounts.dtype.kind == "O":
        return FlowResult(*solve_rationals(solve_arcs, starts, ends, amounts), device=where)
    solve = partial(solve_arcs, starts, ends)
    if amounts.dtype.kind == "f":
        return FlowResult(*solve_floats(solve, amounts, starts == source), gpu, where)
    return FlowResult(solve(amounts), gpu=gpu, device=where)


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
        It has `size`, `pairs`, `device` and `certify()`. If either array is on a GPU, so is
        `pairs`.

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
    gpu, arrays = as_cupy((left, right))
    settings, where = _settings(variant, device, threads)
    if gpu and _stays_on_gpu(variant, device):
        with gpu.made_current(), suppress(NeedsHostError):
            opened = Adaptive().open(settings)
            graph = DeviceBipartite(*_checked_edges(OnGpu(opened, settings.threads), arrays))
            return MatchingResult(DeviceAnswer(opened, graph, gpu.made_current), device=where)
    arrays = list(map(gpu.download, arrays)) if gpu else arrays
    problem = Bipartite(*_checked_edges(OnHost(settings.threads), arrays))
    return MatchingResult(_solve(problem, variant, settings), gpu=gpu, device=where)


def _checked_arcs(
    check: OnHost | OnGpu, arrays: list[Any], source: int, sink: int
) -> tuple[tuple[int, Any, Any, Any, int, int], bool]:
    """Returns the positional fields of a Network, and whether any capacity was clipped."""
    tails, tail_span = check.ids(arrays[0], "tails")
    heads, head_span = check.ids(arrays[1], "heads")
    amounts, clipped = check.capacities(per_arc(arrays[2], len(tails)))
    if not len(tails) == len(heads) == len(amounts):
        raise InputError("tails, heads and capacities must have the same length")
    source, sink = (
        checked_integer(v, "source and sink", 0, MAX_VERTICES - 1) for v in (source, sink)
    )
    if source == sink:
        raise InputError("the source and the sink are the same vertex")
    vertices = max(tail_span, head_span, source + 1, sink + 1)
    return (vertices, tails, heads, amounts, source, sink), clipped


def _checked_edges(check: OnHost | OnGpu, arrays: list[Any]) -> tuple[int, int, Any, Any]:
    """Returns the positional fields of a Bipartite."""
    left, left_count = check.ids(arrays[0], "left")
    right, right_count = check.ids(arrays[1], "right")
    if len(left) != len(right):
        raise InputError("left and right must have the same length")
    return left_count, right_count, left, right


def _stays_on_gpu(variant: str, device: str) -> bool:
    return variant == "adaptive" and device != "sim"


def _solve(problem: Problem, variant: str, settings: Settings) -> Answer:
    return Answer(problem, registry.find(variant).prepare(problem, settings)(Meter()))


def _settings(variant: str, device: str, threads: int | None) -> tuple[Settings, str]:
    """Returns the solver's settings, and where it will run: on `host`, `cuda` or `sim`."""
    if device not in ("auto", "cuda", "sim"):
        raise InputError(f"unknown device {device!r}; choose from auto, cuda, sim")
    team = Threads() if threads is None else Threads(checked_integer(threads, "threads", 1, 4096))
    solver = registry.find(variant)
    solver.check_device(device)
    if solver.kind != "kernel":
        return Settings(threads=team), "host"
    choice = devices.choose(device)
    if choice.obstacle and first_capability():
        warnings.warn(
            f"{variant} runs on sim, thousands of times more slowly than on this machine's GPU, "
            f"because {choice.obstacle}",
            RuntimeWarning,
            stacklevel=3,
        )
    return Settings(choice.device, threads=team), choice.device
