"""What every solver takes and returns."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from numpy.typing import NDArray

from wbpr_bench.devices.contract import Launch
from wbpr_bench.errors import InputError
from wbpr_bench.network import Mask, Problem
from wbpr_bench.solvers.meter import Meter
from wbpr_bench.support.resources import package_version


@dataclass(frozen=True)
class Threads:
    """How many host threads may be used. A thread is started only for `grain` arcs or vertices."""

    count: int = field(default_factory=lambda: len(os.sched_getaffinity(0)))
    grain: int = 40_000


@dataclass(frozen=True)
class Settings:
    device: str = "auto"
    protocol: str = "fair"
    launch: Launch | None = None
    threads: Threads = field(default_factory=Threads)


class Solution(NamedTuple):
    """A solver's value, and the means to recover the flow or the matching that has it.

    `recover` returns the flow on each arc of a Network, or the pairs of a Bipartite. It may be
    called only once. It is None for a solver that gives only a value. `cut`, if there is one,
    returns the source's side of the cut more cheaply than the flow does. It must be called first.
    """

    value: int
    recover: Callable[[], NDArray[Any]] | None = None
    cut: Callable[[], Mask] | None = None


Run = Callable[[Meter], Solution]


@dataclass(frozen=True)
class Solver:
    """A variant.

    `prepare` does the work that is never timed: importing, compiling, and checking that the problem
    fits. It returns the function that is timed, which goes from the problem's arrays to its value.
    """

    name: str
    kind: Literal["kernel", "cpu", "peer"]
    summary: str
    prepare: Callable[[Problem, Settings], Run]
    package: str | None = None  # The distribution that a peer needs.

    @property
    def is_missing(self) -> bool:
        """Whether it needs a package that is not installed."""
        return self.package is not None and not package_version(self.package)

    def check_device(self, device: str) -> None:
        """Raises InputError if a GPU is asked for, but this solver runs on the host."""
        if device == "cuda" and self.kind != "kernel":
            raise InputError(f"{self.name} runs on the host; for a GPU, use the variant adaptive")
