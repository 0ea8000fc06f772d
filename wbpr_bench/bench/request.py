"""What a user asks `run` to do with each graph."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import TypeVar

from wbpr_bench.devices import sim
from wbpr_bench.devices.contract import Launch
from wbpr_bench.solvers import window
from wbpr_bench.solvers.contract import Solver

USUAL_TIMEOUT = 600

Setting = TypeVar("Setting")


@dataclass(frozen=True)
class Request:
    """One variant and its settings. A setting that is None depends on the machine that runs it."""

    solver: Solver
    device: str = "auto"
    protocol: str = "fair"
    launch: Launch | None = None
    threads: int | None = None
    repeats: int | None = None
    timeout: float = USUAL_TIMEOUT
    window: bool = False  # Whether to take the opening window, in place of a solve.
    trace: bool = False  # Whether to add a traced solve.
    sim_limit: float | None = None  # On `sim`, a case that is forecast to take longer is skipped.
    details: tuple[str, ...] = ()  # What tells it from the sweep's other requests for its variant.

    @property
    def title(self) -> str:
        name = " ".join(filter(None, [self.solver.name, self.solver.setting]))
        return f"{name} ({', '.join(self.details)})" if self.details else name

    @property
    def sim_launch(self) -> Launch:
        return self.launch or (window.LAUNCH if self.window else sim.DEFAULT_SHAPE)


def vary(
    requests: Sequence[Request],
    protocols: Sequence[str],
    launches: Sequence[Launch],
    threads: Sequence[int],
) -> list[Request]:
    """Each request under every combination of the settings that can change it.

    A protocol changes only the solves of kernels that follow it, and a launch only kernels. Where a
    setting changes nothing, its first value is used.
    """
    varied = []
    for request in requests:
        follows_protocol = request.solver.follows_protocol and not request.window
        own_protocols = protocols if follows_protocol else protocols[:1]
        own_launches = _distinct(launches if request.solver.on_device else ())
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
