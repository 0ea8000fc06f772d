"""Scans a file's data lines into arrays, once its reader has worked out their dialect."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from wbpr_bench import _native
from wbpr_bench.formats.core.numerals import WRITTEN, in_units
from wbpr_bench.formats.core.origin import Origin, quoted
from wbpr_bench.formats.core.splitting import is_whole
from wbpr_bench.formats.core.text import Text, decode
from wbpr_bench.formats.options import DECIMAL_MARKS, ReadOptions
from wbpr_bench.network import MAX_ARCS, MAX_VERTICES, Amounts, Ids, Mask, Written

Arc = tuple[int, str, str, str]  # A line or 0, a tail, a head and a capacity.
Fill = Callable[[_native.Scanner], None]


@dataclass(frozen=True)
class Dialect:
    """How to split a file's data lines. native/text/scanner.hpp describes the fields."""

    separator: str = " "
    comments: str = ""
    spaced_comments: bool = False
    tag: str = ""
    tail: int = 0
    head: int = 1
    capacity: int = -1
    min_fields: int = 2
    max_fields: int = 2
    tail_limit: int = 0
    head_limit: int = 0
    words: bool = False
    decimal_mark: str = ""
    max_arcs: int = MAX_ARCS
    closing: str = ""
    unit: str = ""
    direction: int = -1
    one_way: tuple[str, ...] = ()
    two_way: tuple[str, ...] = ()
    list_start: int = -1
    head_stride: int = 1
    paired: bool = False


@dataclass(frozen=True)
class Columns:
    """The arcs as a file gives them, before its vertices are renumbered.

    A vertex that is written as a plain number is stored as that number. Any other is stored as -1 -
    i, where words[i] is its name.
    """

    tails: Ids
    heads: Ids
    capacities: Amounts | None = None
    decimals: int = 0
    clipped: bool = False  # These three are as in Digraph.
    written: Written | None = None
    words: list[str] = field(default_factory=list)
    directives: list[tuple[int, str]] = field(default_factory=list)  # Neither arcs nor comments.
    # Set by the reader.
    bipartite: bool = False
    symmetric: bool | Mask = False  # Whether the opposite arc is implied, for all or for each.
    terminals: tuple[str | None, str | None] = (None, None)
    declared: range = range(0)  # These ids exist even if no arc names them.
    declared_names: frozenset[str] = frozenset()  # The same for terminals that have names.
    mirrored: bool = False  # Whether it is undirected, with both directions listed.
    # For a matching, whether a name in both columns means two vertices ("separate") or one
    # ("shared"). If the file does not say, this is "titled" under headings such as worker and job,
    # and else "".
    sides: str = ""
    # See Reading.
    header: int | None = None
    ends: tuple[str, str] = ("row", "column")
    capacity: str = "value"  # What the capacities are called, if there are any.

    def declaring(self, terminals: Iterable[str]) -> Columns:
        """Declares that these terminals exist, even if no arc names them."""
        names = frozenset(terminals)
        words = {name for name in names if _plain_id(name) is None}.difference(self.words)
        return replace(self, words=self.words + sorted(words), declared_names=names)

    def declared_id(self, name: str) -> int | None:
        """The id of a vertex that exists whether or not an arc names it."""
        if name in self.declared_names:
            return -1 - self.words.index(name) if _plain_id(name) is None else int(name)
        return int(name) if is_whole(name) and int(name) in self.declared else None

    def subset(self, arcs: slice | Mask) -> Columns:
        arrays = {name: v[arcs] for name, v in vars(self).items() if isinstance(v, np.ndarray)}
        return replace(self, **arrays)  # type: ignore[arg-type]


def _plain_id(name: str) -> int | None:
    """The id of a name that the scanner does not keep as a word."""
    return int(name) if is_whole(name) and name == str(int(name)) and int(name) < 2**31 else None


def scan(text: Text, after_line: int, dialect: Dialect, options: ReadOptions) -> Columns:
    """Reads every line after `after_line`."""
    columns = _scan(text, after_line, dialect, options, partial(_feed, text.after(after_line)))
    ends = f"column {dialect.tail + 1}", f"column {dialect.head + 1}"
    return replace(columns, ends=ends, capacity=f"column {dialect.capacity + 1}")


def _feed(blocks: Iterator[bytes], scanner: _native.Scanner) -> None:
    """Scans each block while the next is being unpacked. The earlier one's error comes first."""
    scanner.feed(next(blocks))
    with ThreadPoolExecutor(1) as pool:
        block = next(blocks, None)
        while block is not None:
            scanned = pool.submit(scanner.feed, block)
            try:
                block = next(blocks, None)
            finally:
                scanned.result()


def scan_arcs(
    origin: Origin, arcs: Iterable[Arc], dialect: Dialect, options: ReadOptions
) -> Columns:
    """As `scan`, for a reader that has found each arc's fields by itself."""
    return _scan(origin, 0, dialect, options, lambda scanner: scanner.add_all(arcs))


def _scan(origin: Origin, line: int, dialect: Dialect, options: ReadOptions, fill: Fill) -> Columns:
    dialect = replace(dialect, decimal_mark=DECIMAL_MARKS.get(options.decimal or "", ""))
    try:
        fill(scanner := _native.Scanner(dialect, line, MAX_VERTICES))
    except _native.ScanError as error:
        cause = decode(error.args[0])
        if cause.startswith("capacity") and "--" not in cause.rpartition("'")[2]:
            cause += "; if every capacity is 1, pass --capacity none"
        raise origin.error(scanner.line, cause) from None
    except UnicodeEncodeError:
        raise origin.error(None, "a name or a number is not valid Unicode") from None
    result = scanner.finish()
    line, number = result["doubtful"]
    # A point is a decimal mark unless semicolons hint at a locale that groups with points.
    if b"," in number or (number and dialect.separator == ";"):
        cause = f"capacity {quoted(decode(number))} may be a decimal or have a thousands separator"
        raise origin.error(line, f"{cause}; pass --decimal point or --decimal comma")
    units, clipped, written = result["digits"].view(np.int64), False, None
    if len(result["exponents"]):
        written = np.empty(len(units), WRITTEN)
        written["digits"], written["exponent"] = result["digits"], result["exponents"]
        units, clipped = in_units(written, result["decimals"])
        if not result["floats"] or units.sum(dtype=float) < 2**61:
            written = None
    return Columns(
        result["tails"],
        result["heads"],
        units if dialect.capacity >= 0 else None,
        result["decimals"],
        clipped,
        written,
        list(map(decode, result["words"])),
        [(line, decode(directive)) for line, directive in result["directives"]],
        symmetric=result["two_way"].view(bool) if dialect.direction >= 0 else False,
    )
