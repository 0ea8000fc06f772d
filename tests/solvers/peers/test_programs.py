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
from wbpr_bench.solvers.peers.descriptions import known_program
from wbpr_bench.solvers.peers.inputs import swapped, without_parallel_arcs
from wbpr_bench.support.resources import config

SIX = CASES / "stranded-excess.max"
# Both have repeated arcs, and the matching's left side is the smaller.
FLOW = generate("skewed", {"vertices": 40, "arcs": 400}, 1)
MATCHING = Bipartite(3, 6, np.array([0, 0, 0, 1, 2]), np.array([5, 5, 0, 5, 5]))


def solve(folder, name, problem):
    program, meter = known_program(f"{name}={rivals.install(folder, name)}"), Meter()
    return program.solver().prepare(problem, Settings())(meter).value, meter.own_ms


@pytest.mark.parametrize(
    "name, problem, ms",
    [
        ("ecl-maxflow", FLOW, 1.5),
        ("ecl-maxflow", MATCHING, 1.5),
        ("ecl-mm", MATCHING, 2.5),
        ("ecl-mm", swapped(MATCHING), 2.5),
        ("wbpr-tc-rcsr", FLOW, 3.5),
        ("wbpr-vc-bcsr", MATCHING, 4.5),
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
