"""What `compare` prints: a table and its means, or the same as JSON."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from statistics import geometric_mean
from typing import Any

from wbpr_bench.records.comparison import Change, comparable_groups, hardware_differs
from wbpr_bench.report.labels import Labels
from wbpr_bench.report.markup import cost, number
from wbpr_bench.support.escaping import in_columns, one_line


def lines(changes: list[Change], labels: Labels) -> Iterator[str]:
    heading = ["graph", "variant", "setting", "old", "new", "unit", "old/new", "verdict"]
    yield from in_columns([heading, *(_row(change, labels) for change in changes)])
    for group in comparable_groups(changes):
        if speedups := [change.speedup for change in group if change.speedup]:
            first = group[0]
            across = " across machines" if hardware_differs(first.old, first.new) else ""
            yield (
                f"geometric mean of old/new in {first.unit}: {geometric_mean(speedups):.2f}x for "
                f"{one_line(labels.variant(first.new))} on {_setting(first)}{across}, "
                f"over {len(speedups)} of {len(group)} graphs"
            )
    yield ", ".join(f"{count} {verdict}" for verdict, count in _verdicts(changes).items())


def as_json(changes: list[Change], labels: Labels, failed: list[bool]) -> dict[str, Any]:
    cases = [
        {
            "graph": str(labels.titles[change.new.graph_key]),
            "variant": labels.solver(change.new),
            "parameters": change.new.solver.parameters,
            **{key: getattr(change.new, key) for key in ("device", "launch", "protocol")},
            "old": change.before,
            "new": change.after,
            **{k: getattr(change, k) for k in ("unit", "speedup", "interval", "verdict", "reason")},
            "old_commit": change.old.solver.commit,
            "new_commit": change.new.solver.commit,
            "failed": fails,
        }
        for change, fails in zip(changes, failed, strict=True)
    ]
    return {"ok": not any(failed), "verdicts": _verdicts(changes), "cases": cases}


def _row(change: Change, labels: Labels) -> list[str]:
    speedup = number(change.speedup, "x").text
    if change.speedup and change.interval:
        speedup += " [{:.2f}, {:.2f}]".format(*change.interval)
    return [
        one_line(str(labels.titles[change.new.graph_key])),
        one_line(labels.variant(change.new)),
        _setting(change),
        cost(change.before, change.old.is_too_quick_to_time).text,
        cost(change.after, change.new.is_too_quick_to_time).text,
        change.unit,
        speedup,
        change.verdict + (f" ({change.reason})" if change.reason else ""),
    ]


def _verdicts(changes: list[Change]) -> dict[str, int]:
    return dict(Counter(change.verdict for change in changes))


def _setting(change: Change) -> str:
    return " ".join(filter(None, (change.new.device, change.new.launch, change.new.protocol)))
