"""Finds the records, and the column, that `report --variant` and `--baseline` name."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from wbpr_bench.errors import InputError
from wbpr_bench.records.record import Record
from wbpr_bench.report.labels import Labels


def select(records: list[Record], words: Sequence[str], labels: Labels) -> list[Record]:
    """Those that any of the words names. Raises InputError if a word names none."""
    named = [(record, _names(record, labels)) for record in records]
    forms = {word: _forms(word) for word in words}
    for word, own in forms.items():
        if not any(own & names for _, names in named):
            known = ", ".join(labels.in_order(set(map(labels.variant, records))))
            raise InputError(f"no record is of the variant {word!r}; there are records of {known}")
    return [record for record, names in named if any(own & names for own in forms.values())]


def column(records: list[Record], word: str, labels: Labels) -> str:
    """The one variant that the word names."""
    found = labels.in_order(set(map(labels.variant, select(records, [word], labels))))
    if word not in found and len(found) > 1:
        raise InputError(f"--baseline needs one of {', '.join(map(repr, found))}")
    return word if word in found else found[0]


def _forms(word: str) -> set[str]:
    file, colon, name = word.partition(":")
    return {word, f"{Path(file).resolve()}{colon}{name}"}


def _names(record: Record, labels: Labels) -> set[str]:
    solver = record.solver
    names = {solver.name, labels.solver(record), labels.variant(record), "all"}
    names |= {f"{solver.name} {assignment}" for assignment in solver.setting.split()}
    if solver.origin:
        files = solver.origin, Path(solver.origin).name
        names |= {*files, *(f"{file}:{solver.name.rpartition(':')[2]}" for file in files)}
    groups = {"kernels": solver.on_device, "peers": solver.is_peer}
    return names | {name for name, is_in in groups.items() if is_in}
