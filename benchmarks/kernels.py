"""Counts on `sim`: docs/adaptive.md, and the `fair` interval of docs/method.md."""

import re
import shutil
import subprocess
import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from statistics import geometric_mean

from common import LIBRARY, real, run_parts, table

from wbpr_bench.datasets.catalogue import Graph
from wbpr_bench.devices.contract import Launch
from wbpr_bench.devices.sim import Sim
from wbpr_bench.formats.options import ReadOptions
from wbpr_bench.meter import Meter
from wbpr_bench.network import Problem
from wbpr_bench.report.setups import PAPER_KERNELS
from wbpr_bench.solvers.answer import Answer
from wbpr_bench.solvers.contract import Threads
from wbpr_bench.solvers.protocols import protocol
from wbpr_bench.solvers.registry import KERNELS

COUNTS = ("steps", "sectors", "barriers")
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
IDEAS = {
    "A tile per vertex, by the work at hand (off: always a thread)": {"kWidestTile": "1"},
    "The same (off: always a warp)": {"kNarrowestTile": "32"},
    "Greedy start": {"kGreedyArcs": "0"},
    "Spreading excess": {"kSpreadBelow": "0"},
    "Relabelling by waste, not by time": {"kExcuseDescent": "false"},
    "Reading two arcs a lane before pushing": {"kFoldedArcs": "1"},
    "Forward arcs first": {"kForwardFirst": "false"},
    "No last relabel": {"kTrustArrival": "false"},
}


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


def count(variant: str, problem: Problem, device: Sim | None = None, **rules: int) -> Meter:
    meter, schedule = Meter(), replace(protocol("fair"), **rules)
    Answer(
        problem, KERNELS[variant].on(device or Sim(), problem, schedule, Threads())(meter)
    ).certify()
    return meter


def against_the_four(title: str, chosen: list[Graph], shape: Launch | None = None) -> None:
    """Each count is held against the lowest of the four, whichever kernel that is."""

    def rows() -> Iterator[list[object]]:
        ratios = []
        for graph in chosen:
            problem = LIBRARY.load(graph).problem
            ours, *four = (
                count(v, problem, Sim(shape)).counts for v in ("adaptive", *PAPER_KERNELS)
            )
            ratios.append([min(counts[name] for counts in four) / ours[name] for name in COUNTS])
            yield [graph.name, *(ours[name] for name in COUNTS), *ratios[-1]]
        yield ["Geometric mean", None, None, None, *map(geometric_mean, zip(*ratios, strict=True))]

    table(title, ["Graph", *COUNTS, *(f"Fewer {name}" for name in COUNTS)], rows())


def ideas() -> None:
    problems = [LIBRARY.load(graph).problem for graph in graphs(held_out=False)]
    whole = [count("adaptive", problem).counts for problem in problems]

    def without(constants: dict[str, str]) -> list[float]:
        with tempfile.TemporaryDirectory() as folder:
            for file in Path(shutil.copytree("cuda", f"{folder}/cuda")).iterdir():
                text = file.read_text()
                for name, value in constants.items():
                    text = re.sub(rf"\b{name} = \w+;", f"{name} = {value};", text)
                file.write_text(text)
            library = Path(folder, "libsim.so")
            flags = [
                "-O2",
                "-std=c++20",
                "-shared",
                "-fPIC",
                "-fvisibility=hidden",
                "-DWBPR_SIM",
                "-Inative",
            ]
            sources = ["native/sim/executor.cpp", "-xc++", f"{folder}/cuda/adaptive.cu"]
            subprocess.run(["g++", *flags, *sources, "-o", library], check=True)
            counts = [
                count("adaptive", problem, Sim(library=library)).counts for problem in problems
            ]
        ratios = {
            name: [a[name] / b[name] for a, b in zip(counts, whole, strict=True)] for name in COUNTS
        }
        return [*map(geometric_mean, ratios.values()), max(ratios["steps"])]

    rows = ([idea, *without(constants)] for idea, constants in IDEAS.items())
    table("Counts without an idea, over those with it", ["Idea", *COUNTS, "Worst steps"], rows)


def interval() -> None:
    problems = [LIBRARY.load(graph).problem for graph in graphs(held_out=False)]

    def row(cycles: int) -> list[object]:
        means = [
            geometric_mean(count(v, p, cycles=cycles).counts["steps"] for p in problems)
            for v in PAPER_KERNELS
        ]
        return [cycles, *means, geometric_mean(means)]

    table(
        "Steps by cycles between global relabels",
        ["Cycles", *PAPER_KERNELS, "All"],
        map(row, (8, 16, 32)),
    )


def wall_time() -> None:
    def row(name: str) -> list[object]:
        problem, seconds = LIBRARY.load(real(name)).problem, []
        for variant in KERNELS:
            start = time.perf_counter()
            count(variant, problem)
            seconds.append(time.perf_counter() - start)
        return [name, *seconds]

    names = ("konect/out.marvel", "konect/out.dbpedia-location.gz")
    table(
        "Seconds that the executor takes. These are not GPU times",
        ["Graph", *KERNELS],
        map(row, names),
    )


if __name__ == "__main__":
    large = ("skewed-digraph", "unicodelang", "soc-Epinions1.txt.gz")
    run_parts(
        {
            "held-out": lambda: against_the_four("Held out, 8x256", graphs(held_out=True)),
            "tuning": lambda: against_the_four("Tuned on, 8x256", graphs(held_out=False)),
            "82x1024": lambda: against_the_four(
                "82x1024", [g for g in graphs(held_out=True) if g.name in large], Launch(82, 1024)
            ),
            "ideas": ideas,
            "interval": interval,
            "wall-time": wall_time,
        }
    )
