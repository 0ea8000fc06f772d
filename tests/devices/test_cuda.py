"""devices/cuda.py, unchanged, under the real CuPy on the mock driver."""

import importlib.util
import sys

import pytest
from testkit.commands import CASES, ROOT, read_csv, records

from wbpr_bench.devices import driver
from wbpr_bench.solvers.registry import KERNELS

pytestmark = pytest.mark.skipif(
    not importlib.util.find_spec("cupy"), reason="CuPy is not installed"
)
SOLVE = ("solve", CASES / "stranded-excess.max", "--variant", "adaptive", "--device", "cuda")


@pytest.mark.slow
def test_doctor_names_the_gpu_and_tests_every_kernel_on_it(mocked):
    out = mocked("doctor").ok().out
    assert "Mock GPU (sm_86)" in out and "CUDA 13.0" in out
    assert out.count("ok (cuda)") == len(KERNELS)


def test_arrays_that_are_on_the_gpu(mocked):
    pytest_there = [sys.executable, "-P", "-m", "pytest", "-q", "-p", "no:cacheprovider"]
    ended = mocked(ROOT / "tests/devices/on_mock_gpu.py", program=pytest_there, gpu={"devices": 2})
    assert ended.status == 0, ended.out + ended.err


@pytest.mark.slow
def test_the_kernels_own_tests_use_a_gpu_where_there_is_one(mocked, tmp_path):
    pytest_there = [sys.executable, "-P", "-m", "pytest", "-q", "-p", "no:cacheprovider"]
    some = "(rows and 5) or (nearest_cut and 7) or (hubs and 3x96) or stamp"
    gpu = {"exclusive": str(tmp_path / "contexts")}
    ended = mocked(ROOT / "tests/solvers/kernels", "-k", some, program=pytest_there, gpu=gpu)
    assert ended.status == 0 and (tmp_path / "contexts").exists(), ended.out + ended.err


@pytest.mark.usefixtures("no_workers", "no_pictures")
@pytest.mark.slow
def test_run_and_report_give_millisecond_tables(mocked, cli, tmp_path):
    graph = CASES / "past-int32.max"
    variants = [word for variant in KERNELS for word in ("--variant", variant)]
    assert "device: cuda" in mocked("run", graph, *variants, "--repeats", 1).ok().err
    mocked(
        "run",
        graph,
        "--variant",
        "vc-bcsr",
        "--protocol",
        "paper",
        "--launch",
        "2x64",
        "--repeats",
        1,
    ).ok()
    cli("run", graph, "--variant", "tc-rcsr", "--device", "sim").ok()
    cli("report").ok()

    runs = [
        row for row in read_csv(tmp_path / "results/report/runs.csv") if row["device"] == "cuda"
    ]
    assert len(runs) == len(KERNELS) + 1
    for row in runs:
        assert (row["status"], row["value"], row["steps"]) == ("ok", "6442450949", "")
        assert 0 < float(row["host_ms"]) < float(row["solve_ms"]) and row["model_cycles"] == ""
        assert float(row["kernel_ms"]) > 0 and float(row["warp_max_over_mean"]) >= 1
    on_gpu = [record for record in records(tmp_path) if record["device"] == "cuda"]
    assert {(r["launch"], len(r["warp_work"])) for r in on_gpu} == {("2x1024", 64), ("2x64", 4)}
    assert all(0 < work < 1_000_000 for record in on_gpu for work in record["warp_work"])

    fair, paper, counted = (tmp_path / "results/report/table1.md").read_text().split("## ")[1:]
    assert "vc-bcsr (ms)" in fair and "whole solve" in fair and "steps" not in fair
    assert (
        "kernels only" in paper and "tc-rcsr (steps)" in counted and "tc-rcsr (ms)" not in counted
    )
    cell = next(
        r for r in read_csv(tmp_path / "results/report/table1.csv") if r["protocol"] == "paper"
    )
    assert cell["vc-bcsr"] == next(r for r in runs if r["protocol"] == "paper")["kernel_ms"]


@pytest.mark.parametrize(
    "gpu, env, extra, message",
    [
        ({"devices": 0}, {}, [], "lists no GPU"),
        ({"cooperative": 0}, {}, [], "no cooperative launch"),
        ({}, {}, ["--launch", "3x1024"], "holds 2 blocks of 1024 threads"),
        ({"free": 100}, {}, [], "bytes on the GPU and 100 are free"),
        ({}, {"CUPY_GPU_MEMORY_LIMIT": "1024"}, [], "out of memory"),
    ],
)
def test_each_obstacle_gets_one_line(mocked, gpu, env, extra, message):
    assert message in mocked(*SOLVE, *extra, gpu=gpu, env=env).refusal()


