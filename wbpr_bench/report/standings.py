"""One overall winner for each setup: the page opens with it, and `run` ends with it."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

from wbpr_bench.records.intervals import Ratio, geometric_mean
from wbpr_bench.records.record import Record
from wbpr_bench.report.markup import speedup
from wbpr_bench.report.setups import Row, Setup, group
from wbpr_bench.report.winners import contests, count_of_graphs, graph_result
from wbpr_bench.support.escaping import one_line


@dataclass(frozen=True)
class Standings:
    """A setup's solvers, over the graphs on which at least two were tried and one answered."""

    setup: Setup
    leader: str
    # For each other solver, its cost over the leader's on each graph on which both answered.
    # The runner-up is first.
    ratios: dict[str, list[Ratio]]

    @property
    def is_counted(self) -> bool:
        return self.setup.device == "sim"

    @property
    def sentence(self) -> str:
        """Who won, and by how much over the runner-up."""
        leader = self.leader
        rival, ratios = next(iter(self.ratios.items()))
        if not ratios:
            return f"No other solver answered a graph that {leader} did."
        mean = geometric_mean(ratios)
        if mean.undecided:
            return f"{leader} and {rival} tie, because a time of 0 does not tell them apart."
        cost = f"takes {speedup(mean).text} as {'many steps' if self.is_counted else 'long'}"
        cost += self.coverage(rival)
        overall = " overall" * (len(self.setup.rows) > 1)
        if mean.value < 1:
            return f"No solver answered more graphs than {leader}, but {rival} {cost}."
        if not mean.is_known:
            return f"There are too few repeats to name a winner; so far {rival} {cost} as {leader}."
        if not mean.exceeds_one:
            return f"{leader} and {rival} tie{overall}: {rival} {cost}."
        best = "does best" if self.is_counted else "is fastest"
        return f"{leader} {best}{overall}: the runner-up, {rival}, {cost}."

    @property
    def by_graph(self) -> str:
        """A harder test of the leader: against whichever other solver is best on each graph."""
        rows, leader = self.setup.rows, self.leader
        leads = _leads(rows, leader, self.setup.ranked_by)
        if len(rows) == 1 or not leads:
            return ""
        results = filter(None, (graph_result(row, self.setup.ranked_by) for row in rows))
        at_top = [result for result in results if leader in (result.best, *result.tied)]
        wins = sum(not result.tied for result in at_top)
        ties = sum(bool(result.tied) and not result.too_few_repeats for result in at_top)
        unanswered = sum(not row.measured(leader) for row in rows)
        score = f"Of {count_of_graphs(len(rows))}, {leader} wins {wins}"
        score += f" and ties {ties}" * bool(ties)
        if undecided := sum(result.too_few_repeats for result in at_top):
            score += f", may win or tie {undecided} with too few repeats to tell"
        score += f", and has no answer on {unanswered}" * bool(unanswered)
        mean = speedup(geometric_mean([lead for _, lead in leads])).text
        row, worst = min(leads, key=lambda pair: pair[1].value)
        return (
            f"{score}. Its lead over the best other solver on each graph is {mean} on average, and "
            f"{speedup(worst.value).text} at worst, on {row.title}."
        )

    @property
    def in_model_cycles(self) -> str:
        """The same test on `sim`, where a lead in steps alone can be several times too high."""
        leads = [lead for _, lead in _leads(self.setup.rows, self.leader, "model_cycles")]
        if not leads:
            return ""
        mean = speedup(geometric_mean(leads)).text + " on average" * (len(leads) > 1)
        return (
            "Steps leave out barriers and building the graph. In model cycles, which include "
            f"both, {self.leader}'s lead over the best other kernel is {mean}."
        )

    @property
    def best_settings(self) -> list[str]:
        """A sentence for each solver that was run with several settings of its parameters."""
        by_solver: defaultdict[str, list[str]] = defaultdict(list)
        for variant, record in self.setup.examples.items():
            by_solver[self.setup.labels.solver(record)].append(variant)
        swept = {solver: variants for solver, variants in by_solver.items() if variants[1:]}
        return [text for pair in swept.items() if (text := _best_setting(self.setup, *pair))]

    @property
    def uncounted(self) -> str:
        """A caution, if a solver may have done some of its work where `sim` does not count."""
        own = [r.variant for r in self.setup.examples.values() if r.solver.own_host_loop]
        if not (own and self.is_counted):
            return ""
        return f"Whatever {' or '.join(dict.fromkeys(own))} does on the host is not counted."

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
        remarks = [self.sentence, self.by_graph, self.in_model_cycles, self.uncounted]
        yield from map(one_line, filter(None, [*remarks, *self.best_settings]))


def standings(setups: list[Setup]) -> list[Standings]:
    """Those by time come first. A setup with only one solver has none."""
    found = []
    for setup in contests(setups):
        if rows := [row for row in setup.rows if row.value and len(_tried(row)) > 1]:
            found.append(_standings(replace(setup, rows=rows)))
    return found


def ranking_text(records: list[Record]) -> str:
    """The standings of these records' solves, for a terminal. Each starts with an empty line."""
    found = standings(group([record for record in records if not record.window]))
    return "".join(f"{line}\n" for each in found for line in ("", *each.lines()))


def _best_setting(setup: Setup, solver: str, variants: list[str]) -> str | None:
    rows = [
        replace(row, records={v: r for v, r in row.records.items() if v in variants})
        for row in setup.rows
    ]
    if not (rows := [row for row in rows if row.value and len(_tried(row)) > 1]):
        return None
    among = _standings(replace(setup, rows=rows))
    rival, ratios = next(iter(among.ratios.items()))
    best, second = (
        setup.examples[v].solver.setting or "the default" for v in (among.leader, rival)
    )
    opening = f"The best setting of {solver} is {best}"
    if not ratios:
        return f"{opening}, and no other answered the same graphs."
    mean = geometric_mean(ratios)
    cost = f"{second} takes {speedup(mean).text} as {'many steps' if among.is_counted else 'long'}"
    if mean.exceeds_one:
        return f"{opening}; {cost}."
    return f"{opening}, but not clearly: {cost}{among.coverage(rival)}."


def _tried(row: Row) -> list[str]:
    return [variant for variant, record in row.records.items() if record.status != "skipped"]


def _leads(rows: list[Row], variant: str, measure: str) -> list[tuple[Row, Ratio]]:
    """The lowest cost of any other solver over this one's, on each graph that has both."""
    found = []
    for row in rows:
        others = (row.ratio(v, variant, measure) for v in row.records if v != variant)
        if lead := min(filter(None, others), key=lambda ratio: ratio.value, default=None):
            found.append((row, lead))
    return found


def _standings(setup: Setup) -> Standings:
    """Of the solvers with the most answers, the leader is on average closest to the best."""
    measure = setup.ranked_by
    costs = [
        {variant: cost for variant in row.records if (cost := row.measured(variant, measure))}
        for row in setup.rows
    ]

    def merit(variant: str) -> tuple[int, float]:
        answered = [on_graph for on_graph in costs if variant in on_graph]
        return len(answered), sum(math.log(min(c.values()) / c[variant]) for c in answered)

    variants = list(dict.fromkeys(variant for row in setup.rows for variant in _tried(row)))
    leader = max(variants, key=merit)
    ratios = {
        variant: [x for row in setup.rows if (x := row.ratio(variant, leader, measure))]
        for variant in variants
        if variant != leader
    }
    order = sorted(ratios, key=lambda v: geometric_mean(ratios[v]).value if ratios[v] else 1e99)
    return Standings(setup, leader, {variant: ratios[variant] for variant in order})
