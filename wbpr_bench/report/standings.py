"""One overall winner for each setup: the page opens with it, and `run` ends with it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

from wbpr_bench.report.intervals import Ratio, geometric_mean
from wbpr_bench.report.markup import speedup
from wbpr_bench.report.setups import Row, Setup
from wbpr_bench.report.winners import contests, count_of_graphs, graph_result
from wbpr_bench.support.escaping import one_line


@dataclass(frozen=True)
class Standings:
    """A setup's solvers, over the graphs on which at least two were tried and one answered."""

    setup: Setup
    leader: str
    # For each other solver, its cost over the leader's on each graph on which both answered.
    ratios: dict[str, list[Ratio]]

    @property
    def is_counted(self) -> bool:
        return self.setup.device == "sim"

    @property
    def sentence(self) -> str:
        """The leader is held against whichever other solver is best on each graph."""
        rows, leader = self.setup.rows, self.leader
        results = [graph_result(row, self.setup.ranked_by) for row in rows]
        decided = [result for result in results if result and result.lead and not result.tied]
        wins, graphs = sum(result.best == leader for result in decided), count_of_graphs(len(rows))
        verb = "takes the fewest steps" if self.is_counted else "is fastest"
        leads = _leads(self.setup, leader)
        if not leads:
            return f"{leader} is the only solver that gave an answer."
        mean = speedup(geometric_mean([lead for _, lead in leads])).text
        if not decided and any(result and result.too_few_repeats for result in results):
            return f"There are too few repeats to name a winner; so far {leader}'s lead is {mean}."
        if not decided:
            return f"There is a tie on every graph; {leader}'s mean lead is {mean}."
        rival = self._rival
        if wins == len(rows) == 1:
            return f"{leader} {verb} on 1 of 1 graph, by {mean} over {rival}."
        opening = f"{leader} {verb} on {wins} of {graphs}"
        if not wins:
            opening = f"{leader} does best overall, but wins on {wins} of {graphs}"
        close = [r for r in results if r and r.tied and not r.too_few_repeats]
        if ties := sum(leader in (result.best, *result.tied) for result in close):
            opening += f" and ties on {ties}"
        on_average = f"it is {mean} as fast as {rival}"
        if self.is_counted:
            on_average = f"{rival} takes {mean} as many"
        row, worst = min(leads, key=lambda pair: pair[1].value)
        at_worst = f"{speedup(worst.value).text}, on {row.title}"
        sentence = f"{opening}: on average {on_average}, and at worst {at_worst}."
        if unanswered := sum(not row.measured(leader) for row in rows):
            sentence += f" That leaves out {count_of_graphs(unanswered)} on which it has no answer."
        return sentence

    @property
    def _rival(self) -> str:
        """A lead means little unless the reader knows how many solvers it is over."""
        others = list(self.ratios)
        return others[0] if len(others) == 1 else f"the best of {len(others)} other solvers"

    def coverage(self, variant: str) -> str:
        """Says so if a solver's mean is of fewer graphs than the others'."""
        compared, rows = len(self.ratios[variant]), len(self.setup.rows)
        return f" (on {compared} of {count_of_graphs(rows)})" * (compared < rows)

    def lines(self) -> Iterator[str]:
        measure = "Steps, which are not GPU times," if self.is_counted else "Time"
        yield one_line(f"{measure} relative to {self.leader} ({self.setup.title}):")
        width = max(map(len, [self.leader, *self.ratios]))
        yield one_line(f"  {self.leader:{width}}  1.00x")
        for variant, ratios in self.ratios.items():
            mean = speedup(geometric_mean(ratios)).text if ratios else "no answer to compare"
            yield one_line(f"  {variant:{width}}  {mean}{self.coverage(variant) * bool(ratios)}")
        yield one_line(self.sentence)


def standings(setups: list[Setup]) -> list[Standings]:
    """Those by time come first. A setup with only one solver has none."""
    found = []
    for setup in contests(setups):
        if rows := [row for row in setup.rows if row.value and len(_tried(row)) > 1]:
            found.append(_standings(replace(setup, rows=rows)))
    return found


def _tried(row: Row) -> list[str]:
    return [variant for variant, record in row.records.items() if record.status != "skipped"]


def _leads(setup: Setup, variant: str) -> list[tuple[Row, Ratio]]:
    """The lowest cost of any other solver over this one's, on each graph that has both."""
    found = []
    for row in setup.rows:
        others = (row.ratio(v, variant, setup.ranked_by) for v in row.records if v != variant)
        if lead := min(filter(None, others), key=lambda ratio: ratio.value, default=None):
            found.append((row, lead))
    return found


def _standings(setup: Setup) -> Standings:
    """The leader is the solver with the best mean lead, among those that failed least often."""

    def merit(variant: str) -> tuple[int, float]:
        tried = [row.records[variant] for row in setup.rows if variant in _tried(row)]
        leads = [lead for _, lead in _leads(setup, variant)]
        failures = sum(record.status != "ok" for record in tried)
        return -failures, geometric_mean(leads).value if leads else 0

    variants = list(dict.fromkeys(variant for row in setup.rows for variant in _tried(row)))
    leader = max((v for v in variants if any(row.measured(v) for row in setup.rows)), key=merit)
    ratios = {
        variant: [x for row in setup.rows if (x := row.ratio(variant, leader, setup.ranked_by))]
        for variant in variants
        if variant != leader
    }
    order = sorted(ratios, key=lambda v: geometric_mean(ratios[v]).value if ratios[v] else 1e99)
    return Standings(setup, leader, {variant: ratios[variant] for variant in order})