def test_a_graph_too_large_for_the_gpu_is_a_recorded_result(mocked, tmp_path):
    mocked("run", *SOLVE[1:], gpu={"free": 100}).ok()
    assert [record["status"] for record in records(tmp_path)] == ["oom"]


@pytest.mark.usefixtures("no_pictures")
def test_a_gpus_conditions_are_recorded_and_trouble_earns_a_warning(mocked, cli, tmp_path):
    command = ("run", *SOLVE[1:], "--repeats", 1, "--force")
    assert "warning" not in mocked(*command, gpu={"throttle_reasons": 1}).ok().err  # It is idle.
    trouble = {"throttle_reasons": 0x24, "celsius": 91, "other_processes": 2}
    log = mocked(*command, gpu=trouble).ok().err
    assert "throttled (heat, power) in 1 of the cases" in log and "other processes" in log
    assert records(tmp_path)[0]["samples"][0]["gpu"] == {
        **{"sm_mhz": 1695, "memory_mhz": 9751, "celsius": 91},
        **{"throttled": ["power", "heat"], "other_processes": 2},
    }
    assert "throttled" in cli("report").ok().err
    assert read_csv(tmp_path / "results/report/runs.csv")[0]["celsius"] == "91"


def conditions(mocked, **gpu):
    code = "from wbpr_bench.devices import monitor as m; print(json.dumps(m.conditions(1)))"
    return mocked(f"import json; {code}", program=[sys.executable, "-P", "-c"], gpu=gpu).facts


@pytest.mark.parametrize("mig", [False, True])
def test_a_mig_instance_and_a_uuid_with_a_zero_byte_get_every_reading(mocked, mig):
    assert conditions(mocked, uuid="01\0abcdef0123\0\0x", mig=mig, throttle_reasons=0x601) == {
        **{"sm_mhz": 1695, "memory_mhz": 9751, "celsius": 60},
        **{"throttled": ["board-limit", "reliability"], "other_processes": 0},
    }


@pytest.mark.parametrize("context, others", [("cupy.empty(1)", 0), ("pass", 1)])
def test_the_supervisors_own_context_is_not_another_process(mocked, tmp_path, context, others):
    """NVML lists one process beside the worker. A worker of dask-cuda has a context of its own."""
    code = f"import cupy; {context}; from wbpr_bench.cli import main; main()"
    command = ("run", *SOLVE[1:], "--repeats", 1)
    mocked(*command, program=[sys.executable, "-P", "-c", code], gpu={"other_processes": 1}).ok()
    assert records(tmp_path)[0]["samples"][0]["gpu"]["other_processes"] == others


def test_a_kernels_time_covers_the_kernel_and_nothing_else(mocked, cli):
    """The mock's millisecond is 10,000 steps."""
    steps = cli(*SOLVE[:-1], "sim", "--launch", "2x64", "--json").facts["steps"]
    timed = mocked(*SOLVE, "--launch", "2x64", "--json").facts
    assert timed["kernel_ms"] == pytest.approx(steps / 10_000, abs=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("command", [SOLVE, ("run", *SOLVE[1:], "--repeats", 1)])
def test_the_first_compilation_is_announced_once(mocked, tmp_path, command):
    log = mocked(*command, env={"WBPR_CACHE_DIR": str(tmp_path / "empty")}).ok().err
    assert log.count("compiling kernels") == 1


def test_the_functions_warn_if_a_gpu_goes_unused(mocked):
    code = """if True:
        import sys, wbpr_bench
        sys.modules["cupy"] = None
        print(wbpr_bench.max_flow([0], [1], [2], 0, 1, "adaptive", sys.argv[1]).device)"""
    program = [sys.executable, "-P", "-c", code]
    unused = mocked("auto", program=program).ok()
    assert unused.out == "sim\n" and "<string>:4: RuntimeWarning" in unused.err
    assert "CuPy is not installed" in unused.err
    assert not mocked("sim", program=program).ok().messages
    assert not mocked("auto", program=program, gpu={"devices": 0}).ok().messages


@pytest.mark.skipif(driver.version() > 0, reason="this machine has an NVIDIA driver")
def test_with_no_driver_cuda_is_refused_and_auto_says_why_it_took_sim(cli):
    assert "no NVIDIA driver" in cli(*SOLVE).refusal()
    assert "no NVIDIA driver" in cli("run", "--device", "cuda").refusal()
    assert "sim because no NVIDIA driver" in cli(*SOLVE[:-2]).ok().err
    assert "no GPU can be used" in cli("doctor").ok().out
