"""Notes the files that a user's function reads, such as its settings.

It wraps `open`. An audit hook would see more, but it would slow down other parts of a timed solve.
"""

from __future__ import annotations

import builtins
import io
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from wbpr_bench.devices.modules import cache_folder
from wbpr_bench.support.user_code import is_users

_OPEN = io.open
_read: set[str] = set()
_written: set[str] = set()


def _open(file: Any, mode: str = "r", *more: Any, **keywords: Any) -> Any:
    stream = _OPEN(file, mode, *more, **keywords)
    if not isinstance(file, int):
        (_written if set(mode) & set("wax+") else _read).add(os.path.realpath(os.fsdecode(file)))
    return stream


@contextmanager
def noted() -> Iterator[None]:
    before = builtins.open, io.open
    builtins.open = io.open = _open
    try:
        yield
    finally:
        builtins.open, io.open = before


def files_in(folders: Iterable[Path]) -> set[Path]:
    """The user's files in these folders that this process has read, and has not written."""
    own = [folder for folder in folders if folder != folder.parent]
    paths = map(Path, filter(is_users, _read - _written))
    return {
        path
        for path in paths
        if any(map(path.is_relative_to, own))
        and not path.is_relative_to(cache_folder().resolve())
        and path.is_file()
    }
