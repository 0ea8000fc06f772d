import re
import shutil
import subprocess
from pathlib import Path

import pytest
from support.commands import read_csv
from support.records import record, store

from wbpr_bench.report import markup, tables
from wbpr_bench.report.claims import claims
from wbpr_bench.report.setups import PAPER_KERNELS, group

REPORT = Path("results/report")


def four(costs, **common):
    return [
        record(kernel, [cost], **common) for kernel, cost in zip(PAPER_KERNELS, costs, strict=True)
    ]


def test_tc_over_vc_leaves_out_the_layout_and_the_upload():
    made = four([80, 60, 50, 45])
    for kernel in made:
        kernel["samples"][0]["phases"] = {"layout": 30, "upload": 10, "global_relabel": 2}
    (table,) = tables.paper_tables(group(made), "flow")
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
    lines = markup.markdown(tables.paper_tables(group(made), "matching")).splitlines()
    assert lines[6] == (
        "| B4 marvel | 598 | 400 | 4,002 | 20 | 80 | 60 | **10** | 20 | 8.00x | 3.00x | 2 "
        "| 5057 | 299 | 331 | 197 | 240 | 1.52x | 1.38x |"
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
        {"graph": {"fingerprint": "other"}},
    ],
    ids=str,
)
def test_unlike_records_never_share_a_row(other):
    setups = group([record("tc-rcsr", [10]), record("vc-rcsr", [20], **other)])
    assert [len(row.records) for setup in setups for row in setup.rows] == [1, 1]


def test_the_newest_record_of_a_cell_is_reported_and_a_timeout_is_shown(cli):
    later = {"started": "2026-02-01T00:00:00+00:00", "code": "new"}
    made = [
        record("tc-rcsr", [7, 7]),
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


def test_claims_follow_the_records():
    def verdicts(costs, work, value, size, device="cuda"):
        made = four(costs, device=device, graph={"label": "B4", "problem": "matching"}, value=value)
        for case, warps in zip(made, [work[0], work[0], work[1], work[1]], strict=True):
            case |= {"warp_work": warps, "device_bytes": size, "residual_bits": 32}
        return [claim.verdict[:8] for claim in claims(group(made)[0])]

    yes, no, cannot = "holds", "does not", "not meas"
    assert verdicts([90, 80, 20, 10], ([9, 1], [5, 5]), "5057", 10**5) == [
        yes,
        yes,
        cannot,
        yes,
        yes,
        yes,
    ]
    assert verdicts([10, 20, 80, 90], ([5, 5], [9, 1]), "5058", 10**6) == [
        no,
        no,
        cannot,
        no,
        no,
        no,
    ]
    assert verdicts([90, 80, 20, 10], ([9, 1], [5, 5]), "5057", 10**5, "sim") == [
        yes,
        cannot,
        yes,
        yes,
        yes,
        cannot,
    ]
    assert verdicts([10, 20, 80, 90], ([9, 1], [5, 5]), "5057", 10**5, "sim")[2] == no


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
    assert not re.search(r'(src|href)="(?!data:)', page)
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
