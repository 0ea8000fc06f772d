"""What the paper's kernels, a user's kernels and `adaptive` share: a .cu file and its macros."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from wbpr_bench import _native, devices
from wbpr_bench.devices.contract import Device
from wbpr_bench.devices.modules import LAYOUTS, Source
from wbpr_bench.network import Problem
from wbpr_bench.solvers.contract import Run, Settings, Solver, Threads
from wbpr_bench.solvers.kernels import macros
from wbpr_bench.solvers.kernels.tracing import UNTRACED, Tracing
from wbpr_bench.solvers.parameters import Parameter, as_text
from wbpr_bench.solvers.protocols import Protocol, protocol
from wbpr_bench.support.files import short_hash
from wbpr_bench.support.resources import CONFIGS, code_hash


@dataclass(frozen=True)
class DeviceSolver(Solver):
    file: str  # Either in cuda/, or a whole path.
    symbol: str  # What the names of its entry points start with.
    layout: str
    on_device: bool = field(default=True, kw_only=True)
    tracing: Tracing = field(default=UNTRACED, kw_only=True)
    # The kernels index with 32 bits. A matching's network adds an arc for each vertex, each arc has
    # two slots, and the tables and worklists have spare room. This keeps them all under 2**31.
    most_arcs = 250_000_000

    @property
    @abstractmethod
    def entry_points(self) -> list[str]: ...

    @abstractmethod
    def on(self, device: Device, problem: Problem, rules: Protocol, threads: Threads) -> Run:
        """Returns the function to be timed, on a device that is already open."""

    def named(self, name: str) -> Self:
        return replace(self, name=name, summary=f"cuda/{self.file} on {self.layout} rows")

    def traced(self, tracing: Tracing) -> Self:
        """The same solver for an untimed solve, which leaves what it observed in its Meter."""
        return replace(self, tracing=tracing.of_source(self.located()))

    def located(self) -> Source:
        """Its file, with no macros."""
        return Source(self.file)

    def compiled(self) -> Self:
        """The solver, with whatever only compiling its file can tell."""
        return self

    @cached_property
    def source(self) -> Source:
        plain = self.located()
        known = macros.parameters(plain) if self.parameters else {}
        given = ((name, as_text(v)) for name, v in self.parameters.items() if name in known)
        return Source(plain.file, (*sorted(given), *self.tracing.macros))

    def options(self) -> dict[str, Parameter]:
        return macros.parameters(self.located())

    def code(self) -> object:
        return self.located().identity()

    def open(self, settings: Settings) -> Device:
        return devices.open_device(
            settings.device, self.source, self.entry_points, settings.launch, settings.schedule
        )

    def prepare(self, problem: Problem, settings: Settings) -> Run:
        self.check_problem(problem)
        solver = self.compiled()
        device = solver.open(settings)
        return solver.on(device, problem, protocol(settings.protocol), settings.threads)

    def __getstate__(self) -> dict[str, Any]:
        """What is cached may not hold in another process, or on another machine."""
        return {each.name: getattr(self, each.name) for each in fields(self)}


def shared_code() -> str:
    """A hash of what drives every kernel: the host loop, the protocols and the layouts. Kernels
    share a table only if this is the same."""
    names = ("host_loop", "layouts", "own_layouts", "workspace")
    files = (Path(__file__).with_name(f"{name}.py") for name in names)
    host = code_hash(*files, CONFIGS / "protocols.toml")
    return short_hash([host, LAYOUTS.identity(), devices.host_code(), _native.GRAPH_CODE])
