"""How much of the paper a report covers, and the verdicts that its first screen gives."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass

from wbpr_bench.datasets.catalogue import catalogue
from wbpr_bench.report.claims import FAILS, HOLDS, Claim, claims
from wbpr_bench.report.setups import PAPER_KERNELS, PRINTED, Row, Setup


@dataclass(frozen=True)
class Reproduction:
    headline: str
    gaps: dict[str, list[str]]  # The paper's graphs that are missing or in doubt, by the reason.
    verdicts: list[tuple[Claim, str]]  # Each with the title of the setup that it is from.
    setup: Setup | None  # The one whose speedups to show.


def reproduction(
    setups: list[Setup], windows: list[Setup], unloaded: dict[str, str]
) -> Reproduction | None:
    """None unless some of the paper's kernels were asked to run on the paper's graphs."""
    names = {graph.label: graph.name for graph in catalogue().values() if graph.label}
    unfetched = {label for label, name in names.items() if name in unloaded}
    tried = [setup for setup in (*windows, *sorted(setups, key=_closeness)) if _rows(setup)]
    if not tried and (setups or not unfetched):
        return None
    rows = [row for setup in tried for row in _rows(setup)]

    def labels(chosen: list[Row]) -> set[str | None]:
        return {row.graph["label"] for row in chosen}

    real = [row for row in rows if not row.is_stand_in]
    covered = labels([row for row in real if any(map(row.measured, PAPER_KERNELS))])
    reasons: dict[str, Collection[str | None]] = {
        "Could not be fetched": unfetched,
        "Run only as stand-ins, which count for nothing here": labels(rows) - labels(real),
        "Run, but none of the paper's kernels finished": labels(real) - covered,
        "Not run": set(PRINTED) - labels(rows) - unfetched,
        "May be stand-ins, since their files' hashes are unexpected": covered
        & labels([row for row in real if row.graph.get("stand_in")]),
        "Generated with the paper's sizes, but not its very instances": covered
        & labels([row for row in real if row.graph.get("family")]),
    }
    gaps = {
        reason: [
            label if reason == "Not run" else f"{label} {names[label]}"
            for label in PRINTED
            if label in own
        ]
        for reason, own in reasons.items()
        if own
    }
    verdicts = _verdicts(tried)
    held, failed = (sum(c.verdict == verdict for c, _ in verdicts) for verdict in (HOLDS, FAILS))
    headline = f"This report covers {len(covered)} of the paper's {len(PRINTED)} graphs."
    if verdicts:
        headline += (
            f" Of {len(verdicts)} claims, {held} held, {failed} did not, "
            f"and {len(verdicts) - held - failed} could not be judged."
        )
    shown = max((s for s in tried if not s.is_window), key=_speedups, default=None)
    return Reproduction(headline, gaps, verdicts, shown)


def _verdicts(setups: list[Setup]) -> list[tuple[Claim, str]]:
    """Each claim as the first setup that decides it has it, or else as the first that has it."""
    found: dict[str, tuple[Claim, str]] = {}
    for setup in setups:
        for claim in claims(setup):
            earlier = found.get(claim.text)
            if not earlier or (_is_decided(claim) and not _is_decided(earlier[0])):
                found[claim.text] = claim, setup.title
    return list(found.values())


def _rows(setup: Setup) -> list[Row]:
    return [row for row in setup.papers_rows() if row.with_only(PAPER_KERNELS).records]


def _closeness(setup: Setup) -> tuple[bool, bool]:
    """The setups that are most like the paper's own come first."""
    return setup.device != "cuda", not setup.example.shows_kernels_only


def _speedups(setup: Setup) -> tuple[bool, int]:
    """A GPU's are shown if there are any, and of those the setup that has the most."""
    count = sum(
        bool(row.vc_speedup("rcsr") or row.vc_speedup("bcsr"))
        for row in _rows(setup)
        if not row.is_stand_in
    )
    return bool(count) and setup.device == "cuda", count


def _is_decided(claim: Claim) -> bool:
    return claim.verdict in (HOLDS, FAILS)
