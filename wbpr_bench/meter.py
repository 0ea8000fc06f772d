"""Collects what one solve cost. A solver only says which phase it is in."""

from __future__ import annotations

import time
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from numpy.typing import NDArray

from wbpr_bench.devices.contract import Counts


class Meter:
    def __init__(self, clock_warps: bool = False) -> None:
        self.clock_warps = clock_warps  # Asks a GPU for per-warp clocks, which slows it down.
        self.phases: defaultdict[str, float] = defaultdict(float)  # Milliseconds.
        self.counts: Counter[str] = Counter()
        self.warp_work: NDArray[Any] | None = None  # Clocks or steps of the discharge kernel.
        self.details: dict[str, Any] = {}
        self.own_ms: float | None = None  # The time that an outside program reports.

    @contextmanager
    def phase(self, name: str) -> Iterator[None]:
        start = time.perf_counter()
        yield
        self.phases[name] += (time.perf_counter() - start) * 1000

    def add_launch(self, phase: str, cost: float | Counts, discharging: bool) -> None:
        if not isinstance(cost, Counts):
            self.phases[phase] += cost
            return
        self.counts.update(steps=cost.steps, sectors=cost.sectors, barriers=cost.barriers)
        self.counts["model_cycles"] += cost.model_cycles
        self.counts["kernel_steps"] += cost.steps * (phase == "kernels")
        if discharging:
            self.warp_work = cost.warp_steps + (0 if self.warp_work is None else self.warp_work)
