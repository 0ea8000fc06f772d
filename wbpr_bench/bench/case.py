"""One variant on one graph, and everything that decides whether an old record answers it."""

from __future__ import annotations

import functools
import importlib.metadata
import os
import platform
import re
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from wbpr_bench import __version__, devices
from wbpr_bench.bench import forecast
from wbpr_bench.devices import cuda, sim
from wbpr_bench.devices.contract import Launch
from wbpr_bench.records.store import keyed
from wbpr_bench.solvers import registry, window
from wbpr_bench.solvers.contract import Solver, Threads
from wbpr_bench.solvers.peers.programs import Program, read_programs
from wbpr_bench.support import resources
from wbpr_bench.support.resources import code_hash

TIMED_REPEATS = 5


@dataclass(frozen=True)
class Request:
    """What was asked for. What is None depends on the machine that will run it."""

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
    """A request per variant. With none named, ours and the user's own."""
    programs = {
        name: program for file in solver_files for name, program in read_programs(file).items()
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


def describe(request: Request, graph: dict[str, Any]) -> dict[str, Any]:
    """The part of a record that is known before its case runs here. `key` is a hash of the rest."""
    solver = request.solver()
    device = _device(request.device) if solver.kind == "kernel" else "host"
    gpu = _gpu() if device == "cuda" else None
    launch = (request.launch or cuda.default_shape()) if gpu else request.sim_launch
    case = {
        "graph": graph,
        "variant": request.variant,
        "kind": solver.kind,
        "device": device,
        "protocol": request.protocol,
        "launch": None if device == "host" else str(launch),
        "threads": request.threads or Threads().count,
        "repeats": request.repeats or (1 if device == "sim" else TIMED_REPEATS),  # sim is exact.
        "timeout": float(request.timeout),
        "machine": machine(),
        "gpu": gpu,
        **software(request),
    }
    if request.window:
        case |= {"protocol": window.PROTOCOL, "repeats": 1}
        case["window"] = window.length(graph["vertices"])
    limited = device == "sim" and request.sim_limit is not None
    if limited and (objection := forecast.objection(request, forecast.Size.of(graph))):
        case["too_slow"] = objection
    return keyed(case)


def software(request: Request) -> dict[str, Any]:
    """What is installed at this moment. It is never cached, since a sweep can outlast an edit."""
    versions = {"wbpr-bench": __version__, "python": platform.python_version()}
    packages = filter(None, ("numpy", request.solver().package))
    program = request.program
    return {
        "program": program
        and asdict(program) | {"hashes": program.version(), "build": program.build()},
        "versions": versions | {name: package_version(name) or "" for name in packages},
        "code": measured_code(),
    }


_device = functools.cache(devices.resolve)
_gpu = functools.cache(cuda.describe)


def measured_code() -> str:
    """A hash of the code that can change a measurement. Readers and reports cannot."""
    python = ("solvers", "devices", "bench/measure.py", "network.py", "certificate.py")
    return code_hash(
        *(resources.PACKAGE / path for path in (*python, "support/mapped.py")),
        *(resources.NATIVE_LIBRARY, resources.SIM_LIBRARY),
        *(resources.CUDA, resources.CONFIGS / "protocols.toml"),
    )


@functools.cache
def machine() -> dict[str, Any]:
    """The hardware and system. Identical nodes of a cluster count as one machine."""
    model = re.search(r"(?:model name|CPU part)\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return {
        "cpu": model[1] if model else platform.machine(),
        "cores": os.cpu_count(),
        "memory_gib": round(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30),
        "system": f"{platform.system()} {platform.release()} {platform.machine()}",
    }


def package_version(name: str) -> str | None:
    try:
        return importlib.metadata.version(name)
    except importlib.metadata.PackageNotFoundError:
        return None
