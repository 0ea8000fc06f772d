"""The data folder: turns a Graph into a problem, fetching, caching and picking pairs as needed."""

from __future__ import annotations

import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, cast

import numpy as np
from filelock import FileLock

from wbpr_bench.datasets import cache, pair_file
from wbpr_bench.datasets.catalogue import Graph
from wbpr_bench.datasets.download.mirrors import Mirrors
from wbpr_bench.datasets.download.transfer import Patience
from wbpr_bench.datasets.facts import GraphFacts, file_facts, sizes, skew
from wbpr_bench.datasets.generators import generate
from wbpr_bench.datasets.terminals import join_terminals
from wbpr_bench.errors import InputError
from wbpr_bench.formats.core.origin import Origin
from wbpr_bench.formats.core.text import Text
from wbpr_bench.formats.reading import read_graph, with_terminals
from wbpr_bench.network import Bipartite, Digraph, Ids, Network, Problem, fingerprint
from wbpr_bench.support.files import file_hash, short_hash, slug, write_text
from wbpr_bench.support.progress import Display

_OTHER_HASH = "its file has an unexpected hash, so it may not be the graph of that name"


@dataclass(frozen=True)
class Loaded:
    problem: Problem
    facts: GraphFacts
    load_ms: float
    doubts: tuple[str, ...] = ()  # Warnings that it may not be the graph that its name says.

    @property
    def notes(self) -> dict[str, Any]:
        """The `reading` and `warnings` of a record."""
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
        """Mirrors are tried in order, in place of the catalogue's hosts, which are `origin`."""
        self.folder, self.display = folder, display
        self._mirrors = Mirrors(mirrors or ["origin"], display, patience or Patience())

    def fetch(self, graph: Graph) -> Digraph | Bipartite:
        """The graph as its file or generator gives it. Only one process works on it at a time."""
        return self._fetch(graph)[0]

    def seems_cached(self, graph: Graph) -> bool:
        """A quick guess, for forecasts. It does not notice that a file has changed."""
        return self._entry(graph, source="").exists()

    def load(self, graph: Graph, unbounded: bool = False) -> Loaded:
        """The graph as a problem. If it has no terminals, far pairs are joined by super arcs."""
        start = time.perf_counter()
        parsed, source = self._fetch(graph)
        load_ms = (time.perf_counter() - start) * 1000
        entry = self._entry(graph, source)
        facts = {"name": graph.name, "label": graph.label, **sizes(parsed)}
        facts["file"] = file_facts(graph, source)
        if graph.family:
            facts |= {"family": graph.family, "parameters": graph.parameters, "seed": graph.seed}
        problem: Problem
        if isinstance(parsed, Network | Bipartite):
            problem = parsed
        else:
            pairs = self._pairs(graph, parsed, entry)
            assert parsed.names is not None
            named_pairs = parsed.names.of(pairs).tolist()
            facts |= {"seed": graph.seed, "pairs": named_pairs, "unbounded": unbounded}
            problem = join_terminals(parsed, pairs, unbounded)

        def survey() -> dict[str, Any]:
            with ThreadPoolExecutor(1) as pool:
                hashed = pool.submit(fingerprint, problem)
                return {"skew": skew(parsed), "fingerprint": hashed.result()}

        terminals = [graph.options.source, graph.options.sink, facts.get("pairs"), unbounded]
        facts |= entry.remembered(terminals, survey)
        doubts = () if graph.may_have_hash(source) else (_OTHER_HASH,)
        file = self.folder / graph.file_name
        if graph.label and graph.url and entry.remembered("mark", lambda: _is_marked(file)):
            facts["stand_in"] = "marked"
        elif doubts:
            facts["stand_in"] = "unexpected hash"
        return Loaded(problem, cast(GraphFacts, facts), load_ms, doubts)

    def _pairs(self, graph: Graph, parsed: Digraph, entry: cache.Entry) -> Ids:
        stem = graph.name
        if not graph.url:  # Users' files may share a name.
            stem = (
                f"{slug(stem)}-{entry.remembered('fingerprint', lambda: fingerprint(parsed))[:8]}"
            )
        path = self.folder / f"{stem}.seed{graph.seed}.pairs.json"
        with self._lock(graph):
            return pair_file.load_or_pick(path, parsed, graph.name, graph.seed, self.display.say)

    def _fetch(self, graph: Graph) -> tuple[Digraph | Bipartite, str]:
        """Returns the graph and its source: its file's hash, or NumPy's version for a generator."""
        file = self.folder / graph.file_name if graph.url else graph.file
        if (whole := _without_terminals(graph)) != graph:
            # A download is checked and cached whole, so that a wrong terminal cannot discard it.
            parsed, source = self._fetch(whole)
            if file and isinstance(parsed, Digraph):
                terminals = graph.options.source, graph.options.sink
                parsed = with_terminals(Origin(file), parsed, *terminals)
            return parsed, source
        with self._lock(graph):
            if graph.url and file and not file.exists():
                parsed, source = self._download(graph, file)
            else:
                source = file_hash(file) if file else np.__version__
                if (cached := self._entry(graph, source).load()) is not None:
                    return cached, source
                parsed = _make(graph, file)
            try:
                parsed = self._entry(graph, source).save(parsed)
            except OSError as error:
                self.display.say(f"warning: {graph.name} was not cached: {error.strerror}")
            return parsed, source

    def _entry(self, graph: Graph, source: str) -> cache.Entry:
        return cache.Entry(self.folder / "cache", _cache_name(graph), source)

    @contextmanager
    def _lock(self, graph: Graph) -> Iterator[None]:
        """Every reading of a download takes the same lock, because they share its files."""
        name = graph.file_name if graph.url else _cache_name(graph)
        path = self.folder / "cache" / f"{name}.lock"
        lock = FileLock(path)
        with suppress(OSError):  # A process that cannot write to the folder needs no lock.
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

        parsed, digest = self._mirrors.fetch(graph, target, check)
        if not graph.may_have_hash(digest):
            self.display.say(f"warning: {graph.name} has the right counts but an unexpected hash")
        return parsed, digest


