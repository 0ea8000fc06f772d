"""Counts on `sim`: docs/adaptive.md, and the `fair` interval of docs/method.md.

WBPR_BASELINE may name the Python of another installation, whose `adaptive` is then counted too.
"""

import json
import os
import pickle
import statistics
import subprocess
from collections.abc import Iterator
from dataclasses import replace
from statistics import geometric_mean

from common import LIBRARY, real, run_parts, table

from wbpr_bench.bench.measure import timed
from wbpr_bench.datasets.catalogue import Graph, find_suite
from wbpr_bench.devices.contract import Launch
from wbpr_bench.devices.sim import Sim
from wbpr_bench.formats.options import ReadOptions
from wbpr_bench.meter import Meter
from wbpr_bench.network import Bipartite, Problem
from wbpr_bench.report.setups import PAPER_KERNELS
from wbpr_bench.solvers.contract import Threads
from wbpr_bench.solvers.protocols import protocol
from wbpr_bench.solvers.registry import KERNELS

SHAPE = Launch(46, 1024)  # An RTX 3070, whose cycles the model follows.
# Scaled-down `stress` families: the generator, its parameters for tuning, and those held out.
FAMILIES = {
    "genrmf-long": ("genrmf", {"a": 8, "b": 48, "c1": 1, "c2": 1000}, {"a": 9, "b": 56}),
    "genrmf-wide": ("genrmf", {"a": 24, "b": 6, "c1": 1, "c2": 1000}, {"a": 28, "b": 5}),
    "level-graph": (
        "washington",
        {"rows": 64, "levels": 64, "capacity": 10000},
        {"rows": 96, "levels": 80},
    ),
    "skewed-digraph": (
        "skewed",
        {"vertices": 10000, "arcs": 80000},
        {"vertices": 15000, "arcs": 120000},
    ),
    "road-grid": ("road", {"side": 100}, {"side": 150}),
    "segmentation": ("segmentation", {"side": 100}, {"side": 130}),
    "bipartite-lopsided": (
        "bipartite",
        {"left": 27000, "right": 4800, "edges": 65000, "skew": 3.0},
        {"left": 36000, "right": 6400, "edges": 87000},
    ),
    "bipartite-square": (
        "bipartite",
        {"left": 15000, "right": 15000, "edges": 60000, "skew": 2.0},
        {"left": 20000, "right": 20000, "edges": 80000},
    ),
}
TUNING_FILES = [
    *("konect/out.brunson_corporate-leadership_corporate-leadership", "konect/out.opsahl-ucforum"),
    *("konect/out.marvel", "snap/Wiki-Vote.txt", "snap/p2p-Gnutella08.txt", "dimacs/example.max"),
    *("dimacs/max_flow4.dat", "dimacs/acyclic_dense_64.max", "dimacs/ak_100.max"),
    *("dimacs/line_64x4_d4.max", "dimacs/goldbad_100.max"),
]
HELD_OUT_FILES = [
    *("konect/out.unicodelang", "konect/out.dbpedia-location.gz", "konect/moreno_crime.tar.bz2"),
    *("snap/email-Eu-core.txt.gz", "snap/soc-Epinions1.txt.gz", "snap/web-NotreDame.txt.gz"),
    *(
        "dimacs/max_flow.dat",
        "dimacs/max_flow9.dat",
        "dimacs/m50.max",
        "dimacs/cheriyan_20_5_3.max",
    ),
    *(
        "dimacs/genrmf_a8_b8_c10_20.max",
        "dimacs/rlg_32x32_c20.max",
        "mtx/chesapeake.mtx",
        "mtx/gapbs-4.mtx",
    ),
]
BASELINE = """
import json, pickle, sys
from wbpr_bench.devices.contract import Launch
from wbpr_bench.meter import Meter
from wbpr_bench.solvers.contract import Settings
from wbpr_bench.solvers.registry import find
meter, settings = Meter(), Settings("sim", launch=Launch.parse(sys.argv[1]))
find("adaptive").prepare(pickle.load(sys.stdin.buffer), settings)(meter)
print(json.dumps(meter.counts))
"""


