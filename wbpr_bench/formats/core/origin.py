"""A file that is being read: its bytes, and the errors and warnings that name it."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path

from wbpr_bench.errors import InputError
from wbpr_bench.formats.core.archives import CHUNK, unpacked
from wbpr_bench.support.escaping import as_typed


class Origin:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.warnings: list[str] = []
        self._chunks = unpacked(path)

    @cached_property
    def opening(self) -> bytes:
        """The first bytes, after unpacking."""
        return next(self._chunks, b"")

    def chunks(self) -> Iterator[bytes]:
        """All bytes, after unpacking. They can be read once, since the file may be a pipe."""
        return itertools.chain([self.opening], self._chunks)

    def whole(self, most: int) -> bytes:
        """All bytes or, if there are over `most`, enough of them to show that."""
        return b"".join(itertools.islice(self.chunks(), most // CHUNK + 2))

    def close(self) -> None:
        self._chunks.close()

    def has_suffix(self, *suffixes: str) -> bool:
        return any(suffix.lower() in suffixes for suffix in self.path.suffixes[-2:])

    def error(self, line: int | None, cause: str) -> InputError:
        return InputError(f"{self.path}: {_with_line(line, cause)}")

    def sizes(self, line: int | None, fields: Sequence[object], *limits: int) -> list[int]:
        """Parses and bounds the counts in a header. No memory is ever allocated on their word."""
        words = list(map(str, fields))
        if len(words) != len(limits) or not all(w.isascii() and w.isdigit() for w in words):
            raise self.error(line, f"expected {len(limits)} whole numbers as sizes")
        for size, limit in zip(words, limits, strict=True):
            if len(size) > 18 or int(size) > limit:
                raise self.error(line, f"the size {size[:20]} is past the limit of {limit:,}")
        return list(map(int, words))

    def count_error(
        self, line: int, promised: int, read: int, advice: str = "", what: str = "arcs"
    ) -> InputError:
        cause = "is the file truncated?" if read < promised else "correct the count"
        return self.error(line, f"{read:,} {what} read, {promised:,} promised; {cause}{advice}")

    def warn(self, line: int | None, cause: str) -> None:
        self.warnings.append(_with_line(line, cause))

    def ask(
        self, line: int | None, question: str, if_so: str, if_not: str, assumed: str | None = None
    ) -> None:
        """Puts a question that the file leaves open, with the options that answer it.

        If `assumed` says what the reader does meanwhile, it is a warning, and otherwise an error.
        """
        advice = f"If so, pass {if_so}" + f"; if not, pass {if_not}" * bool(if_not)
        if assumed is None:
            raise self.error(line, f"{question}? {advice}")
        self.warn(line, f"{assumed}. {question[0].upper()}{question[1:]}? {advice}")


def _with_line(line: int | None, cause: str) -> str:
    return f"{f'line {line}: ' if line else ''}{as_typed(cause)}"


def quoted(value: str) -> str:
    """The start of a value, for a message."""
    return f"'{value[:40]}{'...' if value[40:] else ''}'"
