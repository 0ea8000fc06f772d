"""The paper's claims, each judged by a stated rule from one setup's records."""

from __future__ import annotations

import statistics
from collections.abc import Callable
from dataclasses import dataclass

from wbpr_bench.report.setups import (
    LAYOUTS,
    PRINTED,
    Row,
    Setup,
    geometric_mean,
    quotient,
)
from wbpr_bench.solvers.registry import PAPER_KERNELS

HOLDS, FAILS, UNMEASURABLE, NO_DATA, TOO_FEW = (
    "holds",
    "does not hold",
    "not measurable on this device",
    "no data yet",
    "too few graphs",
)
# With fewer graphs, a fair coin would win on all of them more than once in twenty tries.
ENOUGH_GRAPHS = 5
_SHARE = 0.75  # A claim holds if its kernel wins this share of the comparisons.
_SKEWED = 1.0  # A graph counts as skewed from this skew on.
_TOLERANCE = 1.25  # A mean speedup may fall short of the printed one by this factor.
_ONLY_COUNTS = "The claim is about time, and sim only counts."
# Pairs of the kernel that a claim favours and the one that it is compared with.
_VC_AND_TC = [(f"vc-{layout}", f"tc-{layout}") for layout in LAYOUTS]
_BCSR_AND_RCSR = [(f"{schedule}-bcsr", f"{schedule}-rcsr") for schedule in ("tc", "vc")]

_Finding = tuple[str, str]  # A verdict and its evidence.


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
    judged = [
        (text, rule) for text, rule in rules.items() if rule is _balance or not setup.is_window
    ]
    return [Claim(text, *rule(setup)) for text, rule in judged]


def _graphs(rows: list[Row]) -> int:
    return len({row.source for row in rows})


def _coverage(judged: list[Row], rows: list[Row]) -> str:
    return f"This covers {_graphs(judged)} of the {_graphs(rows)} such graphs that were run"


def _covering(verdict: str, evidence: str, judged: list[Row], rows: list[Row]) -> _Finding:
    """Says how many of the graphs were judged, and withholds a verdict on too few."""
    evidence += f" {_coverage(judged, rows)}"
    if _graphs(judged) < ENOUGH_GRAPHS:
        return TOO_FEW, f"{evidence}, and a verdict needs {ENOUGH_GRAPHS}."
    return verdict, f"{evidence}."


def _mostly_wins(
    rows: list[Row],
    pairs_of_kernels: list[tuple[str, str]],
    cost_ratio: Callable[[Row, str, str], float | None],
    what: str,
    about_time: bool = False,
) -> _Finding:
    """Judges a claim that the first kernel of each pair usually costs less than the second.

    If only the second gave an answer, the first has lost. If only the first did, all we know is
    that the second is slower, so that is a win only for a claim about time.
    """
    ratios, judged, lost_by_default, won_by_default = [], [], 0, 0
    for row in rows:
        for favoured, rival in pairs_of_kernels:
            if ratio := cost_ratio(row, rival, favoured):
                ratios.append(ratio)
            elif row.lost(favoured, rival):
                lost_by_default += 1
            elif about_time and row.lost(rival, favoured):
                won_by_default += 1
            else:
                continue
            judged.append(row)
    if not judged:
        return NO_DATA, "No graph of the right kind has been run on both of the kernels compared."
    wins = sum(ratio > 1 for ratio in ratios) + won_by_default
    parts = [f"{what} in {wins} of {len(judged)} comparisons; {_SHARE:.0%} are needed."]
    if lost_by_default:
        parts.append(f"It lost {lost_by_default} by giving no answer.")
    if won_by_default:
        parts.append(f"It won {won_by_default} because its rival gave none.")
    if ratios:
        parts.append(
            f"Over the {len(ratios)} in which both answered, the geometric mean of the factor is "
            f"{geometric_mean(ratios):.2f}."
        )
    verdict = HOLDS if wins >= _SHARE * len(judged) else FAILS
    return _covering(verdict, " ".join(parts), judged, rows)


def _balance(setup: Setup) -> _Finding:
    return _mostly_wins(
        setup.rows,
        _VC_AND_TC,
        lambda row, tc, vc: quotient(row.imbalance(tc), row.imbalance(vc)),
        "VC has the lower max/mean",
    )


