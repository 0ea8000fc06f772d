"""A flow that stays on a device from one of a FlowNetwork's queries to the next."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wbpr_bench.devices.contract import Device
from wbpr_bench.network import MAX_CAPACITY, Amounts, Digraph, Ids, Network
from wbpr_bench.solvers.contract import Threads
from wbpr_bench.solvers.kernels import own_layouts
from wbpr_bench.solvers.kernels.adaptive_stages import find_cut, run_to_end
from wbpr_bench.solvers.kernels.device_problem import KeptArcs
from wbpr_bench.solvers.kernels.workspace import Workspace
from wbpr_bench.solvers.meter import Meter


@dataclass
class _Solved:
    """A maximum pseudoflow between some terminals, in linked rows."""

    terminals: tuple[list[int], list[int]]
    network: Network  # Its capacities follow the edits at once, and the rows at the next query.
    space: Workspace
    supply: int  # The capacity out of the rows' source.
    stranded: int = 0  # The excess that is left.

    def push(self) -> None:
        self.stranded = run_to_end(self.space, f"adaptive_flow_{self.space.residual_bits}")


class DeviceFlow:
    """The KeptFlow of `adaptive`. New terminals need new rows, but the arcs stay on the device."""

    def __init__(self, graph: Digraph, open_device: Callable[[], Device]) -> None:
        self._capacities = graph.capacities.copy()
        self._graph = replace(graph, capacities=self._capacities.view())
        self._device, self._arcs = cache(open_device), KeptArcs()
        self._solved: _Solved | None = None
        # The positions and earlier capacities of each edit since the last query, and their number.
        self._edits: list[tuple[Ids, Amounts]] = []
        self._edited = 0
        self.meter = Meter()  # Of the last query.

    def set_capacities(self, arcs: Ids, capacities: Amounts) -> None:
        self._edited += len(arcs)
        if self._edited > len(self._capacities):  # This bounds the memory that the edits take.
            self._solved, self._edits = None, []
        if self._solved:
            self._edits.append((arcs.copy(), self._capacities[arcs]))
        self._capacities[arcs] = capacities
        self._arcs.forget_capacities()

    def solve(self, sources: list[int], sinks: list[int], threads: Threads) -> int:
        # If this is interrupted, the next query starts afresh.
        solved, edits, self._solved = self._solved, self._edits, None
        self._edits, self._edited, self.meter = [], 0, Meter()
        if not (solved and solved.terminals == (sources, sinks) and self._resume(solved, edits)):
            del solved  # The new rows may need its memory.
            solved = self._solve_afresh(sources, sinks)
        solved.space.meter = Meter()
        self._solved = solved
        return solved.supply - solved.stranded

    def source_side(self, threads: Threads) -> NDArray[Any]:
        assert self._solved
        side = np.array(self._device().download(find_cut(self._solved.space)))
        side[self._solved.terminals[0]] = True
        return side

    def pseudoflow(self) -> Amounts:
        assert self._solved
        return own_layouts.read_pseudoflow(self._solved.space, self._solved.network)

    def _solve_afresh(self, sources: list[int], sinks: list[int]) -> _Solved:
        network = self._graph.between_all(sources, sinks)
        space = Workspace(self._device(), self.meter)
        space.set(is_editable=True)
        built = own_layouts.build_linked(space, self._arcs.on(space.device, network))
        space.ready(built.bits)
        solved = _Solved((sources, sinks), network, space, built.supply)
        solved.push()
        return solved

    def _resume(self, solved: _Solved, edits: list[tuple[Ids, Amounts]]) -> bool:
        """Returns False if a sum might not fit the rows."""
        if not edits:
            return True
        positions, earlier = map(np.concatenate, zip(*edits, strict=True))
        arcs, first_edits = np.unique(positions, return_index=True)
        changes = self._capacities[arcs] - earlier[first_edits]
        network, space = solved.network, solved.space
        tails, heads = network.tails[arcs], network.heads[arcs]
        if space.arguments.numbers["reversed"]:
            is_supply = (heads == network.sink) & (tails != network.sink)
        else:
            is_supply = (tails == network.source) & (heads != network.source)
        solved.supply += sum(changes[is_supply].tolist())
        most_excess = solved.stranded + sum(np.abs(changes).tolist())
        if max(solved.supply, most_excess) > MAX_CAPACITY:
            return False
        space.meter = self.meter
        if not own_layouts.edit_linked(space, tails, heads, changes):
            return False
        solved.push()
        return True
