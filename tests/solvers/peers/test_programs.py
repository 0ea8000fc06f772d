import io
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from testkit import rivals
from testkit.commands import CASES, records, script_solver

from wbpr_bench.datasets.generators import generate
from wbpr_bench.errors import UnsupportedError
from wbpr_bench.network import Bipartite, Network
from wbpr_bench.solvers.answer import certified_value
from wbpr_bench.solvers.contract import Settings
from wbpr_bench.solvers.meter import Meter
from wbpr_bench.solvers.peers import output
from wbpr_bench.solvers.peers.descriptions import known_program
from wbpr_bench.solvers.peers.inputs import swapped, without_parallel_arcs
from wbpr_bench.support.resources import config

SIX = CASES / "stranded-excess.max"
# Both have repeated arcs, and the matching's left side is the smaller.
FLOW = generate("skewed", {"vertices": 40, "arcs": 400}, 1)
MATCHING = Bipartite(3, 6, np.array([0, 0, 0, 1, 2]), np.array([5, 5, 0, 5, 5]))


def solve(folder, name, problem):
    program, meter = known_program(f"{name}={rivals.install(folder, name)}"), Meter()
    return program.prepare(problem, Settings())(meter).value, meter.own_ms


@pytest.mark.parametrize(
    "name, problem, ms",
    [
        ("ecl-maxflow", FLOW, 1.5),
        ("ecl-maxflow", MATCHING, 1.5),
        ("ecl-mm", MATCHING, 2.5),
        ("ecl-mm", swapped(MATCHING), 2.5),
        ("wbpr-tc-rcsr", FLOW, 3.5),
        ("wbpr-vc-bcsr", MATCHING, 4.5),
        ("hipr", FLOW, 250),
        ("pseudoflow", MATCHING, 125),
    ],
)
def test_a_known_program_gets_its_format_and_is_understood(tmp_path, name, problem, ms):
    assert solve(tmp_path, name, problem) == (certified_value(problem), ms)


@pytest.mark.usefixtures("no_workers")
def test_a_wrong_answer_in_the_slower_order_is_still_wrong(cli):
    Path("g").write_text("% bip\n1 1\n1 2\n")
    code = "import pathlib; seen = pathlib.Path('seen'); n = 1 + seen.exists(); seen.touch()"
    keys = {"time": r"time (\S+)", "both_orders": True}
    script_solver(".", "x", f"{code}; print('flow', n, 'time', n)", **keys)
    assert cli("run", "g", "--solvers", "solvers.toml", "--variant", "x").status == 1
    (record,) = records()
    assert record["status"] == "wrong" and "1, but 2 with the sides swapped" in record["message"]


def test_parallel_arcs_are_summed_in_place_and_never_overflow():
    most, ends = 2**63 - 1, np.array([[2, 0, 2, 1, 0, 2, 1], [1, 1, 1, 2, 1, 1, 2]])
    capacities = np.array([most, 2**32 - 1, most, 2**62, 2**32 + 1, most, 2**62 - 2])
    merged = without_parallel_arcs(Network(3, *ends, capacities, 0, 2))
    arcs = zip(merged.tails, merged.heads, merged.capacities, strict=True)
    assert list(arcs) == [(2, 1, most), (0, 1, 2**33), (1, 2, most - 1)]


def two_paths(*capacities):
    return Network(4, np.array([0, 0, 1, 2]), np.array([1, 2, 3, 3]), np.array(capacities), 0, 3)


def test_capacity_bits_cover_sums_and_not_only_single_arcs(tmp_path):
    with pytest.raises(UnsupportedError, match="their sums in 32 bits"):
        solve(tmp_path, "ecl-maxflow", two_paths(*[2**31 - 1] * 4))


def test_capacity_that_no_flow_can_use_does_not_keep_a_program_out(tmp_path):
    assert solve(tmp_path, "ecl-maxflow", two_paths(2**60, 2**60, 3, 4))[0] == 7


@pytest.mark.usefixtures("no_workers")
def test_a_program_joins_the_named_variants_and_skips_what_it_cannot_take(cli):
    given = [f"--program={n}={rivals.install('.', n)}" for n in ("ecl-maxflow", "ecl-mm")]
    cli("run", SIX, "--variant", "cpu", *given, "--repeats", 1).ok()
    cpu, flow, matcher = records()
    assert (cpu["value"], flow["value"], flow["proof"]) == ("6", "6", "certified value")
    assert (matcher["status"], matcher["message"]) == (
        "skipped",
        "ecl-mm does not solve flow problems",
    )


