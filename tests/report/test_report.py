import re
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import pytest
from testkit.commands import read_csv, spawn
from testkit.records import four, record, store

from wbpr_bench.records.store import Store
from wbpr_bench.report import markup
from wbpr_bench.report.setups import group
from wbpr_bench.report.tables.costs import cycle_table
from wbpr_bench.report.tables.paper import paper_tables
from wbpr_bench.report.tables.peers import peer_tables

REPORT = Path("results/report")


def test_tc_over_vc_leaves_out_the_layout_and_the_upload():
    phases = {"layout": 30, "upload": 10, "global_relabel": 2}
    made = four([80, 60, 50, 45], sample={"phases": phases})
    (table,) = paper_tables(group(made), "flow")
    keys = ("tc-rcsr", "vc-rcsr", "speedup_rcsr", "speedup_bcsr")
    assert [table.rows[0][key].raw for key in keys] == [80, 50, 4, 4]
    assert "leaves out the layout" in table.caption


def test_a_table_has_the_best_in_bold_speedups_both_means_and_the_papers_figures():
    b4 = {"label": "B4", "problem": "matching"}
    made = [
        *four([80, 60, 10, 20], name="marvel", graph=b4),
        record("cpu", [1, 2, 9], name="marvel", graph=b4),
    ]
    made += four([20, 30, 10, 40], name="other", graph={"problem": "matching"})
    lines = markup.markdown(paper_tables(group(made), "matching")).splitlines()
    assert lines[6] == (
        "| B4 marvel | 598 | 400 | 4,002 | 20 | 80 | 60 | **10** | 20 | 8.00x | 3.00x | 2 "
        "| 5057 | 299 | 331 | 197 | 240 | 1.52x | 1.38x |"
        " 232 | 211 | 119 | 124 | 1.95x | 1.71x |"
    )
    assert [re.findall(r"[\d.]+(?=x)", line)[:2] for line in lines[8:10]] == [
        ["5.00", "1.88"],
        ["4.00", "1.50"],
    ]


@pytest.mark.parametrize(
    "other",
    [
        {"device": "sim"},
        {"protocol": "paper"},
        {"launch": "1x32"},
        {"machine": {"cpu": "Other"}},
        {"gpu": {"gpu": "Other"}},
        {"gpu": {"gpu": "Made-up GPU", "nvrtc": "13.0"}},
        {"graph": {"fingerprint": "other"}},
        {"code": "new"},
        {"versions": {"numpy": "2.0"}},
        {"threads": 1},
    ],
    ids=str,
)
def test_unlike_records_never_share_a_row(other):
    setups = group([record("tc-rcsr", [10]), record("vc-rcsr", [20], **other)])
    assert [len(row.records) for setup in setups for row in setup.rows] == [1, 1]
    assert len({(setup.title, row.title) for setup in setups for row in setup.rows}) == 2


def test_a_host_solver_stands_only_beside_kernels_of_its_own_version():
    kernels, host = group([record("tc-rcsr", [10]), record("cpu", [20], code="new")])
    assert list(kernels.rows[0].records) == ["tc-rcsr"] and "version 2" in host.title


def test_our_mean_stands_beside_the_papers_only_over_the_same_graphs():
    def graph(label, **facts):
        return {"name": label.lower(), "graph": {"label": label, "seed": 1, **facts}}

    made = [
        *four([40, 30, 10, 10], **graph("R0")),
        *four([90, 90, 10, 10], **graph("R0", seed=2, fingerprint="2")),
        *four([70, 70, 10, 10], **graph("R3", unbounded=True)),
        *four([20, 20, 10, None], **graph("R1")),
        *four([None] * 4, **graph("R5")),
        *four([80, 80, 10, 10], name="mine"),
    ]
    (table,) = paper_tables(group(made), "flow")
    keys = ("speedup_rcsr", "paper_speedup_rcsr", "speedup_bcsr", "paper_speedup_bcsr")
    shown = {r["graph"].text: [r.get(key, markup.Cell()).text for key in keys] for r in table.rows}
    assert shown["Arithmetic mean"] == ["6.00x", "", "6.75x", ""]
    assert shown["Graphs in the mean"] == ["5 of 6", "", "4 of 6", ""]
    assert shown["Arithmetic mean, shared with the paper"] == ["3.00x", "0.73x", "3.00x", "0.44x"]
    assert shown["Graphs in the mean, shared with the paper"] == [*["2 of 3"] * 2, *["1 of 3"] * 2]