def graphs(held_out: bool) -> list[Graph]:
    made = [
        Graph(
            name,
            family=family,
            parameters=tuning | (other if held_out else {}),
            seed=7 if held_out else 101,
        )
        for name, (family, tuning, other) in FAMILIES.items()
    ]
    return made + [
        real(name, options=ReadOptions(problem="matching" if name.endswith(".mtx") else None))
        for name in (HELD_OUT_FILES if held_out else TUNING_FILES)
    ]


def solve(variant: str, problem: Problem, shape: Launch | None = SHAPE, **rules: int) -> dict:
    """The counts and details of a certified solve. `cycles` leaves out the layout."""
    meter, schedule = Meter(), replace(protocol("fair"), **rules)
    run = KERNELS[variant].on(Sim(shape), problem, schedule, Threads())
    answer, solve_ms = timed(run, problem, meter)
    answer.certify()
    cycles = meter.counts["model_cycles"] - meter.counts["layout_cycles"]
    return {**meter.counts, **meter.details, "cycles": cycles, "host_ms": meter.host_ms(solve_ms)}


def fit(counts: dict) -> int:
    """The line through GPGPU-Sim's cycles."""
    return 193 * counts["steps"] + 546 * counts["barriers"]


def baseline_fit(problem: Problem) -> int | None:
    if "WBPR_BASELINE" not in os.environ:
        return None
    command = [os.environ["WBPR_BASELINE"], "-P", "-c", BASELINE, str(SHAPE)]
    return fit(json.loads(subprocess.check_output(command, input=pickle.dumps(problem))))


def against_the_four(title: str, chosen: list[Graph]) -> None:
    def rows() -> Iterator[list[object]]:
        ratios: dict[str, list[list[float | None]]] = {"flows": [], "matchings": []}
        for graph in chosen:
            problem = LIBRARY.load(graph).problem
            ours, *four = (solve(variant, problem) for variant in ("adaptive", *PAPER_KERNELS))
            lead = min(counts["cycles"] for counts in four) / ours["cycles"]
            before = baseline_fit(problem)
            pair = [lead, before and before / fit(ours)]
            ratios["matchings" if isinstance(problem, Bipartite) else "flows"].append(pair)
            yield [graph.name, *(ours[name] for name in shown), *pair]
        for kind, pairs in (ratios | {"all": [*ratios["flows"], *ratios["matchings"]]}).items():
            means = (geometric_mean(c) if all(c) else None for c in zip(*pairs, strict=True))
            yield [f"Geometric mean, {kind}", *[None] * len(shown), *means]

    shown = ("steps", "barriers", "cycles", "layout_cycles")
    headings = ["Steps", "Barriers", "Model cycles", "Layout's", "Lead on the four", "On baseline"]
    table(f"{title}, at {SHAPE}", ["Graph", *headings], rows())


def host() -> None:
    """The real graphs are quick enough for a median of three solves."""

    def row(graph: Graph) -> list[object]:
        problem = LIBRARY.load(graph).problem
        arcs = len(problem.left if isinstance(problem, Bipartite) else problem.tails)
        solves = [solve("adaptive", problem) for _ in range(3 if graph.file else 1)]
        sizes = (solves[0][key] / arcs for key in ("peak_device_bytes", "device_bytes"))
        return [graph.name, statistics.median(s["host_ms"] for s in solves), *sizes]

    chosen = [
        real("konect/out.marvel"),
        real("konect/out.dbpedia-location.gz"),
        *find_suite("stress"),
    ]
    headings = ["Graph", "host_ms", "Peak bytes/arc", "Bytes/arc held"]
    table(f"The host's share, and the device's memory, at {SHAPE}", headings, map(row, chosen))


def interval() -> None:
    problems = [LIBRARY.load(graph).problem for graph in graphs(held_out=False)]

    def row(cycles: int) -> list[object]:
        means = [
            geometric_mean(solve(v, p, None, cycles=cycles)["cycles"] for p in problems)
            for v in PAPER_KERNELS
        ]
        return [cycles, *means, geometric_mean(means)]

    table(
        "Model cycles at 8x256, by cycles between global relabels",
        ["Cycles", *PAPER_KERNELS, "All"],
        map(row, (8, 16, 32)),
    )


if __name__ == "__main__":
    run_parts(
        {
            "held-out": lambda: against_the_four("Held out", graphs(held_out=True)),
            "tuning": lambda: against_the_four("Tuned on", graphs(held_out=False)),
            "host": host,
            "interval": interval,
        }
    )
