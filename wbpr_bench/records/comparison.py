"""Compares two runs case by case, and says what got faster, slower or broken."""

from __future__ import annotations

import statistics
from collections import defaultdict
from dataclasses import dataclass

from wbpr_bench.errors import InputError
from wbpr_bench.records.record import Record, latest_by, side_by_side

BROKEN = "broken"
# A time has changed only if it moved by more than this share of itself, and by _LEAST_MS.
_MARGIN = 0.10
_LEAST_MS = 1.0
# With the same code on the same hardware, only the machine's load can have changed.
_SAME_CODE_MARGIN = 1.0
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
        """None unless both costs are known, and are of the same part of the work."""
        is_bound = self.old.is_too_quick_to_time or self.new.is_too_quick_to_time
        if is_bound or self.old.timed_part != self.new.timed_part:
            return None
        if self.old.counted_with != self.new.counted_with:
            return None
        return self.before / self.after if self.before and self.after else None


def compare(old: list[Record], new: list[Record]) -> list[Change]:
    """A change for each new record with an old one of the same graph and settings."""
    same_hardware = {(record.subject, record.hardware): record for record in old}
    anywhere = latest_by(lambda record: record.subject, old)
    changes = [
        _judge(same_hardware.get((r.subject, r.hardware), anywhere[r.subject]), r)
        for r in new
        if r.subject in anywhere
    ]
    if not changes:
        raise InputError(
            "the two runs share no case: same graph, variant, device, protocol and launch"
        )
    return changes


def comparable_groups(changes: list[Change]) -> list[list[Change]]:
    """The groups that a mean may cover. Within each, only the graph differs."""
    groups: defaultdict[object, list[Change]] = defaultdict(list)
    for change in changes:
        sides = change.old, change.new
        groups[*((r.setup, r.variant, r.protocol, r.build) for r in sides)].append(change)
    return list(groups.values())


def hardware_differs(old: Record, new: Record) -> bool:
    """False on `sim`, whose counts are the same on any hardware."""
    return old.hardware != new.hardware and new.device != "sim"


def _judge(old: Record, new: Record) -> Change:
    before, after = old.median(new.headline), new.median(new.headline)
    verdict, reason = _verdict(old, new, before, after)
    if hardware_differs(old, new):
        reason = ", ".join(filter(None, [reason, "another machine or thread count"]))
    return Change(
        old, new, "steps" if new.device == "sim" else "ms", before, after, verdict, reason
    )


def _verdict(
    old: Record, new: Record, before: float | None, after: float | None
) -> tuple[str, str]:
    """Returns the verdict and its reason."""
    statuses = f"{old.status} to {new.status}"
    if new.failed:
        return BROKEN, statuses
    if old.failed:
        return "inconclusive" if after is None else "fixed", statuses
    if before is None or after is None:
        if "timeout" not in (old.status, new.status) and before != after:
            return "now solved" if before is None else "no longer solved", statuses
        # A timeout shows a change only if the other run's time was well inside its limit.
        late, other = (new, old) if after is None else (old, new)
        timed_out = late.status == "timeout" and new.device != "sim"
        if timed_out and other.status == "ok" and other.longest_solve * 2 < late.timeout:
            return "slower" if late is new else "faster", statuses
        return "inconclusive", statuses
    if old.value != new.value:
        return BROKEN, f"the value was {old.value} and is {new.value}"
    if old.timed_part != new.timed_part:
        return "inconclusive", f"different spans were timed: {old.timed_part} and {new.timed_part}"
    if old.counted_with != new.counted_with:
        how = "with another NVRTC" if old.counted_with and new.counted_with else "by an earlier sim"
        return "inconclusive", f"one run was counted {how}"
    direction = "faster" if after < before else "slower"
    if new.device == "sim":
        return ("inconclusive", "equal counts") if before == after else (direction, "")

    earlier, later = side_by_side(old, new, lambda record: record.values(new.headline))
    before, after = statistics.median(earlier), statistics.median(later)
    if min(len(earlier), len(later)) < _LEAST_REPEATS:
        return "inconclusive", f"fewer than {_LEAST_REPEATS} repeats"
    same = (old.setup, old.versions, old.program) == (new.setup, new.versions, new.program)
    noise = 2 * (old.spread(new.headline) + new.spread(new.headline))
    margin = max(_SAME_CODE_MARGIN if same else _MARGIN, noise)
    apart = max(earlier) < min(later) or max(later) < min(earlier)
    if apart and abs(after - before) > max(_LEAST_MS, margin * min(before, after)):
        return direction, ""
    return (
        "inconclusive",
        "a time of 0" if old.zero_bound_ms or new.zero_bound_ms else "within noise",
    )