def test_the_mean_against_the_peers_is_against_the_same_peers():
    made = [
        *(record(variant, [ms], "a") for variant, ms in {"cpu": 1, "scipy": 9, "hpf": 2}.items()),
        *(record(variant, [ms], "b") for variant, ms in {"cpu": 1, "scipy": 50}.items()),
    ]
    mean, count = peer_tables(*group(made))[0].rows[-2:]
    assert (mean["speedup_cpu"].text, count["speedup_cpu"].text) == ("2.00x", "1 of 2")


@pytest.mark.parametrize("change", [{"versions": {"scipy": "2"}}, {"program": {"hashes": ["2"]}}])
def test_two_builds_of_a_peer_are_two_columns(change):
    made = [record("cpu", [1], name) for name in "ab"]
    made += [record("scipy", [5], "a"), record("scipy", [7], "b", **change)]
    table = peer_tables(*group(made))[0]
    assert {"scipy build 1", "scipy build 2"} <= set(table.columns) and len(table.rows) == 2


def test_the_newest_record_of_a_cell_is_reported_and_a_timeout_is_shown(cli):
    later = {"started": "2026-02-01T00:00:00+00:00"}
    made = [
        record("tc-rcsr", [7, 7], code="older", gpu={"gpu": "Made-up GPU", "nvrtc": "12.9"}),
        record("tc-rcsr", [3], **later),
        record("vc-rcsr", [], status="timeout", value=None),
    ]
    store(Path("results"), *made)
    cli("report").ok()
    (row,) = read_csv(REPORT / "table1.csv")
    assert (row["tc-rcsr"], row["vc-rcsr"], row["speedup_rcsr"], row["unit"]) == (
        "3",
        "timeout",
        "",
        "ms",
    )
    assert sorted(row["status"] for row in read_csv(REPORT / "runs.csv")) == ["ok", "timeout"]


@pytest.mark.slow
@pytest.mark.parametrize(
    "env, settings",
    [
        ({"MPLBACKEND": "module://matplotlib_inline.backend_inline"}, ""),
        ({}, "backend: module://absent\ntext.usetex: True\nfont.size: 30\nsavefig.bbox: tight"),
    ],
    ids=["a notebook's backend", "a matplotlibrc"],
)
def test_the_users_matplotlib_settings_change_nothing(cli, tmp_path, env, settings):
    store(Path("results"), *four([1, 2, 3, 4], warp_work=[1, 5]), record("scipy", [1]))
    cli("report").ok()
    plain = (REPORT / "index.html").read_text()
    Path("matplotlibrc").write_text(settings)
    spawn(tmp_path, "report", env=env).ok()
    same = (REPORT / "index.html").read_text() == plain
    assert same


def test_names_stay_text_everywhere(cli):
    name = "=<script>|$\\frac{$ 100%_&#^~ ../é東\n[x](y)"
    made = [
        *four([1, 2, 3, 4], name=name, warp_work=[0, 5]),
        record("cpu", [1], name=name),
        record("<b>$^$", [2], name=name),
    ]
    store(Path("results"), *made)
    cli("report").ok()
    page = (REPORT / "index.html").read_text()
    assert "<script>" not in page and "<b>$" not in page and "&lt;script&gt;" in page
    assert not re.search(r'(src|href)="(?!data:|#)', page)
    assert read_csv(REPORT / "runs.csv")[0]["graph"] == "'" + name.replace("\n", "\\n")
    rows = (REPORT / "table1.md").read_text().splitlines()[4:]
    assert len({len(re.findall(r"(?<!\\)\|", row)) for row in rows}) == 1
    assert (
        r"\textless{}script\textgreater{}\textbar{}\$\textbackslash{}frac\{\$ 100\%\_\&\#"
        in (REPORT / "table1.tex").read_text()
    )
    assert {path.name for path in Path().iterdir()} == {"results"}
    if shutil.which("pdflatex"):
        for table in ("table1", "table2", "peers"):
            subprocess.run(
                ["pdflatex", "-halt-on-error", table], cwd=REPORT, check=True, capture_output=True
            )


