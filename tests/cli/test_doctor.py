import getpass
import json
import re
import socket
import sys
from functools import partial
from pathlib import Path

import pytest
from testkit.checks import pretend
from testkit.commands import ROOT
from testkit.evidence import SHORTENED, unpacked
from testkit.kernels import Edited, edited_copy

from wbpr_bench.bench.selftest import full, solves
from wbpr_bench.devices import driver, modules, sim
from wbpr_bench.errors import DeviceError, WrongAnswerError
from wbpr_bench.support.privacy import anonymous
from wbpr_bench.support.resources import CUDA


def test_plain_doctor_can_print_json(cli):
    found = cli("doctor", "--json").facts
    assert found["ok"] and found["tests"]["cpu"] == "ok (host)" and "kernels" not in found


@pytest.mark.skipif(driver.version() > 0, reason="this machine has an NVIDIA driver")
def test_doctor_can_insist_on_a_gpu(cli):
    ended = cli("doctor", "--full", "--device", "cuda", "--json")
    found = json.loads(ended.out)
    assert (ended.status, found["ok"], found["device"]) == (1, False, "cuda")
    assert (
        "no NVIDIA driver" in found["tests"]["adaptive"] and "ok" not in found["kernels"].values()
    )


@pytest.mark.parametrize(
    "gpu, device, outcome",
    [
        ({}, "auto", "FAILED: no GPU can be used: CuPy cannot be imported (built for NumPy 1)"),
        ({"init_status": 803}, "auto", "FAILED"),  # The driver's two halves differ in version.
        ({"devices": 0}, "auto", "ok (sim)"),  # A login node.
        ({}, "sim", "ok (sim)"),
    ],
)
def test_a_broken_cupy_is_a_fault_where_there_is_a_gpu(mocked, tmp_path, gpu, device, outcome):
    (tmp_path / "cupy.py").write_text("raise AttributeError('built for NumPy 1')")
    program = [sys.executable, "-m", "wbpr_bench"]  # Without -P, this folder hides the real CuPy.
    ended = mocked("doctor", "--json", "--device", device, gpu=gpu, program=program)
    assert json.loads(ended.out)["tests"]["adaptive"].startswith(outcome)
    assert ended.status == outcome.startswith("FAILED")


@pytest.mark.slow
@pytest.mark.parametrize(
    "part, file, old, new",
    [
        (
            "hubs",
            "adaptive/methods/matching.cuh",
            "    Choice own;",
            "    if (team.size() > kWarp) return {};\n    Choice own;",
        ),
        ("pauses", "adaptive/plan.cuh", "a.x, a.y, a.z, a.w", "a.x, 0, a.z, a.w"),
        (
            "traces",
            "rounds.cuh",
            "tracer.warp_stops();\n    if (is_t",
            "if (is_t",
        ),
    ],
)
def test_the_self_test_reaches_paths_that_small_solves_miss(
    monkeypatch, tmp_path, part, file, old, new
):
    library = edited_copy(tmp_path, [(file, old, new)])
    monkeypatch.setattr(sim, "Sim", partial(Edited, library=library, file="adaptive/adaptive.cu"))
    tester = solves._Tester("adaptive", "sim", lambda _: None)
    with pytest.raises((WrongAnswerError, DeviceError)):
        getattr(tester, part)()


def test_the_list_of_entry_points_is_that_of_the_sources():
    files = (str(path.relative_to(CUDA)) for path in CUDA.rglob("*.cu"))
    ptx = "".join(modules.ptx(modules.Source(file)) for file in files)
    assert sorted(re.findall(r"\.entry (\w+)", ptx)) == sorted(full.ENTRY_POINTS)


@pytest.mark.parametrize(
    "ending, fault",
    [("import signal; signal.pause()", "timeout"), ("import os; os.abort()", "died of Aborted")],
)
def test_a_kernel_that_hangs_or_crashes_is_named_and_the_rest_are_cleared(
    monkeypatch, ending, fault
):
    monkeypatch.setattr(full, "_SOLVE_SECONDS", 2)
    monkeypatch.setenv("PYTHONPATH", str(ROOT / "tests"))
    check = full._run(partial(pretend, ending), float("inf"), lambda _: None)
    assert fault in check.fault and check.fault.endswith("last launch was of tc_rcsr_start_64)")
    statuses = full.kernel_statuses({"a": check, "b": full.Check(certified={"layout_copy_32"})})
    assert {name for name, status in statuses.items() if status == "ok"} == {
        "layout_copy_32",
        "tc_rcsr_start_32",
    }
    assert fault in statuses["tc_rcsr_start_64"] and "never" in statuses["vc_rcsr_start_64"]


def test_a_message_loses_its_folders_and_names():
    text = (
        f"{Path.home()}/a b.cu:3 in /src/x/grid.cuh:7 of {getpass.getuser()}@{socket.gethostname()}"
    )
    assert anonymous(f"{text}; 1/2 TC/VC") == "a b.cu:3 in grid.cuh:7 of ...@...; 1/2 TC/VC"


@pytest.mark.slow
def test_the_full_test_passes_here(cli):
    ended = cli("doctor", "--full", "--json")
    assert ended.facts["kernels"] == dict.fromkeys(full.ENTRY_POINTS, "ok")
    assert "[6/6]" in ended.err and str(ROOT) not in ended.out


@pytest.mark.slow
def test_gpu_check_finds_a_planted_bug_and_a_hang(mocked, tmp_path):
    bug = ("lock_free.cuh", "lesser(excess, capacity)", "excess + 0 * capacity")
    library = edited_copy(tmp_path, [bug])
    gpu = {"edited": [str(library), "thread_centric.cu"], "hangs": "vc_bcsr_relabel_64"}
    ended = mocked("gpu-check", program=SHORTENED, gpu=gpu)
    found = json.loads(unpacked(tmp_path)["doctor.json"])
    assert re.search(r"doctor +FAILED: tc-rcsr, tc-bcsr, vc-bcsr", ended.out)
    assert re.search(r"graphs +FAILED: tc-bcsr, tc-rcsr crashed or gave a wrong answer", ended.out)
    assert (ended.status, found["ok"], found["device"]) == (1, False, "cuda")
    failed = {name for name, text in found["tests"].items() if text.startswith("FAILED")}
    assert failed >= {"tc-rcsr", "tc-bcsr", "vc-bcsr"} and not failed & {"vc-rcsr", "adaptive"}
    kernels = found["kernels"]
    assert "timeout" in kernels["vc_bcsr_relabel_64"] and kernels["tc_rcsr_discharge_32"] != "ok"
    assert {kernels[k] for k in kernels if k.startswith(("vc_rcsr", "adaptive", "probe"))} == {"ok"}
    # The mock's clock is the model's, without what the model adds for warps' contention.
    timings = {row["of"]: (row["gpu_cycles"], row["model_cycles"]) for row in found["timings"]}
    for operation, latency in {"shuffle": 44, "L1 load": 58, "L2 load": 214}.items():
        assert all(latency < cycles < latency + 30 for cycles in timings[operation]), operation
