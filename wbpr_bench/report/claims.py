"""The paper's claims, each judged by a stated rule from one setup's records."""

from __future__ import annotations

import statistics
from collections.abc import Callable
from dataclasses import dataclass, replace

from wbpr_bench.datasets.catalogue import catalogue
from wbpr_bench.records.intervals import Ratio, geometric_mean
from wbpr_bench.report.setups import LAYOUTS, PRINTED, Row, Setup, quotient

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
_TOLERANCE = 1.25  # A mean speedup may differ from the printed one by this factor, either way.
_ONLY_COUNTS = "The claim is about time, and sim only counts."
# Pairs of the kernel that a claim favours and the one that it is compared with.
_VC_AND_TC = [(f"vc-{layout}", f"tc-{layout}") for layout in LAYOUTS]
_BCSR_AND_RCSR = [(f"{schedule}-bcsr", f"{schedule}-rcsr") for schedule in ("tc", "vc")]

_Finding = tuple[str, str]  # A verdict and its evidence, whose first sentence is the gist.


@dataclass(frozen=True)
class Claim:
    text: str
    verdict: str
    evidence: str

    @property
    def gist(self) -> str:
        return self.evidence.partition(". ")[0].removesuffix(".") + "."


def claims(setup: Setup) -> list[Claim]:
    """Only the paper's own graphs, and no stand-ins, count towards a verdict on the paper."""
    rules = {
        "VC balances the warps' work": _balance,
        "VC wins on skewed graphs": _skewed_wins,
        "BCSR has better locality than RCSR": _locality,
        "The matchings have the printed sizes": _matchings,
        "VC is as much faster on average as printed": _speedups,
    }
    if setup.is_window or setup.device == "host":
        rules = {text: rule for text, rule in rules.items() if setup.is_window and rule is _balance}
    own = replace(setup, rows=[row for row in setup.rows if row.printed and not row.is_stand_in])
    found = [Claim(text, *rule(own)) for text, rule in rules.items() if own.rows]
    if not setup.is_window and any(row.structural_rank for row in setup.rows):
        text = "The matchings equal SuiteSparse's structural ranks"
        found.append(Claim(text, *_structural_ranks(setup)))
    return found


def _graphs(rows: list[Row]) -> int:
    return len({row.source for row in rows})


def _covering(verdict: str, evidence: str, judged: list[Row]) -> _Finding:
    """Withholds a verdict on too few graphs."""
    if (count := _graphs(judged)) < ENOUGH_GRAPHS:
        graphs = f"{count} graph{'' if count == 1 else 's'}"
        return (
            TOO_FEW,
            f"Only {graphs} had results, and a verdict needs {ENOUGH_GRAPHS}. {evidence}",
        )
    return verdict, evidence


