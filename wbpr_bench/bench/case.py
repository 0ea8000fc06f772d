"""Completes a request into a case, with this machine's devices, defaults and software."""

from __future__ import annotations

import functools
import platform
import re
from pathlib import Path
from typing import Any

from wbpr_bench import __version__, devices
from wbpr_bench.bench import forecast
from wbpr_bench.bench.process.supervisor import GLIBC_TUNABLES
from wbpr_bench.bench.request import Request
from wbpr_bench.datasets.facts import GraphFacts
from wbpr_bench.devices import cuda
from wbpr_bench.records.machine import this_machine
from wbpr_bench.records.record import Case
from wbpr_bench.solvers import window
from wbpr_bench.solvers.contract import Solver, Threads
from wbpr_bench.solvers.kernels.device_solver import shared_code
from wbpr_bench.support import resources
from wbpr_bench.support.resources import code_hash, package_version

TIMED_REPEATS = 5  # On `sim` there is one repeat, since its counts never vary.

_device = functools.cache(devices.resolve)
_gpu = functools.cache(cuda.describe)


def describe(request: Request, graph: GraphFacts) -> Case:
    solver = request.solver
    device, launch = "host", None
    if solver.on_device:
        device = _device(request.device)
        launch = (
            (request.launch or cuda.default_shape()) if device == "cuda" else request.sim_launch
        )
    elif solver.needs_gpu and _device("auto") == "cuda":
        device = "cuda"
    return Case(
        graph=graph,
        device=device,
        protocol=window.PROTOCOL if request.window else request.protocol,
        launch=str(launch) if launch else None,
        threads=request.threads or Threads().count,
        repeats=repeats(request, device),
        timeout=float(request.timeout),
        allocator=_allocator(),
        machine=this_machine(),
        gpu=_gpu() if device == "cuda" else None,
        window=window.length(graph["vertices"]) if request.window else None,
        too_slow=forecast.objection(request, forecast.Size.of(graph)) if device == "sim" else None,
        **software(solver, device),
    )


@functools.cache
def _allocator() -> str:
    """A worker's settings for malloc, and what decides whether they give it huge pages."""
    modes = Path("/sys/kernel/mm/transparent_hugepage/enabled")
    mode = re.search(r"\[(\w+)\]", modes.read_text()) if modes.exists() else None
    library = " ".join(filter(None, platform.libc_ver())) or "not glibc"
    return f"{GLIBC_TUNABLES}; {library}; transparent huge pages: {mode[1] if mode else 'never'}"


def repeats(request: Request, device: str) -> int:
    if request.window:
        return 1
    return request.repeats or (1 if device == "sim" else TIMED_REPEATS)


def software(solver: Solver, device: str) -> dict[str, Any]:
    """The fields of a Case that say what is installed. A sweep can outlast an edit of the code, so
    they are worked out anew each time."""
    versions = {"wbpr-bench": __version__, "python": platform.python_version()}
    if solver.on_device:
        versions |= devices.software(device) | {"host loop": shared_code()}
    versions |= {name: package_version(name) or "" for name in ("numpy", *solver.packages)}
    return {
        "solver": solver.describe(),
        "program": solver.program_settings(),
        "versions": versions,
        "code": measuring_code(),
    }


def measuring_code() -> str:
    """A hash of the code that can change the measurement of any solver."""
    shared = (f"solvers/{name}.py" for name in ("answer", "contract", "meter", "reduction"))
    files = ("bench/measure.py", "network.py", "certificate.py", "support/mapped.py", *shared)
    return code_hash(*(resources.PACKAGE / path for path in files))


def installed_code() -> str:
    """A hash that two machines share only if they have the same build of every solver."""
    folders = (resources.PACKAGE / name for name in ("solvers", "devices"))
    data = resources.NATIVE_LIBRARY, resources.CUDA, resources.CONFIGS / "protocols.toml"
    return measuring_code() + code_hash(*folders, *data)
