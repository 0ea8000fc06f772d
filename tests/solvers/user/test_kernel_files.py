"""A user's .cu file as a variant, with kernels that are written in other styles than ours."""

import pickle
import re
import shutil
from pathlib import Path

import pytest
from testkit.commands import CASES, ROOT, read_csv, records, slow_except
from testkit.graphs import bigraph, certified, multigraph, reference

from wbpr_bench.devices.contract import Launch
from wbpr_bench.devices.modules import Source
from wbpr_bench.devices.sim import Sim
from wbpr_bench.solvers.contract import Settings, Threads
from wbpr_bench.solvers.kernels import macros
from wbpr_bench.solvers.kernels.host_loop import Kernel
from wbpr_bench.solvers.protocols import protocol
from wbpr_bench.solvers.user.kernel_file import solvers_in
from wbpr_bench.support.resources import CUDA

STYLES = Path(__file__).with_name("styles")
GRAPH = CASES / "stranded-excess.max"
EXAMPLE = re.search(r"```cpp mine.cu\n(.*?)```", (ROOT / "docs/kernels.md").read_text(), re.S)[1]


@pytest.mark.parametrize("name", slow_except(["groups"], ["groups", "blocks"]))
def test_a_kernel_in_another_style_is_right_under_any_schedule(name):
    kernel = Kernel(str(STYLES / f"{name}.cu"), name, "rcsr" if name == "groups" else "bcsr")
    for seed in range(12):
        problem = bigraph(seed, 40) if seed % 3 == 0 else multigraph(seed, 40)
        device = Sim(Launch(3, 64), seed if seed % 2 else None, stale=True)
        run = kernel.on(device, problem, protocol("fair"), Threads())
        assert certified(problem, run) == reference(problem)


@pytest.mark.slow
def test_a_file_with_dynamic_shared_memory_solves_on_both_devices(cli, mocked):
    command = ("solve", GRAPH, "--variant", STYLES / "groups.cu", "--json", "--launch", "2x64")
    counted, timed = cli(*command, "--device", "sim").facts, mocked(*command).facts
    assert (counted["value"], counted["variant"], counted["device"]) == (6, "groups", "sim")
    assert (timed["value"], timed["device"]) == (6, "cuda")
    assert counted["instructions"] > counted["steps"] > 0


@pytest.mark.slow
def test_older_names_compile_and_a_file_may_have_several_solvers(cli):
    file = STYLES / "older_names.cu"
    for name in ("on_rcsr", "on_bcsr"):
        assert cli("solve", GRAPH, "--variant", f"{file}:{name}", "--json").value == "6"
    for word in (file, f"{file}:absent"):
        assert f"{file}:on_rcsr, {file}:on_bcsr" in cli("solve", GRAPH, "--variant", word).refusal()
    cli("run", GRAPH, "--variant", file, "--device", "sim", "--launch", "1x32").ok()
    assert {record["variant"] for record in records()} == {"on_rcsr", "on_bcsr"}


@pytest.mark.slow
def test_an_access_counts_however_it_is_spelt(cli, tmp_path):
    def counts(variant):
        graph = CASES / "many-min-cuts.max"
        found = cli("solve", graph, "--variant", variant, "--device", "sim", "--json").facts
        return found["steps"], found["sectors"], found["barriers"]

    shutil.copy(CUDA / "vertex_centric.cu", tmp_path)
    steps = (CUDA / "lock_free.cuh").read_text()
    plain = steps.replace("load_cached(", "*(").replace("load(", "*(")
    (tmp_path / "lock_free.cuh").write_text(plain)
    assert plain != steps
    assert counts("vertex_centric.cu:vc_bcsr") == pytest.approx(counts("vc-bcsr"), rel=0.05)


@pytest.mark.slow
@pytest.mark.parametrize(
    "old, new, status, message",
    [
        ("args.excess[u] > 0", "args.exess[u] > 0", 2, r'mine.cu:LINE: class "Arguments" has no'),
        (
            "u < args.vertices;",
            "u <= args.vertices;",
            1,
            r"out of bounds: thread \d .* loads 8 bytes at offset \d+ of `excess` .* mine.cu",
        ),
        ("push_or_relabel(layout, u, lowest);", "", 1, "the solve does not end"),
        ("SOLVER(mine, Bcsr, preflow, discharge)", "", 2, "mine.cu defines no solver"),
    ],
)
def test_a_mistake_in_the_manuals_example_gets_one_line(cli, old, new, status, message):
    line = EXAMPLE[: EXAMPLE.index(old)].count("\n") + 1
    Path("mine.cu").write_text(EXAMPLE.replace(old, new))
    ended = cli("solve", GRAPH, "--variant", "mine.cu", "--device", "sim", "--launch", "1x32")
    assert re.search(message.replace("LINE", str(line)), ended.refusal(status))


