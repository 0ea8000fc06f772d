"""Where the files that ship with the package are, in a wheel and in an editable install."""

from __future__ import annotations

import tomllib
from pathlib import Path
from typing import Any

from wbpr_bench import _native
from wbpr_bench.files import file_hash, short_hash

PACKAGE = Path(__file__).parent
COMPILED = Path(str(_native.__file__)).parent
_DATA = PACKAGE / "data" if (PACKAGE / "data").is_dir() else PACKAGE.parent
CUDA = _DATA / "cuda"
CONFIGS = _DATA / "configs"


def config(name: str) -> dict[str, Any]:
    """The contents of configs/NAME.toml."""
    return tomllib.loads((CONFIGS / f"{name}.toml").read_text("utf-8"))


def code_hash(*parts: str) -> str:
    """A hash of the installed code whose path in the package starts with one of `parts`."""
    files = {path.relative_to(PACKAGE).as_posix(): path for path in PACKAGE.rglob("[!.]*.py")}
    files |= {path.name: path for path in COMPILED.glob("*.so")}
    # Not an editor's swap and backup files.
    data = (*CUDA.glob("[!.]*.cu"), *CUDA.glob("[!.]*.cuh"), *CONFIGS.glob("[!.]*.toml"))
    files |= {path.relative_to(_DATA).as_posix(): path for path in data}
    return short_hash(
        {name: file_hash(path) for name, path in files.items() if name.startswith(parts)}
    )
