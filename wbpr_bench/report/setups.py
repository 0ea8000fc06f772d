"""Groups records by setup, so that no table mixes machines, code, devices or settings."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Container
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from wbpr_bench.datasets.catalogue import catalogue
from wbpr_bench.datasets.facts import GraphFacts
from wbpr_bench.records.intervals import Ratio, of_medians
from wbpr_bench.records.record import GraphKey, Record, SetupKey, latest_by, side_by_side
from wbpr_bench.records.titles import Title
from wbpr_bench.report.labels import Labels, threads
from wbpr_bench.support.resources import config

LAYOUTS = ("rcsr", "bcsr")
PAPER_KERNELS = ("tc-rcsr", "tc-bcsr", "vc-rcsr", "vc-bcsr")  # In the order of the paper's tables.
PRINTED: dict[str, dict[str, Any]] = config("paper")


@dataclass(frozen=True)
class Row:
    """One graph's records, by variant."""

    graph: GraphFacts
    records: dict[str, Record]
    name: Title

    @property
    def title(self) -> str:
        mark = "(stand-in)" if self.is_stand_in else ""
        return " ".join(filter(None, [self.graph["label"], str(self.name), mark]))

    @property
    def is_stand_in(self) -> bool:
        return self.graph.get("stand_in") == "marked"

    def with_only(self, variants: Container[str]) -> Row:
        return replace(self, records={v: r for v, r in self.records.items() if v in variants})

    @property
    def short_title(self) -> str:
        name: str = self.graph["label"] or self.name.name
        name = name if len(name) <= 24 else f"{name[:12]}…{name[-11:]}"
        return str(Title(name, "stand-in" if self.is_stand_in else self.name.detail))

    @property
    def printed(self) -> dict[str, Any]:
        """The paper's figures, which are for super arcs of capacity 1."""
        return {} if self.graph.get("unbounded") else PRINTED.get(self.graph["label"] or "", {})

    @property
    def structural_rank(self) -> int | None:
        """The matching's size as SuiteSparse publishes it, if the graph is one of its matrices."""
        is_download = not self.graph.get("file") and not self.graph.get("family")
        listed = catalogue().get(self.graph["name"]) if is_download else None
        return listed.structural_rank if listed else None

    @property
    def logged_imbalance(self) -> dict[str, float]:
        """The busiest warp's work over the mean in the authors' logs, by kernel."""
        return dict(zip(("tc-rcsr", "vc-rcsr"), self.printed.get("imbalance", ()), strict=False))

    @property
    def source(self) -> str:
        """Identifies the graph apart from its terminals, so that a claim counts each graph once."""
        if self.graph.get("family") and not self.graph["label"]:
            return self.graph["fingerprint"]
        return file["sha256"] if (file := self.graph.get("file")) else self.graph["name"]

    @property
    def value(self) -> str | None:
        return next((r.value for r in self.records.values() if r.status == "ok"), None)

    def measured(self, variant: str, measure: str | None = None) -> float | None:
        """The median of a measure, by default of the headline one."""
        record = self.records.get(variant)
        return (record.median(measure or record.headline) if record else None) or None

    def ratio(self, above: str, below: str, measure: str | None = None) -> Ratio | None:
        """One variant's median over another's, by default in each one's headline measure."""
        return self._ratio(above, below, lambda r: r.values(measure or r.headline))

    def ratio_over(self, span: str, above: str, below: str) -> Ratio | None:
        return self._ratio(above, below, lambda record: record.times_over(span))

    def vc_speedup(self, layout: str) -> Ratio | None:
        """TC's cost over VC's, leaving out building and uploading the graph, which they share."""

        def own_costs(record: Record) -> list[float]:
            has_shared_phases = record.headline == "solve_ms"
            return (
                record.times_over("search") if has_shared_phases else record.values(record.headline)
            )

        return self._ratio(f"tc-{layout}", f"vc-{layout}", own_costs)

    def _ratio(
        self, above: str, below: str, costs: Callable[[Record], list[float]]
    ) -> Ratio | None:
        top, bottom = self.records.get(above), self.records.get(below)
        if not top or not bottom or {top.status, bottom.status} != {"ok"}:
            return None
        ratio = of_medians(*side_by_side(top, bottom, costs), exact=top.device == "sim")
        if ratio and ratio.value == 1 and (top.zero_bound_ms or bottom.zero_bound_ms):
            return Ratio(1, undecided=True)
        return ratio

    def lost(self, loser: str, winner: str) -> bool:
        """Whether only `winner` gave an answer, though `loser` had as good a chance."""
        failed, finished = self.records.get(loser), self.records.get(winner)
        if not failed or not finished or finished.status != "ok":
            return False
        if failed.status == "timeout":
            return failed.timeout >= finished.longest_solve
        return failed.status not in ("ok", "skipped")

    def imbalance(self, variant: str) -> float | None:
        return self.records[variant].imbalance if variant in self.records else None

    def best_peer(self) -> str | None:
        peers = [v for v, r in self.records.items() if _is_whole_peer(r) and self.measured(v)]
        return min(peers, key=lambda peer: self.measured(peer) or math.inf, default=None)