def test_a_file_that_cannot_be_used_is_named(cli):
    assert "absent.cu: there is no such" in cli("solve", GRAPH, "--variant", "absent.cu").refusal()


def test_a_files_parameters_are_the_macros_that_it_leaves_open(tmp_path):
    (tmp_path / "own.cuh").write_text(
        "#ifndef OWN_CUH\n#define OWN_CUH\n#if DEEP > 1\n#endif\n#endif"
    )
    (tmp_path / "k.cu").write_text(
        """#include "own.cuh"
        #include "entry_points.cuh"
        #ifndef tile // IN_A_COMMENT
        #define tile 8
        #endif
        #define FIXED 3
        #if FIXED && defined(OPTIONAL) && __CUDA_ARCH__
        #endif
        constexpr int CONSTANT = UNDEFINED;
        template <class T, int N> DEVICE T f() { printf("IN_A_STRING"); return BARE; }
        SOLVER(k, Bcsr, preflow, f)"""
    )
    found = macros.parameters(Source(tmp_path / "k.cu"))
    assert set(found) == {"DEEP", "tile", "OPTIONAL", "UNDEFINED", "BARE"}
    assert found["tile"].default == 8


@pytest.mark.slow
def test_a_kernel_has_scratch_arrays_that_start_as_zeros_and_are_checked(cli, mocked):
    command = ("solve", GRAPH, "--variant", STYLES / "scratch.cu", "--launch", "2x64")
    assert (
        cli(*command, "--json", "--device", "sim").value == mocked(*command, "--json").value == "6"
    )
    short = cli(*command, "--device", "sim", "--param", "SPARE=-1").refusal(1)
    assert "out of bounds" in short and "`has_started(args)`" in short


@pytest.mark.slow
def test_a_sweep_of_a_kernel_follows_both_protocols_on_both_devices(cli, mocked):
    command = ["run", GRAPH, "--variant", STYLES / "scratch.cu", "--launch", "2x64", "--repeats", 1]
    command += ["--param", "REVERSED=0,1", "--protocol", "both"]
    cli(*command, "--device", "sim").ok(), mocked(*command).ok()
    keys = ("device", "protocol", "device_bytes")
    assert [(r["status"], r["proof"]) for r in records()] == [("ok", "certificate")] * 8
    assert len({tuple(r[key] for key in keys) for r in records()}) == 8


@pytest.mark.slow
def test_an_edit_of_a_header_runs_that_kernel_again_and_no_other_solver(cli, no_pictures):
    Path("mine.cu").write_text('#include "sub/own.cuh"\n' + EXAMPLE)
    Path("sub").mkdir()
    command = ["run", GRAPH, "--device", "sim", "--launch", "1x32", "--repeats", 1]
    command += ["--variant=mine.cu", "--variant=vc-bcsr", "--variant=cpu"]
    for text, status, reused in (("", 0, 0), ("", 0, 3), ("broken;", 1, 2), ("// Mended.", 0, 2)):
        Path("sub/own.cuh").write_text(text)
        ended = cli(*command)
        assert (ended.status, ended.err.count(", reused")) == (status, reused)
        assert ("mine on sim: error: own.cuh:1:" in ended.err) == bool(status)
    assert cli("report").ok().err == ""
    (row,) = read_csv("results/report/table1.csv")[:1]
    assert row["mine"] and row["vc-bcsr"]


@pytest.mark.slow
def test_a_solver_keeps_its_files_when_the_originals_go(tmp_path):
    (tmp_path / "a").mkdir()
    (tmp_path / "common.cuh").write_text("// Shared.")
    (tmp_path / "a/mine.cu").write_text('#include "../common.cuh"\n' + EXAMPLE)
    (solver,) = solvers_in(tmp_path / "a/mine.cu", None, {})
    described, sent = solver.describe(), pickle.dumps(solver)
    (tmp_path / "common.cuh").write_text("broken;")
    shutil.rmtree(tmp_path / "a")
    received, problem = pickle.loads(sent), multigraph(1)
    assert received.describe() == described
    run = received.prepare(problem, Settings("sim", launch=Launch(1, 32)))
    assert certified(problem, run) == reference(problem)
