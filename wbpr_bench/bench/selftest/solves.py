"""Solves generated problems and certifies the answers. Any fault is raised."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import count
from math import isqrt
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wbpr_bench import _native
from wbpr_bench.bench.process.worker import Emit, solving
from wbpr_bench.bench.selftest.problems import (
    HUB_ARCS,
    matching_with_hubs,
    small_problems,
    sparse_bipartite,
)
from wbpr_bench.datasets.generators import generate
from wbpr_bench.devices import cuda, open_device, sim
from wbpr_bench.devices.contract import Counts, Device, Launch
from wbpr_bench.errors import DeviceError
from wbpr_bench.network import Bipartite, Network, Problem
from wbpr_bench.solvers.answer import Answer
from wbpr_bench.solvers.contract import Settings, Solution, Threads
from wbpr_bench.solvers.kernels.device_answer import DeviceAnswer
from wbpr_bench.solvers.kernels.device_flow import DeviceFlow
from wbpr_bench.solvers.kernels.device_problem import DeviceBipartite, DeviceNetwork, private_copy
from wbpr_bench.solvers.kernels.tracing import Tracing
from wbpr_bench.solvers.meter import Meter
from wbpr_bench.solvers.protocols import protocol
from wbpr_bench.solvers.registry import KERNELS, find

_RACE_SECONDS, _MOST_RACES = 5, 400
_LARGE_SIZES = {"cuda": (4096, 16384, 65536, 262144, 1048576), "sim": (4096,)}  # In vertices.
_MOST_CLOCKS = 1 << 36  # About half a minute of a GPU's clock.
_SLOW_SECONDS = 2  # After a solve that takes longer, the next size would not end in time.


def quick_check(variant: str, device: str) -> None:
    """A flow, a matching and, for our own solvers, a flow with 64-bit residuals."""
    solver = find(variant)
    narrow, wide, matching, _ = small_problems()
    for problem in [narrow, matching] + [wide] * (not solver.is_peer):
        Answer(problem, solver.prepare(problem, Settings(device))(Meter())).certify()


def small_check(variant: str, device: str, shape: Launch | None) -> None:
    """The parts of `full_check` that are small enough to run under compute-sanitizer."""
    for _ in _Tester(variant, device, lambda _: None, shape).small_parts():
        pass


def full_check(variant: str, device: str, emit: Emit) -> None:
    """The task that tests one kernel variant.

    It emits `launching` with a kernel's name before the launch, `certified` after each answer, and
    `passed` with a description after each part.
    """
    tester = _Tester(variant, device, emit)
    for part in tester.small_parts():
        emit({"passed": part})
    emit({"passed": tester.races()})
    emit(
        {"passed": tester.large("flow", lambda n: generate("segmentation", {"side": isqrt(n)}, 1))}
    )
    emit({"passed": tester.large("matching", sparse_bipartite)})


def announcing(device: Device, emit: Emit) -> Device:
    """Makes the device emit each kernel's name before launching it, so that a hang has a name."""
    launch = device.launch

    def announce(kernel: str, arguments: NDArray[Any]) -> float | Counts:
        emit({"launching": kernel})
        return launch(kernel, arguments)

    device.launch = announce  # type: ignore[method-assign]
    return device


