"""Where the files that ship with the package are, in a wheel and in an editable install."""

from __future__ import annotations

import errno
import functools
import tomllib
from pathlib import Path
from typing import Any

from wbpr_bench import _native
from wbpr_bench.support.files import file_hash, short_hash

PACKAGE = Path(__file__).parents[1]
NATIVE_LIBRARY = Path(str(_native.__file__))
_DATA = PACKAGE / "data" if (PACKAGE / "data").is_dir() else PACKAGE.parent
CUDA = _DATA / "cuda"
CONFIGS = _DATA / "configs"


@functools.cache
def config(name: str) -> dict[str, Any]:
    """The contents of configs/NAME.toml. They are read once, so callers must not change them."""
    return tomllib.loads((CONFIGS / f"{name}.toml").read_text("utf-8"))


def package_version(name: str) -> str | None:
    import importlib.metadata  # It is slow to import, and `max_flow` does not need it.

    try:
        return importlib.metadata.version(name)
    except importlib.metadata.PackageNotFoundError:
        return None


def code_hash(*paths: Path) -> str:
    """A hash of the names and contents of these files, and of the source files in these folders.

    Raises FileNotFoundError if a path matches no file. Otherwise, code that had been moved would
    silently drop out of the hash, and stale records and caches would be reused.
    """
    hashes: dict[str, str] = {}
    for path in paths:
        files = [path] if path.is_file() else list(filter(_is_source, path.rglob("*")))
        if not files:
            raise FileNotFoundError(errno.ENOENT, "there is no code here to hash", str(path))
        hashes |= {file.relative_to(path.parent).as_posix(): file_hash(file) for file in files}
    return short_hash(hashes)


def _is_source(file: Path) -> bool:
    """False for compiled Python, and for an editor's swap and backup files."""
    return file.suffix in (".py", ".cu", ".cuh") and not file.name.startswith(".")
