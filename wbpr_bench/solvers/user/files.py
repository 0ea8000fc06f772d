"""A user's files as they were when a sweep began.

They travel with the solver. So an edit during the sweep changes nothing, and a Dask worker needs no
shared folder.
"""

from __future__ import annotations

import hashlib
import os
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from wbpr_bench.devices.modules import Source, cache_folder
from wbpr_bench.support.files import replacing, short_hash
from wbpr_bench.support.resources import CUDA


@dataclass(frozen=True)
class Files:
    contents: dict[Path, bytes]  # By whole path. The solver's main file is first.
    executables: frozenset[Path] = frozenset()

    @classmethod
    def read(cls, paths: Iterable[Path]) -> Files:
        """These files, and the headers of the .cu files among them that are not ours."""
        contents = {}
        for path in paths:
            contents[path] = path.read_bytes()
            if path.suffix == ".cu":
                headers = Source(path).files().items()
                contents |= {p: text for p, text in headers if not p.is_relative_to(CUDA)}
        return cls(contents, frozenset(path for path in contents if os.access(path, os.X_OK)))

    def hashes(self) -> dict[str, str]:
        """By path from the main file's folder, so that they survive a move of the whole."""
        folder = next(iter(self.contents), Path()).parent
        return {
            os.path.relpath(path, folder): hashlib.sha256(text).hexdigest()
            for path, text in self.contents.items()
        }

    def root(self) -> Path:
        """A folder under which the files have their paths. If the originals are here and unchanged
        then it is /, and otherwise it holds a copy."""
        if all(_holds(path, text) for path, text in self.contents.items()):
            return Path("/")
        root = cache_folder() / "solvers" / short_hash([*map(str, self.contents), self.hashes()])
        for path, text in self.contents.items():
            if not _holds(copy := under(root, path), text):
                with replacing(copy, durable=False) as stream:
                    os.fchmod(stream.fileno(), 0o700 if path in self.executables else 0o600)
                    stream.write(text)
        return root


def under(root: Path, path: str | Path) -> Path:
    return root / Path(path).relative_to("/")


def _holds(path: Path, text: bytes) -> bool:
    with suppress(OSError):
        return path.read_bytes() == text
    return False
