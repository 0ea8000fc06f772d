"""Collects what one solve cost: time by phase, and on `sim` the counts.

A solver never reads a clock. It only tells the meter which phase it is in.
"""

from __future__ import annotations

import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from numpy.typing import NDArray

from wbpr_bench.devices.contract import Counts
from wbpr_bench.devices.nvtx import marked

Result = TypeVar("Result")

BUILDING = "layout"  # The phase that builds the graph's arrays, by the name it has in records.


class Meter:
    def __init__(self) -> None:
        self.phases: defaultdict[str, float] = defaultdict(float)  # Milliseconds.
        self.counts: Counter[str] = Counter()
        # Each warp's clock ticks or steps in discharging.
        self.warp_work: NDArray[Any] | None = None
        self.trace: dict[str, list[Any]] | None = None  # See kernels/tracing.py.
        self.details: dict[str, Any] = {}
        self.own_ms: float | None = None  # The time that an outside program reports.
        self.under_ms: float | None = None  # If that is 0, a time that it is known to have beaten.
        self.launched: dict[str, None] = {}  # The kernels, in the order of their first launches.
        self.off_clock_ms = 0.0  # What the solver spent on our own work, which is not its time.
        self.device_ms = 0.0  # Spent waiting for launches and copies.
        self._simulated_ms = 0.0  # The part of that in which `sim` ran a kernel.

    @contextmanager
    def phase(self, name: str) -> Iterator[None]:
        start = self._clock()
        try:
            with marked(name):
                yield
        finally:
            self.phases[name] += self._clock() - start

    @contextmanager
    def off_clock(self) -> Iterator[None]:
        start = _now()
        yield
        self.off_clock_ms += _now() - start

    def _clock(self) -> float:
        """The time in milliseconds, leaving out what `sim` spent running kernels."""
        return _now() - self._simulated_ms

    def wait_for(self, call: Callable[..., Result], *arguments: Any) -> Result:
        """Calls a launch or a copy, and counts its duration as time spent on the device."""
        start = _now()
        result = call(*arguments)
        waited = _now() - start
        self.device_ms += waited
        if isinstance(result, Counts):
            self._simulated_ms += waited
        return result

    def host_ms(self, solve_ms: float) -> float:
        """The part of a timed span that was outside launches and copies."""
        return solve_ms - self.device_ms

    def add_launch(self, phase: str, cost: float | Counts, discharging: bool) -> None:
        if not isinstance(cost, Counts):
            self.phases[phase] += cost
            return
        self.counts["steps"] += cost.steps
        self.counts["instructions"] += cost.instructions
        self.counts["sectors"] += cost.sectors
        self.counts["barriers"] += cost.barriers
        self.counts["model_cycles"] += cost.model_cycles
        is_pushing = phase == "kernels"
        self.counts["kernel_steps"] += cost.steps if is_pushing else 0
        self.counts["relabel_cycles"] += 0 if is_pushing else cost.model_cycles
        if discharging:
            earlier = self.warp_work
            self.warp_work = cost.warp_steps if earlier is None else earlier + cost.warp_steps

    def add_layout_launch(self, cost: float | Counts) -> None:
        """Adds a kernel of cuda/layouts/. Only the cycle model counts those. On a GPU, their time
        is already in the phase around them."""
        if isinstance(cost, Counts):
            self.counts["model_cycles"] += cost.model_cycles
            self.counts["layout_cycles"] += cost.model_cycles


def _now() -> float:
    return time.perf_counter() * 1000
