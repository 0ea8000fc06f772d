"""A folder of records, with one JSON file for each case, written atomically after each repeat.

No record is ever deleted. The store decides which one `run` may reuse, and which ones are current,
which means that reports show them.
"""

from __future__ import annotations

import json
from collections.abc import Callable, Iterable
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from itertools import takewhile
from operator import attrgetter
from pathlib import Path

from filelock import BaseFileLock, FileLock

from wbpr_bench.datasets.facts import GraphFacts
from wbpr_bench.errors import InputError
from wbpr_bench.records.record import FORMAT, Case, GraphKey, Record, graph_key, latest_by
from wbpr_bench.support.escaping import one_line
from wbpr_bench.support.files import file_hash, short_hash, slug, write_text

_BY_AGE = attrgetter("current_since")


class Store:
    def __init__(self, results: Path, windows: bool = False) -> None:
        """Opening windows have a folder of their own, so that nothing takes one for a solve."""
        self.folder = results / ("windows" if windows else "records")

    def is_empty(self) -> bool:
        return not any(self.folder.glob("*.json"))

    def lock(self, case: Case) -> BaseFileLock:
        """Held while a case runs, so that two sweeps in one folder do not both run it."""
        (self.folder / ".locks").mkdir(parents=True, exist_ok=True)
        return FileLock(self.folder / ".locks" / case.key)

    def reusable(self, case: Case) -> Record | None:
        """The newest result that running the case would only repeat. It may have turns left.

        If it came from other files with the same contents, it is copied for the case's own files.
        """
        earlier = [r for r in self._with_graph_name(case.graph["name"]) if _work(r) == _work(case)]
        earlier.sort(key=_BY_AGE, reverse=True)
        since_failure = takewhile(lambda record: not record.failed, earlier)
        record = next((r for r in since_failure if _outcome_holds(r, case)), None)
        if record is None:
            return None
        if record.stopped_by == "oom" or (record.stopped_by and case.timeout > record.timeout):
            record = replace(record, stopped_by=None, message="")
        timeout = case.timeout if record.turns_left else record.timeout
        commit = record.solver.commit
        if not commit or commit.endswith("-dirty"):  # The same code may have been committed since.
            commit = case.solver.commit or commit
        solver = replace(record.solver, origin=case.solver.origin, commit=commit)
        return replace(record, graph=case.graph, solver=solver, timeout=timeout)

    def last_graph(self, name: str) -> GraphFacts | None:
        """The graph of this name that was run most recently."""
        newest = max(self._with_graph_name(name), key=_BY_AGE, default=None)
        return newest.graph if newest else None

    def mark_current(self, record: Record) -> None:
        """Stores the record, and makes it the one that reports show for its case.

        A reused record gets a new timestamp only if a later record would hide it.
        """
        stored = self._with_graph_name(record.graph["name"])
        superseded = [
            other.current_since
            for other in stored
            if other != record and (other.subject == record.subject or other.graph != record.graph)
        ]
        if record not in stored or any(time >= record.current_since for time in superseded):
            # It must be later than the others, even if they come from a clock that is ahead.
            times = [datetime.now(UTC), *(time + timedelta(milliseconds=1) for time in superseded)]
            self.save(replace(record, given=max(times).isoformat()))

    def save(self, record: Record) -> None:
        name = f"{slug(record.graph['name'])}.{slug(record.variant)}.{record.key}.json"
        write_text(self.folder / name, json.dumps(record.to_json()) + "\n")

    def current(self, warn: Callable[[str], None]) -> list[Record]:
        """The latest record for each subject, hardware and solver's file, oldest first.

        Graphs whose contents have been replaced are left out. An unreadable file gets a warning.
        """
        records = sorted(_read_all(sorted(self.folder.glob("*.json")), warn), key=_BY_AGE)
        if not records:
            raise InputError(f"there are no records in {self.folder}; run `wbpr-bench run` first")
        graphs = _current_graphs([record.graph for record in records])
        kept = (replace(r, graph=graph) for r in records if (graph := graphs.get(r.graph_key)))
        of_each_file = latest_by(attrgetter("subject", "hardware", "solver.origin"), kept)
        # A solver that was only moved is still one solver.
        distinct = latest_by(
            lambda r: (r.subject, r.hardware, r.solver.identity, *(r.also_used or {}).values()),
            of_each_file.values(),
        )
        return sorted(distinct.values(), key=_BY_AGE)

    def _with_graph_name(self, name: str) -> list[Record]:
        paths = self.folder.glob(f"{slug(name)}.*.json")
        return _read_all(paths, warn=lambda _: None)