@pytest.mark.slow
def test_a_program_on_the_gpu_takes_the_gpus_lock(mocked, tmp_path):
    program = f"--program=ecl-maxflow={rivals.install(tmp_path, 'ecl-maxflow')}"
    command = ("run", SIX, "--variant", "ecl-maxflow", program, "--repeats", 1)
    mocked(*command, gpu={"uuid": "ab"}, env={"TMPDIR": str(tmp_path)}).ok()
    (record,) = records(tmp_path)
    assert (record["device"], record["gpu"]["gpu"]) == ("cuda", "Mock GPU (sm_86)")
    assert list(tmp_path.glob(f"*-gpu-{b'ab'.hex():0<32}.lock"))


@pytest.mark.parametrize(
    "given, cause",
    [("ecl-mm", "NAME=PATH"), ("other=/bin/sh", "ecl-maxflow, ecl-mm"), ("ecl-mm=no", "not found")],
)
def test_a_wrong_program_is_refused_at_once(cli, given, cause):
    assert cause in cli("run", "--program", given).refusal()


@pytest.mark.parametrize(
    "keys, cause",
    [
        ({"format": "csv"}, "dimacs, egr"),
        ({"problems": ["cut"]}, "flow, matching or both"),
        ({"problems": []}, "flow, matching or both"),
        ({"span": "kernels"}, "needs `time`"),
        ({"both_orders": True}, "needs `time`"),
    ],
)
def test_a_faulty_description_is_refused(cli, keys, cause):
    script_solver(".", "x", "", **keys)
    assert cause in cli("run", "--solvers", "solvers.toml").refusal()


def test_list_names_every_known_program(cli):
    listing = cli("list").ok().out
    assert all(name in listing for name in config("programs"))


def test_generate_writes_egr_and_says_which_the_terminals_are(cli):
    said = cli("generate", "skewed", "vertices=40", "arcs=400", "-o", "g.egr").ok().out
    graph, has_weights = rivals.read_egr(Path("g.egr"))
    kept = FLOW.tails != FLOW.heads
    assert has_weights and graph.sum() == FLOW.capacities[kept].sum()
    assert said == f"source {FLOW.source}, sink {FLOW.sink}, counting from 0\n"


@pytest.mark.parametrize(
    "printed, unit, digit", [("0.000", "ms", 0.001), ("0", "us", 0.001), ("0.0e-4", "s", 0.01)]
)
@pytest.mark.usefixtures("no_workers", "no_pictures")
def test_a_time_of_zero_is_under_its_last_digit_and_beats_a_slower_program(
    cli, printed, unit, digit
):
    command = ["run", SIX, "--solvers", "solvers.toml", "--repeats", 3]
    for name, time, own_unit in (("quick", printed, unit), ("slow", "2.5", "ms")):
        keys = {"command": ["echo", f"flow 6 time {time}"], "time": r"time (\S+)"}
        script_solver(".", name, "", time_unit=own_unit, **keys)
        command += ["--variant", name]
    ended = cli(*command).ok()
    assert f"6 in under {digit} ms" in ended.err and "quick printed a time of 0" in ended.err
    assert "quick is fastest" in ended.out
    assert [sample["solve_ms"] for sample in records()[0]["samples"]] == [0, 0, 0]
    cli("report").ok()
    assert "| **quick** | &lt; 0.0" in Path("results/report/fastest.md").read_text()


def test_the_last_match_is_found_wherever_the_pieces_of_a_long_output_end(monkeypatch):
    monkeypatch.setattr(output, "_PIECE_BYTES", 50)
    monkeypatch.setattr(output, "_OVERLAP_BYTES", 40)
    patterns = [r"^flow (\d+)$", r"time:\n(\d+)", r"absent (\d)"]
    for before in range(120):
        text = "flow 1\n" + "x" * before + "\nflow 23456\ntime:\n789\n" + "overflow 9\n" * 30
        found, ending = output.last_matches(io.BytesIO(text.encode()), patterns)
        assert found == {patterns[0]: "23456", patterns[1]: "789"} and ending.endswith("flow 9")


@pytest.mark.parametrize("piece", [b"still working\n", b"no newline "])
def test_a_long_output_is_never_held_whole(piece):
    stream = io.BytesIO(b"flow 6\n" + piece * 5_000_000)
    tracemalloc.start()
    found, _ = output.last_matches(stream, [r"flow (\d+)"])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert list(found.values()) == ["6"] and peak < stream.tell() / 2


def test_a_program_that_prints_for_ever_times_out(cli):
    script_solver(".", "loop", "", command=["yes", "still working"])
    cli("run", SIX, "--solvers", "solvers.toml", "--variant", "loop", "--timeout", 0.3).ok()
    assert [record["status"] for record in records()] == ["timeout"]
