"""`max_flow` and `max_matching` on arrays."""

from __future__ import annotations

from contextlib import suppress
from functools import cached_property, partial
from typing import Any, cast

from numpy.typing import ArrayLike, NDArray

from wbpr_bench import _native
from wbpr_bench.api.checks import NeedsHostError, OnGpu, OnHost, per_arc, whole
from wbpr_bench.devices.gpu_arrays import Gpu, as_cupy
from wbpr_bench.errors import InputError
from wbpr_bench.network import MAX_VERTICES, Amounts, Bipartite, Ids, Mask, Network, Problem
from wbpr_bench.scaling import floats
from wbpr_bench.scaling.rationals import ExactAnswer, solve_exactly
from wbpr_bench.solvers import registry
from wbpr_bench.solvers.answer import Answer
from wbpr_bench.solvers.contract import Settings, Threads
from wbpr_bench.solvers.kernels.adaptive import Adaptive
from wbpr_bench.solvers.kernels.device_answer import FlowAnswer, MatchingAnswer
from wbpr_bench.solvers.kernels.device_problem import ResidentBipartite, ResidentNetwork
from wbpr_bench.solvers.meter import Meter


class FlowResult:
    """A maximum flow. `flow` and `source_side` are computed on first use."""

    value: Any  # Of the capacities' type, and exact unless that is float.

    def __init__(
        self,
        answer: Answer | FlowAnswer | ExactAnswer,
        grid: floats.Grid | None = None,
        gpu: Gpu | None = None,
    ) -> None:
        self._answer: Any = answer  # Only an Answer comes with a grid.
        self._grid, self._gpu = grid, gpu  # A host's answer is moved to `gpu`.
        self.value = grid.value(cast(Answer, answer)) if grid else answer.value

    @cached_property
    def flow(self) -> NDArray[Any]:
        """The flow on each input arc, in input order. None enters the source."""
        return _moved(self._grid.flow(self._answer) if self._grid else self._answer.flow, self._gpu)

    @cached_property
    def source_side(self) -> Mask:
        """For each vertex, whether the source reaches it in the residual graph."""
        return _moved(self._answer.source_side, self._gpu)

    def certify(self) -> None:
        """Checks capacities, conservation and a cut of equal value, and raises if any fails."""
        self._answer.certify()

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (_on_host(self._answer), self._grid)

    def __repr__(self) -> str:
        return f"FlowResult(value={self.value!r})"