def _is_marked(file: Path) -> bool:
    """Whether its opening comment calls it a stand-in, as benchmarks/stand_ins.py writes."""
    with closing(Text(file)) as text:
        return b"A stand-in\n" in text.opening[:100]


def _make(graph: Graph, file: Path | None) -> Digraph | Bipartite:
    if file is None:
        return generate(str(graph.family), graph.parameters, graph.seed)
    if not graph.url:
        return read_graph(file, graph.options)
    try:
        return _read_and_check(graph, file)
    except InputError as error:
        raise InputError(f"{error}; replace the file, or delete it to fetch it again") from error


def _without_terminals(graph: Graph) -> Graph:
    """A download without the terminals that a suite gave it. Any other graph as it is."""
    options = replace(graph.options, source=None, sink=None)
    return replace(graph, options=options) if graph.url else graph


def _cache_name(graph: Graph) -> str:
    """The same for graphs that parse to the same arrays. Only a generator's seed changes those."""
    if graph.url:
        identity = [graph.url, graph.counts, asdict(_without_terminals(graph).options)]
        return f"{slug(graph.file_name)}-{short_hash(identity)}"
    own = {"file": str(graph.file and graph.file.resolve()), "seed": graph.family and graph.seed}
    return f"{slug(graph.name)}-{short_hash(asdict(graph) | own)}"


def _read_and_check(graph: Graph, file: Path) -> Digraph | Bipartite:
    # The paper reads each line of an edge list as one arc, and the counts are of that reading.
    directed = "arcs" in graph.counts and not graph.options.undirected
    parsed = read_graph(file, replace(graph.options, directed=directed or graph.options.directed))
    found = sizes(parsed)
    for what, expected in graph.counts.items():
        if found.get(what) != expected:
            raise InputError(
                f"{file}: it has {found.get(what, 0):,} {what}, but {graph.name} has {expected:,}"
            )
    return parsed
