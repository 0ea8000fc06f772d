"""Two sets of records, case by case."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass

from wbpr_bench.errors import InputError
from wbpr_bench.records.store import FAILURES, Record, build, cell, median, spread, where
from wbpr_bench.solvers.protocols import headline
from wbpr_bench.support.files import short_hash

BROKEN = "broken"
_MARGIN = 0.10
# With the same code on the same machine, only the surroundings can have changed.
_SAME_CODE_MARGIN = 1.0
_LEAST_MS = 1.0
_LEAST_REPEATS = 3


@dataclass(frozen=True)
class Change:
    old: Record
    new: Record
    unit: str
    before: float | None
    after: float | None
    verdict: str  # faster, slower, inconclusive, broken, fixed, now solved or no longer solved
    reason: str = ""

    @property
    def speedup(self) -> float | None:
        return self.before / self.after if self.before and self.after else None


def compare(old: list[Record], new: list[Record]) -> list[Change]:
    """A change for each new record with an old one of the same graph and settings."""
    exact = {(cell(record), where(record)): record for record in old}
    anywhere = {cell(record): record for record in old}
    changes = [
        _judge(exact.get((cell(record), where(record)), anywhere[cell(record)]), record)
        for record in new
        if cell(record) in anywhere
    ]
    if not changes:
        raise InputError(
            "the two runs share no case: same graph, variant, device, protocol and launch"
        )
    return changes


def alike(changes: list[Change]) -> list[list[Change]]:
    """The groups that a mean may cover, within which only the graph differs."""
    groups: defaultdict[str, list[Change]] = defaultdict(list)
    for change in changes:
        keys = ("variant", "device", "protocol", "launch", "gpu")
        sides = [
            [where(side), build(side), *map(side.get, keys)] for side in (change.old, change.new)
        ]
        groups[short_hash(sides)].append(change)
    return list(groups.values())


def moved(old: Record, new: Record) -> bool:
    """Whether the surroundings differ in a way that can change the figure."""
    return where(old) != where(new) and new["device"] != "sim"


def _judge(old: Record, new: Record) -> Change:
    measure = headline(new["device"], new["protocol"])
    before, after = median(old, measure), median(new, measure)

    def change(verdict: str, reason: str = "") -> Change:
        unit = "steps" if new["device"] == "sim" else "ms"
        if moved(old, new):
            reason = ", ".join(filter(None, [reason, "another machine or thread count"]))
        return Change(old, new, unit, before, after, verdict, reason)

    statuses = f"{old['status']} to {new['status']}"
    if new["status"] in FAILURES:
        return change(BROKEN, statuses)
    if old["status"] in FAILURES:
        return change("inconclusive" if after is None else "fixed", statuses)
    if before is None or after is None:
        if "timeout" not in (old["status"], new["status"]) and before != after:
            return change("now solved" if before is None else "no longer solved", statuses)
        # A timeout shows a change only if the other run's time was well inside its limit.
        late, finished = (new, before) if after is None else (old, after)
        timed_out = late["status"] == "timeout" and new["device"] != "sim"
        if timed_out and finished is not None and finished * 2 < late["timeout"] * 1000:
            return change("slower" if late is new else "faster", statuses)
        return change("inconclusive", statuses)
    if old["value"] != new["value"]:
        return change(BROKEN, f"the value was {old['value']} and is {new['value']}")
    direction = "faster" if after < before else "slower"
    if new["device"] == "sim":
        return change("inconclusive", "equal counts") if before == after else change(direction)

    earlier, later = ([sample[measure] for sample in r["samples"]] for r in (old, new))
    if min(len(earlier), len(later)) < _LEAST_REPEATS:
        return change("inconclusive", f"fewer than {_LEAST_REPEATS} repeats")
    same = all(old.get(key) == new.get(key) for key in ("code", "versions", "program", "gpu"))
    margin = _SAME_CODE_MARGIN if same and where(old) == where(new) else _MARGIN
    margin = max(margin, 2 * (spread(old, measure) + spread(new, measure)))
    apart = max(earlier) < min(later) or max(later) < min(earlier)
    if apart and abs(after - before) > max(_LEAST_MS, margin * min(before, after)):
        return change(direction)
    return change("inconclusive", "within noise")
