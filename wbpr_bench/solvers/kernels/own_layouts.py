"""Puts a problem on a device in the layouts of `adaptive`, edits it there, and reads it back."""

from __future__ import annotations

import numpy as np

from wbpr_bench import _native
from wbpr_bench.devices.arguments import Control
from wbpr_bench.devices.contract import WARP, Memory
from wbpr_bench.network import Amounts, Bipartite, Ids, Network
from wbpr_bench.solvers.kernels import layouts
from wbpr_bench.solvers.kernels.device_problem import DeviceBipartite, DeviceNetwork, private_copy
from wbpr_bench.solvers.kernels.layouts import INPUT, Built, block_sums
from wbpr_bench.solvers.kernels.workspace import Workspace
from wbpr_bench.solvers.meter import BUILDING

_ARCS_PER_CURRENT_ARC = 128  # kWindow in cuda/adaptive/methods/linked_search.cuh.
# A network is reversed only if its sink's capacity is below its source's by one part in this many.
# When they are nearly equal, they do not say which way is quicker.
_REVERSING_MARGIN = 32


def build_linked(space: Workspace, network: Network | DeviceNetwork) -> Built:
    """Frees each array before the next is allocated. With narrow arcs, that keeps the peak at 32
    bytes for each input arc.

    Excess that finds no room in the sink costs the most. So if the sink has less capacity than the
    source, the network is reversed, and `supply` is then the sink's capacity.
    """
    n, m = network.vertices, len(network.tails)
    layouts.upload_ends(space, network)
    _copy_capacities(space, network)
    with space.meter.phase(BUILDING):
        space.allocate(
            rows=(2 * n, np.uint32),
            excess=(n, np.int64),
            degrees=(n, np.uint32),
            table=edge_table(m),
            firsts=(-(-m // WARP), np.uint64),
        )
        counted = space.report("count_linked")
        supply, slots = layouts.checked_supply(counted), counted.slots
        if counted.demand_sum < supply - supply // _REVERSING_MARGIN:
            supply = counted.demand_sum
            space.set(source=network.sink, sink=network.source, reversed=1)
            set_ends(space, space.memory["tails"], space.memory["heads"])
        bits = _choose_format(space, n, counted)
        space.free("degrees")
        if bits == 64:
            space.allocate(residual=(slots, np.uint64), block_sums=block_sums(space))
            if space.report("sum_wide").overflow:
                raise _native.CapacityOverflow
            space.free("capacities", "block_sums")
        space.free("table")
        space.allocate(arcs=(slots, np.uint64))
        space.report(f"fill_linked_{bits}")
        space.free(*INPUT)
        if isinstance(network, Network):  # Its flow is recovered on the host, without these.
            space.free("firsts")
        space.allocate(height=(n, np.uint32), marks=(n, np.uint32))
        space.allocate(index=(slots // _ARCS_PER_CURRENT_ARC + 1, np.uint32))
        _add_worklists(space, n, slots)
    return Built(supply, bits)


def build_bipartite(space: Workspace, graph: Bipartite | DeviceBipartite, swapped: bool) -> None:
    """If `swapped`, the right side is laid out as the left."""
    n, slots = graph.left_count + graph.right_count, 2 * len(graph.left)
    left_count = graph.right_count if swapped else graph.left_count
    ends = (graph.right, graph.left) if swapped else (graph.left, graph.right)
    layouts.upload_edges(space, *ends, left_count)
    with space.meter.phase(BUILDING):
        space.allocate(
            rows=(2 * n, np.uint32),
            arcs=(slots, np.uint32),
            height=(n, np.uint32),
            marks=(left_count, np.uint32),
            residual=(n, np.uint64),
            degrees=(n, np.uint32),
        )
        space.set(vertices=n, arc_count=slots)
        space.set(max_degree=space.report("bipartite").largest)
        space.free(*INPUT, "degrees")
        _add_worklists(space, n, slots)


def set_ends(space: Workspace, tails: Ids | Memory, heads: Ids | Memory) -> None:
    """Gives the layout's kernels these arcs of the network, turned round if it was reversed."""
    if space.arguments.numbers["reversed"]:
        tails, heads = heads, tails
    space.upload(tails=tails, heads=heads)
    space.set(input_count=len(tails))


def edit_linked(space: Workspace, tails: Ids, heads: Ids, changes: Amounts) -> bool:
    """Adds to the capacities of these arcs, in rows that were built as editable.

    Returns False if a sum did not fit. The rows are then of no use.
    """
    with space.meter.phase("upload"):
        set_ends(space, tails, heads)
        space.upload(capacities=changes)
    with space.meter.phase(BUILDING):
        space.allocate(degrees=(len(changes), np.uint32))
        reported = space.report(f"edit_linked_{space.residual_bits}")
        space.free(*INPUT, "degrees")
    return not reported.overflow


def edge_table(arcs: int) -> tuple[int, type]:
    """The length and type of the hash table of cuda/layouts/edge_table.cuh."""
    return arcs // 2 * 4 + 4, np.uint32


def list_pairs(space: Workspace, size: int, swapped: bool) -> Memory:
    """The ends of the matched pairs, one pair after another."""
    space.allocate(output=(2 * size, np.int32), block_sums=block_sums(space))
    space.report("pairs_swapped" if swapped else "pairs")
    return space.memory["output"]


def read_pseudoflow(space: Workspace, network: Network) -> Amounts:
    """The flow on each input arc, from the linked rows in `space`. It is not yet conserved."""
    wide, numbers = "residual" in space.memory, space.arguments.numbers
    if numbers["reversed"]:
        ends = network.heads, network.tails
        network = Network(network.vertices, *ends, network.capacities, network.sink, network.source)
    return _native.read_linked_preflow(
        network,
        space.download("rows"),
        space.download("arcs"),
        space.download("residual") if wide else np.zeros(0, np.uint64),
        numbers["position_shift"],
        numbers["head_shift"],
    )


def _copy_capacities(space: Workspace, network: Network | DeviceNetwork) -> None:
    """Makes a copy that kernels may change, which an upload need not be."""
    with space.meter.phase("upload"):
        if isinstance(network, Network):
            space.allocate(capacities=(len(network.capacities), np.int64))
            space.overwrite("capacities", network.capacities)
        else:
            given = network.capacities
            space.upload(capacities=private_copy(space.device, given.array, given.address, 64)[0])


def _choose_format(space: Workspace, vertices: int, counted: Control) -> int:
    """Sets the fields of a narrow arc (cuda/adaptive/linked.cuh). Returns 32 if the capacities fit
    one, and otherwise 64."""
    head_shift = 63 - (vertices - 1).bit_length()
    position_shift = min(32, head_shift - (counted.largest - 1).bit_length())
    space.set(
        arc_count=counted.slots,
        max_degree=counted.largest,
        head_shift=head_shift,
        position_shift=position_shift,
        residual_mask=2**position_shift - 1,
        position_mask=2 ** (head_shift - position_shift) - 1,
    )
    return 32 if counted.capacity_bits <= position_shift else 64


def _add_worklists(space: Workspace, vertices: int, slots: int) -> None:
    """The frontier has room for each piece of each row, and the active list for each vertex."""
    chunk = layouts.chunk_for(slots, vertices)
    pieces = vertices + slots // min(chunk, WARP)
    space.allocate(queue=(pieces + vertices, np.uint64))
    space.set(queue_size=pieces, chunk=chunk)
