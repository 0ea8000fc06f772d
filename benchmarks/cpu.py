"""The `cpu` solver against its peers: docs/cpu.md."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import geometric_mean, median

import hard_graphs
from common import LIBRARY, interleaved, real, run_parts, table

import wbpr_bench
from wbpr_bench.bench import store, sweep
from wbpr_bench.bench.case import Request
from wbpr_bench.datasets.catalogue import Graph, find_graph, find_suite
from wbpr_bench.datasets.library import Loaded
from wbpr_bench.formats.options import ReadOptions
from wbpr_bench.formats.writing import write_problem
from wbpr_bench.meter import Meter
from wbpr_bench.network import Bipartite
from wbpr_bench.solvers.contract import Settings, Threads
from wbpr_bench.solvers.registry import SOLVERS

PEERS = [name for name, solver in SOLVERS.items() if solver.kind == "peer"]
RUNNER = sweep.Local(store.Store(Path("results/bench")), force=True)
# The sizes of the held-out suite, which also has other seeds. Nothing was tuned on it.
HELD_OUT = {
    "genrmf-long": {"a": 30, "b": 200},
    "genrmf-wide": {"a": 80, "b": 24},
    "level-graph": {"rows": 400, "levels": 800},
    "skewed-digraph": {"vertices": 150_000, "arcs": 1_500_000},
    "road-grid": {"side": 850},
    "segmentation": {"side": 600},
    "bipartite-lopsided": {"left": 700_000, "right": 150_000, "edges": 1_800_000},
    "bipartite-square": {"left": 300_000, "right": 300_000, "edges": 1_100_000},
}
TEN_TIMES = {
    "genrmf-long": {"a": 43, "b": 800},
    "genrmf-wide": {"a": 240, "b": 26},
    "level-graph": {"rows": 1620, "levels": 1620},
    "skewed-digraph": {"vertices": 2_500_000, "arcs": 20_000_000},
    "road-grid": {"side": 3162},
    "segmentation": {"side": 2214},
    "bipartite-lopsided": {"left": 5_451_950, "right": 966_780, "edges": 13_019_420},
    "bipartite-square": {"left": 4_000_000, "right": 4_000_000, "edges": 16_000_000},
}


def resized(sizes: dict[str, dict[str, int]], seed: int) -> list[Graph]:
    return [
        replace(g, parameters=g.parameters | sizes[g.name], seed=seed) for g in find_suite("stress")
    ]


def measure(graph: Loaded, variant: str, timeout: float, repeats: int = 3) -> store.Record:
    ((record, _),) = RUNNER.run(iter([(Request(variant, repeats=repeats, timeout=timeout), graph)]))
    assert record["status"] not in store.FAILURES, sweep.summary(record)
    return record


def solve_ms(record: store.Record, recovery: bool = False) -> float | None:
    times = [
        s["solve_ms"] + recovery * s["phases"].get("flow_recovery", 0) for s in record["samples"]
    ]
    return median(times) if times else None


def against_peers(title: str, graphs: Sequence[Graph], timeout: float = 20) -> None:
    """After OR-Tools, a peer is stopped at a second or twice the best time, whichever is later."""

    def rows() -> Iterator[list[object]]:
        ratios = []
        for graph in map(LIBRARY.load, graphs):
            ours = measure(graph, "cpu", 600, 5)
            times: dict[str, float] = {}
            cells: dict[str, object] = {}
            for peer in ("ortools", "hpf", "scipy", "pymaxflow", "igraph"):
                limit = max(1, min((ms / 500 for ms in times.values()), default=timeout))
                record = measure(graph, peer, limit, 3 if graph.facts["arcs"] < 5e6 else 1)
                cells[peer] = (
                    f"> {limit * 1000:,.0f}" if record["status"] == "timeout" else record["status"]
                )
                if ms := solve_ms(record):
                    cells[peer] = times[peer] = ms
            # If OR-Tools timed out, these are lower bounds.
            ortools = times.get("ortools", timeout * 1000)
            best = min([ortools, *times.values()])
            ratios.append(
                [best / solve_ms(ours), ortools / solve_ms(ours), ortools / solve_ms(ours, True)]
            )
            yield [graph.facts["name"], solve_ms(ours), *map(cells.get, PEERS), *ratios[-1]]
        yield [
            "Geometric mean",
            *[None] * (1 + len(PEERS)),
            *map(geometric_mean, zip(*ratios, strict=True)),
        ]

    ratios = ["Best peer / cpu", "OR-Tools / cpu", "OR-Tools / cpu with flow"]
    table(f"{title}, in ms", ["Graph", "cpu", *PEERS, *ratios], rows())


def real_graphs() -> list[Graph]:
    def between(name: str, source: int, sink: int) -> Graph:
        return real(f"snap/{name}", options=ReadOptions(source=str(source), sink=str(sink)))

    flows = [
        between("Wiki-Vote.txt", 2565, 4037),
        between("soc-Epinions1.txt.gz", 645, 18),
        between("web-NotreDame.txt.gz", 7137, 12129),
    ]
    paired = [replace(g, name=f"{g.name}, 20 pairs", options=ReadOptions()) for g in flows]
    return [*flows, *paired, real("konect/out.marvel"), real("konect/out.dbpedia-location.gz")]


def threads() -> None:
    def rows() -> Iterator[list[object]]:
        for graph in map(LIBRARY.load, find_suite("stress")):
            p = graph.problem
            runs = [SOLVERS["cpu"].prepare(p, Settings(threads=Threads(n))) for n in (1, 2, 8)]
            assert len({run(Meter()).value for run in runs}) == 1
            if isinstance(p, Bipartite):
                public = partial(wbpr_bench.max_matching, p.left, p.right)
            else:
                public = partial(
                    wbpr_bench.max_flow, p.tails, p.heads, p.capacities, p.source, p.sink
                )
            times = interleaved([*(partial(run, Meter()) for run in runs), public], 7)
            yield [graph.facts["name"], *times, times[0] / times[1]]

    table("Threads, in ms", ["Graph", "1", "2", "8", "2, by the public function", "1 / 2"], rows())


def scaling() -> None:
    """Against the peer that is fastest on each family in the `stress` part."""
    best = {"road-grid": "ortools", "bipartite-lopsided": "scipy"}

    def rows() -> Iterator[list[object]]:
        for pair in zip(find_suite("stress"), resized(TEN_TIMES, 1), strict=True):
            peer = best.get(pair[0].name, "hpf")
            small, large = (
                [measure(graph, variant, 60, repeats) for variant in ("cpu", peer)]
                for graph, repeats in zip(map(LIBRARY.load, pair), (3, 1), strict=True)
            )
            cells: list[object] = [pair[0].name, peer]
            for figure in (solve_ms, lambda record: record.get("peak_host_bytes", 0) / 1e6):
                for before, after in zip(small, large, strict=True):
                    value = figure(after)
                    cells.append(
                        f"{value:,.0f} ({value / figure(before):.1f}x)"
                        if value
                        else after["status"]
                    )
            yield cells

    table(
        "Ten times the size (and the growth)",
        ["Graph", "Peer", "cpu ms", "Peer ms", "cpu MB", "Peer MB"],
        rows(),
    )


def hard() -> None:
    def rows() -> Iterator[list[object]]:
        for family in hard_graphs.FAMILIES:
            cells: list[object] = [family.__name__]
            for problem in map(family, (16_000, 64_000)):
                file = LIBRARY.folder / f"{family.__name__}-{problem.vertices}.max"
                write_problem(file, problem)
                graph = LIBRARY.load(Graph(file.stem, file=file))
                cells += [
                    solve_ms(measure(graph, v, 20, 1)) or "> 20,000"
                    for v in ("cpu", "hpf", "ortools")
                ]
            yield cells

    headings = [
        f"{v} at {size}" for size in ("16,000", "64,000") for v in ("cpu", "hpf", "ortools")
    ]
    table("Hard families by vertices, in ms", ["Family", *headings], rows())


if __name__ == "__main__":
    run_parts(
        {
            "stress": lambda: against_peers("stress", find_suite("stress")),
            "held-out": lambda: against_peers("Held out", resized(HELD_OUT, 77)),
            "real": lambda: against_peers("Real graphs", real_graphs()),
            "paper": lambda: against_peers("S0 and S1", list(map(find_graph, ("S0", "S1"))), 60),
            "threads": threads,
            "scaling": scaling,
            "hard": hard,
        }
    )
