"""Records: one JSON file per case, written whole as the case ends. docs/records.md has the keys."""

from __future__ import annotations

import json
import statistics
from collections.abc import Callable, Iterable
from datetime import UTC, datetime, timedelta
from itertools import takewhile
from pathlib import Path
from typing import Any

from filelock import BaseFileLock, FileLock

from wbpr_bench.errors import InputError
from wbpr_bench.support.files import short_hash, slug, write_text

FORMAT = 1
FAILURES = ("wrong", "error")  # These fail a sweep and are run again. The others are results.

Record = dict[str, Any]

_REQUIRED = {
    *("key", "graph", "variant", "kind", "device", "protocol", "launch", "threads", "timeout"),
    *("machine", "gpu", "versions", "code", "started", "status", "message", "value", "samples"),
}


class Store:
    def __init__(self, results: Path, windows: bool = False) -> None:
        """Opening windows have a folder of their own, so that nothing takes one for a solve."""
        self.folder = results / ("windows" if windows else "records")

    def is_empty(self) -> bool:
        return not any(self.folder.glob("*.json"))

    def lock(self, case: Record) -> BaseFileLock:
        """Held while a case runs, so that two sweeps in one folder do not both run it."""
        (self.folder / ".locks").mkdir(parents=True, exist_ok=True)
        return FileLock(self.folder / ".locks" / case["key"])

    def reusable(self, case: Record) -> Record | None:
        """The newest result that running the case would only repeat."""
        tried = sorted(
            (r for r in self._namesakes(case) if _is_of(r, case)), key=given, reverse=True
        )
        since_failure = takewhile(lambda record: record["status"] not in FAILURES, tried)
        record = next((r for r in since_failure if _holds_for(r, case)), None)
        if record is None or record["graph"] == case["graph"]:
            return record
        # The same problem from another file, which gets a record of its own.
        settings = {key: record[key] for key in case if key in record}
        return record | keyed(settings | {"graph": case["graph"]})

    def give(self, record: Record) -> None:
        """Stores what `run` answers, new or reused, so that a report shows nothing in its place."""
        namesakes = self._namesakes(record)
        rivals = [
            given(other)
            for other in namesakes
            if other != record
            and (cell(other) == cell(record) or other["graph"] != record["graph"])
        ]
        if record not in namesakes or any(rival >= given(record) for rival in rivals):
            # Later than they are, though they come from a clock that is ahead.
            times = [datetime.now(UTC), *(rival + timedelta(milliseconds=1) for rival in rivals)]
            self.save(record | {"given": max(times).isoformat()})

    def save(self, record: Record) -> None:
        write_text(self._path(record), json.dumps(record) + "\n")

    def latest(self, warn: Callable[[str], None]) -> list[Record]:
        """What `run` last gave for each cell, oldest first, on graphs that are still current.

        Unreadable files are reported and kept.
        """
        records = sorted(_read_all(sorted(self.folder.glob("*.json")), warn), key=given)
        if not records:
            raise InputError(f"there are no records in {self.folder}; run `wbpr-bench run` first")
        graphs = _current_graphs([record["graph"] for record in records])
        last = {
            (cell(record), where(record)): record | {"graph": graph}
            for record in records
            if (graph := graphs.get(graph_key(record["graph"])))
        }
        return sorted(last.values(), key=given)

    def _namesakes(self, case: Record) -> list[Record]:
        """The records of every graph of this name."""
        paths = self.folder.glob(f"{slug(case['graph']['name'])}.*.json")
        return _read_all(paths, warn=lambda _: None)

    def _path(self, case: Record) -> Path:
        return (
            self.folder
            / f"{slug(case['graph']['name'])}.{slug(case['variant'])}.{case['key']}.json"
        )


def keyed(case: Record) -> Record:
    """With a `key` that is a hash of the rest."""
    return case | {"key": short_hash({k: value for k, value in case.items() if k != "key"})}


def given(record: Record) -> datetime:
    """When `run` gave it as an answer."""
    return datetime.fromisoformat(record.get("given") or record["started"]).astimezone(UTC)


def graph_key(graph: dict[str, Any]) -> tuple[str, str]:
    """Graphs that agree in this are one row of a table."""
    return graph["name"], graph["fingerprint"]


