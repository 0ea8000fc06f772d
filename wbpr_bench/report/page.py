"""Writes the report folder: tables, figures with their data, and one self-contained page."""

from __future__ import annotations

import base64
import functools
import json
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from jinja2 import Environment, StrictUndefined

from wbpr_bench.records.disturbances import gpu_warnings, zero_times
from wbpr_bench.records.gathering import Results
from wbpr_bench.records.record import Record
from wbpr_bench.report import markup, selection, winners
from wbpr_bench.report.claims import claims
from wbpr_bench.report.figures import named as figures
from wbpr_bench.report.figures.drawing import Picture, encode
from wbpr_bench.report.figures.workload import window_table
from wbpr_bench.report.labels import Labels
from wbpr_bench.report.reproduction import reproduction
from wbpr_bench.report.runs import runs_csv, trace_csv
from wbpr_bench.report.setups import Setup, group
from wbpr_bench.report.standings import standings
from wbpr_bench.report.tables import chosen, costs
from wbpr_bench.report.tables.paper import paper_tables
from wbpr_bench.report.tables.peers import peer_tables
from wbpr_bench.support.files import replacing, write_text

_TABLE_FORMS = {"md": markup.markdown, "csv": markup.tables_csv, "tex": markup.latex}
_ONLY_IF_ANY = ("ablation", "machines")


def write_report(
    results: Results,
    folder: Path,
    warn: Callable[[str], None],
    variants: Sequence[str] = (),
    baseline: str | None = None,
) -> Path:
    """Returns the path of the page. `variants` and `baseline` are as for `report`."""
    everything = [*results.records, *results.windows]
    labels = Labels(everything)
    baseline = baseline and selection.column(results.records, baseline, labels)
    if variants:
        everything = selection.select(everything, [*variants, *filter(None, [baseline])], labels)
    records, windows = ([r for r in everything if bool(r.window) == b] for b in (False, True))
    setups, window_setups = group(records, labels), group(windows, labels)
    cautions = [*filter(None, [labels.caution]), *gpu_warnings(records), *zero_times(records)]
    readings = _reading_notes(everything, labels)
    for note in (*cautions, *readings):
        warn(f"warning: {note}")

    sheets, rankings = _sheets(setups, window_setups, baseline), standings(setups)
    lead = next(iter(rankings), None)
    pictures = figures.pictures(setups, window_setups, lead, labels)
    encoded = functools.cache(encode)
    files: dict[str, str | bytes | None] = {"runs.csv": runs_csv(records, labels)}
    files["trace.csv"] = trace_csv(records, labels) if any(r.trace for r in records) else None
    for name, sheet in sheets.items():
        is_due = sheet or name not in _ONLY_IF_ANY
        files |= {
            f"{name}.{form}": text(sheet) if is_due else None for form, text in _TABLE_FORMS.items()
        }
    for name in figures.NAMES:
        files |= dict.fromkeys(f"{name}.{form}" for form in ("png", "pdf", "csv"))
        if picture := pictures.get(name):
            files |= {f"{name}.{form}": encoded(picture.figure, form) for form in ("png", "pdf")}
            keys = dict.fromkeys(key for row in picture.rows for key in row)
            files[f"{name}.csv"] = markup.rows_csv(list(keys) or ["graph"], picture.rows)

    def image(picture: Picture) -> dict[str, Any]:
        png = base64.b64encode(encoded(picture.figure, "png")).decode()
        return {"png": png, "caption": picture.caption, "inches": picture.figure.get_figwidth()}

    paper = reproduction(setups, window_setups, results.unloaded)
    plotted = paper and paper.setup and figures.curve("against-paper", [paper.setup], labels)
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    template = environment.from_string(Path(__file__).with_name("page.html").read_text("utf-8"))
    files["index.html"] = template.render(
        paper=paper,
        against_paper=plotted and image(plotted),
        lead=lead,
        others=rankings[1:],
        solvers=len({labels.variant(record) for record in records if record.status == "ok"}),
        images={name: image(picture) for name, picture in pictures.items() if picture.rows},
        has_windows=bool(windows),
        sheets=sheets,
        papers_tables=list(filter(_is_in_papers_shape, sheets["table1"] + sheets["table2"])),
        claims=[(s.title, found) for s in (*window_setups, *setups) if (found := claims(s))],
        simulated=any(setup.device == "sim" for setup in (*setups, *window_setups)),
        cases=len(records),
        answered=sum(record.status == "ok" for record in records),
        unloaded=results.unloaded,
        unfinished=_unfinished([*setups, *window_setups]),
        missing=_missing(setups, window_setups),
        cautions=cautions,
        readings=readings,
        machines=_machines(everything, labels),
    )
    _write(folder, files)
    return folder / "index.html"


def _write(folder: Path, files: dict[str, str | bytes | None]) -> None:
    """A file with no contents is deleted, in case an earlier report wrote it."""
    for name, content in files.items():
        if content is None:
            (folder / name).unlink(missing_ok=True)
        elif isinstance(content, str):
            write_text(folder / name, content)
        else:
            with replacing(folder / name) as stream:
                stream.write(content)


def _sheets(
    setups: list[Setup], windows: list[Setup], baseline: str | None
) -> dict[str, list[markup.Table]]:
    on_devices = [setup for setup in setups if setup.device != "host"]
    with_baseline = [setup for setup in winners.contests(setups) if baseline in setup.examples]
    return {
        "fastest": winners.fastest_tables(setups),
        "ablation": [chosen.ablation_table(setup, str(baseline)) for setup in with_baseline],
        "machines": chosen.machine_tables(setups),
        "table1": paper_tables(setups, "flow"),
        "table2": paper_tables(setups, "matching"),
        "memory": list(map(costs.memory_table, setups)),
        "window": list(map(window_table, windows)),
        "imbalance": list(map(costs.workload_table, on_devices)),
        "peers": [table for setup in setups for table in peer_tables(setup)],
        "cycles": list(filter(None, map(costs.cycle_table, on_devices))),
    }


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
