import getpass
import json
import re
import socket
import subprocess
from functools import partial
from pathlib import Path

import pytest
from testkit.checks import pretend
from testkit.commands import ROOT
from testkit.kernels import build_edited

from wbpr_bench.bench.selftest import full
from wbpr_bench.support.privacy import anonymous
from wbpr_bench.support.resources import SIM_LIBRARY


def test_plain_doctor_can_print_json(cli):
    found = cli("doctor", "--json").facts
    assert found["ok"] and found["tests"]["cpu"] == "ok (host)" and "kernels" not in found


def test_the_list_of_entry_points_is_that_of_the_compiled_library():
    symbols = subprocess.check_output(["nm", "-D", "--defined-only", SIM_LIBRARY], text=True)
    assert sorted(re.findall(r" T (?!sim_|_)(\w+)", symbols)) == sorted(full.ENTRY_POINTS)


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
def test_the_full_test_finds_a_planted_bug_and_a_hang_on_a_gpu(mocked, executor, tmp_path):
    bug = ("lock_free.cuh", "lesser(excess, capacity)", "excess + 0 * capacity")
    library = build_edited(tmp_path, executor, "thread_centric.cu", [bug])
    gpu = {"library": str(library), "hangs": "vc_bcsr_relabel_64"}
    ended = mocked("doctor", "--full", "--json", gpu=gpu)
    found = json.loads(ended.out)
    assert (ended.status, found["ok"], found["device"]) == (1, False, "cuda")
    failed = {name for name, text in found["tests"].items() if text.startswith("FAILED")}
    assert failed >= {"tc-rcsr", "tc-bcsr", "vc-bcsr"} and not failed & {"vc-rcsr", "adaptive"}
    kernels = found["kernels"]
    assert "timeout" in kernels["vc_bcsr_relabel_64"] and kernels["tc_rcsr_discharge_32"] != "ok"
    assert {kernels[k] for k in kernels if k.startswith(("vc_rcsr", "adaptive", "probe"))} == {"ok"}
    # The mock's clock ticks once for each step.
    timings = {row["of"]: (row["gpu_cycles"], row["model_cycles"]) for row in found["timings"]}
    assert timings["shuffle"] == (1, 80) and timings["L1 load"] == (1, 94)
