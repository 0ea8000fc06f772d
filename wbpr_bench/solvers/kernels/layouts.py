"""Puts a problem on a device, in one of the layouts of cuda/.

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
from wbpr_bench.devices.contract import WARP, Memory
from wbpr_bench.network import MAX_CAPACITY, Amounts, Bipartite, Network, Problem
from wbpr_bench.solvers.kernels.device_problem import DeviceBipartite, DeviceNetwork, private_copy
from wbpr_bench.solvers.kernels.workspace import Workspace
from wbpr_bench.solvers.meter import BUILDING

Layout = Literal["rcsr", "bcsr"]
Words = NDArray[np.uint32]

_NONE = 2**32 - 1
_SHORTEST_CHUNK = 8
_INPUT = ("tails", "heads", "capacities")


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
        space.set(arc_count=slots, chunk=_chunk(slots, n))
        space.free("spare_pairs")
        space.allocate(residual=(slots, f"u{built.bits // 8}"))
        space.report(f"forward_rcsr_{built.bits}")
        space.free(*_INPUT)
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
        space.set(arc_count=slots, chunk=_chunk(slots, n))
        space.allocate(arcs=(slots, np.uint32))
        space.report("fill_bcsr")
        space.free("index", *_sort_space(space, m))
        space.allocate(height=(n, np.uint32), excess=(n, np.int64))
        bits, survey = _sum_bcsr(space, slots, built.bits)
        space.free(*_INPUT)
        _add_queue(space, n, survey.total, survey.largest)
    return Built(built.supply, bits)


def build_linked(space: Workspace, network: Network | DeviceNetwork) -> Built:
    """Frees each array before the next is allocated. With narrow arcs, that keeps the peak at 32
    bytes for each input arc."""
    n, m = network.vertices, len(network.tails)
    _upload_ends(space, network)
    _copy_capacities(space, network)
    with space.meter.phase(BUILDING):
        space.allocate(
            rows=(4 * n, np.uint32),
            excess=(n, np.int64),
            degrees=(n, np.uint32),
            table=edge_table(m),
            firsts=(-(-m // 32), np.uint64),
            block_sums=_block_sums(space),
        )
        counted = space.report("count_linked")
        supply, slots = _supply(counted), counted.slots
        head_shift = 63 - (n - 1).bit_length()
        position_shift = min(32, head_shift - (counted.largest - 1).bit_length())
        bits = 32 if counted.capacity_bits <= position_shift else 64
        space.set(head_shift=head_shift, position_shift=position_shift)
        space.set(arc_count=slots, chunk=_chunk(slots, n))
        space.free("degrees", "block_sums")
        if bits == 64:
            space.allocate(residual=(slots, np.uint64))
            if space.report("sum_wide").overflow:
                raise _native.CapacityOverflow
            space.free("capacities")
        space.free("table")
        space.allocate(arcs=(slots, np.uint64))
        survey = space.report(f"fill_linked_{bits}")
        space.free(*_INPUT)
        if isinstance(network, Network):  # Its flow is recovered on the host, without these.
            space.free("firsts")
        _add_queue(space, n, survey.total, survey.largest)
    return Built(supply, bits)


def build_bipartite(space: Workspace, graph: Bipartite | DeviceBipartite, swapped: bool) -> None:
    """If `swapped`, the right side is laid out as the left."""
    n, slots = graph.left_count + graph.right_count, 2 * len(graph.left)
    if swapped:
        _upload_edges(space, graph.right, graph.left, graph.right_count)
    else:
        _upload_edges(space, graph.left, graph.right, graph.left_count)
    with space.meter.phase(BUILDING):
        space.allocate(
            rows=(4 * n, np.uint32),
            arcs=(slots + slots % 4, np.uint32),
            degrees=(n, np.uint32),
            block_sums=_block_sums(space),
        )
        space.set(vertices=n, arc_count=slots, chunk=_chunk(slots, n))
        survey = space.report("bipartite")
        space.free(*_INPUT, "degrees", "block_sums")
        _add_queue(space, n, survey.total, survey.largest)


def edge_table(arcs: int) -> tuple[int, type]:
    """The length and type of the hash table of cuda/layouts/edge_table.cuh."""
    return arcs + arcs // 2 + 1, np.uint32


def matching_size(space: Workspace) -> int:
    with space.meter.phase(BUILDING):
        return space.report("count_pairs").total


def flow_value(space: Workspace, built: Built) -> int:
    """The capacity out of the source, less the excess that could not reach the sink."""
    with space.meter.phase(BUILDING):
        return built.supply - space.report("sum_excess").total


def list_pairs(space: Workspace, size: int, swapped: bool) -> Memory:
    """The ends of the matched pairs, one pair after another."""
    space.allocate(output=(2 * size, np.int32), block_sums=_block_sums(space))
    space.report("pairs_swapped" if swapped else "pairs")
    return space.memory["output"]


def download_rows(space: Workspace) -> Rows:
    reversed_too = "index" in space.memory
    index = space.download("index") if reversed_too else np.zeros(0, np.uint32)
    return Rows(reversed_too, space.download("rows"), space.download("arcs"), index)


def read_linked_preflow(space: Workspace, network: Network) -> Amounts:
    """The preflow on each input arc, from the linked rows in `space`."""
    wide, numbers = "residual" in space.memory, space.arguments.numbers
    return _native.read_linked_preflow(
        network,
        space.download("rows"),
        space.download("arcs"),
        space.download("residual") if wide else np.zeros(0, np.uint64),
        numbers["position_shift"],
        numbers["head_shift"],
    )


def _upload_ends(space: Workspace, network: Network | DeviceNetwork) -> None:
    with space.meter.phase("upload"):
        space.upload(tails=network.tails, heads=network.heads)
    space.set(input_count=len(network.tails), left_count=_NONE, vertices=network.vertices)
    space.set(source=network.source, sink=network.sink)


def _copy_capacities(space: Workspace, network: Network | DeviceNetwork) -> None:
    """Makes a copy that kernels may change, which an upload need not be."""
    with space.meter.phase("upload"):
        if isinstance(network, Network):
            space.allocate(capacities=(len(network.capacities), np.int64))
            space.overwrite("capacities", network.capacities)
        else:
            given = network.capacities
            space.upload(capacities=private_copy(space.device, given.array, given.address, 64)[0])


def _upload_edges(space: Workspace, left: Any, right: Any, left_count: int) -> None:
    with space.meter.phase("upload"):
        space.upload(tails=left, heads=right)
    space.set(input_count=len(left), left_count=left_count)


def _upload_network(space: Workspace, problem: Problem) -> tuple[int, int]:
    """Returns the numbers of vertices and of arcs. A matching is read as its unit network."""
    if isinstance(problem, Network):
        _upload_ends(space, problem)
        with space.meter.phase("upload"):
            space.upload(capacities=problem.capacities)
        return problem.vertices, len(problem.tails)
    inner = problem.left_count + problem.right_count
    _upload_edges(space, problem.left, problem.right, problem.left_count)
    space.set(vertices=inner + 2, source=inner, sink=inner + 1)
    return inner + 2, len(problem.left) + inner


def _block_sums(space: Workspace) -> tuple[int, type]:
    return space.device.shape.blocks, np.uint32


def _sort_space(space: Workspace, pairs: int) -> dict[str, tuple[int, type]]:
    """The arrays that cuda/layouts/sort.cuh needs."""
    busy_warps = min(space.device.shape.warps, pairs // WARP + 1)
    return {
        "pairs": (pairs, np.uint64),
        "spare_pairs": (pairs, np.uint64),
        "digit_counts": (WARP * busy_warps, np.uint32),
        "block_sums": _block_sums(space),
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
    return Built(_supply(counted), 64 if counted.capacity_bits > 32 else 32)


def _supply(counted: Control) -> int:
    """Raises CapacityOverflow unless the supply fits 63 bits, in which case every excess does."""
    supply = (counted.total_high << 32) + counted.total
    if supply > MAX_CAPACITY or counted.overflow:
        raise _native.CapacityOverflow
    return supply


def _chunk(slots: int, vertices: int) -> int:
    """The length of the pieces that a search cuts rows into (cuda/pieces.cuh).

    It is a power of two of at least the mean degree, which keeps the search's queue at O(V).
    """
    return max(_SHORTEST_CHUNK, 1 << max(0, -(-slots // max(vertices, 1)) - 1).bit_length())


def _add_queue(space: Workspace, vertices: int, pieces: int, max_degree: int) -> None:
    size = max(vertices, pieces)
    space.allocate(queue=(size, np.uint64))
    space.set(queue_size=size, max_degree=max_degree)
