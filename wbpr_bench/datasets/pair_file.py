"""Terminal pairs saved as JSON in the graph file's own ids, for others to reuse or edit."""

from __future__ import annotations

import json
from collections.abc import Callable
from pathlib import Path

import numpy as np

from wbpr_bench.datasets.terminals import far_pairs
from wbpr_bench.errors import InputError
from wbpr_bench.network import Digraph, Ids
from wbpr_bench.support.files import write_text

FORMAT = 1


def load_or_pick(
    path: Path, graph: Digraph, name: str, seed: int, warn: Callable[[str], None] = lambda _: None
) -> Ids:
    """The saved pairs. If there are none, they are picked, and saved if the folder allows."""
    assert graph.names is not None
    if not path.exists():
        try:
            picked = far_pairs(graph, seed=seed)
        except InputError as error:
            raise InputError(f"{name}: {error}") from error
        pairs = graph.names.of(picked).tolist()
        content = {"format": FORMAT, "graph": name, "seed": seed, "pairs": pairs}
        try:
            write_text(path, json.dumps(content) + "\n")
        except OSError as error:
            warn(f"warning: the pairs of {name} were not saved: {error.strerror}")
        return picked
    try:
        saved = json.loads(path.read_bytes())
        if saved["format"] != FORMAT:
            raise InputError(f"{path}: format {saved['format']!r} needs a newer wbpr-bench")
        found = [(graph.names.find(str(s)), graph.names.find(str(t))) for s, t in saved["pairs"]]
        ends = np.array(found, np.int32)
        if set(ends[:, 0]) & set(ends[:, 1]):
            raise ValueError
    except InputError:
        raise
    except (ValueError, TypeError, LookupError) as error:
        raise InputError(
            f"{path}: these are not [source, sink] pairs of distinct vertices of {name}; "
            "correct the file, or delete it to pick new ones"
        ) from error
    return ends
