"""Writes the report folder: tables, the workload figure, runs.csv and one self-contained page."""

from __future__ import annotations

import base64
import json
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from jinja2 import Environment, StrictUndefined
from matplotlib.figure import Figure

from wbpr_bench.records.disturbances import gpu_warnings, zero_times
from wbpr_bench.records.record import Record
from wbpr_bench.report import figures, markup, trends, winners
from wbpr_bench.report.claims import claims
from wbpr_bench.report.drawing import encode
from wbpr_bench.report.labels import Labels
from wbpr_bench.report.runs import runs_csv
from wbpr_bench.report.setups import Setup, group
from wbpr_bench.report.standings import standings
from wbpr_bench.report.tables import costs
from wbpr_bench.report.tables.paper import paper_tables
from wbpr_bench.report.tables.peers import peer_tables
from wbpr_bench.report.workload import window_table, workload
from wbpr_bench.support.files import replacing, write_text


def write_report(
    records: list[Record],
    folder: Path,
    warn: Callable[[str], None] = lambda _: None,
    windows: Sequence[Record] = (),
) -> Path:
    """Returns the path of the page."""
    everything = [*records, *windows]
    labels = Labels(everything)
    setups, window_setups = group(records, labels), group(list(windows), labels)
    cautions = [*filter(None, [labels.caution]), *gpu_warnings(records), *zero_times(records)]
    readings = _reading_notes(everything, labels)
    for note in (*cautions, *readings):
        warn(f"warning: {note}")
    on_devices = [setup for setup in setups if setup.device != "host"]
    rankings = winners.rankings(setups)
    sheets = {
        "fastest": [ranking.table for ranking in rankings],
        "table1": paper_tables(setups, "flow"),
        "table2": paper_tables(setups, "matching"),
        "memory": list(map(costs.memory_table, setups)),
        "window": list(map(window_table, window_setups)),
        "imbalance": list(map(costs.workload_table, on_devices)),
        "peers": [table for setup in setups for table in peer_tables(setup)],
        "cycles": list(filter(None, map(costs.cycle_table, on_devices))),
    }
    for name, sheet in sheets.items():
        write_text(folder / f"{name}.md", markup.markdown(sheet))
        write_text(folder / f"{name}.csv", markup.tables_csv(sheet))
        write_text(folder / f"{name}.tex", markup.latex(sheet))
    write_text(folder / "runs.csv", runs_csv(records, labels))
    of_solves = _files(workload(on_devices))
    of_windows = _files(workload(window_setups)) if window_setups else None
    varied = {"launch": trends.by_launch(setups), "threads": trends.by_threads(setups)}
    by_setting = {f"by-{name}": _files(figure) for name, figure in varied.items() if figure}
    pictures = {"workload": of_windows or of_solves, "workload-solves": of_solves, **by_setting}
    for name, files in pictures.items():
        for form, content in files.items():
            with replacing(folder / f"{name}.{form}") as stream:
                stream.write(content)

    drawings = (
        figures.peer_speedups,
        figures.performance_profile,
        figures.phases,
        figures.speedup_by_skew,
    )
    headline = next(iter(standings(setups)), None)
    judged = [(s.title, found) for s in (*window_setups, *setups) if (found := claims(s))]
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    page = environment.from_string(Path(__file__).with_name("page.html").read_text("utf-8")).render(
        headline=headline,
        chart=headline and _inline(figures.overall(headline)),
        summaries=[ranking.summary for ranking in rankings],
        papers_tables=list(filter(_is_in_papers_shape, sheets["table1"] + sheets["table2"])),
        missing=_missing(setups, window_setups),
        sheets=sheets,
        of_windows=of_windows and _image(of_windows["png"], "Workload in the opening rounds"),
        of_solves=any(r.warp_work for r in records)
        and _image(of_solves["png"], "Workload over whole solves"),
        figures={draw.__name__: [_inline(f) for f in map(draw, setups) if f] for draw in drawings},
        trends=[_image(files["png"], f"Cost {name}") for name, files in by_setting.items()],
        claims=judged,
        simulated=any(setup.device == "sim" for setup in (*setups, *window_setups)),
        cases=len(records),
        answered=sum(record.status == "ok" for record in records),
        unfinished=_unfinished([*setups, *window_setups]),
        cautions=cautions,
        readings=readings,
        machines=_machines(everything, labels),
    )
    write_text(folder / "index.html", page)
    return folder / "index.html"


