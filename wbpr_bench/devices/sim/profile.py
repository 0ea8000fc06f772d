"""Shares out the model's cycles of some launches among the lines of their source.

Each of the model's bounds (cycle_model.py) is shared by its own measure: the slowest warp's latency
by the critical path, issuing by instructions, the traffic by sectors, and the queues by atomics.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wbpr_bench.devices.ptx.assembly import Kernel
from wbpr_bench.devices.ptx.operations import Kind
from wbpr_bench.devices.ptx.syntax import Location
from wbpr_bench.devices.sim import cycle_model
from wbpr_bench.devices.sim.faults import own_lines
from wbpr_bench.support.resources import CUDA

Line = tuple[str, int]
# What the executor counts for each operation, as in native/sim/profile.hpp.
_COLUMNS = ("runs", "lanes", "sectors", "issuing", "waiting")
current: ContextVar[Profile | None] = ContextVar("profile", default=None)


@dataclass
class LineCosts:
    cycles: float = 0  # The model's.
    critical: float = 0  # Cycles of the critical path.
    instructions: int = 0  # By all warps.
    lanes: int = 0  # Summed over those instructions.
    accesses: int = 0  # Of global memory.
    sectors: int = 0
    atomics: int = 0  # One for each lane.


@dataclass
class _Launches:
    """Those of one kernel."""

    code: Kernel
    counts: NDArray[Any]  # It has _COLUMNS, and a row for each operation.
    intervals: list[NDArray[Any]] = field(default_factory=list)


class Profile:
    def __init__(self) -> None:
        self._kernels: dict[int, tuple[str, _Launches]] = {}

    def add(self, name: str, code: Kernel, counts: bytes, intervals: NDArray[Any]) -> None:
        table = np.frombuffer(counts, np.uint64).reshape(-1, len(_COLUMNS))
        _, launches = self._kernels.setdefault(id(code), (name, _Launches(code, 0 * table)))
        launches.counts += table
        launches.intervals.append(intervals)

    def lines(self, of_layouts: bool, callers: bool) -> dict[Line, LineCosts]:
        """For the kernels of cuda/layouts/, or for all the others. The costliest comes first.

        With `callers`, a line of our headers counts as the line outside them that led there.
        """
        found: defaultdict[Line, LineCosts] = defaultdict(LineCosts)
        for name, launches in self._kernels.values():
            if name.startswith("layout_") == of_layouts:
                for line, costs in _by_line(launches, _caller if callers else _line).items():
                    totals = vars(found[line])
                    totals.update({key: totals[key] + value for key, value in vars(costs).items()})
        return dict(sorted(found.items(), key=lambda item: -item[1].cycles))


@contextmanager
def profiling() -> Iterator[Profile]:
    """Profiles every launch on `sim` within the block."""
    token = current.set(profile := Profile())
    try:
        yield profile
    finally:
        current.reset(token)


def _by_line(launches: _Launches, line_of: Callable[[Location], Line]) -> dict[Line, LineCosts]:
    code, found = launches.code, defaultdict[Line, LineCosts](LineCosts)
    issuing = 0  # The cycles since the last basic block ended, which its instructions share.
    for position, (runs, lanes, sectors, issued, waiting) in enumerate(launches.counts.tolist()):
        issuing += issued
        if runs and (block := code.blocks.get(position)):
            for location in block:
                costs = found[line_of(location)]
                costs.instructions += runs
                costs.lanes += lanes
                costs.critical += issuing / len(block)
            issuing = 0
        if sectors or waiting:
            costs = found[line_of(code.locations[position])]
            costs.critical += waiting
            costs.accesses += runs if sectors else 0
            costs.sectors += sectors
            costs.atomics += lanes if code.ops[position]["kind"] == Kind.ATOMIC else 0
    bounds = cycle_model.shares(np.vstack(launches.intervals))
    traffic = bounds["l2_misses"] + bounds["l1_requests"] + bounds["l2_requests"]
    by_measure = {
        "critical": bounds["latency"],
        "instructions": bounds["issued"],
        "sectors": traffic,
        "atomics": bounds["longest_queue"],
    }
    for measure, cycles in by_measure.items():
        total = sum(getattr(costs, measure) for costs in found.values()) or 1
        for costs in found.values():
            costs.cycles += cycles * getattr(costs, measure) / total
    return found


def _line(location: Location) -> Line:
    return next(iter(own_lines(location)), ("", 0))


def _caller(location: Location) -> Line:
    def is_outside(line: Line) -> bool:
        return line[0].endswith(".cu") or not PurePath(line[0]).is_relative_to(CUDA)

    return next(filter(is_outside, own_lines(location)), _line(location))
