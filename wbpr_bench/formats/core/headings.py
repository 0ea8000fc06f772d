"""What the heading of a column, or the name of an attribute, says of its role."""

from __future__ import annotations

import itertools
import re

from wbpr_bench.formats.core.splitting import is_number

# Titles of the two ends of an edge, in the form that role_name gives.
TAILS = {"from", "source", "src", "tail", "u", "i", "1", "start", "origin", "left", "row", "sender"}
HEADS = {
    *("to", "target", "tgt", "dst", "dest", "destination", "head", "sink", "v", "j", "2"),
    *("end", "right", "col", "column", "receiver"),
}
SIDES = {"left", "right", "row", "col", "column"}
# The words that say the same as part of a longer title, as in `From Bus` and `DEST_COUNTRY`.
_TAIL_WORDS = TAILS - {"u", "i", "1"}
_TAIL_WORDS |= {"f", "orig", "origen", "init", "departure", "exporter", "upstream"}
_HEAD_WORDS = HEADS - {"v", "j", "2"}
_HEAD_WORDS |= {"t", "resp", "destino", "term", "arrival", "importer", "downstream"}
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+")
# Columns such as `start_time` and `end_time` are facts about an edge, and not its ends.
_MEASURES = {"time", "date", "timestamp", "year", "valid", "lat", "latitude", "lon", "longitude"}
_FILLER = re.compile(r"\(.*?\)|\[.*?\]|node|vertex|name|edge|arc|(?<!w)id|[\W_]")

_HOLDS_CAPACITY = re.compile(r"capacit(y|ies|[e\u00e9\u00e0])|capacidad|kapazit", re.IGNORECASE)
WEIGHT_RANK = 3
_RANKS = {
    **dict.fromkeys(("capacity", "capacities"), 0),
    **dict.fromkeys(("cap", "maxflow", "upper", "linkspeedraw"), 2),  # The last is Topology Zoo's.
    **dict.fromkeys(("weight", "bandwidth", "value", "w", "c"), WEIGHT_RANK),
}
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


def end_columns(titles: list[str]) -> dict[tuple[int, int], bool]:
    """The pairs of columns with words for a tail and a head, and whether they differ in no more."""
    tails, heads = ([_rests(t, ends) for t in titles[:100]] for ends in (_TAIL_WORDS, _HEAD_WORDS))
    pairs = sorted(itertools.permutations(range(len(tails)), 2), key=sum)
    alike = {(a, b): rests != {"*"} for a, b in pairs if (rests := tails[a] & heads[b])}
    return {(a, b): same for (a, b), same in alike.items() if same or abs(a - b) == 1}


def _rests(title: str, ends: set[str]) -> set[str]:
    """The title without such a word, as `ip` of `srcip`, and `*` if the word stands apart."""
    name, words = role_name(title), {word.lower() for word in _WORD.findall(title[:100])}
    rests = {name.replace(end, "", 1) for end in ends if end in name}
    return set() if words & _MEASURES else rests | ({"*"} if words & ends else set())


def are_titles(fields: list[str]) -> bool:
    """Whether a row reads like `From Bus,To Bus`, or like `student,project,skills`."""
    return bool(end_columns(fields)) or (len(fields) > 2 and all(map(names_a_kind, fields[:2])))


def capacity_rank(title: str) -> int | None:
    """How surely a title means the capacity: 0 is surest, and None means that nothing says so."""
    rank = _RANKS.get(role_name(title))
    return 1 if rank != 0 and _HOLDS_CAPACITY.search(title) else rank


def labels_rows(title: str) -> bool:
    """Whether a title, such as `id`, says that its column only identifies the rows."""
    return bool(_ROW_LABELS.fullmatch(re.sub(r"[\W_]", "", title[:100].lower())))


def names_a_kind(name: str) -> bool:
    """Whether a name is a kind of thing, as `Workers` and `job_id` are but `worker7` is not."""
    words = re.split(r"[\W_]+", name[:100].lower().strip())
    plain = all(len(word) > 1 and not word.isdigit() for word in words)
    return plain and any(map(_KIND.fullmatch, words))
