"""The cache of parsed and generated graphs. An entry that is stale or damaged is simply a miss.

An entry's .arrays file holds the arrays, each placed so that it can be mapped, then a JSON header,
and last the header's length and checksum. Its .json file holds facts that take a pass over the
graph to work out. Both are named for the version of the code that wrote them.
"""

from __future__ import annotations

import functools
import json
import os
import re
import struct
import zlib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.lib.format import descr_to_dtype, dtype_to_descr
from numpy.typing import NDArray

from wbpr_bench.network import Bipartite, Digraph, Merged, Names, Network
from wbpr_bench.support.files import replacing, short_hash, write_text
from wbpr_bench.support.mapped import SPARE_BYTES, map_array
from wbpr_bench.support.provenance import Reading
from wbpr_bench.support.resources import NATIVE_LIBRARY, PACKAGE, code_hash

_KINDS: dict[str, type] = {kind.__name__: kind for kind in (Digraph, Network, Bipartite)}
_END = struct.Struct("<QI")
# The name of an entry's file, as any version has written it.
_ENTRY = re.compile(r"[\w-]+-[0-9a-f]{16}(\.[0-9a-f]{16})?\.(arrays|json|npz)")


class Entry:
    """One graph's place in the cache."""

    def __init__(self, folder: Path, stem: str, source: str) -> None:
        """`stem` names the graph, and `source` identifies the contents that it is made from."""
        self._path, self._source = folder / f"{stem}.{_code_version()}.arrays", source

    def exists(self) -> bool:
        """Whether this version of the code has stored the graph. Loading it may still miss."""
        return self._path.is_file()

    def load(self) -> Digraph | Bipartite | None:
        """The graph, with its arrays mapped and read-only."""
        try:
            with self._path.open("rb") as file:
                file.seek(-_END.size, os.SEEK_END)
                length, checksum = _END.unpack(file.read())
                file.seek(-_END.size - length, os.SEEK_END)
                if zlib.crc32(text := file.read(length)) != checksum:
                    return None
                if (header := json.loads(text))["source"] != self._source:
                    return None
                arrays = _arrays(file, header)
        except (OSError, ValueError, OverflowError):
            return None
        whole = all(_checksum(arrays[name]) == at["crc"] for name, at in header["arrays"].items())
        return _graph(header, arrays) if whole else None

    def save(self, graph: Digraph | Bipartite) -> Digraph | Bipartite:
        """Returns the graph as mapped from the new file."""
        self._delete_other_versions()
        header: dict[str, Any] = {"source": self._source, "kind": type(graph).__name__}
        header |= {"arrays": {}, "words": {}, "plain": {}}
        with replacing(self._path, durable=False) as stream:
            for name, value in vars(graph).items():
                if isinstance(value, Names):
                    header["arrays"][name] = _write(stream, value.numbers)
                    header["words"][name] = value.words
                elif isinstance(value, np.ndarray):
                    header["arrays"][name] = _write(stream, value)
                elif not isinstance(value, Merged):  # Only `solve` needs that, and it has no cache.
                    header["plain"][name] = asdict(value) if isinstance(value, Reading) else value
            text = json.dumps(header).encode()
            stream.write(text + _END.pack(len(text), zlib.crc32(text)))
        with self._path.open("rb") as file:
            return _graph(header, _arrays(file, header))

    def remembered(self, question: object, compute: Callable[[], Any]) -> Any:
        """The stored answer to a question about this graph. If there is none, it is computed."""
        path, key = self._path.with_suffix(".json"), short_hash(question)
        answers: dict[str, Any] = {}
        with suppress(OSError, ValueError, TypeError):
            stored, check = json.loads(path.read_bytes())
            answers = stored if check == short_hash([self._source, stored]) else {}
        if key not in answers:
            answers[key] = compute()
            with suppress(OSError):
                write_text(path, json.dumps([answers, short_hash([self._source, answers])]))
        return answers[key]

    def _delete_other_versions(self) -> None:
        """No other version's entry can be read. A process that has mapped one keeps its copy."""
        for path in self._path.parent.glob("*"):
            if _ENTRY.fullmatch(path.name) and _code_version() not in path.name:
                with suppress(OSError):
                    path.unlink()


@functools.cache
def _code_version() -> str:
    """A hash of all the code that decides what an entry holds."""
    python = ("formats", "datasets", "network.py", "support/provenance.py")
    return code_hash(NATIVE_LIBRARY, *(PACKAGE / path for path in python))


def _write(stream: BinaryIO, array: NDArray[Any]) -> dict[str, Any]:
    """Writes an array and a gap after it, and returns its place. The gap takes no space on disk."""
    array, offset = np.ascontiguousarray(array), stream.tell()
    stream.write(array.view(np.uint8).data)
    stream.seek(-stream.tell() % SPARE_BYTES + SPARE_BYTES, os.SEEK_CUR)
    kind = dtype_to_descr(array.dtype)
    return {"offset": offset, "dtype": kind, "length": len(array), "crc": _checksum(array)}


def _checksum(array: NDArray[Any]) -> int:
    return zlib.crc32(array.view(np.uint8).data)


def _arrays(file: BinaryIO, header: dict[str, Any]) -> dict[str, NDArray[Any]]:
    return {
        name: map_array(file.fileno(), at["offset"], descr_to_dtype(at["dtype"]), at["length"])
        for name, at in header["arrays"].items()
    }


def _graph(header: dict[str, Any], arrays: dict[str, NDArray[Any]]) -> Digraph | Bipartite:
    values = header["plain"] | arrays
    values |= {name: Names(arrays[name], tuple(words)) for name, words in header["words"].items()}
    if reading := values["reading"]:
        lists = {name: tuple(reading[name]) for name in ("ends", "warnings")}
        values["reading"] = Reading(**reading | lists)
    graph: Digraph | Bipartite = _KINDS[header["kind"]](**values)
    return graph
