"""Where the files that ship with the package are, in a wheel and in an editable install."""

from __future__ import annotations

import tomllib
from pathlib import Path
from typing import Any

from wbpr_bench import _native

PACKAGE = Path(__file__).parent
COMPILED = Path(str(_native.__file__)).parent
_DATA = PACKAGE / "data" if (PACKAGE / "data").is_dir() else PACKAGE.parent
CUDA = _DATA / "cuda"
CONFIGS = _DATA / "configs"


def config(name: str) -> dict[str, Any]:
    """The contents of configs/NAME.toml."""
    return tomllib.loads((CONFIGS / f"{name}.toml").read_text("utf-8"))
