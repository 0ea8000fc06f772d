"""Graphs whose vertices and edges have named values, as in GraphML, GML, Pajek and NetworkX."""

from __future__ import annotations

import shlex
from array import array
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from wbpr_bench.formats.core import capacity
from wbpr_bench.formats.core.capacity import Field
from wbpr_bench.formats.core.columns import Columns, Dialect, scan_arcs
from wbpr_bench.formats.core.headings import WEIGHT_RANK, capacity_rank
from wbpr_bench.formats.core.origin import Origin, quoted
from wbpr_bench.formats.options import ReadOptions

_SAMPLE = 200


class Attributes:
    """The values of all edges or of all vertices, packed so that millions take little memory."""

    def __init__(self) -> None:
        self.titles: dict[str, str] = {}  # For the keys that are not their own titles.
        self.defaults: dict[str, str] = {}  # By key.
        # For each key, the numbers of those that have a value, and their values, each ended by NUL.
        self._packed: dict[str, tuple[array[int], bytearray]]
        self._packed = defaultdict(lambda: (array("i"), bytearray()))

    def add(self, owner: int, key: str, value: str) -> None:
        if value := value.strip():
            owners, values = self._packed[key]
            owners.append(owner)
            values += f"{value}\0".encode()

    def fields(self) -> list[Field]:
        samples = defaultdict[str, list[str]](list)
        for key, (_, values) in self._packed.items():
            cells = values.split(b"\0", _SAMPLE)[:-1]
            samples[self.titles.get(key, key)] += [cell.decode() for cell in cells]
        for key, value in self.defaults.items():
            samples[self.titles.get(key, key)].append(value)
        return [
            Field(index, title, f"attribute {quoted(title)}", shlex.quote(title), cells)
            for index, (title, cells) in enumerate(samples.items())
        ]

    def column(self, title: str, count: int) -> list[str]:
        """Each one's value of an attribute, or a blank if it has none."""
        keys = [k for k in (*self._packed, *self.defaults) if self.titles.get(k, k) == title]
        column = [next(filter(None, map(self.defaults.get, keys)), "")] * count
        for owners, values in (self._packed[key] for key in keys):
            for owner, value in zip(owners, values.decode().split("\0"), strict=False):
                column[owner] = value
        return column


class AttributeGraph:
    """A reader adds vertices, edges and their values in any order, and then calls `columns`."""

    def __init__(self, origin: Origin, options: ReadOptions) -> None:
        self.origin, self.options = origin, options
        self.ids: dict[str, int] = {}  # The number of each vertex, by its id in the file.
        self.of_vertices, self.of_edges = Attributes(), Attributes()
        self.two_way = bytearray()  # For each edge, whether it is undirected.
        self._lines, self._tails, self._heads = array("q"), array("i"), array("i")

    def vertex(self, name: str) -> int:
        return self.ids.setdefault(name, len(self.ids))

    def edge(self, line: int, tail: str, head: str, two_way: int) -> int:
        self._lines.append(line)
        self._tails.append(self.ids.setdefault(tail, len(self.ids)))
        self._heads.append(self.ids.setdefault(head, len(self.ids)))
        self.two_way.append(two_way)
        return len(self._lines) - 1

    def columns(self, *namings: str) -> Columns:
        """`namings` are "id" and the attributes that may name a vertex, in order of preference."""
        naming, names = self._names(namings)
        title, capacities = self._capacities()
        tails, heads = (map(names.__getitem__, ends) for ends in (self._tails, self._heads))
        arcs = zip(self._lines, tails, heads, capacities, strict=True)
        dialect = Dialect(capacity=2 if title else -1, words=True)
        return replace(
            scan_arcs(self.origin, arcs, dialect, self.options),
            symmetric=np.array(self.two_way, bool),
            sides="shared",
            ends=(f"source {naming}", f"target {naming}"),
            capacity=title or "",
        ).declaring(self.options.terminals.intersection(names))

    def _names(self, namings: Sequence[str]) -> tuple[str, list[str]]:
        """Takes the first naming that has the most terminals. If none are given, it takes the
        first that tells all vertices apart. A name that repeats gets the vertex's id added."""
        ids, terminals = list(self.ids), self.options.terminals
        found = {n: ids if n == "id" else self.of_vertices.column(n, len(ids)) for n in namings}
        if terminals:
            usable = (naming for naming in found if naming == "id" or any(found[naming]))
            naming = max(usable, key=lambda n: len(terminals.intersection(found[n])))
        else:
            naming = next(n for n in found if n == "id" or len({"", *found[n]}) > len(ids))
        counts = Counter(() if naming == "id" else found[naming])
        pairs = zip(found[naming], ids, strict=True)
        names = [n if n and counts.get(n, 1) == 1 else f"{n} (id {i})".strip() for n, i in pairs]
        for name in sorted(name for name in terminals if counts[name] > 1):
            cause = f"{counts[name]:,} vertices have the {naming} {quoted(name)}; give one's id too"
            raise self.origin.error(None, f"{cause}, as in '{names[found[naming].index(name)]}'")
        return naming, names

    def _capacities(self) -> tuple[str | None, list[str]]:
        """As in NetworkX, an edge with no capacity has no limit, and one with no weight has 1."""
        origin, options, count = self.origin, self.options, len(self._lines)
        fields, title = self.of_edges.fields(), None
        if options.capacity is None and options.problem != "matching":
            title = field.title if (field := capacity.choose(origin, None, fields)) else None
        elif options.capacity is None and fields:
            origin.ask(None, "is that right", "--capacity none", "", capacity.not_used(fields))
        elif options.names_capacity:
            alike = [f.title for f in fields if f.title.lower() == str(options.capacity).lower()]
            title = alike[0] if len(alike) == 1 else options.capacity
        self._check_vertex_capacities(title)
        if title is None:
            return None, [""] * count
        column = self.of_edges.column(title, count)
        if (missing := column.count("")) == count > 0:
            known = "".join(f"{quoted(field.title)}, " for field in fields[:10])
            raise origin.error(None, f"no edge has the attribute {quoted(title)}; give {known}none")
        if not options.wants_capacities:  # For a matching, only the name has been checked.
            return None, [""] * count
        fallback = "1" if capacity_rank(title) == WEIGHT_RANK else "inf"
        if missing:
            amount = "capacity 1" if fallback == "1" else "no limit"
            origin.warn(None, f"the {missing:,} edges with no {quoted(title)} have {amount}")
        return title, [value or fallback for value in column]

    def _check_vertex_capacities(self, chosen: str | None) -> None:
        for field in self.of_vertices.fields():
            if field.rank not in (None, WEIGHT_RANK) and field.is_numeric:
                cause = (
                    f"the vertices' {field.shown} is not used, as only edges have capacities; "
                    "to limit a vertex, split it in two with an edge between"
                )
                if field.rank == 0 and not self.options.capacity and self.options.wants_capacities:
                    option = f"--capacity {shlex.quote(chosen or 'none')}"
                    self.origin.ask(None, f"{cause}. Are the edges' limits enough", option, "")
                self.origin.warn(None, cause)
