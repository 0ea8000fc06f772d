"""Puts a problem on a device, in one of the paper's layouts.

The arc arrays are uploaded as they are, and the kernels of cuda/layouts/ build the rows from them.
Each builder frees what it can before it allocates more, to keep the peak of memory low.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from wbpr_bench import _native
from wbpr_bench.devices.arguments import Control
from wbpr_bench.devices.contract import WARP
from wbpr_bench.network import MAX_CAPACITY, Network, Problem
from wbpr_bench.solvers.kernels.device_problem import DeviceNetwork
from wbpr_bench.solvers.kernels.workspace import Workspace
from wbpr_bench.solvers.meter import BUILDING

Layout = Literal["rcsr", "bcsr"]
Words = NDArray[np.uint32]

_NONE = 2**32 - 1
_SHORTEST_CHUNK = 8
INPUT = ("tails", "heads", "capacities")


@dataclass(frozen=True)
class Built:
    supply: int  # The capacity out of the source.
    bits: int  # Of a residual: 32 if every one fits, and otherwise 64.


@dataclass(frozen=True)
class Rows:
    """The arrays of RCSR or BCSR that never change. The host needs them to read the residuals."""

    reversed: bool
    offsets: Words
    heads: Words
    index: Words


def build_rcsr(space: Workspace, problem: Problem) -> Built:
    n, m = _upload_network(space, problem)
    with space.meter.phase(BUILDING):
        space.allocate(rows=(2 * n + 1, np.uint32), **_sort_space(space, m))
        counted = space.report("count_rcsr")
        built, slots = _supply_and_width(counted), counted.slots
        space.set(arc_count=slots, chunk=chunk_for(slots, n))
        space.free("spare_pairs")
        space.allocate(residual=(slots, f"u{built.bits // 8}"))
        space.report(f"forward_rcsr_{built.bits}")
        space.free(*INPUT)
        space.allocate(
            spare_pairs=(slots // 2, np.uint64),
            arcs=(slots, np.uint32),
            index=(slots // 2, np.uint32),
            height=(n, np.uint32),
            excess=(n, np.int64),
        )
        survey = space.report(f"reverse_rcsr_{built.bits}")
        space.free(*_sort_space(space, m))
        _add_queue(space, n, survey.total, survey.largest)
    return built


def build_bcsr(space: Workspace, problem: Problem) -> Built:
    n, m = _upload_network(space, problem)
    with space.meter.phase(BUILDING):
        space.allocate(rows=(n + 1, np.uint32), index=(n + 1, np.uint32), **_sort_space(space, m))
        counted = space.report("count_bcsr")
        built, slots = _supply_and_width(counted), counted.slots
        space.set(arc_count=slots, chunk=chunk_for(slots, n))
        space.allocate(arcs=(slots, np.uint32))
        space.report("fill_bcsr")
        space.free("index", *_sort_space(space, m))
        space.allocate(height=(n, np.uint32), excess=(n, np.int64))
        bits, survey = _sum_bcsr(space, slots, built.bits)
        space.free(*INPUT)
        _add_queue(space, n, survey.total, survey.largest)
    return Built(built.supply, bits)


def flow_value(space: Workspace, built: Built) -> int:
    """The capacity out of the source, less the excess that could not reach the sink."""
    with space.meter.phase(BUILDING):
        return built.supply - space.report("sum_excess").total


def download_rows(space: Workspace) -> Rows:
    reversed_too = "index" in space.memory
    index = space.download("index") if reversed_too else np.zeros(0, np.uint32)
    return Rows(reversed_too, space.download("rows"), space.download("arcs"), index)


def upload_ends(space: Workspace, network: Network | DeviceNetwork) -> None:
    with space.meter.phase("upload"):
        space.upload(tails=network.tails, heads=network.heads)
    space.set(input_count=len(network.tails), left_count=_NONE, vertices=network.vertices)
    space.set(source=network.source, sink=network.sink)


def upload_edges(space: Workspace, left: Any, right: Any, left_count: int) -> None:
    with space.meter.phase("upload"):
        space.upload(tails=left, heads=right)
    space.set(input_count=len(left), left_count=left_count)


def _upload_network(space: Workspace, problem: Problem) -> tuple[int, int]:
    """Returns the numbers of vertices and of arcs. A matching is read as its unit network."""
    if isinstance(problem, Network):
        upload_ends(space, problem)
        with space.meter.phase("upload"):
            space.upload(capacities=problem.capacities)
        return problem.vertices, len(problem.tails)
    inner = problem.left_count + problem.right_count
    upload_edges(space, problem.left, problem.right, problem.left_count)
    space.set(vertices=inner + 2, source=inner, sink=inner + 1)
    return inner + 2, len(problem.left) + inner


def block_sums(space: Workspace) -> tuple[int, type]:
    return space.device.shape.blocks, np.uint32


def _sort_space(space: Workspace, pairs: int) -> dict[str, tuple[int, type]]:
    """The arrays that cuda/layouts/sort.cuh needs."""
    busy_warps = min(space.device.shape.warps, pairs // WARP + 1)
    return {
        "pairs": (pairs, np.uint64),
        "spare_pairs": (pairs, np.uint64),
        "digit_counts": (WARP * busy_warps, np.uint32),
        "block_sums": block_sums(space),
    }


def _sum_bcsr(space: Workspace, slots: int, bits: int) -> tuple[int, Control]:
    """Sums the capacities in residuals of `bits`, and again in 64 bits if a sum did not fit.

    Returns the bits that were enough, and what the kernel reported.
    """
    for tried in range(bits, 65, 32):
        space.allocate(residual=(slots, f"u{tried // 8}"))
        if not (reported := space.report(f"sum_bcsr_{tried}")).overflow:
            return tried, reported
        space.free("residual")
    raise _native.CapacityOverflow


def _supply_and_width(counted: Control) -> Built:
    return Built(checked_supply(counted), 64 if counted.capacity_bits > 32 else 32)


def checked_supply(counted: Control) -> int:
    """Raises CapacityOverflow unless the supply fits 63 bits, in which case every excess does."""
    supply = (counted.total_high << 32) + counted.total
    if supply > MAX_CAPACITY or counted.overflow:
        raise _native.CapacityOverflow
    return supply


def chunk_for(slots: int, vertices: int) -> int:
    """The length of the pieces that a search cuts rows into (cuda/pieces.cuh).

    It is a power of two of at least the mean degree, which keeps the search's queue at O(V).
    """
    return max(_SHORTEST_CHUNK, 1 << max(0, -(-slots // max(vertices, 1)) - 1).bit_length())


def _add_queue(space: Workspace, vertices: int, pieces: int, max_degree: int) -> None:
    size = max(vertices, pieces)
    space.allocate(queue=(size, np.uint64))
    space.set(queue_size=size, max_degree=max_degree)
