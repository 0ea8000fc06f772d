"""Brings a catalogue graph's file into the data folder, from the first place that has it right."""

from __future__ import annotations

import glob
import shutil
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeVar
from urllib.parse import unquote, urlparse

from wbpr_bench.datasets.catalogue import Graph
from wbpr_bench.datasets.download.partial import Partial
from wbpr_bench.datasets.download.transfer import OutageError, Patience, download
from wbpr_bench.errors import DownloadError, InputError
from wbpr_bench.support.files import short_hash
from wbpr_bench.support.progress import Display

Checked = TypeVar("Checked")


class Mirrors:
    def __init__(self, mirrors: Sequence[str], display: Display, patience: Patience) -> None:
        self.mirrors, self.display, self.patience = mirrors, display, patience
        self._down: set[str] = set()  # Places that were down just now, and so get only one try.

    def fetch(self, graph: Graph, target: Path, check: Callable[[Path], Checked]) -> Checked:
        """Downloads to a draft, which becomes `target` once `check` accepts it.

        `check` raises InputError to refuse a file, and its result is returned.
        """
        failures = []
        for mirror in self.mirrors:
            place = (
                str(graph.url) if mirror == "origin" else f"{mirror.rstrip('/')}/{graph.file_name}"
            )
            # Each place has its own draft, so a bad mirror cannot spoil a good one's bytes.
            draft = target.with_name(f"{target.name}.{short_hash(place)[:8]}.part")
            try:
                checked = self._fetch_from(place, draft, graph.name, check)
                draft.replace(target)
            except (DownloadError, InputError) as error:
                cause = str(error).removeprefix(f"{draft}: ")
                if draft.exists():
                    cause += f"; the next fetch resumes from the bytes in {draft}"
                failures.append(f"{place}: {cause}")
            except OSError as error:
                raise DownloadError(
                    f"{graph.name}: cannot write {target}: {error.strerror}"
                ) from error
            else:
                for stale in target.parent.glob(f"{glob.escape(target.name)}.*.part*"):
                    stale.unlink(missing_ok=True)
                return checked
        raise DownloadError(
            f"{graph.name} could not be fetched ({'; '.join(failures)}); "
            f"try --mirror, or put the file at {target} by hand"
        )

    def _fetch_from(
        self, place: str, draft: Path, name: str, check: Callable[[Path], Checked]
    ) -> Checked:
        resumed = draft.exists()
        if place.lower().startswith(("http://", "https://")):
            self._download(place, draft, name)
        else:
            _copy(place, draft)
        try:
            return check(draft)
        except InputError:
            Partial(draft, place).discard()
            if not resumed:
                raise
        return self._fetch_from(place, draft, name, check)  # The older bytes may be at fault.

    def _download(self, url: str, draft: Path, name: str) -> None:
        folder = url.rpartition("/")[0]
        patience = self.patience
        if folder in self._down:
            patience = replace(patience, tries=1)
        self._down.discard(folder)
        try:
            with self.display.transfer(name) as progress:
                download(url, draft, progress, patience, lambda s: self.display.say(f"{name}: {s}"))
        except OutageError:
            self._down.add(folder)
            raise


def _copy(place: str, draft: Path) -> None:
    file = Path(unquote(urlparse(place).path) if place.startswith("file:") else place)
    if not file.is_file():
        raise DownloadError("no such file")
    try:
        shutil.copyfile(file, draft)
    except BaseException:
        draft.unlink(missing_ok=True)
        raise
