"""Writes files atomically, hashes them, and makes safe file names."""

from __future__ import annotations

import hashlib
import json
import os
import re
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO


@contextmanager
def replacing(path: Path, durable: bool = True) -> Iterator[BinaryIO]:
    """A stream whose contents replace `path` at the end of the block, and vanish on an error.

    Unless it is `durable`, a power cut may leave the file damaged.
    """
    if path.exists() and not path.is_file():  # A pipe or a terminal cannot be replaced.
        with path.open("wb") as stream:
            yield stream
        return
    target = path.resolve()
    with suppress(FileExistsError):  # A file is in the way, which opening the draft says better.
        target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("wb") as stream:
            yield stream
            stream.flush()
            if durable:
                os.fsync(stream.fileno())
        draft.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from error
    finally:
        with suppress(FileNotFoundError, NotADirectoryError):
            draft.unlink()


def write_text(path: Path, text: str) -> None:
    with replacing(path) as stream:
        stream.write(text.encode("utf-8", "replace"))


def file_hash(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def short_hash(value: Any) -> str:
    """A hash of anything that JSON can hold."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:16]


def slug(name: str) -> str:
    """The part of a name that is safe in a path. Different names can share one, so add a hash."""
    return re.sub(r"[^A-Za-z0-9_]+", "-", name).strip("-")[:48] or "graph"