@dataclass(frozen=True)
class Setup:
    """The records of one setup, with a row for each graph.

    A kernel setup's rows also hold the host solvers' records of the same graphs, to compare with.
    """

    example: Record  # Any one of its own records.
    platform: list[str]  # See Labels.platform.
    rows: list[Row]
    labels: Labels

    @property
    def is_window(self) -> bool:
        """Whether its records are of opening windows, and not of solves."""
        return self.example.window is not None

    @property
    def context(self) -> dict[str, Any]:
        """The columns that describe the setup on each row of a CSV file."""
        settings = {key: getattr(self.example, key) for key in ("protocol", "launch", "threads")}
        return {
            "unit": self.unit,
            "device": self.device,
            **settings,
            "machine": ", ".join(self.platform),
        }

    @property
    def device(self) -> str:
        return self.example.setup.device

    @property
    def unit(self) -> str:
        return "steps" if self.device == "sim" else "ms"

    @cached_property
    def ranked_by(self) -> str:
        """The measure of a whole solve. The oldest records from `sim` have only steps."""
        if self.device != "sim":
            return "solve_ms"
        counted = (r for row in self.rows for r in row.records.values() if r.device == "sim")
        has_cycles = all(record.values("model_cycles") for record in counted if record.samples)
        return "model_cycles" if has_cycles else "steps"

    @property
    def ranked_unit(self) -> str:
        return "ms" if self.device != "sim" else self.ranked_by.replace("_", " ")

    @property
    def cost_label(self) -> str:
        is_counted = self.device == "sim"
        return f"{self.ranked_unit.capitalize()}, not a time" if is_counted else "Median ms"

    def cost(self, row: Row, variant: str) -> float | None:
        return row.measured(variant, self.ranked_by)

    def settings(self) -> dict[str, list[str]]:
        """For each of its solvers that was run with several settings, their variants."""
        by_solver: defaultdict[str, list[str]] = defaultdict(list)
        for variant, record in self.examples.items():
            if record.solver.on_device or self.device != "sim":
                by_solver[self.labels.solver(record)].append(variant)
        return {solver: variants for solver, variants in by_solver.items() if variants[1:]}

    @property
    def title(self) -> str:
        record = self.example
        parts = ["host", threads(record)]
        if self.device != "host":
            span = "opening window" if self.is_window else f"{record.protocol} protocol"
            parts = [record.gpu_name or self.device, str(record.launch), span]
        return ", ".join(dict.fromkeys([*parts, *self.platform]))

    @property
    def caption(self) -> str:
        whole = not self.example.shows_kernels_only
        span = "the whole solve" if whole else "the push-relabel kernels only"
        if self.device == "sim":
            return f"Kernel columns count lockstep steps of {span}. They are not GPU times."
        return f"Median milliseconds of {span}."

    def keyed_rows(self) -> dict[tuple[object, ...], Row]:
        """The rows, under keys that are the same for a graph in every setup of one host."""
        host = self.example.setup.host
        return {(host, row.title, row.graph["fingerprint"]): row for row in self.rows}

    def papers_rows(self) -> list[Row]:
        """One row for each of the paper's graphs that was run: that of the lowest seed."""
        rows = sorted(
            (row for row in self.rows if row.printed), key=lambda r: r.graph.get("seed", 0)
        )
        first = {row.graph["label"]: row for row in reversed(rows)}
        return sorted(first.values(), key=_paper_order)

    @cached_property
    def examples(self) -> dict[str, Record]:
        """A record of each variant, in the order in which variants are shown."""
        found = {v: record for row in self.rows for v, record in row.records.items()}
        return {variant: found[variant] for variant in self.labels.in_order(found)}

    def _variants(self, is_wanted: Callable[[Record], bool]) -> list[str]:
        return [variant for variant, record in self.examples.items() if is_wanted(record)]

    @property
    def kernels(self) -> list[str]:
        return self._variants(lambda record: record.solver.on_device)

    @property
    def peers(self) -> list[str]:
        return self._variants(_is_whole_peer)

    @property
    def contenders(self) -> list[str]:
        """Our solvers and the user's kernels, which are what peers are compared with."""
        return self._variants(lambda record: not record.solver.is_peer)

    @property
    def partly_timed(self) -> list[str]:
        """The programs whose time covers less than the whole solve."""
        return self._variants(lambda record: not record.solver.times_whole_solve)

    @property
    def own(self) -> list[str]:
        """Those that ran on its own device, and whose cost is that of the whole solve."""
        return self._variants(
            lambda r: r.setup.device == self.device and r.solver.times_whole_solve
        )

    @property
    def comparable(self) -> list[str]:
        """Those whose costs are of the whole solve and in its unit."""
        is_counted = self.device == "sim"
        return self.own if is_counted else self._variants(lambda r: r.solver.times_whole_solve)

    def ranked(self, variants: list[str]) -> list[str]:
        """Those of these variants that may be ranked together.

        The paper's protocol slows the kernels that follow it, and leaves any other as it is.
        """
        followers = self._variants(lambda record: record.solver.follows_protocol)
        if self.example.setup.protocol == "paper" and followers:
            return [v for v in variants if v in followers or v not in self.kernels]
        return variants


