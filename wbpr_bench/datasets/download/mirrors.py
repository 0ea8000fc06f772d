"""Brings a catalogue graph's file into the data folder, from the first place that has it right."""

from __future__ import annotations

import glob
import re
import shutil
from collections.abc import Callable, Iterator, Sequence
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
        self._down: set[str] = set()  # Folders on hosts that were down just now.

    def fetch(self, graph: Graph, target: Path, check: Callable[[Path], Checked]) -> Checked:
        """Downloads to a draft, which becomes `target` once `check` accepts it.

        `check` raises InputError to refuse a file, and its result is returned.
        """
        failures: dict[str, str] = {}
        for folder, patience in self._attempts(graph):
            place = f"{folder}/{graph.file_name}"
            # Each place has its own draft, so a bad mirror cannot spoil a good one's bytes.
            draft = target.with_name(f"{target.name}.{short_hash(place)[:8]}.part")
            self._down.discard(folder)
            try:
                checked = self._fetch_from(place, draft, graph.name, patience, check)
                draft.replace(target)
            except (DownloadError, InputError) as error:
                if isinstance(error, OutageError):
                    self._down.add(folder)
                cause = str(error).removeprefix(f"{draft}: ")
                if draft.exists():
                    cause += f"; the next fetch resumes from the bytes in {draft}"
                failures[folder] = f"{_without_password(place)}: {cause}"
            except OSError as error:
                raise DownloadError(
                    f"{graph.name}: cannot write {target}: {error.strerror}"
                ) from error
            else:
                for stale in target.parent.glob(f"{glob.escape(target.name)}.*.part*"):
                    stale.unlink(missing_ok=True)
                failures.pop(folder, None)
                others = f" (not from {'; '.join(failures.values())})" if failures else ""
                self.display.say(f"{graph.name}: fetched from {_without_password(folder)}{others}")
                return checked
        raise DownloadError(
            f"{graph.name} could not be fetched ({'; '.join(failures.values())}); "
            f"name another place with --mirror, or put the file at {target} by hand"
        )

    def _attempts(self, graph: Graph) -> Iterator[tuple[str, Patience]]:
        """Yields each folder to try, and how long to keep trying it.

        Every folder gets a brief try before any host is waited for. A host that was down for an
        earlier graph comes last, and is not waited for again.
        """
        own = [str(graph.url).rpartition("/")[0], *graph.fallbacks]
        listed = (f for mirror in self.mirrors for f in (own if mirror == "origin" else [mirror]))
        folders = list(dict.fromkeys(folder.rstrip("/") for folder in listed))
        hopeful = [folder for folder in folders if folder not in self._down]
        if len(folders) > 1:
            for folder in sorted(folders, key=self._down.__contains__):
                yield folder, self.patience.brief()
            yield from ((folder, self.patience) for folder in hopeful if folder in self._down)
        else:
            yield folders[0], self.patience if hopeful else replace(self.patience, tries=1)

    def _fetch_from(
        self,
        place: str,
        draft: Path,
        name: str,
        patience: Patience,
        check: Callable[[Path], Checked],
    ) -> Checked:
        resumed = draft.exists()
        if place.lower().startswith(("http://", "https://")):
            with self.display.transfer(name) as progress:
                download(
                    place, draft, progress, patience, lambda s: self.display.say(f"{name}: {s}")
                )
        else:
            _copy(place, draft)
        try:
            return check(draft)
        except InputError:
            Partial(draft, place).discard()
            if not resumed:
                raise
        # The older bytes may be at fault.
        return self._fetch_from(place, draft, name, patience, check)


def _without_password(place: str) -> str:
    return re.sub(r"(?<=://)[^/]*@", "", place)


def _copy(place: str, draft: Path) -> None:
    file = Path(unquote(urlparse(place).path) if place.startswith("file:") else place)
    if not file.is_file():
        raise DownloadError("no such file")
    try:
        shutil.copyfile(file, draft)
    except BaseException:
        draft.unlink(missing_ok=True)
        raise
