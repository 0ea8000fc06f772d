"""What every solver takes and returns."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal

from numpy.typing import NDArray

from wbpr_bench.devices.contract import Launch
from wbpr_bench.errors import InputError
from wbpr_bench.network import Problem
from wbpr_bench.solvers.meter import Meter


@dataclass(frozen=True)
class Threads:
    """How many host threads may be used, and the fewest arcs or vertices that are worth one."""

    count: int = field(default_factory=lambda: len(os.sched_getaffinity(0)))
    grain: int = 40_000


@dataclass(frozen=True)
class Settings:
    device: str = "auto"
    protocol: str = "fair"
    launch: Launch | None = None
    threads: Threads = field(default_factory=Threads)


@dataclass(frozen=True)
class Solution:
    """A value, and the means to recover what proves it.

    `recover` returns the flow on each arc of a Network, or the pairs of a Bipartite. It may be
    called once, and is None for a solver that gives only a value.
    """

    value: int
    recover: Callable[[], NDArray[Any]] | None = None


Run = Callable[[Meter], Solution]


@dataclass(frozen=True)
class Solver:
    """A variant. `prepare` does what is never timed (importing, compiling, checking that the
    problem fits) and returns the timed span: from the problem's arrays to its value.
    """

    name: str
    kind: Literal["kernel", "cpu", "peer"]
    summary: str
    prepare: Callable[[Problem, Settings], Run]
    package: str | None = None  # The distribution that a peer needs.

    def check_device(self, device: str) -> None:
        """Someone who asks for a GPU must not get a host solver unawares."""
        if device == "cuda" and self.kind != "kernel":
            raise InputError(f"{self.name} runs on the host; for a GPU, use the variant adaptive")
