"""Which CUDA each machine is told to install, and what its GPU allows. All GPUs are mocks."""

import os
import re
import subprocess
import sys

import pytest
from testkit.commands import CASES, ROOT, records, slow_except
from testkit.nvrtc import nvrtc_major

from wbpr_bench.solvers.registry import KERNELS

GRAPH = CASES / "stranded-excess.max"
SOLVE = ("solve", GRAPH, "--variant", "adaptive", "--device", "cuda")
# The driver's CUDA, the compute capability, and the CUDA that suits them.
MACHINES = [(13, 60, 12), (13, 61, 12), (13, 70, 12), (13, 75, 13), (13, 120, 13), (12, 86, 12)]


def after(code, installed):
    """The command line, after some Python, where these distributions of CuPy are installed."""
    start = "from wbpr_bench.devices import cuda_setup; from wbpr_bench.cli import main"
    pretend = f"cuda_setup.installed_cupys = lambda: {installed}"
    return [sys.executable, "-P", "-c", f"{start}; {pretend}; {code}; main()"]


@pytest.mark.parametrize("driver, capability, cuda", MACHINES)
def test_without_cupy_the_advice_suits_the_gpu(mocked, driver, capability, cuda):
    program = after("import sys; sys.modules['cupy'] = None", [])
    gpu = {"driver": 1000 * driver, "capability": capability}
    message = mocked(*SOLVE, gpu=gpu, program=program).refusal()
    assert f"not installed; run: pip install 'cupy-cuda{cuda}x>=14.2'" in message


@pytest.mark.parametrize("driver, capability, cuda", MACHINES)
def test_make_installs_the_same(tmp_path, driver, capability, cuda):
    answers = f"[ $# = 0 ] && echo '| CUDA Version: {driver}.0 |' || echo {capability / 10}"
    (tmp_path / "nvidia-smi").write_text(f"#!/bin/sh\n{answers}\n")
    (tmp_path / "nvidia-smi").chmod(0o755)
    command = ["make", "--dry-run", "demo", f"VENV={tmp_path}/venv"]
    env = {"PATH": f"{tmp_path}:{os.environ['PATH']}"}
    plan = subprocess.run(command, cwd=ROOT, env=env, capture_output=True, text=True).stdout
    assert re.findall(r"\[cuda(\d+)\]", plan) == [str(cuda)]
    assert re.findall(r"uninstall -qqy cupy-cuda(\d+)", plan) == [str(25 - cuda)]


@pytest.mark.parametrize(
    "installed, driver, fresh, wanted",
    [
        (["cupy-cuda12x"], 13000, False, 12),  # Colab
        (["cupy-cuda13x"], 13000, False, 13),
        (["cupy-cuda13x"], 12080, True, 12),
        (["cupy-cuda11x"], 13000, True, 13),
        (["cupy"], 13000, True, 13),
        (["cupy-cuda12x", "cupy-cuda13x"], 13000, True, 13),
    ],
)
def test_a_second_cupy_is_never_advised(mocked, installed, driver, fresh, wanted):
    program = after("import cupy; cupy.__version__ = '14.0.1'", installed)
    message = mocked(*SOLVE, gpu={"driver": driver}, program=program).refusal()
    assert "CuPy 14.0.1 is older" in message and f"install 'cupy-cuda{wanted}x>=14.2'" in message
    assert ("a fresh one" in message) == fresh


@pytest.mark.parametrize("capability", slow_except([60], [60, 70]))
def test_a_gpu_before_sm_75_runs_under_nvrtc_12_and_is_refused_under_13(mocked, capability):
    gpu = {"capability": capability}
    if nvrtc_major() == 12:
        assert mocked("doctor", gpu=gpu).ok().out.count("ok (cuda)") == len(KERNELS)
        return
    message = mocked(*SOLVE, gpu=gpu).refusal()
    assert f"cannot build for this GPU (sm_{capability})" in message
    assert "a fresh one, and there run: pip install 'cupy-cuda12x" in message
    assert "device: sim because NVRTC" in mocked(*SOLVE[:-2], gpu=gpu).ok().err


@pytest.mark.parametrize(
    "targets, capability, cause",
    [
        ("(75, 90)", 120, "cannot build for this GPU (sm_120); run: pip install --upgrade"),
        ("(75, 100, 120)", 103, "cannot build for this GPU (sm_103)"),
        ("nvrtc._load(nvrtc.Path('absent'))", 86, "NVRTC was not found; run: pip install"),
    ],
)
def test_an_old_or_missing_nvrtc_is_named(mocked, targets, capability, cause):
    code = f"from wbpr_bench.devices import nvrtc; nvrtc.architectures = lambda: {targets}"
    program = after(code, ["cupy-cuda12x"])
    assert cause in mocked(*SOLVE, gpu={"capability": capability}, program=program).refusal()


def test_an_nvrtc_that_is_newer_than_the_driver_is_named(mocked):
    if nvrtc_major() == 12:
        pytest.skip("needs NVRTC 13")
    message = mocked(
        *SOLVE, gpu={"driver": 12080}, program=after("pass", ["cupy-cuda12x"])
    ).refusal()
    assert "too new for the NVIDIA driver" in message and "nvrtc]==12.*" in message


@pytest.mark.slow
def test_only_workers_make_a_context_so_exclusive_mode_works(mocked, tmp_path):
    gpu = {"exclusive": str(tmp_path / "contexts")}
    variants = ("--variant", "adaptive", "--variant", "cpu", "--variant", "tc-rcsr")
    assert "device: cuda" in mocked("run", GRAPH, *variants, "--repeats", 1, gpu=gpu).ok().err
    assert (tmp_path / "contexts").read_text().split() == ["worker.py"] * 4
    assert [record["status"] for record in records(tmp_path)] == ["ok"] * 3


@pytest.mark.slow
def test_the_mock_sees_the_context_that_compute_capability_makes(mocked, tmp_path):
    program = [sys.executable, "-c", "import cupy; cupy.cuda.Device().compute_capability"]
    mocked(gpu={"exclusive": str(tmp_path / "contexts")}, program=program).ok()
    assert (tmp_path / "contexts").read_text() == "-c\n"
