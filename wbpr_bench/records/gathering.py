"""Gathers what a report is made from, out of results folders and the archives of gpu-check."""

from __future__ import annotations

import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath

from wbpr_bench.errors import InputError
from wbpr_bench.records.record import Record
from wbpr_bench.records.store import Store, unloaded_in
from wbpr_bench.support.files import slug

_MOST_RECORD_BYTES = 1 << 26


@dataclass
class Results:
    records: list[Record] = field(default_factory=list)
    windows: list[Record] = field(default_factory=list)
    unloaded: dict[str, str] = field(default_factory=dict)  # Why each of these graphs has none.


def gather(places: Sequence[Path], warn: Callable[[str], None]) -> Results:
    """Beside other places, an empty folder is allowed, as somewhere to put the report."""
    found = Results()
    filled = [place for place in places if not place.is_dir() or _has_more_than_a_report(place)]
    for place in dict.fromkeys(filled or places):
        with _as_folder(place) as folder:
            solves, windows, unloaded = Store(folder), Store(folder, True), unloaded_in(folder)
            if solves.is_empty() and windows.is_empty() and not unloaded:
                raise InputError(f"there are no records in {place}; run `wbpr-bench run` first")
            for store, kept in ((solves, found.records), (windows, found.windows)):
                if not store.is_empty():
                    kept += [record for record in store.current(warn) if record not in kept]
            found.unloaded |= unloaded
    for record in (*found.records, *found.windows):
        found.unloaded.pop(record.graph["name"], None)
    return found


def _has_more_than_a_report(folder: Path) -> bool:
    return any(path.name != "report" for path in folder.iterdir())


@contextmanager
def _as_folder(place: Path) -> Iterator[Path]:
    """A folder as it is, or a temporary one with the records of an archive."""
    if not place.is_file():
        yield place
        return
    with tempfile.TemporaryDirectory() as scratch:
        try:
            with zipfile.ZipFile(place) as archive:
                _extract_records(archive, Path(scratch))
        except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
            raise InputError(f"{place} is neither a folder nor a whole .zip ({error})") from error
        yield Path(scratch)


def _extract_records(archive: zipfile.ZipFile, results: Path) -> None:
    """The files get new names, so that none can land outside `results` or on another."""
    for number, member in enumerate(archive.infolist()):
        name = PurePosixPath(member.filename)
        is_record = name.suffix == ".json" and name.parent.name in ("records", "windows")
        if is_record and member.file_size < _MOST_RECORD_BYTES:
            (folder := results / name.parent.name).mkdir(exist_ok=True)
            (folder / f"{slug(name.stem)}.{number}.json").write_bytes(archive.read(member))
