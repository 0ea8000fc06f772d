"""Renumbers a file's vertices from 0, and finds the vertex that a user's word means."""

from __future__ import annotations

import re
import unicodedata
from decimal import Decimal

import numpy as np

from wbpr_bench.formats.core.origin import Origin, quoted
from wbpr_bench.formats.options import ReadOptions
from wbpr_bench.network import MAX_VERTICES, Ids, Names

_BLOCK = 1 << 16
_NUMERAL = re.compile(r"\+?[0-9]{1,99}([.,][0-9]{1,99})?(e\+?[0-9]{1,2})?")
_ROUNDED = re.compile(r"[0-9][.,][0-9]{1,9}E\+[1-9][0-9]")


def named(origin: Origin, words: list[str], options: ReadOptions, *arrays: Ids) -> Names:
    """Calls `renumber`, and refuses names that may or may not be one vertex, as 7 and 007 may."""
    names = renumber(origin, words, *arrays)
    remedy = "if the names are right as they are, pass --exact-names"
    spelled: dict[str, str] = {}
    plain = Names(names.numbers)
    for word in () if options.exact_names else names.words:
        if _ROUNDED.fullmatch(word):
            raise origin.error(None, f"{quoted(word)} looks rounded by a spreadsheet; {remedy}")
        canonical = _canonical(word)
        twin = spelled.setdefault(canonical, word)
        if twin == word and canonical != word and plain.find(canonical) is not None:
            twin = canonical
        if twin != word:
            both = f"{quoted(twin)} and {quoted(word)}"
            if len({unicodedata.normalize("NFKC", name) for name in (twin, word)}) == 1:
                both += f" ({twin[:40]!a} and {word[:40]!a})"  # They may look the same.
            raise origin.error(None, f"are {both} one vertex? Spell them alike or, {remedy}")
    return names


def renumber(origin: Origin, words: list[str], *arrays: Ids) -> Names:
    """Replaces the ids in `arrays` in place. Numbers come first, in ascending order, then words."""
    blocks = [array[i : i + _BLOCK] for array in arrays for i in range(0, len(array), _BLOCK)]
    largest = max((int(block.max()) for block in blocks), default=0)
    if largest < 4 * sum(map(len, arrays)) + (1 << 20):
        # Negative ids index the table from its end, which is where the words are.
        seen = np.zeros(max(largest, 0) + 1 + len(words), bool)
        for block in blocks:
            seen[block.astype(np.intp)] = True
        table = np.cumsum(seen, dtype=np.int32) - np.int32(1)
        ids = np.flatnonzero(seen)
        ids[ids > max(largest, 0)] -= len(seen)
        for block in blocks:
            block[:] = table.take(block)
    else:
        from pandas import Index, unique

        ids = unique(np.concatenate([unique(array) for array in arrays]))
        ids.view(np.uint32).sort()  # As unsigned numbers, the words come last.
        index = Index(ids)
        for block in blocks:
            block[:] = index.get_indexer(block)  # type: ignore[arg-type]
    if len(ids) > MAX_VERTICES:
        raise origin.error(None, f"there are more than the limit of {MAX_VERTICES:,} vertices")
    used = tuple(words[i] for i in (-1 - ids[ids < 0]).tolist())
    return Names(ids[ids >= 0].astype(np.int64), used)


def find_terminal(origin: Origin, names: Names, role: str, name: str) -> int:
    """The vertex of this name or, failing that, the only one that differs in case or spelling."""
    if (vertex := names.find(name)) is not None:
        return vertex
    wanted = _canonical(name.strip())
    close = [i for i, word in enumerate(names.words) if _canonical(word) == wanted]
    if len(close) == 1:
        return len(names.numbers) + close[0]
    hint = "" if name.isascii() else "; if the file uses a code page, pass --encoding"
    raise origin.error(None, f"the {role} {quoted(name)} is not a vertex of this graph{hint}")


def _canonical(word: str) -> str:
    """A name without its case, Unicode form, closing full stop or way of writing a number."""
    word = unicodedata.normalize("NFKC", word).casefold().rstrip(".")
    if _NUMERAL.fullmatch(word) and (number := Decimal(word.replace(",", "."))) == int(number):
        return str(int(number))
    return word
