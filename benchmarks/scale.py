"""Reading speed, and memory from file to certified answer: docs/formats.md and docs/method.md."""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from common import interleaved, run_parts, show

from wbpr_bench.formats.reading import read_graph

ARCS = (2_000_000, 20_000_000)
# `solve`, in a process that reports its own peak as it ends.
SOLVE = """
import atexit, re
from wbpr_bench.cli import main
atexit.register(lambda: print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]))
main()
"""


def edge_list(arcs: int) -> Path:
    """Random arcs, 20 to a vertex, so that none merge: the worst case for memory."""
    path = Path(tempfile.gettempdir(), f"wbpr-bench-{arcs}.txt")
    if not path.exists():
        ends = np.random.default_rng(1).integers(0, arcs // 20, (arcs, 2))
        pd.DataFrame(ends).to_csv(path.with_suffix(".part"), sep="\t", header=False, index=False)
        path.with_suffix(".part").rename(path)
    return path


def reading() -> None:
    def rows() -> Iterator[list[object]]:
        for arcs in ARCS:
            path = edge_list(arcs)
            ours, theirs = interleaved(
                [partial(read_graph, path), partial(pd.read_csv, path, sep="\t", header=None)], 3
            )
            yield [arcs, ours, theirs, ours / theirs]

    show("Reading an edge list, in ms", ["Arcs", "read_graph", "pandas.read_csv", "Ratio"], rows())


def solved(path: Path, *options: str) -> tuple[dict[str, float], int]:
    """The JSON of `solve` from vertex 0 to vertex 1, and its peak memory in bytes."""
    command = [sys.executable, "-P", "-c", SOLVE, "solve", path, "--source=0", "--sink=1", "--json"]
    answer, kilobytes = subprocess.check_output([*command, *options], text=True).splitlines()
    return json.loads(answer), int(kilobytes) * 1024


def attributes() -> None:
    import networkx as nx

    graph = nx.gnm_random_graph(200_000, 1_000_000, seed=1, directed=True)
    weights = np.random.default_rng(1).integers(1, 10**6, len(graph.edges)) / 100
    nx.set_edge_attributes(graph, dict(zip(graph.edges, weights.tolist(), strict=True)), "weight")
    writers = {"GraphML": nx.write_graphml, "GML": nx.write_gml, "Pajek": nx.write_pajek}

    def row(name: str) -> list[object]:
        with tempfile.NamedTemporaryFile() as file:
            writers[name](graph, file.name)
            start = time.perf_counter()
            peak = solved(Path(file.name))[1]
            return [name, time.perf_counter() - start, peak / 1e6]

    show("A million weighted edges", ["Format", "Seconds", "Peak MB"], map(row, writers))


def memory() -> None:
    def row(variant: str) -> list[object]:
        cells: list[object] = [variant]
        for arcs in ARCS:
            answer, peak = solved(edge_list(arcs), "--variant", variant)
            cells += [peak / 1e6, peak / arcs]
        return [*cells, answer.get("device_bytes", 0) / arcs or None]

    headings = [
        f"{unit} at {arcs // 10**6} M" for arcs in ARCS for unit in ("Host MB", "Bytes/arc")
    ]
    show(
        "Peak memory",
        ["Variant", *headings, "Device bytes/arc"],
        map(row, ("cpu", "vc-rcsr", "vc-bcsr", "adaptive")),
    )


if __name__ == "__main__":
    run_parts({"reading": reading, "attributes": attributes, "memory": memory})
