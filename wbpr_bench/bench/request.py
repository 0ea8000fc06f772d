"""What a user asks `run` to do with each graph."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import TypeVar

from wbpr_bench.devices import sim
from wbpr_bench.devices.contract import Launch
from wbpr_bench.solvers import registry, window
from wbpr_bench.solvers.contract import Solver
from wbpr_bench.solvers.peers.programs import Program

USUAL_TIMEOUT = 600

Setting = TypeVar("Setting")


@dataclass(frozen=True)
class Request:
    """One variant and its settings. A setting that is None depends on the machine that runs it."""

    variant: str
    device: str = "auto"
    protocol: str = "fair"
    launch: Launch | None = None
    threads: int | None = None
    repeats: int | None = None
    timeout: float = USUAL_TIMEOUT
    program: Program | None = None
    window: bool = False  # Whether to take the opening window, in place of a solve.
    sim_limit: float | None = None  # On `sim`, a case that is forecast to take longer is skipped.
    details: tuple[str, ...] = ()  # What tells it from the sweep's other requests for its variant.

    @property
    def title(self) -> str:
        return f"{self.variant} ({', '.join(self.details)})" if self.details else self.variant

    @property
    def sim_launch(self) -> Launch:
        return self.launch or (window.LAUNCH if self.window else sim.DEFAULT_SHAPE)

    def solver(self) -> Solver:
        return self.program.solver() if self.program else registry.find(self.variant)


def plan(
    variants: Sequence[str], programs: Mapping[str, Program], common: Request
) -> list[Request]:
    """A copy of `common` for each variant named or, by default, for ours and the user's own."""
    everything = [*registry.SOLVERS, *programs]
    groups = {
        "all": everything,
        "peers": [name for name in everything if name not in registry.OURS],
        "kernels": ["kernels"] if "kernels" in programs else list(registry.KERNELS),
    }
    usual = window.VARIANTS if common.window else [*registry.OURS, *programs]
    names = [name for word in variants or usual for name in groups.get(word, [word])]
    requests = [
        replace(common, variant=name, program=programs.get(name)) for name in dict.fromkeys(names)
    ]
    for request in requests:
        request.solver()  # An unknown name fails now, not hours into the sweep.
        if request.window:
            window.kernel(request.variant)
    return requests


def vary(
    requests: Sequence[Request],
    protocols: Sequence[str],
    launches: Sequence[Launch],
    threads: Sequence[int],
) -> list[Request]:
    """Each request under every combination of the settings that can change it.

    A protocol changes only the solves of the paper's four kernels, and a launch only kernels. Where
    a setting changes nothing, its first value is used.
    """
    varied = []
    for request in requests:
        follows_protocol = request.variant in registry.PAPER_KERNELS and not request.window
        own_protocols = protocols if follows_protocol else protocols[:1]
        own_launches = _distinct(launches if request.solver().kind == "kernel" else ())
        own_threads = _distinct(threads)
        for protocol, launch, count in product(own_protocols, own_launches, own_threads):
            details = (
                *request.details,
                *[protocol] * (protocol != protocols[0]),
                *[str(launch)] * (len(own_launches) > 1),
                *[f"{count} thread{'s' * (count != 1)}"] * (len(own_threads) > 1),
            )
            varied.append(
                replace(request, protocol=protocol, launch=launch, threads=count, details=details)
            )
    return varied


def _distinct(values: Sequence[Setting]) -> list[Setting | None]:
    """Each value once, or None for the machine's default if there are none."""
    return [*dict.fromkeys(values)] if values else [None]