def _mostly_wins(
    rows: list[Row],
    pairs_of_kernels: list[tuple[str, str]],
    cost_ratio: Callable[[Row, str, str], Ratio | None],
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
    wins = sum(ratio.value > 1 and not ratio.is_tie for ratio in ratios) + won_by_default
    parts = [f"{what} in {wins} of {len(judged)} comparisons, on {_graphs(judged)} graphs."]
    parts.append(f"The claim holds if that is at least {_SHARE:.0%}.")
    if ties := sum(ratio.is_tie and not ratio.exact for ratio in ratios):
        parts.append(f"{ties} were ties, which are not wins.")
    if lost_by_default:
        parts.append(f"It lost {lost_by_default} by giving no answer.")
    if won_by_default:
        parts.append(f"It won {won_by_default} because its rival gave none.")
    if ratios:
        parts.append(
            f"Over the {len(ratios)} in which both answered, the geometric mean of the factor is "
            f"{geometric_mean(ratios).value:.2f}."
        )
    verdict = HOLDS if wins >= _SHARE * len(judged) else FAILS
    return _covering(verdict, " ".join(parts), judged)


def _balance(setup: Setup) -> _Finding:
    def factor(row: Row, tc: str, vc: str) -> Ratio | None:
        value = quotient(row.imbalance(tc), row.imbalance(vc))
        return Ratio(value) if value else None

    return _mostly_wins(setup.rows, _VC_AND_TC, factor, "VC's busiest warp is closer to the mean")


def _skewed_wins(setup: Setup) -> _Finding:
    verdict, evidence = _mostly_wins(
        [row for row in setup.rows if row.graph["skew"] >= _SKEWED],
        _VC_AND_TC,
        lambda row, tc, _: row.vc_speedup(tc.removeprefix("tc-")),
        f"On skewed graphs, VC takes fewer {setup.unit}",
        about_time=setup.device != "sim",
    )
    evidence += " A graph is skewed if its degrees' standard deviation is at least their mean."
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


def _matchings(setup: Setup) -> _Finding:
    run = [
        (row, row.printed["matching"]) for row in setup.papers_rows() if "matching" in row.printed
    ]
    printed = sum("matching" in figures for figures in PRINTED.values())
    return _have_sizes(run, f"{printed} printed sizes", "No graph of Table 2 has been solved.")


def _structural_ranks(setup: Setup) -> _Finding:
    run = [(row, row.structural_rank) for row in setup.rows if row.structural_rank]
    published = sum(bool(graph.structural_rank) for graph in catalogue().values())
    return _have_sizes(run, f"{published} published ranks", "None of its matrices has been solved.")


def _have_sizes(run: list[tuple[Row, int]], all_sizes: str, if_none: str) -> _Finding:
    """Judges whether each row that was solved has the value that is given with it."""
    solved = [row for row, _ in run if row.value]
    if not solved:
        return NO_DATA, if_none
    wrong = [
        f"{row.graph['label'] or row.graph['name']} is {row.value}, not {size}"
        for row, size in run
        if row.value and row.value != str(size)
    ]
    agreed = (
        f"Of the {all_sizes}, we checked {len(solved)} and confirmed {len(solved) - len(wrong)}"
    )
    evidence = "; ".join([agreed, *wrong]) + "."
    return (FAILS, evidence) if wrong else _covering(HOLDS, evidence, solved)  # One refutes it.


def _speedups(setup: Setup) -> _Finding:
    run = {
        problem: [row for row in setup.papers_rows() if row.graph["problem"] == problem]
        for problem in ("flow", "matching")
    }
    means = [_mean_speedup(rows, layout) for rows in run.values() if rows for layout in LAYOUTS]
    evidence = (
        f"Mean TC/VC in {setup.unit}, against the printed times: {'; '.join(t for _, t in means)}. "
        "These are arithmetic means of the same graphs. A graph on which VC alone gave no answer "
        "counts as 0."
    )
    evidence += "".join(f" No {problem} graph was run." for problem in run if not run[problem])
    if setup.device == "sim":
        return UNMEASURABLE, f"{evidence} {_ONLY_COUNTS}" if means else _ONLY_COUNTS
    verdicts = {verdict for verdict, _ in means}
    if verdicts <= {NO_DATA}:
        return NO_DATA, "None of the paper's graphs has been run on both schedules."
    evidence += (
        f" A mean is judged from {ENOUGH_GRAPHS} graphs on. On both layouts it must be within a "
        f"factor of {_TOLERANCE} of the printed one, above or below."
    )
    if FAILS in verdicts:
        return FAILS, evidence
    return HOLDS if verdicts == {HOLDS} else TOO_FEW, evidence


def _mean_speedup(rows: list[Row], layout: str) -> _Finding:
    """Judges one layout's mean over the graphs of one of the paper's tables."""
    tc, vc, index = f"tc-{layout}", f"vc-{layout}", LAYOUTS.index(layout)
    pairs = [
        (ratio.value if ratio else 0, row.printed["speedups"][index])
        for row in rows
        if (ratio := row.vc_speedup(layout)) or row.lost(vc, tc)
    ]
    # Where only TC gave no answer, the speedup is unknown and large. It could only raise our mean.
    unknown = sum(row.lost(tc, vc) for row in rows)
    text = "no graph"
    verdict = TOO_FEW if pairs or unknown else NO_DATA
    if pairs:
        ours, printed = map(statistics.fmean, zip(*pairs, strict=True))
        text = f"{ours:.2f}x against {printed:.2f}x over {len(pairs)} graphs"
        too_high, too_low = ours > printed * _TOLERANCE, ours * _TOLERANCE < printed
        if len(pairs) >= ENOUGH_GRAPHS and (too_high or not unknown):
            verdict = FAILS if too_high or too_low else HOLDS
    text = f"{rows[0].graph['problem']} on {layout.upper()}, {text}"
    return verdict, f"{text} (TC alone gave no answer on {unknown})" if unknown else text
