"""NetworkX's default edge list: `TAIL HEAD {'capacity': 5}`. Nothing in it is evaluated."""

from __future__ import annotations

import re
from dataclasses import replace

from wbpr_bench.formats.core import Columns, ReadOptions, Text, quoted
from wbpr_bench.formats.core.attributes import AttributeGraph
from wbpr_bench.formats.core.direction import apply_direction_comment

_OPENING = re.compile(r"""[ \t,;|]\{(?=['"}0-9])""")
_TOKEN = re.compile(r"""'(?:[^'\\]|\\.)*+'|"(?:[^"\\]|\\.)*+"|[^'"()\[\]{}<>,:]+|.""")
# As np.float64(2.5), Decimal('2.5') and '2.5' are printed.
_WRAPPED = re.compile(r"""(?:(?:np\.\w+|numpy\.\w+|Decimal)\()?(['"]?)([^'"()]*)\1\)?""")


def _is_comment(line: str) -> bool:
    return line.lstrip().startswith("#") and not (line.rstrip()[-1] == "}" and line[1:2].strip())


def recognises(text: Text) -> bool:
    first = next((line.rstrip() for _, line in text.head if not _is_comment(line)), "")
    opening = _OPENING.search(first) if re.match(r"[^{].*\}$", first.lstrip("[")) else None
    return opening is not None and len(first[: opening.start()].strip()) > 2


def read(text: Text, options: ReadOptions) -> Columns:
    graph = AttributeGraph(text, options)
    for number, line in text.lines():
        if not line.strip() or _is_comment(line):
            continue
        opening = _OPENING.search(line)
        values = _attributes(line[opening.end() :].rstrip()) if opening else None
        if opening is None or values is None:
            raise text.error(number, f"expected two names and a dict in {quoted(line)}")
        ends = _names(line[: opening.start() + 1])
        if len(ends) != 2:
            cause = f"cannot tell two names in {quoted(line)}; write it with another delimiter"
            raise text.error(number, cause)
        edge = graph.edge(number, ends[0], ends[1], False)
        for key, value in values.items():
            graph.of_edges.add(edge, key, value)
    columns = replace(graph.columns("id"), ends=("column 1", "column 2"))
    comments = (pair for pair in text.head[:50] if _is_comment(pair[1]))
    return apply_direction_comment(text, comments, columns, options)


def _names(start: str) -> list[str]:
    """The names before a dict. The last delimiter shows which it is, and tuples may hold it."""
    start = start.rstrip(" ")
    delimiter = start[-1] if start.endswith(("\t", ",", ";", "|")) else " "
    parts = start.removesuffix(delimiter).split(None if delimiter == " " else delimiter)
    if len(parts) > 2:
        names: list[list[str]] = []
        depth = 0
        for part in parts:
            names += [] if depth > 0 else [[]]
            names[-1].append(part)
            depth += part.count("(") - part.count(")")
        parts = [delimiter.join(name) for name in names]
    return [part.strip() for part in parts]


def _attributes(rest: str) -> dict[str, str] | None:
    """The items of a dict, from after its opening brace, as text. None if it is not whole."""
    values: dict[str, str] = {}
    key: str | None = None
    parts: list[str] = []
    depth = 0
    if not rest.endswith("}"):
        return None
    for token in (found[0] for found in _TOKEN.finditer(rest[:-1] + ",")):
        if depth == 0 and token == ":" and key is None:
            key, parts = "".join(parts).strip().strip("'\""), []
        elif depth == 0 and token == ",":
            value = "".join(parts).strip()
            if (key is None) != (not value):
                return None
            match = _WRAPPED.fullmatch(value)
            if key is not None and value != "None":
                values[key] = match[2] if match else value
            key, parts = None, []
        else:
            depth += (token in "([{<") - (token in ")]}>")
            if depth < 0 or token in "'\"":
                return None
            parts.append(token)
    return None if depth else values
