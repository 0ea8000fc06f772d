"""What a user asks `run` to do with each graph."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from wbpr_bench.devices import sim
from wbpr_bench.devices.contract import Launch
from wbpr_bench.solvers import registry, window
from wbpr_bench.solvers.contract import Solver
from wbpr_bench.solvers.peers.programs import Program, read_programs


@dataclass(frozen=True)
class Request:
    """One variant and its settings. A setting that is None depends on the machine that runs it."""

    variant: str
    device: str = "auto"
    protocol: str = "fair"
    launch: Launch | None = None
    threads: int | None = None
    repeats: int | None = None
    timeout: float = 600
    program: Program | None = None
    window: bool = False  # Whether to take the opening window, in place of a solve.
    sim_limit: float | None = None  # On `sim`, a case that is forecast to take longer is skipped.

    @property
    def sim_launch(self) -> Launch:
        return self.launch or (window.LAUNCH if self.window else sim.DEFAULT_SHAPE)

    def solver(self) -> Solver:
        return self.program.solver() if self.program else registry.find(self.variant)


def plan(variants: Sequence[str], solver_files: Sequence[Path], **settings: Any) -> list[Request]:
    """A request for each variant or group. With none named, for our solvers and the user's own."""
    programs = {
        name: program
        for file in solver_files
        for name, program in read_programs(file, taken=registry.SOLVERS).items()
    }
    everything = [*registry.SOLVERS, *programs]
    groups = {
        "all": everything,
        "peers": [name for name in everything if name not in registry.OURS],
        "kernels": ["kernels"] if "kernels" in programs else list(registry.KERNELS),
    }
    usual = window.VARIANTS if settings.get("window") else [*registry.OURS, *programs]
    names = [name for word in variants or usual for name in groups.get(word, [word])]
    requests = [
        Request(name, program=programs.get(name), **settings) for name in dict.fromkeys(names)
    ]
    for request in requests:
        request.solver()  # An unknown name fails now, not hours into the sweep.
        if request.window:
            window.kernel(request.variant)
    return requests
