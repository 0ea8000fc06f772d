"""Solves under random preempting schedules: `python -m testkit.races COUNT [FIRST_SEED]`.

A seed fixes the graph, the kernel, the launch and every preemption, so a failure replays exactly.
"""

import sys
from dataclasses import replace
from functools import partial

import numpy as np
from testkit.graphs import (
    bigraph,
    certified,
    certified_on_device,
    mostly_closed_rows,
    multigraph,
    shuffled_path,
    with_hubs,
)
from testkit.kernels import Edited
from testkit.layouts import contents, linked_residuals

from wbpr_bench import _native
from wbpr_bench.certificate import certify
from wbpr_bench.devices.contract import Launch
from wbpr_bench.network import Network
from wbpr_bench.solvers.contract import Solution, Threads
from wbpr_bench.solvers.kernels import adaptive_stages
from wbpr_bench.solvers.kernels.device_flow import DeviceFlow
from wbpr_bench.solvers.kernels.workspace import Workspace
from wbpr_bench.solvers.protocols import protocol
from wbpr_bench.solvers.registry import KERNELS

SHAPES = (Launch(1, 32), Launch(2, 32), Launch(2, 64), Launch(3, 96), Launch(4, 128))
STEP_LIMIT = 2_000_000  # Far more than any of these small graphs needs.
LAUNCH_LIMIT = 5000
# With these, small graphs reach the code for full queues, hubs and labels that have run out.
CRAMPED = {"QUEUE_TASKS": 6, "HUB_DEGREE": 1, "SEARCHES_PER_RESET": 1, "PASSES_PER_BATCH": 1}


class Impatient(Edited):
    launches = steps = 0

    def launch(self, kernel, arguments):
        self.launches += 1
        assert self.launches < LAUNCH_LIMIT and self.steps < STEP_LIMIT, "the solve does not end"
        counts = super().launch(kernel, arguments)
        self.steps += counts.steps
        return counts


def solve_and_check_arcs(device, network, meter):
    """A wrong bit in a narrow arc seldom makes the answer wrong, so the bits are checked too."""
    space = Workspace(device, meter)
    value = adaptive_stages.solve_flow(space, network)
    linked_residuals(contents(space))
    return Solution(value, lambda: adaptive_stages.read_flow(space, network, Threads()))


def edit_and_resume(device, network, seed):
    """Certifies the flow after each of a few edits. The arcs' bits are checked too."""
    rng, threads, capacities = np.random.default_rng(seed), Threads(1), network.capacities.copy()
    kept, terminals = DeviceFlow(network, lambda: device), ([network.source], [network.sink])
    kept.solve(*terminals, threads)
    for _ in range(2):
        arcs = np.flatnonzero(rng.random(len(capacities)) < 0.4)
        capacities[arcs] = rng.permutation(capacities[arcs])
        kept.set_capacities(arcs, capacities[arcs])
        value, edited = kept.solve(*terminals, threads), replace(network, capacities=capacities)
        linked_residuals(contents(kept._solved.space))
        side, flow = kept.source_side(threads), kept.pseudoflow()
        _native.balance_flow(edited, flow, threads)
        certify(edited, value, flow, side)
    return value


def race(seed, variant=None, library=None, file=None):
    """Raises if the answer fails its certificate, or if the executor finds a fault."""
    turn, index = divmod(seed, len(KERNELS))
    kernel = KERNELS[variant or list(KERNELS)[index]]
    is_adaptive = kernel is KERNELS["adaptive"]
    if is_adaptive and turn % 17 < 6:
        kernel = kernel.with_parameters(CRAMPED)
    problem = bigraph(seed, 50) if turn % 4 == 3 else multigraph(seed, 100 if turn % 8 == 0 else 30)
    if turn % 8 == 7:
        problem = shuffled_path(seed)
    if turn % 16 == 9:
        problem = mostly_closed_rows(seed)
    if turn % 13 == 5:
        problem = with_hubs(problem, seed)
    device = Impatient(SHAPES[turn % len(SHAPES)], seed, turn % 3 > 0, library, file)
    device.load(kernel.source, kernel.entry_points)
    device.patience = 0.05
    device.slice = 4000 if turn % 7 == 0 else 1_000_000  # Some pause and resume all the time.
    rules = replace(protocol("paper"), rounds=8) if turn % 11 == 0 else protocol("fair")
    if is_adaptive and turn % 9 < 3:
        return certified_on_device(problem, device)
    if is_adaptive and turn % 9 < 5 and isinstance(problem, Network):
        return edit_and_resume(device, problem, seed)
    if is_adaptive and turn % 9 < 7 and isinstance(problem, Network):
        return certified(problem, partial(solve_and_check_arcs, device, problem))
    return certified(problem, kernel.on(device, problem, rules, Threads()))


def main(count, first=0, *chosen):
    for seed in range(int(first), int(first) + int(count)):
        try:
            race(seed, *chosen)
        except Exception as error:
            sys.exit(f"seed {seed}: {type(error).__name__}: {error}")
    print(f"{count} solves under random schedules, all certified")


if __name__ == "__main__":
    main(*sys.argv[1:])
