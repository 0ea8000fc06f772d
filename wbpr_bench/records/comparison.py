"""Compares two runs case by case, and says what got faster, slower or broken."""

from __future__ import annotations

import statistics
from collections import defaultdict
from dataclasses import dataclass
from operator import attrgetter

from wbpr_bench.errors import InputError
from wbpr_bench.records.intervals import LEAST_REPEATS, Ratio, of_medians
from wbpr_bench.records.record import Record, latest_by, side_by_side

BROKEN, SLOWER, LOST = "broken", "slower", "no longer solved"
_LEAST_DRIFT, _MOST_DRIFT = 0.05, 0.2  # See _drift.
_FEW_REPEATS = f"fewer than {LEAST_REPEATS} repeats"


@dataclass(frozen=True)
class Change:
    old: Record
    new: Record
    unit: str
    before: float | None
    after: float | None
    verdict: str  # faster, slower, inconclusive, broken, fixed, now solved or no longer solved
    reason: str = ""
    interval: tuple[float, float] | None = None  # The 95% interval of `speedup`.

    def fails(self, percent: float | None) -> bool:
        """Whether it is broken or, if there is a limit, known to be slower by more than that."""
        if self.verdict == BROKEN or percent is None:
            return self.verdict == BROKEN
        if self.verdict == SLOWER and self.before and self.after:
            return self.after > self.before * (1 + percent / 100)
        return self.verdict in (SLOWER, LOST)

    @property
    def lacks_repeats(self) -> bool:
        return self.reason.startswith(_FEW_REPEATS)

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
    keys = [
        attrgetter("subject", *more)
        for more in (("hardware", "solver.origin"), ("solver.origin",), ("hardware",), ())
    ]
    candidates = [(key, latest_by(key, old)) for key in keys]  # The closest counterparts first.
    changes, drift = [], _drift([*old, *new])
    for record in new:
        if found := [of_key[key(record)] for key, of_key in candidates if key(record) in of_key]:
            changes.append(_judge(found[0], record, drift))
    if not changes:
        raise InputError(
            "the two runs share no case: same graph, variant, parameters, device, protocol and "
            "launch"
        )
    return changes


def comparable_groups(changes: list[Change]) -> list[list[Change]]:
    """The groups that a mean may cover. Within each, only the graph differs."""
    groups: defaultdict[object, list[Change]] = defaultdict(list)
    for change in changes:
        sides = change.old, change.new
        groups[
            *((r.setup, r.variant, r.solver.setting, r.protocol, r.build) for r in sides)
        ].append(change)
    return list(groups.values())


def hardware_differs(old: Record, new: Record) -> bool:
    """False on `sim`, whose counts are the same on any hardware."""
    return old.hardware != new.hardware and new.device != "sim"


def _drift(records: list[Record]) -> float:
    """The share by which the machine's own speed may have changed between two runs.

    One case's repeats are close together in time, so its interval cannot show that. The spreads of
    all the cases show how steady the machine is.
    """
    spreads = [r.spread() for r in records if r.device != "sim" and len(r.samples) > 1]
    return min(_MOST_DRIFT, _LEAST_DRIFT + statistics.fmean(spreads or [0]))


def _judge(old: Record, new: Record, drift: float) -> Change:
    has_cycles = all(record.values("model_cycles") or not record.samples for record in (old, new))
    measure = "model_cycles" if new.device == "sim" and has_cycles else new.headline
    before, after = old.median(measure), new.median(measure)
    ratio = None
    if not (settled := _without_timing(old, new, before, after)):
        costs = side_by_side(old, new, lambda record: record.values(measure))
        ratio = of_medians(*costs, exact=new.device == "sim")
    verdict, reason = settled or _by_ratio(
        ratio, drift, bool(old.zero_bound_ms or new.zero_bound_ms)
    )
    if hardware_differs(old, new):
        reason = ", ".join(filter(None, [reason, "another machine or thread count"]))
    unit = "ms" if new.device != "sim" else "model cycles" if has_cycles else "steps"
    return Change(old, new, unit, before, after, verdict, reason, ratio.interval if ratio else None)


def _without_timing(
    old: Record, new: Record, before: float | None, after: float | None
) -> tuple[str, str] | None:
    """The verdict and its reason, unless they depend on the ratio of the two costs."""
    statuses = f"{old.status} to {new.status}"
    if new.failed:
        return BROKEN, statuses
    if old.failed:
        return "inconclusive" if after is None else "fixed", statuses
    if before is None or after is None:
        if "timeout" not in (old.status, new.status) and before != after:
            return "now solved" if before is None else LOST, statuses
        # A timeout shows a change only if the other run's time was well inside its limit.
        late, other = (new, old) if after is None else (old, new)
        timed_out = late.status == "timeout" and new.device != "sim"
        if timed_out and other.status == "ok" and other.longest_solve * 2 < late.timeout:
            return SLOWER if late is new else "faster", statuses
        return "inconclusive", statuses
    if old.value != new.value:
        return BROKEN, f"the value was {old.value} and is {new.value}"
    if old.timed_part != new.timed_part:
        return "inconclusive", f"different spans were timed: {old.timed_part} and {new.timed_part}"
    if old.counted_with != new.counted_with:
        how = "with another NVRTC" if old.counted_with and new.counted_with else "by an earlier sim"
        return "inconclusive", f"one run was counted {how}"
    return None


def _by_ratio(ratio: Ratio | None, drift: float, has_zero: bool) -> tuple[str, str]:
    """`ratio` is the old cost over the new."""
    if ratio is None:
        return "inconclusive", "a cost of 0"
    if not ratio.is_known:
        return "inconclusive", _FEW_REPEATS
    (low, high), margin = ratio.interval or (ratio.value,) * 2, 1 if ratio.exact else 1 + drift
    if low > margin or high < 1 / margin:
        return "faster" if low > margin else SLOWER, ""
    if ratio.exact:
        return "inconclusive", "equal counts"
    return "inconclusive", "a time of 0" if has_zero else "within noise"
