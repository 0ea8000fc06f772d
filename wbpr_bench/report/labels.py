"""Names for what differs among a report's records. They are the same throughout the report."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable

from wbpr_bench.records.record import Record
from wbpr_bench.records.titles import titles
from wbpr_bench.report import colours


class Labels:
    def __init__(self, records: list[Record]) -> None:
        self.titles = titles(records)
        # For each kind of thing, its different values in order of first use.
        self._seen: defaultdict[Hashable, dict[Hashable, None]] = defaultdict(dict)
        for record in sorted(records, key=lambda record: record.started):
            for kind, value in _numbered(record).values():
                self._seen[kind][value] = None
        self._threads_differ = len({record.threads for record in records}) > 1
        self.colours = colours.assign(map(self.variant, records))

    def platform(self, record: Record) -> list[str]:
        """Such as ["machine 2", "version 1"], leaving out what all records have in common."""
        machine, *software = (self._label(record, w) for w in ("machine", "version", "CUDA set-up"))
        return list(filter(None, [machine, threads(record) * self._threads_differ, *software]))

    def variant(self, record: Record) -> str:
        """If one host ran several builds of a peer, each is a variant, such as `scipy build 2`."""
        build = self._label(record, "build") if record.kind == "peer" else ""
        return f"{record.variant} {build}" if build else record.variant

    @property
    def caution(self) -> str:
        if (versions := len(self._seen["version"])) <= 1:
            return ""
        return (
            f"the records come from {versions} versions of the solvers' code, Python or "
            "NumPy, which get separate tables; run the cases of one version again to join them"
        )

    def _label(self, record: Record, word: str) -> str:
        kind, value = _numbered(record)[word]
        values = list(self._seen[kind])
        return f"{word} {values.index(value) + 1}" if len(values) > 1 else ""


def threads(record: Record) -> str:
    return f"{record.threads} thread{'s' * (record.threads != 1)}"


def _numbered(record: Record) -> dict[str, tuple[Hashable, Hashable]]:
    """For each word of a label: the kind within which values are numbered, and the record's."""
    setup = record.setup
    return {
        "machine": ("machine", setup.host.machine),
        "version": ("version", setup.host.version),
        "CUDA set-up": (("gpu", setup.gpu), setup.gpu_software),
        "build": ((record.variant, setup.host), record.build),
    }