def cell(record: Record) -> tuple[Any, ...]:
    """What was measured. Records that differ in this are never combined or compared."""
    settings = (record[key] for key in ("variant", "device", "protocol", "launch"))
    return *graph_key(record["graph"]), *settings


def where(record: Record) -> str:
    """The hardware that it was measured on."""
    gpu = record["gpu"] and record["gpu"]["gpu"]
    return json.dumps([record["machine"], gpu, record["threads"]], sort_keys=True)


def build(record: Record) -> str:
    """The solver's software, less any file that an outside program may itself have written."""
    program = dict(record.get("program") or {})
    if "build" in program:
        del program["hashes"]
    return json.dumps([record["code"], record["versions"], program], sort_keys=True)


def median(record: Record, measure: str) -> float | None:
    """Of a measure over the repeats of a case that succeeded."""
    values = [s[measure] for s in record["samples"] if s.get(measure) is not None]
    return statistics.median(values) if values and record["status"] == "ok" else None


def spread(record: Record, measure: str = "solve_ms") -> float:
    """The interquartile range over the median."""
    values = [sample[measure] for sample in record["samples"]]
    if len(values) < 2:
        return 0
    low, middle, high = statistics.quantiles(values, method="inclusive")
    return float((high - low) / middle) if middle else 0


def imbalance(record: Record) -> float | None:
    """The busiest warp's work over the mean."""
    work = record.get("warp_work")
    return max(work) * len(work) / sum(work) if work and sum(work) else None


def longest_solve(record: Record) -> float:
    """Seconds that were enough for each solve of a case that succeeded."""
    # A program's own time is only a part of that, and a window has none.
    if (record.get("program") or {}).get("time") or not record["samples"]:
        return float(record["timeout"])
    return float(min(record["timeout"], max(s["solve_ms"] for s in record["samples"]) / 1000))


def _is_of(record: Record, case: Record) -> bool:
    """Whatever its timeout and forecast, and whichever file its graph came from."""
    keys = case.keys() - {"key", "graph", "timeout", "too_slow"}
    same = all(record.get(key) == case[key] for key in keys)
    return same and bool(record["graph"] | {"file": None} == case["graph"] | {"file": None})


def _holds_for(record: Record, case: Record) -> bool:
    if "too_slow" in record:  # It was never tried.
        return bool(record["too_slow"] == case.get("too_slow"))
    if record["status"] == "timeout":
        return bool(case["timeout"] <= record["timeout"])
    return record["status"] != "ok" or bool(case["timeout"] >= longest_solve(record))


def _current_graphs(graphs: list[dict[str, Any]]) -> dict[tuple[str, str], dict[str, Any]]:
    """Of graphs in the order given, those whose content has not been replaced, by graph_key.

    An edit of a file replaces every reading of it. An edit of a pair file, or a change in a reader
    or a generator, replaces the graph of the same origin.
    """
    hashes = {(g["name"], f["path"]): f["sha256"] for g in graphs if (f := g.get("file"))}
    by_origin: dict[str, dict[str, Any]] = {}
    for graph in graphs:
        file = graph.get("file")
        if not file or file["sha256"] == hashes[graph["name"], file["path"]]:
            # With no word of its file, only its content says which graph it is.
            origin = {"file": graph.get("file", graph["fingerprint"])}
            origin |= {
                k: graph.get(k) for k in ("name", "family", "parameters", "seed", "unbounded")
            }
            by_origin[short_hash(origin)] = graph
    return {graph_key(graph): graph for graph in by_origin.values()}


def _read_all(paths: Iterable[Path], warn: Callable[[str], None]) -> list[Record]:
    records = []
    for path in paths:
        try:
            records.append(_read(path))
        except InputError as error:
            warn(f"warning: {error}")
    return records


def _read(path: Path) -> Record:
    try:
        record: Record = json.loads(path.read_bytes())
        if record["format"] > FORMAT:
            raise InputError(f"{path} has format {record['format']} and needs a newer wbpr-bench")
        if not record.keys() >= _REQUIRED:
            raise KeyError
        cell(record), where(record), given(record)  # These raise if what they need is damaged.
    except InputError:
        raise
    except (OSError, ValueError, TypeError, KeyError) as error:
        raise InputError(f"{path} is not a whole record, and is left out") from error
    return record