def note_unloaded(results: Path, name: str, reason: str | None) -> None:
    """Leaves a note of why a graph has no records, for the report. None removes the note."""
    path = results / "unloaded" / f"{slug(name)}.{short_hash(name)}.txt"
    if reason:
        write_text(path, f"{one_line(name)}\n{reason}\n")
    else:
        path.unlink(missing_ok=True)


def unloaded_in(results: Path) -> dict[str, str]:
    """The reason for each graph that has such a note."""
    notes = (path.read_text(errors="replace") for path in sorted(results.glob("unloaded/*.txt")))
    return {name: reason.strip() for name, _, reason in (note.partition("\n") for note in notes)}


def _work(case: Case) -> tuple[Case, str]:
    """The case without its limits and the places of its files, which do not change what is run.

    The text of its parameters tells 1 from 1.0 and from true, which Python takes to be equal.
    """
    graph, solver = case.graph | {"file": None}, replace(case.solver, origin=None, commit=None)
    bare = replace(case.as_case(), timeout=0, too_slow=None, graph=graph, solver=solver)
    return bare, solver.setting


def _are_unchanged(hashes: dict[str, str]) -> bool:
    try:
        return all(file_hash(Path(path)) == digest for path, digest in hashes.items())
    except OSError:
        return False


def _outcome_holds(record: Record, case: Case) -> bool:
    """Whether the same work would have had the same outcome under the case's limits."""
    if record.too_slow:  # It was never tried.
        return record.too_slow == case.too_slow
    is_moved = record.solver.origin != case.solver.origin  # A copy may well load other files.
    if record.also_used and (is_moved or not _are_unchanged(record.also_used)):
        return False
    if record.status == "oom":  # The memory may have been freed since.
        return False
    if record.status == "timeout":
        return case.timeout <= record.timeout
    return record.status != "ok" or case.timeout >= record.longest_solve


def _current_graphs(graphs: list[GraphFacts]) -> dict[GraphKey, GraphFacts]:
    """Takes graphs oldest first, and returns those whose contents have not been replaced.

    An edit of a file replaces every reading of it. An edit of a pair file, or a change in a reader
    or a generator, replaces the graph of the same origin.
    """
    hashes = {(g["name"], f["path"]): f["sha256"] for g in graphs if (f := g.get("file"))}
    by_origin: dict[str, GraphFacts] = {}
    for graph in graphs:
        file = graph.get("file")
        if not file or file["sha256"] == hashes[graph["name"], file["path"]]:
            # The oldest records do not name their file, so only the contents identify the graph.
            origin = [
                graph.get(key) for key in ("name", "family", "parameters", "seed", "unbounded")
            ]
            by_origin[short_hash([graph.get("file", graph["fingerprint"]), origin])] = graph
    return {graph_key(graph): graph for graph in by_origin.values()}


def _read_all(paths: Iterable[Path], warn: Callable[[str], None]) -> list[Record]:
    records = []
    for path in paths:
        try:
            stored = json.loads(path.read_bytes())
            if stored["format"] > FORMAT:
                warn(f"warning: {path} has format {stored['format']} and needs a newer wbpr-bench")
            else:
                records.append(Record.from_json(stored))
        except (OSError, ValueError, TypeError, KeyError, AttributeError):
            warn(f"warning: {path} is not a whole record, and is left out")
    return records
