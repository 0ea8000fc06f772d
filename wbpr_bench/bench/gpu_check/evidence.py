"""Runs commands in a scratch folder, and packs what they leave with no user's or host's name."""

from __future__ import annotations

import os
import signal
import subprocess
import threading
import zipfile
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import nullcontext, suppress
from dataclasses import replace
from pathlib import Path

from wbpr_bench.records.record import Record
from wbpr_bench.records.store import Store
from wbpr_bench.support.files import replacing, write_text
from wbpr_bench.support.privacy import anonymous


class Evidence:
    def __init__(
        self, scratch: Path, archive: Path, graphs: Path | None, say: Callable[[str], None]
    ) -> None:
        """`graphs` is the folder of the user's graphs, if there is one."""
        self.scratch, self.archive, self._graphs, self._say = scratch, archive, graphs, say
        self.folder = scratch / "shared"  # Everything in here goes into the archive.
        self.folder.mkdir()
        self._logs: defaultdict[str, str] = defaultdict(str)
        self.records: list[Record] = []

    def call(
        self, log: str, command: Sequence[str], seconds: float, output: str | None = None
    ) -> int | None:
        """Returns the command's exit status, or None if it was killed for taking too long.

        What it prints is shown, and added to the log of this name. If `output` names a file,
        standard output goes there as it is.
        """
        lines, late = [], threading.Event()
        with (
            (self.folder / output).open("wb") if output else nullcontext() as file,
            subprocess.Popen(
                command,
                cwd=self.scratch,
                stdin=subprocess.DEVNULL,
                stdout=file or subprocess.PIPE,
                stderr=subprocess.PIPE if file else subprocess.STDOUT,
                errors="replace",
                start_new_session=True,
            ) as process,
        ):

            def kill() -> None:
                late.set()
                with suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)

            timer = threading.Timer(seconds, kill)
            timer.start()
            try:
                for line in process.stderr or process.stdout or ():
                    lines.append(line)
                    self._say(f"  {line}".rstrip())
                status = process.wait()
                return None if late.is_set() else status
            finally:
                timer.cancel()
                if process.poll() is None:
                    kill()
                self.log(log, "".join(lines))

    def log(self, name: str, text: str) -> None:
        self._logs[name] += text
        self.write(f"logs/{name}.txt", self._logs[name])

    def write(self, name: str, text: str) -> None:
        write_text(self.folder / name, self._anonymous(text))

    def adopt_records(self, results: Path) -> list[Record]:
        """Takes in the records of a results folder, and returns them."""
        store = Store(results)
        records = [] if store.is_empty() else store.current(self._say)
        for record in records:
            Store(self.folder).save(self._without_names(record))
        self.records += records
        return records

    def pack(self) -> None:
        """Writes the archive anew. Unlike tar, zip stores no file's owner."""
        with (
            replacing(self.archive) as stream,
            zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as packed,
        ):
            for path in sorted(self.folder.rglob("*")):
                if path.is_file() and path.stat().st_size:
                    packed.write(path, self.archive.stem / path.relative_to(self.folder))

    def _without_names(self, record: Record) -> Record:
        graph = record.graph.copy()
        if self._graphs and (file := graph.get("file")):
            graph["file"] = file | {"path": os.path.relpath(file["path"], self._graphs)}
            graph.pop("pairs", None)  # They are the user's names for vertices.
        warnings = list(map(self._anonymous, record.warnings))
        message = self._anonymous(record.message)
        return replace(record, host=None, graph=graph, message=message, warnings=warnings)

    def _anonymous(self, text: str) -> str:
        return anonymous(text, *filter(None, [self._graphs]))