def test_the_worst_case_against_the_peers_is_named():
    times = {"a": (1, 9), "b": (4, 2), "c": (2, 2)}
    made = [record(v, [ms[i]], g) for g, ms in times.items() for i, v in enumerate(("cpu", "hpf"))]
    assert "The worst for cpu is 0.50x, on b." in peer_tables(*group(made))[0].caption


def test_a_lead_in_model_cycles_comes_without_and_with_the_layout_and_needs_all_four():
    made = [*four([40, 30, 20, 50], device="sim"), record("adaptive", [5], device="sim")]
    made += [*four([40, 30, None, 50], device="sim", name="h"), record("adaptive", [1], "h", "sim")]
    for case in made:
        layout = 80 if case.variant == "tc-bcsr" else 100  # It is the best only with the layout.
        case.samples[:] = [
            replace(each, model_cycles=layout + each.steps, layout_cycles=layout)
            for each in case.samples
        ]
    rows = [[cell.text for cell in row] for row in cycle_table(*group(made)).grid()]
    assert rows[0] == ["g", "vc-rcsr", "20", "110", "5", "100", "4.00x", "1.05x"]
    assert rows[1] == ["h", "", "", "", "1", "100", "", ""]
    assert [row[-2:] for row in rows[2:]] == [["4.00x", "1.05x"]] * 2 + [["1 of 2"] * 2]


def test_a_machine_has_one_id_whatever_its_cases_use_of_it(cli):
    here = [record("tc-rcsr", [1]), record("cpu", [1]), record("cpu", [2], threads=1)]
    store(Path("results"), *here, record("cpu", [3], machine={"cpu": "Other"}))
    cli("report").ok()
    runs = sorted(read_csv(REPORT / "runs.csv"), key=lambda row: float(row["solve_ms"]))
    assert [row["machine"] == runs[0]["machine"] for row in runs] == [True, True, True, False]
    assert len({row["platform"].split(",")[0] for row in runs[:3]}) == 1
    assert {row["variant"]: row["gpu"] for row in runs} == {"tc-rcsr": "Made-up GPU", "cpu": ""}


def test_windows_and_solves_share_their_numbers_for_machines(cli):
    other = {"machine": {"cpu": "Other"}, "started": "2026-02-01T00:00:00+00:00"}
    store(Path("results"), record("tc-rcsr", [1]), record("tc-rcsr", [2], **other))
    window = record("tc-rcsr", [], window=32, warp_work=[1, 5], **other)
    Store(Path("results"), windows=True).save(window)
    cli("report").ok()
    assert [row["machine"] for row in read_csv(REPORT / "window.csv")] == ["machine 2"]


def test_the_later_version_stands_beside_the_first_with_its_faults(cli, no_pictures):
    for label in ("R10", "R5"):
        store(Path("results"), *four([40, 30, 20, 10], name=label, graph={"label": label}))
    cli("report").ok()
    r5, r10, _, geometric, _ = read_csv("results/report/table1.csv")
    assert (r5["paper_vc-bcsr_ms"], r5["hpec_vc-bcsr_ms"]) == ("2992", "1335")
    assert (r10["hpec_tc-bcsr_ms"], r10["hpec_speedup_rcsr"]) == ("349095", "1.23")
    assert float(geometric["hpec_speedup_bcsr"]) == pytest.approx((23.02 * 0.16) ** 0.5)
    text = Path("results/report/table1.md").read_text()
    assert "RTX 4090" in text and "1.02 on RCSR" in text and "S0" not in text
