"""What the heading of a column, or the name of an attribute, says of its role."""

from __future__ import annotations

import re

from wbpr_bench.formats.core.splitting import is_number

# Titles of the two ends of an edge, in the form that role_name gives.
TAILS = {"from", "source", "src", "tail", "u", "i", "1", "start", "origin", "left", "row", "sender"}
HEADS = {
    *("to", "target", "tgt", "dst", "dest", "destination", "head", "sink", "v", "j", "2"),
    *("end", "right", "col", "column", "receiver"),
}
SIDES = {"left", "right", "row", "col", "column"}
_FILLER = re.compile(r"\(.*?\)|\[.*?\]|node|vertex|name|edge|arc|(?<!w)id|[\W_]")

_HOLDS_CAPACITY = re.compile(r"capacit(y|ies|[e\u00e9\u00e0])|capacidad|kapazit", re.IGNORECASE)
WEIGHT_RANK = 3
_RANKS = {
    **dict.fromkeys(("capacity", "capacities"), 0),
    **dict.fromkeys(("cap", "maxflow", "upper", "linkspeedraw"), 2),  # The last is Topology Zoo's.
    **dict.fromkeys(("weight", "bandwidth", "value", "w", "c"), WEIGHT_RANK),
}
_NOT_CAPACITIES = re.compile(r"|.*(time|date|stamp).*|u?n?i?x?ts|year|sign|index|key|unnamed0")
_ROW_LABELS = re.compile(
    r"|((edge|arc|link|row|line|record|pair)?(id|no|nr|num|number|index|idx)?)|unnamed0|key"
)

# What the two sides of a matching tend to be called.
_KINDS = """
    actor agent applicant assignee author book buyer candidate category class client col column
    company course customer day doctor donor driver employee employer entity event film group
    hospital id item job label machine man men member mentee mentor movie name node nurse order
    paper parent child patient people person player position product project recipient resident
    resource reviewer rider role room school seller server shift side skill slot staff student
    subject supplier task teacher team topic tutor type user vertex volunteer woman women worker
"""
_KIND = re.compile(f"({'|'.join(_KINDS.split())})(e?s|id|name)?|v[12]|x[12]")


def role_name(title: str) -> str:
    """`FromNodeId` gives `from`, and `Capacity (l/s)` gives `capacity`."""
    return _FILLER.sub("", title[:100].lower())


def names_ends(titles: list[str]) -> bool:
    """Whether these titles include one for a tail and one for a head."""
    roles = set(map(role_name, titles))
    return bool(roles & TAILS and roles & HEADS) and not any(map(is_number, titles))


def capacity_rank(title: str) -> int | None:
    """How surely a title means the capacity: 0 is surest, and None means that nothing says so."""
    rank = _RANKS.get(role_name(title))
    return 1 if rank != 0 and _HOLDS_CAPACITY.search(title) else rank


def is_no_capacity(title: str) -> bool:
    return bool(_NOT_CAPACITIES.fullmatch(role_name(title)))


def labels_rows(title: str) -> bool:
    """Whether a title, such as `id`, says that its column only identifies the rows."""
    return bool(_ROW_LABELS.fullmatch(re.sub(r"[\W_]", "", title[:100].lower())))


def names_a_kind(name: str) -> bool:
    """Whether a name is a kind of thing, as `Workers` and `job_id` are but `worker7` is not."""
    words = re.split(r"[\W_]+", name[:100].lower().strip())
    plain = all(len(word) > 1 and not word.isdigit() for word in words)
    return plain and any(map(_KIND.fullmatch, words))
