"""The data folder: turns a Graph into a problem, fetching, caching and picking pairs as needed."""

from __future__ import annotations

import functools
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock

from wbpr_bench.datasets import cache, pair_file
from wbpr_bench.datasets.catalogue import Graph
from wbpr_bench.datasets.download.mirrors import Mirrors
from wbpr_bench.datasets.download.transfer import Patience
from wbpr_bench.datasets.generators import generate
from wbpr_bench.datasets.terminals import join_terminals
from wbpr_bench.errors import InputError
from wbpr_bench.formats.core.text import Origin
from wbpr_bench.formats.options import ReadOptions
from wbpr_bench.formats.reading import read_graph, with_terminals
from wbpr_bench.network import Bipartite, Digraph, Ids, Network, Problem, fingerprint
from wbpr_bench.support.files import file_hash, short_hash, slug, write_text
from wbpr_bench.support.progress import Display
from wbpr_bench.support.resources import NATIVE_LIBRARY, PACKAGE, code_hash

_OTHER_HASH = "its file has an unexpected hash, so it may not be the graph of that name"


@dataclass(frozen=True)
class Loaded:
    problem: Problem
    facts: dict[str, Any]  # The `graph` part of a record.
    load_ms: float
    doubts: tuple[str, ...] = ()  # Whether it is the graph that its name says.

    @property
    def notes(self) -> dict[str, Any]:
        """The `reading` and `warnings` of a record. They are no part of its key."""
        reading = self.problem.reading
        notes = reading.notes() if reading else {"reading": None, "warnings": []}
        return notes | {"warnings": [*self.doubts, *(reading.warnings if reading else ())]}


class Library:
    def __init__(
        self,
        folder: Path,
        display: Display,
        mirrors: Sequence[str] = (),
        patience: Patience | None = None,
    ) -> None:
        """Mirrors are tried in order, in place of a graph's own address, which is `origin`."""
        self.folder, self.display = folder, display
        self.mirrors, self.patience = mirrors or ["origin"], patience or Patience()
        self._places = Mirrors(self.mirrors, display, self.patience)

    def fetch(self, graph: Graph) -> Digraph | Bipartite:
        """The graph as its file or generator gives it. Only one process works on it at a time."""
        return self._fetch(graph)[0]

    def load(self, graph: Graph, unbounded: bool = False) -> Loaded:
        """A graph with no terminals of its own gets far pairs, joined by super arcs."""
        start = time.perf_counter()
        parsed, digest = self._fetch(graph)
        load_ms = (time.perf_counter() - start) * 1000
        facts = {"name": graph.name, "label": graph.label, **_sizes(parsed)}
        facts["file"] = _file_facts(graph, digest)
        if graph.family:
            facts |= {"family": graph.family, "parameters": graph.parameters, "seed": graph.seed}
        problem: Problem
        if isinstance(parsed, Network | Bipartite):
            problem = parsed
        else:
            pairs = self._pairs(graph, parsed)
            assert parsed.names is not None
            facts |= {
                "seed": graph.seed,
                "pairs": parsed.names.of(pairs).tolist(),
                "unbounded": unbounded,
            }
            problem = join_terminals(parsed, pairs, unbounded)
        with ThreadPoolExecutor(1) as pool:
            hashed = pool.submit(fingerprint, problem)
            facts |= {"skew": _skew(parsed), "fingerprint": hashed.result()}
        doubts = () if graph.sha256 in (None, digest) else (_OTHER_HASH,)
        return Loaded(problem, facts, load_ms, doubts)

    def _pairs(self, graph: Graph, parsed: Digraph) -> Ids:
        stem = graph.name if graph.url else f"{slug(graph.name)}-{fingerprint(parsed)[:8]}"
        path = self.folder / f"{stem}.seed{graph.seed}.pairs.json"
        with self._lock(graph):
            return pair_file.load_or_pick(path, parsed, graph.name, graph.seed, self.display.say)

    def _fetch(self, graph: Graph) -> tuple[Digraph | Bipartite, str]:
        """With the version of what it came from: its file's hash, or NumPy's for a generator."""
        file = self.folder / graph.file_name if graph.url else graph.file
        source, sink = graph.options.source, graph.options.sink
        if graph.url and file and (source, sink) != (None, None):
            # A wrong terminal must not count against the download.
            whole = replace(graph, options=replace(graph.options, source=None, sink=None))
            parsed, version = self._fetch(whole)
            if isinstance(parsed, Digraph):
                parsed = with_terminals(Origin(file), parsed, source, sink)
            return parsed, version
        with self._lock(graph):
            if graph.url and file and not file.exists():
                parsed, version = self._download(graph, file)
            else:
                version = file_hash(file) if file else np.__version__
                cached = cache.load(self._cache_path(graph), _cache_key(version))
                if cached is not None:
                    return cached, version
                parsed = _make(graph, file)
            try:
                parsed = cache.save(self._cache_path(graph), _cache_key(version), parsed)
                self._cache_path(graph).with_suffix(".npz").unlink(missing_ok=True)  # Format 1.
            except OSError as error:
                self.display.say(f"warning: {graph.name} was not cached: {error.strerror}")
            return parsed, version

    def _cache_path(self, graph: Graph) -> Path:
        if not graph.family:  # The seed only picks its pairs.
            graph = replace(graph, seed=1)
        identity = asdict(graph) | {"file": str(graph.file and graph.file.resolve())}
        return self.folder / "cache" / f"{slug(graph.name)}-{short_hash(identity)}.arrays"

    @contextmanager
    def _lock(self, graph: Graph) -> Iterator[None]:
        path = self._cache_path(graph).with_suffix(".lock")
        lock = FileLock(path)
        with suppress(OSError):  # Who cannot write in the folder can disturb nobody there.
            path.parent.mkdir(parents=True, exist_ok=True)
            try:
                lock.acquire(timeout=0)
            except TimeoutError:
                self.display.say(f"{graph.name}: waiting for another process that is preparing it")
                lock.acquire()
        try:
            yield
        finally:
            lock.release()

    def _download(self, graph: Graph, target: Path) -> tuple[Digraph | Bipartite, str]:
        def check(draft: Path) -> tuple[Digraph | Bipartite, str]:
            with ThreadPoolExecutor(1) as pool:
                hashed = pool.submit(file_hash, draft)
                parsed, digest = _read_and_check(graph, draft), hashed.result()
            write_text(target.with_name(f"{target.name}.sha256"), f"{digest}  {target.name}\n")
            return parsed, digest

        parsed, digest = self._places.fetch(graph, target, check)
        if graph.sha256 not in (None, digest):
            self.display.say(f"warning: {graph.name} has the right counts but an unexpected hash")
        return parsed, digest


