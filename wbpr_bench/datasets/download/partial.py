"""An unfinished download on disk: its bytes, and a note of the version that they belong to."""

from __future__ import annotations

import json
from contextlib import suppress
from pathlib import Path

from wbpr_bench.support.files import short_hash, write_text


class Partial:
    def __init__(self, path: Path, url: str) -> None:
        """Takes up what an earlier download of `url` left at `path`."""
        self.path, self.url = path, url
        self._note = path.with_name(f"{path.name}.json")
        self.size = 0
        self.total: int | None = None
        # The header that identifies the version, and its value. Without it, resuming could splice
        # two versions.
        self.validator: tuple[str, str] | None = None
        with suppress(OSError, ValueError, TypeError, KeyError):
            note = json.loads(self._note.read_bytes())
            (header, value), total = note["validator"], note["total"]
            if note["address"] == short_hash(url) and (header + value).isprintable():
                self.size, self.total = path.stat().st_size, total and int(total)
                self.validator = header, value

    @property
    def resumable(self) -> bool:
        return bool(self.size and self.validator)

    def begin(self, validator: tuple[str, str] | None, total: int | None) -> None:
        """Empties the file, for a new version."""
        self.size, self.total, self.validator = 0, total, validator
        self.path.write_bytes(b"")
        # The address may hold a password, and the folder may be shared.
        note = {"address": short_hash(self.url), "validator": validator, "total": total}
        write_text(self._note, json.dumps(note) + "\n")

    def discard(self) -> None:
        self.size, self.total, self.validator = 0, None, None
        self.path.unlink(missing_ok=True)
        self._note.unlink(missing_ok=True)