def _is_whole_peer(record: Record) -> bool:
    return record.solver.is_peer and record.solver.times_whole_solve


def quotient(top: float | None, bottom: float | None) -> float | None:
    return top / bottom if top and bottom else None


def group(records: list[Record], labels: Labels | None = None) -> list[Setup]:
    """The records' setups: those on a GPU first, then those on `sim`, then the host's."""
    labels = labels or Labels(records)
    groups: defaultdict[SetupKey, list[Record]] = defaultdict(list)
    for record in sorted(records, key=lambda record: record.current_since):
        groups[record.setup].append(record)
    on_host = {key.host: own for key, own in groups.items() if key.device == "host"}
    setups = []
    for key, own in groups.items():
        rows: dict[GraphKey, Row] = {}
        for record in own:
            rows.setdefault(
                record.graph_key, Row(record.graph, {}, labels.titles[record.graph_key])
            )
        shown = [*own, *on_host.get(key.host, [])]
        cells = latest_by(lambda record: (record.graph_key, labels.variant(record)), shown)
        for (graph, variant), record in cells.items():
            if graph in rows:
                rows[graph].records[variant] = record
        ordered = sorted(rows.values(), key=_paper_order)
        setups.append(Setup(own[0], labels.platform(own[0]), ordered, labels))
    return sorted(setups, key=_page_order)


def _page_order(setup: Setup) -> tuple[Any, ...]:
    key = setup.example.setup
    device = ("cuda", "sim", "host").index(key.device)
    return device, setup.platform, key.gpu, key.protocol, key.launch


def _paper_order(row: Row) -> tuple[int, str]:
    label = row.graph["label"] or ""
    return list(PRINTED).index(label) if label in PRINTED else len(PRINTED), str(row.name)
