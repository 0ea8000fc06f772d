"""One overall ranking for each setup: the page shows it, and `run` ends with it."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace

from wbpr_bench.records.intervals import Ratio, geometric_mean
from wbpr_bench.records.record import Record
from wbpr_bench.report.markup import speedup
from wbpr_bench.report.setups import Row, Setup, group
from wbpr_bench.report.winners import contests, graph_result
from wbpr_bench.support.escaping import in_columns, one_line

_LEVEL = 1.02  # Counts have no noise, but a lead of less than this would not hold on other graphs.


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
    def doubt(self) -> str | None:
        """A sentence that says why the leader is no clear winner, if it is not."""
        leader, (rival, ratios) = self.leader, next(iter(self.ratios.items()))
        if not ratios:
            return f"No other solver answered a graph that {leader} did."
        mean = geometric_mean(ratios)
        if mean.undecided:
            return f"{leader} and {rival} are level, because a time of 0 does not tell them apart."
        if mean.value < 1:
            return f"{rival} beats {leader} where both answered, but it lacks some of the graphs."
        if not mean.is_known:
            return f"{leader} leads so far, but there are too few repeats to name a winner."
        if not mean.exceeds_one or (mean.exact and mean.value < _LEVEL):
            return f"{leader} and {rival} are level."
        return None

    def verdict(self, with_lead: bool) -> str:
        rival, ratios = next(iter(self.ratios.items()))
        if self.doubt:
            return self.doubt
        unit = self.setup.ranked_unit
        best, more = (
            (f"takes the fewest {unit}", "many") if self.is_counted else ("is fastest", "long")
        )
        if not with_lead:
            return f"{self.leader} {best}."
        lead = speedup(geometric_mean(ratios).value).text
        return f"{self.leader} {best}: the runner-up, {rival}, takes {lead} as {more}."

    @property
    def remarks(self) -> list[str]:
        return list(filter(None, [self._wins(), self._worst_loss(), self._uncounted()]))

    def _wins(self) -> str:
        rows = self.setup.rows
        results = list(filter(None, (graph_result(row, self.setup.ranked_by) for row in rows)))
        wins = Counter(result.best for result in results if not result.tied)
        parts = [f"{variant} wins {count}" for variant, count in wins.most_common()]
        if ties := sum(bool(result.tied) and not result.too_few_repeats for result in results):
            parts.append(f"{ties} {'is a tie' if ties == 1 else 'are ties'}")
        if unknown := sum(result.too_few_repeats for result in results):
            parts.append(f"{unknown} {'has' if unknown == 1 else 'have'} too few repeats to tell")
        if unanswered := sum(not self.setup.cost(row, self.leader) for row in rows):
            parts.append(f"{self.leader} has no answer on {unanswered}")
        *first, last = parts
        listed = f"{', '.join(first)} and {last}" if first else last
        return f"Of the {len(rows)} graphs, {listed}." if len(rows) > 1 else ""

    def _worst_loss(self) -> str:
        rows, measure = self.setup.rows, self.setup.ranked_by
        losses = [
            (ratio.value, row.title, variant)
            for row in rows
            for variant in row.records
            if (ratio := row.ratio(self.leader, variant, measure)) and ratio.exceeds_one
        ]
        if len(rows) == 1 or not losses:
            return ""
        loss, graph, winner = max(losses)
        return (
            f"At worst, on {graph}, {self.leader} costs {speedup(loss).text} as much as {winner}."
        )

    def _uncounted(self) -> str:
        own = [r.variant for r in self.setup.examples.values() if r.solver.own_host_loop]
        if not (own and self.is_counted):
            return ""
        names = " or ".join(dict.fromkeys(own))
        return f"Whatever {names} does on the host is not counted, and it may use any launch shape."

    @property
    def best_settings(self) -> list[str]:
        """A sentence for each solver that was run with several settings of its parameters."""
        sentences = []
        for solver, variants in self.setup.settings().items():
            rows = [row.with_only(variants) for row in self.setup.rows]
            if among := _standings(replace(self.setup, rows=rows)):
                first_two = among.leader, next(iter(among.ratios))
                best, second = (
                    self.setup.examples[v].solver.setting or "the default" for v in first_two
                )
                doubt = f", though not by enough to rule out {second}" if among.doubt else ""
                sentences.append(f"The best setting of {solver} is {best}{doubt}.")
        return sentences

    def lines(self) -> Iterator[str]:
        setup, leader = self.setup, self.leader
        measure = (
            f"{setup.ranked_unit.capitalize()}, which are not GPU times,"
            if self.is_counted
            else "Time"
        )
        yield f"{measure} relative to {leader} ({setup.title}):"
        rows = [[f"  {leader}", "1.00x", ""]]
        for variant, ratios in self.ratios.items():
            mean = speedup(geometric_mean(ratios)).text if ratios else "no answer to compare"
            steps = [x for row in setup.rows if (x := row.ratio(variant, leader, "steps"))]
            beside = (
                f"(in steps, {speedup(geometric_mean(steps)).text})"
                if steps and setup.ranked_by != "steps"
                else ""
            )
            is_partial = 0 < len(ratios) < len(setup.rows)
            coverage = f"(on {len(ratios)} of {len(setup.rows)} graphs)" if is_partial else ""
            rows.append([f"  {variant}", mean, f"{beside} {coverage}".strip()])
        yield from in_columns(rows)
        is_one_solver = [*setup.settings().values()] == [list(setup.examples)]
        yield from (
            self.best_settings
            if is_one_solver
            else [self.verdict(with_lead=False), *self.best_settings]
        )
        yield from self.remarks


def standings(setups: list[Setup]) -> list[Standings]:
    """Those by time come first. A setup with only one solver has none."""
    return list(filter(None, map(_standings, contests(setups))))


def ranking_text(records: list[Record]) -> str:
    """The standings of these records' solves, for a terminal. Each starts with an empty line."""
    found = standings(group([record for record in records if not record.window]))
    return "".join(f"{one_line(line)}\n" for each in found for line in ("", *each.lines()))


def _tried(row: Row) -> list[str]:
    return [variant for variant, record in row.records.items() if record.status != "skipped"]


def _standings(whole: Setup) -> Standings | None:
    """Of the solvers with the most answers, the leader is on average closest to the best."""
    setup = replace(whole, rows=[row for row in whole.rows if row.value and len(_tried(row)) > 1])
    costs = [{v: cost for v in row.records if (cost := setup.cost(row, v))} for row in setup.rows]
    if not any(costs):
        return None

    def merit(variant: str) -> tuple[int, float]:
        answered = [on_graph for on_graph in costs if variant in on_graph]
        return len(answered), sum(math.log(min(c.values()) / c[variant]) for c in answered)

    variants = setup.labels.in_order({variant for row in setup.rows for variant in _tried(row)})
    leader = max(variants, key=merit)
    ratios = {
        variant: [x for row in setup.rows if (x := row.ratio(variant, leader, setup.ranked_by))]
        for variant in variants
        if variant != leader
    }
    order = sorted(ratios, key=lambda v: geometric_mean(ratios[v]).value if ratios[v] else 1e99)
    return Standings(setup, leader, {variant: ratios[variant] for variant in order})
