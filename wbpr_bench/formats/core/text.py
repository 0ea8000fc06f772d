"""Reads any text file as blocks of whole lines in UTF-8, each ended by a line feed.

Bytes of an undeclared code page pass through unchanged. They can only be in names and comments,
where they tell vertices apart just as well. They are shown as Windows-1252.
"""

from __future__ import annotations

import codecs
import itertools
import re
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from wbpr_bench.errors import InputError
from wbpr_bench.formats.core.archives import CHUNK, unpacked
from wbpr_bench.formats.core.doubts import Doubt
from wbpr_bench.support.escaping import as_typed

MAX_LINE = CHUNK
_HEAD_LINES = 5000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# CR, and Unicode's next-line, line and paragraph separators.
_LINE_ENDS = (b"\r\n", b"\r", b"\xc2\x85", b"\xe2\x80\xa8", b"\xe2\x80\xa9")


def decode(raw: bytes) -> str:
    try:
        return raw.decode("utf-8")
    except UnicodeDecodeError:
        return codecs.charmap_decode(raw, "strict", _WINDOWS_1252)[0]


# As browsers read it: the five bytes that have no character stay themselves.
_WINDOWS_1252 = "".join(bytes([b]).decode("cp1252", "ignore") or chr(b) for b in range(256))


def quoted(value: str) -> str:
    """The start of a value, for a message."""
    return f"'{value[:40]}{'...' if value[40:] else ''}'"


class Origin:
    """A file that is being read.

    It makes the errors that name the file, and collects the warnings.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.warnings: list[str] = []

    def error(self, line: int | None, cause: str) -> InputError:
        return InputError(f"{self.path}: {_with_line(line, cause)}")

    def warn(self, line: int | None, cause: str) -> None:
        self.warnings.append(_with_line(line, cause))

    def raise_or_warn(self, *doubts: Doubt) -> None:
        """Warns of each doubt that has an assumption, and raises at the first that has none."""
        for doubt in doubts:
            if doubt.assumed is None:
                raise self.error(doubt.line, str(doubt))
            self.warn(doubt.line, str(doubt))

    def has_suffix(self, *suffixes: str) -> bool:
        return any(suffix.lower() in suffixes for suffix in self.path.suffixes[-2:])


def _with_line(line: int | None, cause: str) -> str:
    return f"{f'line {line}: ' if line else ''}{as_typed(cause)}"


class Text(Origin):
    """An open file. `head` holds its first non-blank lines, stripped, with their numbers."""

    def __init__(self, path: Path, encoding: str | None = None) -> None:
        super().__init__(path)
        self._chunks = unpacked(path)
        self._blocks = self._whole_lines(self._transcoded(encoding))
        first_blocks = list(itertools.islice(self._blocks, 3))
        self._start, self._ended = b"".join(first_blocks), len(first_blocks) < 3
        self._read_head()

    def _read_head(self) -> None:
        self.head: list[tuple[int, str]] = []
        number, position = 1, 0
        matches = re.finditer(rb"[^\n]+", self._start)
        for match in itertools.islice(matches, _HEAD_LINES):
            number += match.start() - position
            position = match.end()
            if (line := decode(match[0]).strip(" ")).strip():
                self.head.append((number, line))
        # Whether `head` is all of the file.
        self.is_short = self._ended and next(matches, None) is None

    def rewrite(self, edit: Callable[[bytes], bytes]) -> None:
        """From now on, blocks of lines are read as `edit` gives them."""
        self._start, self._blocks = edit(self._start), map(edit, self._blocks)
        self._read_head()

    def close(self) -> None:
        self._chunks.close()

    def after(self, line: int) -> Iterator[bytes]:
        """Everything after a line of the head. It can be read once."""
        yield self._start.split(b"\n", line)[-1]
        yield from self._blocks

    def lines(self, after: int = 0) -> Iterator[tuple[int, str]]:
        """As `after`, but a line at a time, with its number, and without blank lines."""
        raw = (line for block in self.after(after) for line in block.split(b"\n")[:-1])
        return ((n, decode(line)) for n, line in enumerate(raw, after + 1) if line.strip())

    def _transcoded(self, encoding: str | None) -> Iterator[bytes]:
        first = next(self._chunks, b"")
        chunks = itertools.chain([first], self._chunks)
        marked = (name for mark, name in _MARKS if first.startswith(mark))
        encoding = next(marked, encoding or _unmarked_utf16(first))
        if encoding is None:
            yield from chunks
            return
        try:
            b"a".decode(encoding, "ignore")  # Refuses codecs that are not text encodings.
            for piece in codecs.iterdecode(chunks, encoding):
                yield piece.encode()
        except LookupError:
            raise self.error(None, f"unknown encoding {encoding!r}") from None
        except UnicodeError as error:
            raise self.error(None, f"it is truncated, or is not {encoding} text") from error

    def _whole_lines(self, chunks: Iterator[bytes]) -> Iterator[bytes]:
        lines, rest = 0, b""
        for chunk in itertools.chain(chunks, [None]):
            # Old editors end a file with Ctrl-Z, and may pad it after that.
            data = rest + chunk if chunk is not None else rest.rstrip(b"\x1a\r") + b"\n"
            held = b"\r" if data.endswith(b"\r") else b""  # Its line feed may be in the next chunk.
            data = _normalised(data.removesuffix(held))
            if (nul := data.find(b"\0")) >= 0:
                line = lines + data.count(b"\n", 0, nul) + 1
                raise self.error(line, "this is binary data, not a graph in a text format")
            end = data.rfind(b"\n") + 1
            if max(data.find(b"\n"), len(data) - end) > MAX_LINE:
                line = lines + 1 + (data.count(b"\n") if data.find(b"\n") <= MAX_LINE else 0)
                raise self.error(line, f"the line is longer than the limit of {MAX_LINE:,} bytes")
            block, rest = data[:end], data[end:] + held
            lines += int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n")))
            yield block.replace(b"\x1a\n", b"\n") if b"\x1a" in block else block


def _normalised(data: bytes) -> bytes:
    ascii_only = data.isascii()
    if b"\r" in data or not ascii_only:
        for ending in _LINE_ENDS[: 2 if ascii_only else None]:
            data = data.replace(ending, b"\n")
    # Joined files have byte-order marks in the middle too.
    return data if ascii_only else data.replace(codecs.BOM_UTF8, b"")


def _unmarked_utf16(start: bytes) -> str | None:
    """Mostly-ASCII UTF-16 has a zero in every other byte."""
    even, odd = (start[parity:4096:2].count(0) for parity in (0, 1))
    if max(even, odd) * 4 > min(len(start), 4096) and min(even, odd) * 8 < max(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