def _is_in_papers_shape(table: markup.Table) -> bool:
    """False for a table that has only `cpu`'s times, which the page shows elsewhere."""
    return bool({"speedup_rcsr", "paper_speedup_rcsr", "structural_rank"} & set(table.columns))


def _missing(setups: list[Setup], windows: list[Setup]) -> dict[str, str]:
    """The parts of the page that have no data, with the command that fills each."""
    kernels = [setup for setup in setups if setup.kernels]
    parts = [
        (kernels, "The paper's tables and the kernels' workload", "GRAPH --variant kernels"),
        (
            any(setup.papers_rows() for setup in kernels),
            "Verdicts on the paper's claims, which need the paper's graphs",
            "--suite paper --budget 15m",
        ),
        (windows, "The paper's own workload figure", "B0 B1 B2 B4 B8 --window"),
        (
            not kernels or any(setup.device == "cuda" for setup in kernels),
            "Times of the kernels, which need a GPU",
            "GRAPH --device cuda",
        ),
    ]
    missing = {what: f"wbpr-bench run {rest}" for present, what, rest in parts if not present}
    records = (record for setup in setups for row in setup.rows for record in row.records.values())
    if not any(record.solver.is_peer and record.status != "skipped" for record in records):
        missing["Other people's solvers"] = "wbpr-bench run GRAPH --variant all"
    return missing


def _files(figure: Figure) -> dict[str, bytes]:
    return {form: encode(figure, form) for form in ("png", "pdf")}


def _inline(figure: Figure) -> dict[str, str]:
    return _image(encode(figure, "png"), figure.axes[0].get_title("left"))


def _image(png: bytes, title: str) -> dict[str, str]:
    return {"source": f"data:image/png;base64,{base64.b64encode(png).decode()}", "title": title}


def _reading_notes(records: list[Record], labels: Labels) -> list[str]:
    """What was in doubt, or rounded, when each graph was read."""
    notes: dict[str, None] = {}
    for record in records:
        rounded = [f"its value is certified to {record.digits} digits"] if record.digits else []
        for note in [*record.warnings, *rounded]:
            notes[f"{labels.titles[record.graph_key]}: {note}"] = None
    return list(notes)


def _unfinished(setups: list[Setup]) -> list[list[str]]:
    return [
        [row.title, variant, setup.title, *shortfall]
        for setup in setups
        for row in setup.rows
        for variant, record in row.records.items()
        if record.setup.device == setup.device and (shortfall := _shortfall(record))
    ]


def _shortfall(record: Record) -> tuple[str, str] | None:
    """The status and the reason, for a case that lacks an answer or some of its repeats."""
    if record.status != "ok":
        return record.status, record.message
    if record.stopped_by or (record.lacks_repeats and not record.window):
        repeats = f"{len(record.samples)} of {record.repeats} repeats"
        return repeats, record.message or "its sweep ended first; run again to carry on"
    return None


def _machines(records: list[Record], labels: Labels) -> dict[str, dict[str, str]]:
    """For each platform, every value that its records give of its hardware and software."""
    facts: dict[str, dict[str, dict[Any, None]]] = {}
    for record in records:
        known = facts.setdefault(", ".join(labels.platform(record)), {})
        extra = {"threads": record.threads, "code": record.code}
        extra |= {f"commit of {record.variant}": c} if (c := record.solver.commit) else {}
        extra |= {"allocator": record.allocator} if record.allocator else {}
        for key, value in {
            **record.machine,
            **(record.gpu or {}),
            **record.versions,
            **extra,
        }.items():
            known.setdefault(key, {})[value if isinstance(value, str) else json.dumps(value)] = None
    return {
        name: {key: ", ".join(values) for key, values in known.items()}
        for name, known in facts.items()
    }
