"""Reads any text file as blocks of whole lines in UTF-8, each ended by a line feed.

Bytes of an undeclared code page pass through unchanged. They can only be in names and comments,
where they tell vertices apart just as well. They are shown as Windows-1252.
"""

from __future__ import annotations

import codecs
import itertools
import math
import re
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from wbpr_bench.formats.core.archives import CHUNK
from wbpr_bench.formats.core.origin import Origin

MAX_LINE = CHUNK  # For the formats that have one edge on each line.
_HEAD_LINES, _HEAD_CHUNKS = 5000, 3
_MARKS = {
    **dict.fromkeys((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    **dict.fromkeys((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
}
# CR, and Unicode's next-line, line and paragraph separators.
_LINE_ENDS = (b"\r\n", b"\r", b"\xc2\x85", b"\xe2\x80\xa8", b"\xe2\x80\xa9")
# The start of one of those or of a byte-order mark, which the next chunk may complete.
_UNFINISHED = re.compile(rb"(\r|\xc2|\xe2\x80?|\xef\xbb?)\Z")
# As browsers read it: the five bytes that have no character stay themselves.
_WINDOWS_1252 = "".join(bytes([b]).decode("cp1252", "ignore") or chr(b) for b in range(256))


def decode(raw: bytes) -> str:
    try:
        return raw.decode("utf-8")
    except UnicodeDecodeError:
        return codecs.charmap_decode(raw, "strict", _WINDOWS_1252)[0]


class Text(Origin):
    """A file that is read as text once `start` has been called."""

    head: list[tuple[int, str]]  # The first non-blank lines, stripped, with their numbers.
    is_short: bool  # Whether `head` is all of the file.

    def start(self, chunks: Iterator[bytes], encoding: str | None = None) -> None:
        """Reads the head. Nothing is refused yet, because the format is not known."""
        self._pieces = _normalised(self._transcoded(chunks, encoding))
        self._first = list(itertools.islice(self._pieces, _HEAD_CHUNKS))
        self._max_line = math.inf
        data, ended = b"".join(self._first), len(self._first) < _HEAD_CHUNKS
        if not ended and len(data) - data.rfind(b"\n") < MAX_LINE:
            data = data[: data.rfind(b"\n")]  # Only a very long line is kept in part.
        self.head = []
        number, position = 1, 0
        matches = re.finditer(rb"[^\n]+", data)
        for match in itertools.islice(matches, _HEAD_LINES):
            number += match.start() - position
            position = match.end()
            if (line := decode(match[0]).strip(" ").rstrip("\x1a")).strip():
                self.head.append((number, line))
        self.is_short = ended and next(matches, None) is None

    def body(self, comments: str) -> list[tuple[int, str]]:
        """The head's lines that do not start with one of these characters."""
        return [(n, line) for n, line in self.head if line.lstrip()[0] not in comments]

    def check_head(self, max_line: float) -> None:
        """Refuses binary data and longer lines, in the head now and in the rest when it is read."""
        self._max_line = max_line
        for _ in self._blocks(self._first, b"\n"):
            pass

    def rewrite(self, edit: Callable[[bytes], bytes]) -> None:
        """From now on, blocks of lines are read as `edit` gives them."""
        self.start(map(edit, self._blocks(itertools.chain(self._first, self._pieces), b"\n")))

    def after(self, line: int, end: bytes = b"\n") -> Iterator[bytes]:
        """Everything after a line, in blocks that stop at an `end`. It can be read once."""
        for block in self._blocks(itertools.chain(self._first, self._pieces), end):
            *skipped, rest = block.split(b"\n", line)
            line -= len(skipped)
            yield rest

    def lines(self, after: int = 0) -> Iterator[tuple[int, str]]:
        """As `after`, but a line at a time, with its number, and without blank lines."""
        raw = (line for block in self.after(after) for line in block.split(b"\n")[:-1])
        return ((n, decode(line)) for n, line in enumerate(raw, after + 1) if line.strip())

    def _transcoded(self, chunks: Iterator[bytes], encoding: str | None) -> Iterator[bytes]:
        first = next(chunks, b"")
        chunks = itertools.chain([first], chunks)
        marked = (name for mark, name in _MARKS.items() if first.startswith(mark))
        encoding = next(marked, encoding or _unmarked_utf16(first))
        if encoding is None:
            yield from chunks
            return
        try:
            b"a".decode(encoding, "ignore")  # Refuses codecs that are not text encodings.
            yield from map(str.encode, codecs.iterdecode(chunks, encoding))
        except LookupError:
            raise self.error(None, f"unknown encoding {encoding!r}") from None
        except UnicodeError as error:
            raise self.error(None, f"it is truncated, or is not {encoding} text") from error

    def _blocks(self, pieces: Iterable[bytes], end: bytes) -> Iterator[bytes]:
        line, rest = 1, bytearray()
        for piece in pieces:
            if (nul := piece.find(b"\0")) >= 0:
                line += piece.count(b"\n", 0, nul)
                raise self.error(line, "this is binary data, not a graph in a known format")
            cut = piece.rfind(end) + 1
            if len(rest) + (piece.find(end) if cut else len(piece)) > self._max_line:
                raise self.error(line, f"the line is longer than the limit of {MAX_LINE:,} bytes")
            if cut:
                block, rest = b"".join((rest, memoryview(piece)[:cut])), bytearray()
                # Old editors end a file with Ctrl-Z, and may pad it after that.
                yield block.replace(b"\x1a\n", b"\n") if b"\x1a" in block else block
            rest += piece[cut:]
            line += int(np.count_nonzero(np.frombuffer(piece, np.uint8) == ord("\n")))
        yield bytes(rest).rstrip(b"\x1a") + b"\n"


def _normalised(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """Makes each line end a line feed, and drops byte-order marks, which joined files repeat."""
    held = b""
    for chunk in itertools.chain(filter(None, chunks), [b""]):
        data = held + chunk
        held = match[0] if chunk and (match := _UNFINISHED.search(data[-2:])) else b""
        data = data.removesuffix(held)
        ascii_only = data.isascii()
        if b"\r" in data or not ascii_only:
            for ending in _LINE_ENDS[: 2 if ascii_only else None]:
                data = data.replace(ending, b"\n")
        if data:
            yield data if ascii_only else data.replace(codecs.BOM_UTF8, b"")


def _unmarked_utf16(start: bytes) -> str | None:
    """Mostly-ASCII UTF-16 has a zero in every other byte."""
    even, odd = (start[parity:4096:2].count(0) for parity in (0, 1))
    if max(even, odd) * 4 > min(len(start), 4096) and min(even, odd) * 8 < max(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
