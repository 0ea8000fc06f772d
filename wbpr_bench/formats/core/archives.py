"""The bytes of a file, out of any compression or archive, which is recognised by its content.

Members are streamed and never written out, so their paths mean nothing.
"""

from __future__ import annotations

import bz2
import gzip
import importlib
import io
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Generator, Iterator
from pathlib import Path, PurePosixPath
from typing import Any

from wbpr_bench.errors import InputError

CHUNK = 1 << 20
MAX_UNPACKED = 16 << 30
# Graphs compress about tenfold. A file that unpacks past this size and this ratio is refused as a
# decompression bomb.
SUSPECT_SIZE, MAX_RATIO = 256 << 20, 200
_MAX_LAYERS = 4
_MAX_MEMBERS = 10_000
_PACKINGS: dict[bytes, Any] = {rb"\x1f\x8b": gzip, rb"BZh[1-9][1\x17]": bz2, rb"\xfd7zXZ\x00": lzma}
_UNSUPPORTED = {b"\x28\xb5\x2f\xfd": "zstd", b"7z\xbc\xaf": "7z", b"Rar!\x1a": "RAR"}
try:  # From Python 3.14 on, zipfile unpacks zstd members.
    _ZstdError: type[Exception] = importlib.import_module("compression.zstd").ZstdError
except ImportError:
    _ZstdError = zlib.error
_DAMAGED_ARCHIVES = (tarfile.TarError, zipfile.BadZipFile)
DAMAGE = (EOFError, UnicodeError, zlib.error, lzma.LZMAError, _ZstdError, *_DAMAGED_ARCHIVES)


def unpacked(path: Path) -> Generator[bytes]:
    """The graph's bytes, in chunks of at most CHUNK."""
    try:
        try:
            yield from _Unpacker(path, None).run()
        except _ReadAgain as choice:
            yield from _Unpacker(path, choice.args[0]).run()
    except (OSError, *DAMAGE) as error:
        if isinstance(error, OSError) and error.errno:
            raise InputError(f"{path}: {error.strerror}") from error
        raise InputError(f"{path}: the archive is truncated or damaged ({error})") from error


def check_size(path: Path, size: int, packed_size: int) -> None:
    if size > MAX_UNPACKED:
        raise InputError(f"{path}: it unpacks to over the limit of {MAX_UNPACKED >> 30} GiB")
    if size > max(SUSPECT_SIZE, MAX_RATIO * packed_size):
        raise InputError(f"{path}: it unpacks to over {MAX_RATIO} times its size; unpack it first")


class _ReadAgain(Exception):
    """The graph in a tar file could be chosen only after listing it all."""


class _Layer(io.RawIOBase):
    """One layer of unpacking. It keeps its first bytes in `head`, and checks how much it gives."""

    def __init__(self, stream: Any, unpacker: _Unpacker) -> None:
        self._stream, self._unpacker = stream, unpacker
        self.head = self._unread = bytes(stream.read(512))
        self.size = len(self.head)

    def read(self, size: int = -1) -> bytes:
        data, self._unread = self._unread[:size], self._unread[size:]
        more = bytes(self._stream.read(min(size, CHUNK) - len(data)))
        self.size += len(more)
        self._unpacker.check_size(self.size)
        return data + more


class _Unpacker:
    def __init__(self, path: Path, member: str | None) -> None:
        self.path, self.member = path, member

    def run(self) -> Iterator[bytes]:
        with self.path.open("rb") as file:
            self.packed_size = self.path.stat().st_size
            self.outermost = _Layer(file, self)
            self.check_size(self.packed_size)
            if self.outermost.head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
                yield from self._zip(file)
            else:
                yield from self._unwrap(self.outermost, 0)

    def check_size(self, size: int) -> None:
        check_size(self.path, size, max(self.packed_size, self.outermost.size))

    def _refusal(self, cause: str) -> InputError:
        return InputError(f"{self.path}: {cause}")

    def _unwrap(self, layer: _Layer, depth: int) -> Iterator[bytes]:
        if depth > _MAX_LAYERS:
            raise self._refusal(f"it is packed more than {_MAX_LAYERS} times over")
        for magic, name in _UNSUPPORTED.items():
            if layer.head.startswith(magic):
                raise self._refusal(f"{name} is not supported; unpack it first")
        for magic, module in _PACKINGS.items():
            if re.match(magic, layer.head):
                with module.open(layer) as stream:
                    yield from self._unwrap(_Layer(stream, self), depth + 1)
                return
        if layer.head[257:263] in (b"ustar\0", b"ustar ") and b"\0" in layer.head[:257]:
            yield from self._tar(layer, depth)
        else:
            yield from iter(lambda: layer.read(CHUNK), b"")

    def _tar(self, layer: _Layer, depth: int) -> Iterator[bytes]:
        names: list[str] = []
        read = False
        with tarfile.open(fileobj=layer, mode="r|") as archive:
            for count, member in enumerate(archive):
                if count == _MAX_MEMBERS:
                    raise self._refusal(f"the archive has more than {_MAX_MEMBERS:,} members")
                if not member.isfile():
                    continue
                names.append(member.name)
                if not read and (member.name == self.member or _is_conventional(member.name)):
                    read = True
                    yield from self._unwrap(_Layer(archive.extractfile(member), self), depth + 1)
        while layer.read(CHUNK):  # The checksum of the compression is at the very end.
            pass
        chosen = self._choose(names)
        if not read:
            if self.member is not None:
                raise self._refusal("the graph's archive is inside another; unpack it first")
            raise _ReadAgain(chosen)

    def _zip(self, file: Any) -> Iterator[bytes]:
        try:
            with zipfile.ZipFile(file) as archive:
                names = [name for name in archive.namelist() if not name.endswith("/")]
                if {"[Content_Types].xml", "mimetype"} & set(names):
                    raise self._refusal("this is a workbook or a document; save the sheet as CSV")
                with archive.open(self._choose(names)) as member:
                    yield from self._unwrap(_Layer(member, self), 1)
        except RuntimeError as error:  # A password, or a method that Python lacks.
            raise self._refusal(f"the archive cannot be opened ({error})") from error

    def _choose(self, names: list[str]) -> str:
        candidates = list(filter(_is_conventional, names)) or list(filter(_may_be_data, names))
        if len(candidates) != 1:
            found = ", ".join(map(repr, candidates[:4])) or "none"
            raise self._refusal(f"an archive must hold one graph, not {found}; unpack it first")
        return candidates[0]


def _is_conventional(name: str) -> bool:
    """Whether KONECT or SuiteSparse would give its graph this name."""
    path = PurePosixPath(name)
    return path.name.startswith("out.") or path.name == f"{path.parent.name}.mtx"


def _may_be_data(name: str) -> bool:
    base = PurePosixPath(name).name.lower()
    return not base.startswith((".", "readme", "license", "licence", "meta.", "ent.", "rel."))
