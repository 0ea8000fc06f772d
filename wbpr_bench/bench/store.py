"""Records: one JSON file per case, written whole as the case ends. docs/records.md has the keys."""

from __future__ import annotations

import json
import statistics
from collections.abc import Callable
from pathlib import Path
from typing import Any

from filelock import BaseFileLock, FileLock

from wbpr_bench.errors import InputError
from wbpr_bench.files import slug, write_text

FORMAT = 1
FAILURES = ("wrong", "error")  # These fail a sweep and are run again. The others are results.

Record = dict[str, Any]

_REQUIRED = {
    *("key", "graph", "variant", "kind", "device", "protocol", "launch", "threads", "machine"),
    *("gpu", "versions", "code", "started", "status", "message", "value", "samples"),
}


class Store:
    def __init__(self, results: Path) -> None:
        self.folder = results / "records"

    def lock(self, case: Record) -> BaseFileLock:
        """Held while a case runs, so that two sweeps in one folder do not both run it."""
        (self.folder / ".locks").mkdir(parents=True, exist_ok=True)
        return FileLock(self.folder / ".locks" / case["key"])

    def reusable(self, case: Record) -> Record | None:
        try:
            record = _read(self._path(case))
        except InputError:
            return None
        return record if record["key"] == case["key"] and record["status"] not in FAILURES else None

    def save(self, record: Record) -> None:
        write_text(self._path(record), json.dumps(record) + "\n")

    def latest(self, warn: Callable[[str], None]) -> list[Record]:
        """The newest record of each cell, oldest first. Unreadable files are reported and kept."""
        records = []
        for path in sorted(self.folder.glob("*.json")):
            try:
                records.append(_read(path))
            except InputError as error:
                warn(f"warning: {error}")
        if not records:
            raise InputError(f"there are no records in {self.folder}; run `wbpr-bench run` first")
        records.sort(key=lambda record: record["started"])
        return list({(cell(record), where(record)): record for record in records}.values())

    def _path(self, case: Record) -> Path:
        return (
            self.folder
            / f"{slug(case['graph']['name'])}.{slug(case['variant'])}.{case['key']}.json"
        )


def cell(record: Record) -> tuple[Any, ...]:
    """What was measured. Records that differ in this are never combined or compared."""
    graph = record["graph"]
    settings = (record[key] for key in ("variant", "device", "protocol", "launch"))
    return graph["name"], graph["fingerprint"], *settings


def where(record: Record) -> str:
    """What it was measured on."""
    return json.dumps([record["machine"], record["gpu"], record["threads"]], sort_keys=True)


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


def _read(path: Path) -> Record:
    try:
        record: Record = json.loads(path.read_bytes())
        if record["format"] > FORMAT:
            raise InputError(f"{path} has format {record['format']} and needs a newer wbpr-bench")
        if not record.keys() >= _REQUIRED:
            raise KeyError
    except InputError:
        raise
    except (OSError, ValueError, TypeError, KeyError) as error:
        raise InputError(f"{path} is not a whole record, and is left out") from error
    return record
