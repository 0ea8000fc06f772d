"""Fills a mirror with which to rehearse `make reproduce` offline: docs/paper.md.

    python benchmarks/stand_ins.py FOLDER

A graph that WBPR_TEST_GRAPHS lacks gets a stand-in, with the catalogue's counts and packing and
random edges. A result on a stand-in says nothing of the real graph.
"""

import gzip
import io
import os
import sys
import tarfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from wbpr_bench.datasets.catalogue import Graph, find_suite
from wbpr_bench.support.files import replacing
from wbpr_bench.support.resources import config

Ends = tuple[NDArray[np.int64], NDArray[np.int64]]
ONE_WAY = ("cit-patents", "cit-hepph", "com-youtube", "com-orkut")  # Each edge once, and no cycle.
BLOCK = 1 << 20


def lines(tails: NDArray[np.int64], heads: NDArray[np.int64]) -> Iterator[bytes]:
    """Ids of up to seven digits, with a tab between them."""
    for start in range(0, len(tails), BLOCK):
        text = np.zeros((len(tails[start : start + BLOCK]), 2, 8), np.uint8)
        text[:, :, 7] = ord("\t"), ord("\n")
        for column, ends in enumerate((tails, heads)):
            rest = ends[start : start + BLOCK].astype(np.uint32)
            for place in range(6, -1, -1):
                shown = (rest > 0) | (place == 6)
                rest, digit = np.divmod(rest, np.uint32(10))
                text[:, column, place] = (digit + ord("0")) * shown
        yield text[text > 0].tobytes()


def roads(rng: Generator, vertices: int, arcs: int) -> Ends:
    """A grid's rows, and as many of the edges between them as the count allows, both ways."""
    side = int(vertices**0.5)
    rungs = rng.choice(vertices - side, arcs // 2 - (vertices - 1), replace=False)
    low = np.concatenate([np.arange(vertices - 1), rungs])
    high = np.concatenate([np.arange(1, vertices), rungs + side])
    return np.concatenate([low, high]), np.concatenate([high, low])


def one_way(rng: Generator, vertices: int, arcs: int) -> Ends:
    """Each arc leads to a higher id, and the low ids are hubs."""
    spare = arcs - (vertices - 1)
    degrees = 1 + np.diff((spare * np.linspace(0, 1, vertices) ** 0.6).astype(np.int64))
    tails = np.arange(vertices - 1).repeat(degrees)
    return tails, tails + 1 + ((vertices - 1 - tails) * rng.random(arcs) ** 2).astype(np.int64)


def skewed(rng: Generator, count: int, draws: int) -> NDArray[np.int64]:
    """Every id below `count`, and then ids by a power law."""
    drawn = (count * rng.random(draws - count) ** 2.5).astype(np.int64)
    return np.concatenate([np.arange(count), rng.permutation(count)[drawn]])


def social(rng: Generator, vertices: int, arcs: int) -> Ends:
    return np.sort(skewed(rng, vertices, arcs)), rng.permutation(skewed(rng, vertices, arcs))


def bipartite(rng: Generator, left: int, right: int, edges: int) -> Ends:
    """Distinct edges, with ids from 1."""
    keys = skewed(rng, left, edges) * right + rng.permutation(skewed(rng, right, edges))
    while len(keys := np.unique(keys)) < edges:
        keys = np.concatenate([keys, rng.integers(0, left * right, edges - len(keys))])
    return keys // right + 1, keys % right + 1


def write_snap(graph: Graph, rng: Generator, path: Path) -> None:
    vertices, arcs = graph.counts["vertices"], graph.counts["arcs"]
    shape = roads if "road" in graph.name else one_way if graph.name in ONE_WAY else social
    with replacing(path) as file, gzip.open(file, "wb", compresslevel=3) as packed:
        packed.write(f"# A stand-in\n# Nodes: {vertices} Edges: {arcs}\n".encode())
        packed.writelines(lines(*shape(rng, vertices, arcs)))


def write_konect(graph: Graph, rng: Generator, path: Path, real: Path | None) -> None:
    if real:
        content = gzip.decompress(real.read_bytes()) if real.suffix == ".gz" else real.read_bytes()
    else:
        edges = bipartite(rng, *config("paper")[graph.label]["sides"], graph.counts["edges"])
        content = b"".join([b"% bip unweighted\n% A stand-in\n", *lines(*edges)])
    member = tarfile.TarInfo(f"{graph.name}/out.{graph.name}")
    member.size = len(content)
    with replacing(path) as file, tarfile.open(fileobj=file, mode="w:bz2") as archive:
        archive.addfile(member, io.BytesIO(content))


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    konect = Path(os.environ.get("WBPR_TEST_GRAPHS", "."), "konect")
    for seed, graph in enumerate(find_suite("builtin:paper")):
        path, rng = Path(sys.argv[1], graph.file_name), np.random.default_rng(seed)
        if not graph.url or path.exists():
            continue
        real = next(konect.glob(f"out.{graph.name}*"), None)
        if "edges" in graph.counts:
            write_konect(graph, rng, path, real)
        else:
            write_snap(graph, rng, path)
        print(f"{graph.label} {graph.name}: {'real' if real else 'a stand-in'}", flush=True)
