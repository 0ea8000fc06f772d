"""Edges written with an arrow, such as `a->b 5` or `Ann Lee -> night shift`."""

from __future__ import annotations

import re

from wbpr_bench.formats.core import Text

ARROWS = ("->", "-->", "=>", "==>", ">", "\u2192", "\u21d2")
LINKS = ("--", "-", "---", "<->", "<-->", "<=>", "<>", "\u2194", "\u2013", "\u2014")
# The arrows that are unlikely to be part of a name.
_SURE = re.compile("(<--?>|<=>|--?>|==?>|\u2192|\u2194|\u21d2|(?<= )--(?= ))")
_VALUE = re.compile(r"\s[-+]?[0-9][0-9.,e+-]*(\s|$)")


def make_arrow_a_column(text: Text) -> None:
    """If every row has one arrow, makes it a column of its own."""
    lines = [line for _, line in text.body("#%")[:200]]
    rows = [_SURE.split(line[:2000]) for line in lines]
    if not rows or any(len(row) != 3 or not row[0].strip() or not row[2].strip() for row in rows):
        return
    if any(set(row[0]) & set(",;|\t") for row in rows):  # It is a table already.
        return
    tails, heads = ([row[side].strip() for row in rows] for side in (0, 2))
    valued = all(map(_VALUE.search, heads))
    listed = any(re.search(r"[,;]", _VALUE.sub("", head)) for head in heads)
    if listed or (valued and any(" " in tail for tail in tails)):
        forms = "`TAIL -> HEAD`, or `TAIL -> HEAD CAPACITY` with no spaces in names"
        question = f"rows with arrows must be {forms}: are the arrows part of the names"
        text.ask(None, question, "--columns 1,2", "")
    gap = b"\t" if not valued and any(" " in name for name in tails + heads) else b" "
    text.rewrite(lambda data: re.sub(_SURE.pattern.encode(), gap + rb"\1" + gap, data))
