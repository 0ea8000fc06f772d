"""What a sweep cannot show of `cpu`'s threads, on the suite `untuned`. See docs/cpu.md.

    python benchmarks/threads.py [counts] [crowded] [answer]

`counts` divides push-relabel's work for 16 and 64 threads, and counts it, on any number of cores.
`crowded` times one thread and two while eight busy processes share one of the cores.
`answer` times what follows the value: the cut, the flow or the pairs, and the certificate.
"""

import os
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial

import numpy as np
from common import interleaved, run_parts, show, use_workers_allocator

from wbpr_bench import _native
from wbpr_bench.datasets.catalogue import built_in_suite
from wbpr_bench.datasets.generators import generate
from wbpr_bench.network import Network, Problem
from wbpr_bench.solvers.answer import Answer
from wbpr_bench.solvers.contract import Settings, Threads
from wbpr_bench.solvers.cpu import CPU
from wbpr_bench.solvers.meter import Meter


def problems() -> Iterator[tuple[str, Problem]]:
    for graph in built_in_suite("untuned"):
        yield graph.name, generate(graph.family, graph.parameters, graph.seed)


def flows() -> Iterator[tuple[str, Network]]:
    return ((name, problem) for name, problem in problems() if isinstance(problem, Network))


def counts() -> None:
    """The balance is the work over the sum of each round's largest part."""
    solver, rows = CPU.with_parameters({"flow_method": "push_relabel"}), []
    for name, network in flows():
        (alone, _, _), *shared = (
            _native.solve_max_flow(network, threads, solver.tuning(network)).counts
            for threads in (Threads(count, may_rest=False) for count in (1, 16, 64))
        )
        rows.append([name])
        for work, span, barriers in shared:
            rows[-1] += [work / alone, work / span, barriers]
    headings = [
        f"{what}, {n}"
        for n in (16, 64)
        for what in ("Work over one thread's", "Balance", "Barriers")
    ]
    show("Push-relabel, by threads", ["Graph", *headings], rows)


def crowded() -> None:
    cores, rows = sorted(os.sched_getaffinity(0))[:2], []
    os.sched_setaffinity(0, cores)
    for name, network in flows():
        runs = [CPU.prepare(network, Settings(threads=Threads(count))) for count in (1, 2)]
        with ExitStack() as stack:
            for _ in range(8):
                busy = stack.enter_context(
                    subprocess.Popen([sys.executable, "-c", "while 1: pass"])
                )
                stack.callback(busy.kill)
                os.sched_setaffinity(busy.pid, cores[-1:])
            one, two = interleaved([partial(run, Meter()) for run in runs], 3)
        rows.append([name, one, two, two / one])
    show("Median milliseconds", ["Graph", "One thread", "Two", "Two over one"], rows)


def answer() -> None:
    def times(problem: Problem) -> list[float]:
        run, start = CPU.prepare(problem, Settings()), time.perf_counter()
        found = Answer(problem, run(Meter()))
        marks = [start, time.perf_counter()]
        for step in (lambda: found.source_side, found.witness, found.certify):
            step()
            marks.append(time.perf_counter())
        return list(1000 * np.diff(marks))

    rows = [[name, *np.median([times(p) for _ in range(3)], axis=0)] for name, p in problems()]
    show("Median milliseconds", ["Graph", "Value", "Cut", "Flow or pairs", "Certificate"], rows)


if __name__ == "__main__":
    use_workers_allocator()
    run_parts({"counts": counts, "crowded": crowded, "answer": answer})
