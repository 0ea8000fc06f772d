"""Parsed and generated graphs as binary files. A cache that cannot be trusted is simply a miss.

A file holds the arrays, each placed so that it can be mapped, then a JSON header, and last the
header's length and checksum.
"""

from __future__ import annotations

import json
import os
import struct
import zlib
from dataclasses import asdict
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.lib.format import descr_to_dtype, dtype_to_descr
from numpy.typing import NDArray

from wbpr_bench.network import Bipartite, Digraph, Names, Network
from wbpr_bench.support.files import replacing
from wbpr_bench.support.mapped import ROOM, map_array
from wbpr_bench.support.provenance import Reading

FORMAT = 2
_KINDS: dict[str, type] = {kind.__name__: kind for kind in (Digraph, Network, Bipartite)}
_END = struct.Struct("<QI")


def save(path: Path, key: str, graph: Digraph | Bipartite) -> Digraph | Bipartite:
    """Returns the graph as mapped from the file. `key` identifies all that it was made from."""
    header: dict[str, Any] = {"format": FORMAT, "key": key, "kind": type(graph).__name__}
    header |= {"arrays": {}, "words": {}, "plain": {}}
    with replacing(path, durable=False) as stream:
        for name, value in vars(graph).items():
            if isinstance(value, Names):
                header["arrays"][name] = _write(stream, value.numbers)
                header["words"][name] = value.words
            elif isinstance(value, np.ndarray):
                header["arrays"][name] = _write(stream, value)
            else:
                header["plain"][name] = asdict(value) if isinstance(value, Reading) else value
        text = json.dumps(header).encode()
        stream.write(text + _END.pack(len(text), zlib.crc32(text)))
    with path.open("rb") as file:
        return _graph(header, _arrays(file, header))


def load(path: Path, key: str) -> Digraph | Bipartite | None:
    """The graph, with its arrays mapped and read-only."""
    try:
        with path.open("rb") as file:
            file.seek(-_END.size, os.SEEK_END)
            length, checksum = _END.unpack(file.read())
            file.seek(-_END.size - length, os.SEEK_END)
            if zlib.crc32(text := file.read(length)) != checksum:
                return None
            header = json.loads(text)
            if (header["format"], header["key"]) != (FORMAT, key):
                return None
            arrays = _arrays(file, header)
    except (OSError, ValueError, OverflowError):
        return None
    whole = all(_checksum(arrays[name]) == place["crc"] for name, place in header["arrays"].items())
    return _graph(header, arrays) if whole else None


def _write(stream: BinaryIO, array: NDArray[Any]) -> dict[str, Any]:
    """Returns where it is. The gap after it is a hole, which takes no space."""
    array, offset = np.ascontiguousarray(array), stream.tell()
    stream.write(array.view(np.uint8).data)
    stream.seek(-stream.tell() % ROOM + ROOM, os.SEEK_CUR)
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