class MatchingResult:
    """A maximum matching."""

    def __init__(self, answer: Answer | MatchingAnswer, gpu: Gpu | None = None) -> None:
        self._answer, self._gpu = answer, gpu
        self.size = answer.value

    @cached_property
    def pairs(self) -> Ids:
        """The matched (left, right) vertices, with shape (size, 2)."""
        return _moved(self._answer.witness(), self._gpu)

    def certify(self) -> None:
        """Checks that the pairs are a matching and that none is larger, and raises if not."""
        self._answer.certify()

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (_on_host(self._answer),)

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

    Vertices are numbered from 0. Parallel arcs add up, and self loops carry nothing. One number may
    stand for every capacity. Integers, Decimals and Fractions give an exact answer. Floats, which
    may be infinite, give a value that is at most len(tails) * 2**-52 of itself too low. Raises
    ValueError for bad input, and OverflowError for a value that is unbounded or an integer past
    2**63 - 1. If any array is on a GPU, so are the result's, unless they hold objects.
    """
    settings = _settings(device, threads)
    gpu, arrays = as_cupy((tails, heads, capacities))
    if gpu and _stays_on_gpu(variant, device):
        with gpu.made_current(), suppress(NeedsHostError, _native.CapacityOverflow):
            opened = Adaptive().open(settings)
            arcs, clipped = _checked_arcs(OnGpu(opened, settings.threads), arrays, source, sink)
            network = ResidentNetwork(*arcs, clipped=clipped)
            return FlowResult(FlowAnswer(opened, network, gpu.made_current))
    arrays = list(map(gpu.download, arrays)) if gpu else arrays
    arcs, clipped = _checked_arcs(OnHost(settings.threads), arrays, source, sink)
    vertices, starts, ends, amounts, source, sink = arcs

    def solve_arcs(starts: Ids, ends: Ids, units: Amounts) -> Answer:
        network = Network(vertices, starts, ends, units, source, sink, clipped=clipped)
        return _solve(network, variant, settings)

    if amounts.dtype.kind == "O":
        return FlowResult(solve_exactly(solve_arcs, starts, ends, amounts, (source, sink)))
    solve = partial(solve_arcs, starts, ends)
    if amounts.dtype.kind == "f":
        return FlowResult(*floats.solve_on_grid(solve, amounts, starts == source), gpu)
    return FlowResult(solve(amounts), gpu=gpu)


def max_matching(
    left: ArrayLike,
    right: ArrayLike,
    variant: str = "cpu",
    device: str = "auto",
    threads: int | None = None,
) -> MatchingResult:
    """A maximum matching of the edges (left[i], right[i]). Each side numbers its own vertices."""
    settings = _settings(device, threads)
    gpu, arrays = as_cupy((left, right))
    if gpu and _stays_on_gpu(variant, device):
        with gpu.made_current(), suppress(NeedsHostError):
            opened = Adaptive().open(settings)
            graph = ResidentBipartite(*_checked_edges(OnGpu(opened, settings.threads), arrays))
            return MatchingResult(MatchingAnswer(opened, graph))
    arrays = list(map(gpu.download, arrays)) if gpu else arrays
    problem = Bipartite(*_checked_edges(OnHost(settings.threads), arrays))
    return MatchingResult(_solve(problem, variant, settings), gpu)


def _checked_arcs(
    check: OnHost | OnGpu, arrays: list[Any], source: int, sink: int
) -> tuple[tuple[int, Any, Any, Any, int, int], bool]:
    """A network's fields in order, and whether a capacity was clipped."""
    tails, tail_span = check.ids(arrays[0], "tails")
    heads, head_span = check.ids(arrays[1], "heads")
    amounts, clipped = check.capacities(per_arc(arrays[2], len(tails)))
    if not len(tails) == len(heads) == len(amounts):
        raise InputError("tails, heads and capacities must have the same length")
    source, sink = (whole(v, "source and sink", 0, MAX_VERTICES - 1) for v in (source, sink))
    if source == sink:
        raise InputError("the source and the sink are the same vertex")
    vertices = max(tail_span, head_span, source + 1, sink + 1)
    return (vertices, tails, heads, amounts, source, sink), clipped


def _checked_edges(check: OnHost | OnGpu, arrays: list[Any]) -> tuple[int, int, Any, Any]:
    """A bipartite graph's fields in order."""
    left, left_count = check.ids(arrays[0], "left")
    right, right_count = check.ids(arrays[1], "right")
    if len(left) != len(right):
        raise InputError("left and right must have the same length")
    return left_count, right_count, left, right


def _stays_on_gpu(variant: str, device: str) -> bool:
    return variant == "adaptive" and device != "sim"


def _on_host(answer: Any) -> Any:
    """A pickle or a copy must open where there is no GPU."""
    return answer.on_host() if isinstance(answer, FlowAnswer | MatchingAnswer) else answer


def _moved(array: Any, gpu: Gpu | None) -> NDArray[Any]:
    moved: NDArray[Any] = gpu.upload(array) if gpu else array
    return moved


def _solve(problem: Problem, variant: str, settings: Settings) -> Answer:
    solver = registry.find(variant)
    solver.check_device(settings.device)
    return Answer(problem, solver.prepare(problem, settings)(Meter()))


def _settings(device: str, threads: int | None) -> Settings:
    if device not in ("auto", "cuda", "sim"):
        raise InputError(f"unknown device {device!r}; choose from auto, cuda, sim")
    team = Threads() if threads is None else Threads(whole(threads, "threads", 1, 4096))
    return Settings(device, threads=team)
