"""Reading speed, and memory from file to certified answer: docs/formats.md and docs/method.md."""

import json
import subprocess
import sys
import tempfile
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


def memory() -> None:
    def row(variant: str) -> list[object]:
        cells: list[object] = [variant]
        for arcs in ARCS:
            options = ["--source", "0", "--sink", "1", "--variant", variant, "--json"]
            command = [sys.executable, "-P", "-c", SOLVE, "solve", edge_list(arcs), *options]
            answer, kilobytes = subprocess.check_output(command, text=True).splitlines()
            cells += [int(kilobytes) * 1024 / 1e6, int(kilobytes) * 1024 / arcs]
        return [*cells, json.loads(answer).get("device_bytes", 0) / arcs or None]

    headings = [
        f"{unit} at {arcs // 10**6} M" for arcs in ARCS for unit in ("Host MB", "Bytes/arc")
    ]
    show(
        "Peak memory",
        ["Variant", *headings, "Device bytes/arc"],
        map(row, ("cpu", "vc-rcsr", "vc-bcsr", "adaptive")),
    )


if __name__ == "__main__":
    run_parts({"reading": reading, "memory": memory})
