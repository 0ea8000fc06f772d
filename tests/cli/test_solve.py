import json
from decimal import Decimal
from pathlib import Path

import pytest
from testkit.commands import CASES, read_csv, records


def test_json_is_one_object_with_the_counters_on_sim(cli):
    answer = json.loads(
        cli("solve", CASES / "past-int32.max", "--variant", "vc-rcsr", "--device", "sim", "--json")
        .ok()
        .out
    )
    assert (answer["value"], answer["certified"], answer["variant"], answer["device"]) == (
        6442450949,
        True,
        "vc-rcsr",
        "sim",
    )
    assert min(answer[key] for key in ("solve_ms", "steps", "sectors", "barriers")) > 0
    assert 0 < answer["host_ms"] < answer["solve_ms"]
    assert 0 < answer["layout_cycles"] < answer["model_cycles"]
    assert "kernel_ms" not in answer


def test_outputs_use_the_files_own_names_and_units(cli):
    cli(
        "solve",
        CASES / "spreadsheet.csv",
        "--source",
        "well",
        "--sink",
        "Town",
        "--flow",
        "f",
        "--cut",
        "c",
    ).ok()
    assert Path("c").read_text() == "from,to,capacity\nWell,Café,2.5\nWell,Mill,1\n"
    flows = {(row["from"], row["to"]): float(row["flow"]) for row in read_csv("f")}
    assert len(flows) == 5 and flows["Café", "Town"] + flows["Mill", "Town"] == 3.5
    cli("solve", CASES / "decimal-capacities.max", "--solution", "s").ok()
    assert Path("s").read_text() == "s 0.3\nf 1 2 0.1\nf 1 3 0.2\nf 2 4 0.1\nf 3 4 0.2\n"


def test_names_stay_text_in_a_spreadsheet(cli):
    Path("g").write_text('left,right\n=cmd(),"a,b"\n@x,-1\n')
    cli("solve", "g", "--problem", "matching", "--matching", "m").ok()
    assert {tuple(row.values()) for row in read_csv("m")} == {("'=cmd()", "a,b"), ("'@x", "'-1")}


@pytest.mark.parametrize("big", ["inf", "Infinity", "1e400", "9" * 40])
@pytest.mark.parametrize("variant", ["cpu", "adaptive"])
def test_infinity_works_while_the_answer_is_finite(cli, big, variant):
    Path("g").write_text(f"s,a,{big}\ns,a,{big}\na,b,0.25\nb,t,{big}\n")
    solve = ("solve", "g", "--variant", variant, "--json", "--source")
    assert cli(*solve, "s", "--sink", "t").value == "0.25"
    for source, sink, arcs in (("s", "a", 2), ("b", "t", 1)):
        ended = cli(*solve, source, "--sink", sink)
        if big[0].isdigit():
            assert abs(Decimal(ended.value) / Decimal(big) - arcs) < 1e-16
        else:
            assert "unbounded" in ended.refusal()


@pytest.mark.parametrize(
    "arguments, cause",
    [
        ("absent", "No such file"),
        (".", "Is a directory"),
        ("g", "pass --source and --sink"),
        ("g --source 1", "give both --source and --sink"),
        ("g --source 1 --sink 9", "the sink '9' is not a vertex"),
        ("g --source 1 --sink 1", "same vertex"),
        ("g --problem matching --source 1 --sink 2", "no source or sink"),
        ("g --problem matching --flow f", "does not apply"),
        ("g --problem matching --matching g", "not the input"),
        ("g --problem matching --matching g/below", "g/below: Not a directory"),
        ("g --problem matching --encoding rot13", "unknown encoding"),
        ("g --variant nonesuch", "unknown variant"),
        ("g --launch 8x100", "multiple of 32"),
        ("g --problem matching --variant adaptive --device sim --launch 9999x1024", "too large"),
        ("g --device cuda", "runs on the host"),
        ("g --nonesuch", "No such option"),
    ],
)
def test_bad_usage_gets_one_line_and_leaves_nothing(cli, arguments, cause):
    Path("g").write_text("1 2\n")
    assert cause in cli("solve", *arguments.split()).refusal()
    assert [(path.name, path.read_text()) for path in Path().iterdir()] == [("g", "1 2\n")]


def test_a_wrong_answer_exits_1(cli, monkeypatch):
    monkeypatch.setattr("wbpr_bench._native.balance_flow", lambda *_: None)
    assert "wrong answer" in cli("solve", CASES / "stranded-excess.max").refusal(1)


GEPHI = "Source,Target,Type,Weight,Label\nb,a,Undirected,5,x\nb,c,Directed,4,y\n"
READING = {
    **{"format": "csv", "direction": "mixed", "vertices": 3, "arcs": 3, "header": 1},
    **{"ends": ["Source", "Target"], "capacity": "Weight", "digits": None},
}


def test_one_line_says_what_was_read(cli):
    Path("g").write_text(GEPHI)
    command = ("solve", "g", "--source", "a", "--sink", "c", "--capacity", "weight")
    facts = cli(*command, "--json").facts
    assert (facts["reading"], facts["warnings"]) == (READING, [])
    assert cli(*command).ok().err == (
        "read g as csv: mixed, 3 vertices, 3 arcs; header: line 1; ends: Source, Target; "
        "capacity: Weight\n"
    )


@pytest.mark.usefixtures("no_workers")
def test_records_keep_the_reading_and_its_warnings(cli):
    Path("g").write_text(GEPHI)
    for _ in ("parsed", "cached and reused"):
        said = cli("run", "g", "--source", "a", "--sink", "c", "--variant", "cpu").ok().err
        (record,) = records()
        (warning,) = record["warnings"]
        assert record["reading"] == READING and "'Label' is not used" in warning
        assert "read g as csv" in said and f"warning: g: {warning}" in said
    assert f"warning: g: {warning}" in cli("report").ok().err
    assert "&#39;Label&#39; is not used" in Path("results/report/index.html").read_text()


def test_several_terminals_keep_their_names_in_the_outputs(cli):
    Path("g.csv").write_text("from,to,capacity\na,m,3\nb,m,4\nm,x,2\nm,y,3\nb,a,1\ny,z,1\n")
    ends = ("--source", "a", "--source", "b", "--sink", "x", "--sink", "y")
    assert cli("solve", "g.csv", *ends, "--json", "--partition", "p", "--cut", "c").value == "5"
    assert Path("c").read_text() == "from,to,capacity\nm,x,2\nm,y,3\n"
    sides = dict(line.split(",") for line in Path("p").read_text().split())
    assert sides == {"vertex": "side"} | dict.fromkeys("abm", "source") | dict.fromkeys(
        "xyz", "sink"
    )
    assert "same vertex, 'x'" in cli("solve", "g.csv", *ends, "--source", "x").refusal()
    for reused in (False, True):
        log = cli("run", "g.csv", *ends, "--variant", "cpu", "--repeats", 1).ok().err
        assert "host: 5 in" in log and ("reused" in log) == reused


def test_a_cover_is_written_in_the_files_names(cli):
    Path("g.csv").write_text("worker,job\nann,x\nann,y\nbob,z\ncy,z\n")
    cli("solve", "g.csv", "--problem", "matching", "--header", "--cover", "c").ok()
    assert Path("c").read_text() == "vertex,side\nann,left\nz,right\n"
