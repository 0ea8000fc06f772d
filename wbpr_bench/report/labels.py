"""Names for what differs among a report's records. They are the same throughout the report."""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Collection, Hashable
from pathlib import PurePath

from wbpr_bench.records.record import Record
from wbpr_bench.records.titles import titles
from wbpr_bench.report.figures import styles


class Labels:
    def __init__(self, records: list[Record]) -> None:
        self.titles = titles(records)
        # For each kind of thing, its different values in order of first use.
        self._seen: defaultdict[Hashable, dict[Hashable, None]] = defaultdict(dict)
        for record in sorted(records, key=lambda record: record.started):
            for kind, value in _numbered(record).values():
                self._seen[kind][value] = None
        self._threads_differ = len({record.threads for record in records}) > 1
        self._origins: defaultdict[str, set[str | None]] = defaultdict(set)  # By solver's name.
        self._software: defaultdict[Hashable, set[str]] = defaultdict(set)  # By device.
        for record in records:
            self._software[record.setup.device, record.gpu_name].add(record.setup.gpu_software)
            self._origins[record.variant].add(record.solver.origin)
        self._order = list(dict.fromkeys(map(self.variant, sorted(records, key=self._place))))
        self.styles = styles.in_turn(self._order)

    def _place(self, record: Record) -> tuple[object, ...]:
        values = sorted(record.solver.parameters.items())
        setting = [
            (name, (1, str(v)) if isinstance(v, str | None) else (0, v)) for name, v in values
        ]
        return styles.place(record.variant), self.solver(record), setting

    def in_order(self, variants: Collection[str]) -> list[str]:
        """The built-in ones first, and a solver's settings by their values."""
        return [variant for variant in self._order if variant in variants]

    def platform(self, record: Record) -> list[str]:
        """Such as ["machine 2", "version 1"], leaving out what all records have in common."""
        machine, *software = (self._label(record, w) for w in ("machine", "version", "CUDA set-up"))
        return list(filter(None, [machine, threads(record) * self._threads_differ, *software]))

    def solver(self, record: Record) -> str:
        """Its name, and what tells it from others of that name, as in `mine (old/mine.cu)` or
        `scipy build 2`."""
        origins, origin, file = self._origins[record.variant], record.solver.origin, ""
        if origin and len(origins) > 1:
            folder = os.path.commonpath([PurePath(path).parent for path in origins if path])
            file = f"({PurePath(origin).relative_to(folder)})"
        return " ".join(filter(None, [record.variant, file, self._label(record, "build")]))

    def variant(self, record: Record) -> str:
        """The solver and its parameters, which together have a column in a table."""
        return " ".join(filter(None, [self.solver(record), record.solver.setting]))

    @property
    def caution(self) -> str:
        remedy = "which get separate tables; run the cases of one version again to join them"
        if (versions := len(self._seen["version"])) > 1:
            what = "the measuring code, Python or NumPy"
        elif (versions := max(map(len, self._software.values()), default=0)) > 1:
            what = "the software that compiles and drives the kernels"
        else:
            return ""
        return f"the records come from {versions} versions of {what}, {remedy}"

    def _label(self, record: Record, word: str) -> str:
        kind, value = _numbered(record)[word]
        values = list(self._seen[kind])
        return f"{word} {values.index(value) + 1}" if len(values) > 1 else ""


def threads(record: Record) -> str:
    return f"{record.threads} thread{'s' * (record.threads != 1)}"


def _numbered(record: Record) -> dict[str, tuple[Hashable, Hashable]]:
    """For each word of a label: the kind within which values are numbered, and the record's."""
    setup, solver = record.setup, (record.variant, record.solver.origin)
    return {
        "machine": ("machine", setup.host.machine),
        "version": ("version", setup.host.version),
        "CUDA set-up": (("gpu", setup.device, setup.gpu), setup.gpu_software),
        "build": ((*solver, setup.host, setup.device, setup.gpu_software), record.build),
    }