def _make(graph: Graph, file: Path | None) -> Digraph | Bipartite:
    if file is None:
        return generate(str(graph.family), graph.parameters, graph.seed)
    if not graph.url:
        return read_graph(file, graph.options)
    try:
        return _read_and_check(graph, file)
    except InputError as error:
        raise InputError(f"{error}; replace the file, or delete it to fetch it again") from error


def _file_facts(graph: Graph, digest: str) -> dict[str, Any] | None:
    """What tells a user's file from others of its name, and from its own earlier contents."""
    if graph.file is None:
        return None
    defaults = asdict(ReadOptions())
    given = {key: value for key, value in asdict(graph.options).items() if value != defaults[key]}
    path = graph.file.parent.resolve() / graph.file.name
    return {"path": str(path), "sha256": digest, "options": given}


def _cache_key(content: str) -> str:
    return short_hash([content, _reader_version()])


@functools.cache
def _reader_version() -> str:
    python = ("formats", "datasets", "network.py", "support/provenance.py")
    return code_hash(NATIVE_LIBRARY, *(PACKAGE / path for path in python))


def _read_and_check(graph: Graph, file: Path) -> Digraph | Bipartite:
    # The paper reads each line of an edge list as one arc, and the counts are of that reading.
    directed = "arcs" in graph.counts and not graph.options.undirected
    parsed = read_graph(file, replace(graph.options, directed=directed or graph.options.directed))
    sizes = _sizes(parsed)
    for what, expected in graph.counts.items():
        if sizes.get(what) != expected:
            raise InputError(
                f"{file}: it has {sizes.get(what, 0):,} {what}, but {graph.name} has {expected:,}"
            )
    return parsed


def _sizes(graph: Digraph | Bipartite) -> dict[str, Any]:
    if isinstance(graph, Digraph):
        return {"problem": "flow", "vertices": graph.vertices, "arcs": len(graph.tails)}
    left, right, edges = graph.left_count, graph.right_count, len(graph.left)
    network = {"vertices": left + right + 2, "arcs": edges + left + right}
    return {"problem": "matching", "left": left, "right": right, "edges": edges, **network}


def _skew(graph: Digraph | Bipartite) -> float:
    """The standard deviation of the degrees over their mean, leaving out the terminals."""
    if isinstance(graph, Bipartite):
        degrees = np.concatenate([np.bincount(graph.left), np.bincount(graph.right)])
    else:
        degrees = np.zeros(graph.vertices, np.int64)
        for ends in (graph.tails, graph.heads):
            np.add.at(degrees, ends, 1)
        if isinstance(graph, Network):
            degrees = np.delete(degrees, [graph.source, graph.sink])
    return float(degrees.std() / degrees.mean()) if degrees.any() else 0.0