def _skewed_wins(setup: Setup) -> _Finding:
    verdict, evidence = _mostly_wins(
        [row for row in setup.rows if row.graph["skew"] >= _SKEWED],
        _VC_AND_TC,
        lambda row, tc, _: row.vc_speedup(tc.removeprefix("tc-")),
        f"Where the degrees' deviation is at least their mean, VC takes fewer {setup.unit}",
        about_time=setup.device != "sim",
    )
    if setup.device == "sim":
        return UNMEASURABLE, f"{_ONLY_COUNTS} {evidence}"
    return verdict, evidence


def _locality(setup: Setup) -> _Finding:
    if setup.device != "sim":
        return UNMEASURABLE, "Only sim counts memory sectors."
    return _mostly_wins(
        setup.rows,
        _BCSR_AND_RCSR,
        lambda row, rcsr, bcsr: row.ratio(rcsr, bcsr, "sectors"),
        "BCSR touches fewer sectors",
    )


def _memory(setup: Setup) -> _Finding:
    def bound(row: Row, bits: int | None) -> int:
        return int(
            (24 if bits == 32 else 32) * row.graph["arcs"] + 40 * row.graph["vertices"] + 1024
        )

    shares = [
        (row, record.device_bytes / bound(row, record.residual_bits))
        for row in setup.rows
        for variant, record in row.records.items()
        if variant in PAPER_KERNELS and record.device_bytes
    ]
    if not shares:
        return NO_DATA, "None of the paper's kernels has finished."
    fullest = max(share for _, share in shares)
    evidence = (
        f"The fullest of {len(shares)} cases uses {fullest:.0%} of 24 bytes per arc "
        "(32 with 64-bit residuals) and 40 per vertex."
    )
    return _always(fullest <= 1, evidence, [row for row, _ in shares], setup.rows)


def _matchings(setup: Setup) -> _Finding:
    run = [row for row in setup.papers_rows() if "matching" in row.printed]
    rows = [row for row in run if row.value]
    if not rows:
        return NO_DATA, "No graph of Table 2 has been solved."
    wrong = [
        f"{row.graph['label']} is {row.value}, not {row.printed['matching']}"
        for row in rows
        if row.value != str(row.printed["matching"])
    ]
    printed = sum("matching" in figures for figures in PRINTED.values())
    agreed = f"Of the {printed} printed sizes, {len(rows) - len(wrong)} are confirmed"
    return _always(not wrong, "; ".join([agreed, *wrong]) + ".", rows, run)


def _always(held: bool, evidence: str, judged: list[Row], rows: list[Row]) -> _Finding:
    """A claim about every graph, which one exception refutes."""
    if held:
        return _covering(HOLDS, evidence, judged, rows)
    return FAILS, f"{evidence} {_coverage(judged, rows)}."


def _speedups(setup: Setup) -> _Finding:
    parts, reached = [], []
    for problem in ("flow", "matching"):
        rows = [row for row in setup.papers_rows() if row.graph["problem"] == problem]
        for index, (vc, tc) in enumerate(_VC_AND_TC):
            layout = LAYOUTS[index]
            pairs = [
                (row.vc_speedup(layout) or 0, row.printed["speedups"][index])
                for row in rows
                if row.vc_speedup(layout) or row.lost(vc, tc)
            ]
            # Where only TC gave no answer, the ratio is unknown, and might have made up for any.
            unknown = sum(row.lost(tc, vc) for row in rows)
            if not pairs and not unknown:
                continue
            parts.append(f"{problem} on {layout.upper()}, {len(pairs)} of {len(rows)} graphs run")
            ours, printed = map(statistics.fmean, zip(*pairs or [(0, 0)], strict=True))
            parts[-1] += f": {ours:.2f}x against {printed:.2f}x" * bool(pairs)
            enough = ours * _TOLERANCE >= printed
            if len(pairs) >= ENOUGH_GRAPHS and (enough or not unknown):
                reached.append(enough)
            else:
                parts[-1] += ", not judged"
            parts[-1] += f" (TC alone gave no answer on {unknown})" * bool(unknown)
    evidence = (
        f"Arithmetic means of TC/VC in {setup.unit}, against the printed times of the same graphs: "
        f"{'; '.join(parts)}. A graph on which VC alone gave no answer counts as 0."
    )
    if setup.device == "sim":
        return UNMEASURABLE, f"{_ONLY_COUNTS} {evidence}" if parts else _ONLY_COUNTS
    if not parts:
        return NO_DATA, "None of the paper's graphs has been run on both schedules."
    evidence += (
        f" A mean is judged from {ENOUGH_GRAPHS} graphs on, and must reach "
        f"{1 / _TOLERANCE:.0%} of the printed one."
    )
    if not all(reached):
        return FAILS, evidence
    return HOLDS if len(reached) == len(parts) else TOO_FEW, evidence
