"""NumPy's .npz: `tails`, `heads`, `capacities`, `source` and `sink`, or `left` and `right`."""

from __future__ import annotations

import zipfile
from dataclasses import replace

from wbpr_bench.formats.core.archives import DAMAGE
from wbpr_bench.formats.core.columns import Columns
from wbpr_bench.formats.core.text import Origin, quoted
from wbpr_bench.formats.options import ReadOptions
from wbpr_bench.formats.readers import scipy_npz
from wbpr_bench.formats.readers.npz_arrays import Arrays

_MATCHING = {"left", "right"}
_FLOW = {"tails", "heads"}
_OPTIONAL = {"capacities", "source", "sink"}


def recognises(origin: Origin) -> bool:
    """A pipe is never taken for an npz file, because looking would use up its first bytes."""
    try:
        if not origin.path.is_file():
            return False
        with zipfile.ZipFile(origin.path) as archive:
            names = archive.namelist()
    except (OSError, RuntimeError, ValueError, *DAMAGE):
        return False
    return bool(names) and all(name.endswith(".npy") for name in names)


def read(origin: Origin, options: ReadOptions) -> Columns:
    try:
        with zipfile.ZipFile(origin.path) as archive:
            arrays = Arrays(origin, archive)
            return (scipy_npz.read if scipy_npz.recognises(arrays) else _read)(arrays, options)
    except (OSError, RuntimeError, *DAMAGE) as error:
        raise origin.error(None, f"this is not a whole, readable npz file ({error})") from error


def _read(arrays: Arrays, options: ReadOptions) -> Columns:
    names = arrays.names
    matching = names == _MATCHING
    # A misspelt name must not pass for a missing one, which has a default.
    if not matching and not _FLOW <= names <= _FLOW | _OPTIONAL:
        raise arrays.refusal(
            "expected the arrays tails and heads, with any of capacities, source and sink, or "
            f"left and right; found {', '.join(map(quoted, sorted(names)[:8])) or 'none'}"
        )
    ends = ("left", "right") if matching else ("tails", "heads")
    valued = "capacities" in names and options.wants_capacities
    tails, heads = map(arrays.ids, ends)
    columns = arrays.columns(tails, heads, arrays.read("capacities") if valued else None)
    terminals = {role: _terminal(arrays, role) for role in ("source", "sink") if role in names}
    source, sink = (str(terminals[r]) if r in terminals else None for r in ("source", "sink"))
    return replace(
        columns,
        bipartite=matching,
        terminals=(source, sink),
        declared=range(max(terminals.values(), default=-1) + 1),
        ends=ends,
        capacity="capacities" if valued else None,
    )


def _terminal(arrays: Arrays, name: str) -> int:
    array = arrays.ids(name, dimensions=None)
    if array.size != 1:
        raise arrays.refusal(f"{name} must be one number")
    return int(array.item())
