"""The paper's claims, each judged by a stated rule from one setup's records."""

from __future__ import annotations

import statistics
from dataclasses import dataclass

from wbpr_bench.report.setups import LAYOUTS, PAPER_KERNELS, Setup, geometric_mean

HOLDS, FAILS, UNMEASURABLE, NO_DATA = (
    "holds",
    "does not hold",
    "not measurable on this device",
    "no data yet",
)
_SHARE = 0.75
_SKEWED = 1.0
_TOLERANCE = 1.25


@dataclass(frozen=True)
class Claim:
    text: str
    verdict: str
    evidence: str


def claims(setup: Setup) -> list[Claim]:
    rules = {
        "VC balances the warps' work": _balance,
        "VC wins on skewed graphs": _skewed_wins,
        "BCSR has better locality than RCSR": _locality,
        "Memory is O(V + E)": _memory,
        "The matchings have the printed sizes": _matchings,
        "VC is as much faster on average as printed": _speedups,
    }
    return [Claim(text, *rule(setup)) for text, rule in rules.items()]


def _mostly_above_one(ratios: list[float | None], what: str) -> tuple[str, str]:
    known = [ratio for ratio in ratios if ratio]
    if not known:
        return NO_DATA, "No graph of the right kind has been run on both of the kernels compared."
    wins = sum(ratio > 1 for ratio in known)
    return (
        HOLDS if wins >= _SHARE * len(known) else FAILS,
        f"{what} in {wins} of {len(known)} comparisons, by a factor of {geometric_mean(known):.2f} "
        f"in the geometric mean of all. {_SHARE:.0%} of them are needed.",
    )


def _balance(setup: Setup) -> tuple[str, str]:
    pairs = [
        (row.imbalance(f"tc-{x}"), row.imbalance(f"vc-{x}")) for row in setup.rows for x in LAYOUTS
    ]
    return _mostly_above_one(
        [tc / vc for tc, vc in pairs if tc and vc], "VC has the lower max/mean"
    )


def _skewed_wins(setup: Setup) -> tuple[str, str]:
    ratios = [
        row.vc_speedup(x) for row in setup.rows for x in LAYOUTS if row.graph["skew"] >= _SKEWED
    ]
    what = f"Where the degrees' deviation is at least their mean, VC takes fewer {setup.unit}"
    verdict, evidence = _mostly_above_one(ratios, what)
    if setup.device == "sim":
        return UNMEASURABLE, f"The claim is about time, and sim only counts. {evidence}"
    return verdict, evidence


def _locality(setup: Setup) -> tuple[str, str]:
    if setup.device != "sim":
        return UNMEASURABLE, "Only sim counts memory sectors."
    ratios = [
        row.ratio(f"{s}-rcsr", f"{s}-bcsr", "sectors") for row in setup.rows for s in ("tc", "vc")
    ]
    return _mostly_above_one(ratios, "BCSR touches fewer sectors")


def _memory(setup: Setup) -> tuple[str, str]:
    shares = [
        record["device_bytes"]
        / (
            (24 if record["residual_bits"] == 32 else 32) * row.graph["arcs"]
            + 40 * row.graph["vertices"]
            + 1024
        )
        for row in setup.rows
        for variant, record in row.records.items()
        if variant in PAPER_KERNELS and "device_bytes" in record
    ]
    if not shares:
        return NO_DATA, "None of the paper's kernels has finished."
    return (
        HOLDS if max(shares) <= 1 else FAILS,
        f"The fullest of {len(shares)} cases uses {max(shares):.0%} of 24 bytes per arc "
        "(32 with 64-bit residuals) and 40 per vertex.",
    )


def _matchings(setup: Setup) -> tuple[str, str]:
    rows = [row for row in setup.rows if "matching" in row.printed and row.value]
    if not rows:
        return NO_DATA, "No graph of Table 2 has been run."
    wrong = [
        f"{row.graph['label']} is {row.value}, not {row.printed['matching']}"
        for row in rows
        if row.value != str(row.printed["matching"])
    ]
    agreed = f"{len(rows) - len(wrong)} of {len(rows)} certified sizes are as printed"
    return FAILS if wrong else HOLDS, "; ".join([agreed, *wrong]) + "."


def _speedups(setup: Setup) -> tuple[str, str]:
    parts, reached = [], []
    for problem in ("flow", "matching"):
        for index, layout in enumerate(LAYOUTS):
            pairs = [
                (speedup, row.printed["speedups"][index])
                for row in setup.rows
                if row.graph["problem"] == problem
                and row.printed
                and (speedup := row.vc_speedup(layout))
            ]
            if pairs:
                ours, printed = map(statistics.fmean, zip(*pairs, strict=True))
                parts.append(
                    f"{problem} on {layout.upper()}, {len(pairs)} graphs: "
                    f"{ours:.2f}x against {printed:.2f}x"
                )
                reached.append(ours * _TOLERANCE >= printed)
    evidence = (
        f"Arithmetic means of TC/VC in {setup.unit}, against the printed times: {'; '.join(parts)}."
    )
    if setup.device == "sim":
        return UNMEASURABLE, "The claim is about time, and sim only counts. " + evidence * bool(
            parts
        )
    if not parts:
        return NO_DATA, "None of the paper's graphs has been run on both schedules."
    return HOLDS if all(
        reached
    ) else FAILS, f"{evidence} Each must reach {1 / _TOLERANCE:.0%} of the printed mean."
