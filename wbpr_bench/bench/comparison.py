"""Two sets of records, case by case."""

from __future__ import annotations

from dataclasses import dataclass

from wbpr_bench.bench.store import Record, cell, median, spread, where
from wbpr_bench.errors import InputError
from wbpr_bench.solvers.protocols import headline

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
    verdict: str  # faster, slower or inconclusive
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


def _judge(old: Record, new: Record) -> Change:
    measure = headline(new["device"], new["protocol"])
    before, after = median(old, measure), median(new, measure)

    def change(verdict: str, reason: str = "") -> Change:
        unit = "steps" if new["device"] == "sim" else "ms"
        if where(old) != where(new) and unit == "ms":
            reason = ", ".join(filter(None, [reason, "another machine or thread count"]))
        return Change(old, new, unit, before, after, verdict, reason)

    if before is None or after is None:
        statuses = f"{old['status']} to {new['status']}"
        # A timeout shows a change only if the other run's time was well inside its limit.
        late, finished = (new, before) if after is None else (old, after)
        timed_out = late["status"] == "timeout" and new["device"] != "sim"
        if timed_out and finished is not None and finished * 2 < late["timeout"] * 1000:
            return change("slower" if late is new else "faster", statuses)
        return change("inconclusive", statuses)
    direction = "faster" if after < before else "slower"
    if new["device"] == "sim":
        return change("inconclusive", "equal counts") if before == after else change(direction)

    earlier, later = ([sample[measure] for sample in r["samples"]] for r in (old, new))
    if min(len(earlier), len(later)) < _LEAST_REPEATS:
        return change("inconclusive", f"fewer than {_LEAST_REPEATS} repeats")
    same = all(old.get(key) == new.get(key) for key in ("code", "versions", "program"))
    margin = _SAME_CODE_MARGIN if same and where(old) == where(new) else _MARGIN
    margin = max(margin, 2 * (spread(old, measure) + spread(new, measure)))
    apart = max(earlier) < min(later) or max(later) < min(earlier)
    if apart and abs(after - before) > max(_LEAST_MS, margin * min(before, after)):
        return change(direction)
    return change("inconclusive", "within noise")
