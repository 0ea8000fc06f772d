"""DIMACS files: `p KIND N M`, then a tagged line for each arc.

`max` has `n ID s`, `n ID t` and `a TAIL HEAD CAPACITY`. `sp` has lengths in place of capacities,
`asn` has costs and is a matching, and `edge` has `e U V` and is undirected.
"""

from __future__ import annotations

import re
from dataclasses import replace

from wbpr_bench.formats.core import Columns, Dialect, ReadOptions, Text, quoted, scan
from wbpr_bench.formats.core.direction import as_undirected, is_mirrored
from wbpr_bench.network import MAX_ARCS, MAX_VERTICES

_MARKER = re.compile(r"p\s+(max\b|[a-z]+\s+\d+\s+\d+$)|a\s+\d+\s+\d+\s+[\d.]+$", re.IGNORECASE)
_TAGGED = [re.compile(rf"{tag}(\s+\d+){{2}}(\s+[\d.]+)?", re.IGNORECASE) for tag in "ae"]
_KINDS = {"max": "max", "sp": "sp", "asn": "asn", "edge": "edge", "edges": "edge", "col": "edge"}


def recognises(text: Text) -> bool:
    """By a problem line or an arc line, with nothing before it but comments and terminals."""
    lines = [line.strip() for _, line in text.body("cCnN#%")[:200]]
    tagged = len(lines) > 1 and any(all(map(arc.fullmatch, lines)) for arc in _TAGGED)
    return tagged or bool(lines and _MARKER.match(lines[0]))


def read(text: Text, options: ReadOptions) -> Columns:
    lines = [(n, line.split()) for n, line in text.body("cC#%")]
    line, fields = lines[0] if lines else (0, [""])
    first = next((f for _, f in lines if f[0].lower() in ("a", "e")), ["e"])
    vertices = arcs = 0
    if counted := fields[0].lower() == "p" and len(fields) > 1:
        if (kind := _KINDS.get(fields[1].lower(), "")) == "":
            cause = f"this is a DIMACS {quoted(fields[1])} problem, not max, sp, edge or asn"
            raise text.error(line, cause)
        vertices, arcs = text.sizes(line, fields[2:], MAX_VERTICES, MAX_ARCS)
        if vertices < 2:
            raise text.error(line, "a network needs at least 2 vertices")
    else:
        if options.format is None:
            question = "expected the problem line, `p max VERTICES ARCS`: is this DIMACS without it"
            text.ask(line, question, "--format dimacs", "--format csv")
        line, kind = 0, "edge" if first[0] in "eE" else "max"
    width = 4 if first[3:] or (counted and kind != "edge") else 3
    dialect = Dialect(
        # Elsewhere, `n` gives a vertex a weight, or puts it on the left as its arcs do.
        comments="cC#%" if kind == "max" else "cCnN#%",
        tag="e" if kind == "edge" else "a",
        tail=1,
        head=2,
        capacity=3 if _is_valued(text, line, kind, width, options) else -1,
        min_fields=width,
        max_fields=width,
        tail_limit=vertices,
        head_limit=vertices,
    )
    columns = scan(text, line, dialect, options)
    columns = replace(columns, header=line or None, declared=range(1, vertices + 1))
    if kind == "max":
        terminals = _terminals(text, columns, vertices or MAX_VERTICES, options)
        columns = replace(columns, terminals=terminals)
    for number, directive in columns.directives if kind != "max" else ():
        raise text.error(number, f"expected an arc, not {quoted(directive)}")
    found = len(columns.tails)
    both_ways = kind == "edge" and found == 2 * arcs and is_mirrored(columns)
    if counted and found != arcs and not both_ways:
        raise text.count_error(line, arcs, found)
    if kind == "edge":
        return as_undirected(text, line, replace(columns, sides="shared"), options)
    named = (columns.terminals[0] or options.source) and (columns.terminals[1] or options.sink)
    if counted and kind == "max" and options.problem != "matching" and not named:
        raise text.error(line, "`n ID s` or `n ID t` is missing; pass --source and --sink")
    return replace(columns, bipartite=kind == "asn")


def _is_valued(text: Text, line: int, kind: str, width: int, options: ReadOptions) -> bool:
    """Whether an arc's last field is its capacity."""
    weighted = kind in ("sp", "edge") and width == 4
    if options.capacity not in (None, "none", *(("weight", "4") if weighted else ())):
        choices = "weight or none" if weighted else "none"
        raise text.error(None, f"--capacity can only be {choices}, as this file is dimacs {kind}")
    if options.capacity is None and kind == "asn":
        question = "is a largest matching wanted, and not a cheapest one"
        text.ask(line, question, "--capacity none", "", "the costs are not used")
    if not options.wants_capacities or kind == "asn":
        return False
    if options.capacity is None and kind == "sp":
        question = "this is a shortest-path graph: are its lengths capacities"
        text.ask(line, question, "--capacity weight", "--capacity none")
    return width == 4


def _terminals(
    text: Text, columns: Columns, vertices: int, options: ReadOptions
) -> tuple[str | None, str | None]:
    terminals: dict[str, str] = {}
    for number, directive in columns.directives:
        match = re.fullmatch(r"n\s+0*([0-9]{1,18})\s+([st])", directive.strip().lower())
        if not match:
            raise text.error(number, f"expected an arc or a terminal, not {quoted(directive)}")
        vertex, role = match.groups()
        if not 1 <= int(vertex) <= vertices:
            raise text.error(number, f"vertex {vertex} is not in the range 1 to {vertices}")
        if terminals.setdefault(role, vertex) != vertex:
            raise text.error(number, f"a second {'source' if role == 's' else 'sink'} is named")
        if terminals.get("s") == terminals.get("t") and not (options.source or options.sink):
            raise text.error(number, f"the source and the sink are the same vertex, {vertex}")
    return terminals.get("s"), terminals.get("t")