class _Tester:
    def __init__(self, variant: str, device: str, emit: Emit, shape: Launch | None = None) -> None:
        self.kernel, self.device, self.emit, self.shape = KERNELS[variant], device, emit, shape

    def small_parts(self) -> Iterator[str]:
        for part in (self.every_entry_point, self.hubs, self.pauses, self.traces):
            yield part()

    def every_entry_point(self) -> str:
        device, problems = self._open(self.shape), small_problems()
        for problem in problems:
            self._solve(device, problem)
            if self.kernel.takes_device_arrays:
                with self._watched():
                    DeviceAnswer(device, _moved(device, problem)).on_host().certify()
            if self.kernel.resumes and isinstance(problem, Network):
                with self._watched():
                    _edit_and_resume(device, problem)
        self._solve(
            device, generate("bipartite", {"left": 40, "right": 30, "edges": 90}, 1), "paper"
        )
        return "small flows with 32-bit and 64-bit residuals, and matchings"

    def hubs(self) -> str:
        device, matching = self._open(self.shape), matching_with_hubs()
        for problem in (matching, matching.as_network()):
            self._solve(device, problem)
        return f"a matching and a flow with rows of {HUB_ARCS} arcs"

    def pauses(self) -> str:
        """With a time slice of 0, a launch pauses after its first round."""
        device = self._open(self.shape)
        device.slice, launch, resumed = 0, device.launch, []

        def note(kernel: str, arguments: NDArray[Any]) -> float | Counts:
            resumed.append(not kernel.startswith("layout_") and bool(arguments["round"][0]))
            return launch(kernel, arguments)

        device.launch = note  # type: ignore[method-assign]
        # No greedy start solves this matching in one round.
        matching = generate("bipartite", {"left": 300, "right": 300, "edges": 700}, 1)
        for problem in (small_problems()[0], matching):
            resumed.clear()
            with self._watched():
                self._certify(device, problem, Meter())
                if not any(resumed):
                    raise DeviceError("no launch paused, though its time slice was over")
        return "a flow and a matching that pause and resume after every round"

    def traces(self) -> str:
        """One solve does what `run` takes two for, which saves compiling the kernels again."""
        device, meter = self._open(self.shape), Meter()
        problem, kernel = small_problems()[0], self.kernel.traced(Tracing(warps=True, rounds=True))
        with self._watched():
            run = kernel.on(device, problem, protocol("fair"), Threads())
            (answer := Answer(problem, run(meter))).certify()
            clocks = meter.warp_work
            # A warp adds its stops and subtracts its starts. If one is lost, the sum is far off.
            if clocks is None or not (clocks.min() > 0 and clocks.max() < _MOST_CLOCKS):
                raise DeviceError("the warps' clocks are missing or implausible")
            if not meter.trace or meter.trace["delivered"][-1] != answer.value:
                raise DeviceError("the trace does not end at the value of the flow")
        return f"a trace, and the clocks of {len(clocks):,} warps"

    def races(self) -> str:
        """On a GPU the hardware varies the schedule, and on `sim` a seed does."""
        shapes = [Launch(1, 32), Launch(3, 96), Launch(2, 64), Launch(4, 128)]
        if self.device == "cuda":
            usual = cuda.default_shape()
            shapes[2:] = [replace(usual, threads=256), usual]
        vertices, start = 1000 if self.device == "cuda" else 60, time.monotonic()
        for seed in count():
            rounds, turn = divmod(seed, len(shapes))
            out_of_time = time.monotonic() - start > _RACE_SECONDS and rounds >= 2
            if out_of_time or seed == _MOST_RACES:
                break
            contended = generate("skewed", {"vertices": vertices, "arcs": 8 * vertices}, seed)
            problem = sparse_bipartite(vertices, seed) if rounds % 2 else contended
            self._solve(self._open(shapes[turn], seed), problem)
        return f"{seed} racy solves at {', '.join(map(str, shapes))}"

    def large(self, kind: str, make: Callable[[int], Problem]) -> str:
        device, sizes = self._open(self.shape), _LARGE_SIZES[self.device]
        for size in sizes:
            seconds = self._solve(device, make(size))
            if seconds > _SLOW_SECONDS and size != sizes[-1]:
                return f"a {kind} of only {size:,} vertices, because that took {seconds:.1f} s"
        return f"a {kind} of {size:,} vertices"

    def _open(self, shape: Launch | None, seed: int | None = None) -> Device:
        opened = open_device(self.device, self.kernel.source, self.kernel.entry_points, shape)
        if self.device == "sim":
            opened = sim.Sim(shape, seed, stale=True)
        return announcing(opened, self.emit)

    def _solve(self, device: Device, problem: Problem, rules: str = "fair") -> float:
        """Returns the seconds that the solve took."""
        with self._watched():
            return self._certify(device, problem, Meter(), rules)

    def _certify(
        self, device: Device, problem: Problem, meter: Meter, rules: str = "fair"
    ) -> float:
        run = self.kernel.on(device, problem, protocol(rules), Threads())
        start = time.monotonic()
        answer = Answer(problem, run(meter))
        seconds = time.monotonic() - start
        answer.certify()
        return seconds

    @contextmanager
    def _watched(self) -> Iterator[None]:
        with solving(self.emit):
            yield
        self.emit({"certified": True})


def _edit_and_resume(device: Device, network: Network) -> None:
    """Halves every other capacity of a solved network, and certifies the flow that follows."""
    kept, threads = DeviceFlow(network, lambda: device), Threads(1)
    terminals = [network.source], [network.sink]
    kept.solve(*terminals, threads)
    capacities = network.capacities.copy()
    capacities[::2] //= 2
    kept.set_capacities(np.arange(0, len(capacities), 2, dtype=np.int32), capacities[::2])
    value, edited = kept.solve(*terminals, threads), replace(network, capacities=capacities)
    _native.balance_flow(edited, flow := kept.pseudoflow(), threads)
    Answer(edited, Solution(value, lambda: flow)).certify()


def _moved(device: Device, problem: Problem) -> DeviceNetwork | DeviceBipartite:
    """The problem as it is when a caller passes arrays that are on the device."""

    def copy(array: NDArray[Any]) -> Any:
        given = device.upload(array)
        return private_copy(device, given.array, given.address, 8 * array.itemsize)[0]

    if isinstance(problem, Bipartite):
        sides = problem.left_count, problem.right_count
        return DeviceBipartite(*sides, copy(problem.left), copy(problem.right))
    arcs = copy(problem.tails), copy(problem.heads), copy(problem.capacities)
    return DeviceNetwork(problem.vertices, *arcs, problem.source, problem.sink, clipped=False)
