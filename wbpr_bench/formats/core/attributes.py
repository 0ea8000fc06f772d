"""Edges whose values have names, as in NetworkX's edge lists, GraphML, GML and Pajek."""

from __future__ import annotations

import itertools
import shlex
from collections.abc import Iterable, Iterator
from dataclasses import replace

from wbpr_bench.formats.core import capacity
from wbpr_bench.formats.core.capacity import Field
from wbpr_bench.formats.core.columns import Arc, Columns, Dialect, scan_arcs
from wbpr_bench.formats.core.doubts import Doubt
from wbpr_bench.formats.core.headings import WEIGHT_RANK, capacity_rank
from wbpr_bench.formats.core.text import Origin, quoted
from wbpr_bench.formats.options import ReadOptions

Edge = tuple[int | None, str, str, dict[str, str]]  # A line, a tail, a head and the attributes.

_SAMPLE = 5000
_MAX_NAMES = 100


def collect(origin: Origin, edges: Iterable[Edge], options: ReadOptions) -> Columns:
    """Picks the attribute that is the capacity, and turns the edges into Columns.

    As in NetworkX, an edge that lacks a capacity has no limit, and one that lacks a weight has 1.
    """
    edges = iter(edges)
    sample = list(itertools.islice(edges, _SAMPLE))
    seen: dict[str, list[str]] = {}
    for *_, values in sample:
        _add_to_sample(seen, values)
    guessing = options.capacity is None and options.problem != "matching"
    if guessing:
        name = _guess(origin, seen)
    elif not options.wants_capacities:
        name = None
    else:
        alike = [name for name in seen if name.lower() == str(options.capacity).lower()]
        name = alike[0] if len(alike) == 1 else options.capacity
    fallback = "1" if capacity_rank(name or "") == WEIGHT_RANK else "inf"
    missing = 0

    def arcs() -> Iterator[Arc]:
        nonlocal missing
        for line, tail, head, values in itertools.chain(sample, edges):
            if not values.keys() <= seen.keys():
                _add_to_sample(seen, values)
            missing += name not in values
            yield line, tail, head, values.get(name or "", fallback)

    dialect = Dialect(capacity=-1 if name is None else 2, words=True)
    columns = scan_arcs(origin, arcs(), dialect, options)
    if guessing and (later := _guess(origin, seen)) != name:
        settled = f"--capacity {shlex.quote(name or 'none')}"
        question = f"is attribute {quoted(later or '')}, which the first edges lack, the capacity"
        origin.raise_or_warn(
            Doubt(None, question, f"--capacity {shlex.quote(later or 'none')}", settled)
        )
    if name is not None and missing == len(columns.tails) > 0:
        known = "".join(f"{quoted(name)}, " for name in list(seen)[:10])
        raise origin.error(None, f"no edge has the attribute {quoted(name)}; give {known}none")
    if name is not None and missing:
        amount = "capacity 1" if fallback == "1" else "no limit"
        origin.warn(None, f"the {missing:,} edges with no {quoted(name)} have {amount}")
    fields = _fields(seen)
    if guessing:
        chosen = next((field for field in fields if field.title == name), None)
        origin.raise_or_warn(*capacity.left_unused(fields, chosen, None))
    elif options.capacity is None and fields:
        origin.raise_or_warn(
            Doubt(None, "is that right", "--capacity none", "", capacity.not_used(fields))
        )
    return replace(columns, sides="shared", ends=("source", "target"), capacity=name)


def _add_to_sample(seen: dict[str, list[str]], values: dict[str, str]) -> None:
    """Adds an edge's attributes to the sample of each attribute's values."""
    for name, value in values.items():
        if name in seen or len(seen) < _MAX_NAMES or capacity_rank(name) == 0:
            cells = seen.setdefault(name, [])
            cells += [value] if len(cells) < 200 else []


def _fields(seen: dict[str, list[str]]) -> list[Field]:
    return [
        Field(index, name, f"attribute {quoted(name)}", shlex.quote(name), cells)
        for index, (name, cells) in enumerate(seen.items())
    ]


def _guess(origin: Origin, seen: dict[str, list[str]]) -> str | None:
    field, doubts = capacity.by_title(_fields(seen), None)
    origin.raise_or_warn(*doubts)
    return field.title if field else None
