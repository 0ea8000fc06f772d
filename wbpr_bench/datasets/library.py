"""The data folder: turns a Graph into a problem, fetching, caching and picking pairs as needed."""

from __future__ import annotations

import functools
import shutil
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlparse

import numpy as np
from filelock import FileLock

from wbpr_bench.datasets import cache, pair_file
from wbpr_bench.datasets.catalogue import Graph
from wbpr_bench.datasets.download import Patience, download
from wbpr_bench.datasets.generators import generate
from wbpr_bench.datasets.terminals import join_terminals
from wbpr_bench.errors import DownloadError, InputError
from wbpr_bench.files import file_hash, short_hash, slug, write_text
from wbpr_bench.formats.reading import read_graph
from wbpr_bench.network import Bipartite, Digraph, Network, Problem, fingerprint
from wbpr_bench.progress import Display
from wbpr_bench.resources import code_hash


@dataclass(frozen=True)
class Loaded:
    problem: Problem
    facts: dict[str, Any]  # The `graph` part of a record.
    load_ms: float


class Library:
    def __init__(
        self,
        folder: Path,
        display: Display,
        mirrors: Sequence[str] = (),
        patience: Patience | None = None,
    ) -> None:
        """Mirrors are tried in order, in place of a graph's own address, which is `origin`."""
        self.folder, self.display, self.mirrors = folder, display, mirrors or ["origin"]
        self.patience = patience or Patience()

    def fetch(self, graph: Graph) -> Digraph | Bipartite:
        """The graph as its file or generator gives it. Only one process works on it at a time."""
        with self._lock(graph):
            if graph.url and not (self.folder / graph.file_name).exists():
                return self._download(graph)
            file = self.folder / graph.file_name if graph.url else graph.file
            key = _cache_key(file_hash(file) if file else np.__version__)
            if (parsed := cache.load(self._cache_path(graph), key)) is not None:
                return parsed
            if file is None:
                parsed = generate(str(graph.family), graph.parameters, graph.seed)
            elif graph.url:
                try:
                    parsed = _read_and_check(graph, file)
                except InputError as error:
                    raise InputError(
                        f"{error}; replace the file, or delete it to fetch it again"
                    ) from error
            else:
                parsed = read_graph(file, graph.options)
            self._save(graph, key, parsed)
            return parsed

    def load(self, graph: Graph, unbounded: bool = False) -> Loaded:
        """A graph with no terminals of its own gets far pairs, joined by super arcs."""
        start = time.perf_counter()
        parsed = self.fetch(graph)
        load_ms = (time.perf_counter() - start) * 1000
        facts = {"name": graph.name, "label": graph.label, **_sizes(parsed), "skew": _skew(parsed)}
        if graph.family:
            facts |= {"family": graph.family, "parameters": graph.parameters, "seed": graph.seed}
        problem: Problem
        if isinstance(parsed, Network | Bipartite):
            problem = parsed
        else:
            stem = graph.name if graph.url else f"{slug(graph.name)}-{fingerprint(parsed)[:8]}"
            path = self.folder / f"{stem}.seed{graph.seed}.pairs.json"
            with self._lock(graph):
                pairs = pair_file.load_or_pick(path, parsed, graph.name, graph.seed)
            assert parsed.names is not None
            facts |= {
                "seed": graph.seed,
                "pairs": parsed.names.of(pairs).tolist(),
                "unbounded": unbounded,
            }
            problem = join_terminals(parsed, pairs, unbounded)
        return Loaded(problem, facts | {"fingerprint": fingerprint(problem)}, load_ms)

    def _cache_path(self, graph: Graph) -> Path:
        identity = asdict(graph) | {"file": str(graph.file and graph.file.resolve())}
        return self.folder / "cache" / f"{slug(graph.name)}-{short_hash(identity)}.npz"

    @contextmanager
    def _lock(self, graph: Graph) -> Iterator[None]:
        path = self._cache_path(graph).with_suffix(".lock")
        path.parent.mkdir(parents=True, exist_ok=True)
        lock = FileLock(path)
        try:
            lock.acquire(timeout=0)
        except TimeoutError:
            self.display.say(f"{graph.name}: waiting for another process that is preparing it")
            lock.acquire()
        try:
            yield
        finally:
            lock.release()

    def _save(self, graph: Graph, key: str, parsed: Digraph | Bipartite) -> None:
        try:
            cache.save(self._cache_path(graph), key, parsed)
        except OSError as error:
            self.display.say(f"warning: {graph.name} was not cached: {error.strerror}")

    def _download(self, graph: Graph) -> Digraph | Bipartite:
        """A file gets its name only once it has been read and its counts are right."""
        target = self.folder / graph.file_name
        draft = target.with_name(f"{target.name}.part")
        failures = []
        for mirror in self.mirrors:
            place = (
                str(graph.url) if mirror == "origin" else f"{mirror.rstrip('/')}/{graph.file_name}"
            )
            try:
                self._transfer(place, draft, graph.name)
                parsed = _read_and_check(graph, draft)
                digest = file_hash(draft)
                write_text(target.with_name(f"{target.name}.sha256"), f"{digest}  {target.name}\n")
                draft.replace(target)
            except (DownloadError, InputError) as error:
                failures.append(f"{place}: {str(error).removeprefix(f'{draft}: ')}")
                continue
            except OSError as error:
                raise DownloadError(
                    f"{graph.name}: cannot write {target}: {error.strerror}"
                ) from error
            finally:
                draft.unlink(missing_ok=True)
            if graph.sha256 not in (None, digest):
                self.display.say(
                    f"warning: {graph.name} has the right counts but an unexpected hash"
                )
            self._save(graph, _cache_key(digest), parsed)
            return parsed
        raise DownloadError(
            f"{graph.name} could not be fetched ({'; '.join(failures)}); "
            f"try --mirror, or put the file at {target} by hand"
        )

    def _transfer(self, place: str, draft: Path, name: str) -> None:
        if place.lower().startswith(("http://", "https://")):
            with self.display.transfer(name) as progress:
                download(place, draft, progress, self.patience)
            return
        file = Path(unquote(urlparse(place).path) if place.startswith("file:") else place)
        if not file.is_file():
            raise DownloadError("no such file")
        shutil.copyfile(file, draft)


def _cache_key(content: str) -> str:
    return short_hash([content, _reader_version()])


@functools.cache
def _reader_version() -> str:
    return code_hash("formats", "datasets", "network.py", "_native")


def _read_and_check(graph: Graph, file: Path) -> Digraph | Bipartite:
    parsed = read_graph(file, graph.options)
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
