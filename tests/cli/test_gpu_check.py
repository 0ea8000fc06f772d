"""The command behind `make gpu-check`, on the mock GPU. test_doctor.py has a planted bug for it."""

import getpass
import json
import os
import re
import shutil
import signal
import socket
import subprocess
import zipfile
from pathlib import Path

import pytest
from testkit.commands import CASES, eventually
from testkit.evidence import WITHOUT_DOCTOR, unpacked

from wbpr_bench.bench.gpu_check.evidence import Evidence
from wbpr_bench.bench.gpu_check.steps import GpuCheck
from wbpr_bench.devices import driver
from wbpr_bench.solvers.registry import OURS


def sanitizer(folder, body):
    """Writes a stand-in for compute-sanitizer, and returns a PATH that has it."""
    path = folder / "compute-sanitizer"
    path.write_text(f"#!/bin/sh\ntool=$2\nshift 6\n{body}\n")
    path.chmod(0o755)
    return f"{folder}:{os.environ['PATH']}"


@pytest.mark.skipif(driver.version() > 0, reason="this machine has an NVIDIA driver")
def test_with_no_gpu_it_fails_at_once_and_says_why(cli, tmp_path):
    ended = cli("gpu-check")
    assert ended.status == 1 and "FAILED: no GPU can be used: no NVIDIA driver" in ended.out
    files = unpacked(tmp_path)
    assert set(files) == {"summary.txt", "doctor.json"}
    assert files["summary.txt"].endswith(b"gpu-check FAILED\n")


def test_a_budget_that_the_build_used_up_is_a_failure_with_an_archive(cli, tmp_path):
    ended = cli("gpu-check", "--started", 1)
    assert ended.status == 1 and b"the time ran out" in unpacked(tmp_path)["summary.txt"]


def test_a_folder_with_no_graph_is_refused(cli):
    Path("graphs/.git").mkdir(parents=True)
    Path("graphs/.git/HEAD").touch()
    Path("graphs/README").write_text("See me\n")
    assert "there are no graphs in" in cli("gpu-check", "--graphs", "graphs").refusal()


@pytest.mark.parametrize(
    "body, verdict, detail",
    [
        ("true", "ok", "no fault under memcheck, initcheck, synccheck, racecheck"),
        ("[ $tool != initcheck ]", "FAILED", "see logs/initcheck.txt"),
        ("echo Device not supported; false", "skipped", "does not work on this machine"),
        ("[ $tool != racecheck ] || sleep 600", "ok", "there was no time for racecheck"),
    ],
)
def test_the_sanitizers_verdict(tmp_path, monkeypatch, body, verdict, detail):
    monkeypatch.setenv("PATH", sanitizer(tmp_path, body))
    seconds = 40 if "sleep" in body else 600
    check = GpuCheck(Evidence(tmp_path, tmp_path / "a.zip", None, print), seconds, [], print)
    outcome = check._sanitizer()
    assert outcome.verdict == verdict and detail in outcome.detail


def test_an_interrupted_step_keeps_its_log(tmp_path):
    def say(line):
        if "so far" in line:
            raise KeyboardInterrupt

    evidence = Evidence(tmp_path, tmp_path / "results/a.zip", None, say)
    check = GpuCheck(evidence, 600, [], print)
    with pytest.raises(KeyboardInterrupt):
        check._take("a", lambda: evidence.call("a", ["sh", "-c", "echo so far; sleep 600"], 600))
    files = unpacked(tmp_path)
    assert files["logs/a.txt"] == b"so far\n" and b"interrupted" in files["summary.txt"]


def test_files_that_cannot_be_read_are_blamed_and_not_the_solvers(tmp_path):
    evidence = Evidence(tmp_path, tmp_path / "a.zip", CASES, print)
    outcome = GpuCheck(evidence, 600, [CASES / "error-page.txt"], print)._race_own_graphs()
    assert outcome.verdict == "FAILED" and "files that could not be read: 1" in outcome.detail


@pytest.mark.slow
def test_it_passes_and_its_archive_names_nobody(mocked, cli, tmp_path):
    graphs = tmp_path / "Ada Lovelace" / "graphs"
    (graphs / "flows").mkdir(parents=True)
    shutil.copy(CASES / "stranded-excess.max", graphs / "flows/six.max")
    shutil.copy(CASES / "error-page.txt", graphs)
    (graphs / "people.csv").write_text("from,to\nLovelace,Babbage\nBabbage,Menabrea\n")
    env = {"PATH": sanitizer(tmp_path, '[ $tool != memcheck ] || exec "$@"')}
    ended = mocked("gpu-check", "--graphs", graphs, program=WITHOUT_DOCTOR, env=env).ok()
    assert "Time relative to" in ended.out and "type: " not in ended.out + ended.err
    assert "gpu-check passed" in ended.out and "files that could not be read: 1" in ended.out

    files = unpacked(tmp_path)
    assert files["logs/memcheck.txt"].count(b": certified") == 5
    private = ["Lovelace", tmp_path.name, getpass.getuser(), socket.gethostname()]
    pattern = rf"(?<![\w:/+])({'|'.join(map(re.escape, private))})(?![\w/+])".encode()
    texts = {name: data for name, data in files.items() if not name.endswith((".png", ".pdf"))}
    assert not [name for name, data in texts.items() if re.search(pattern, data)]
    records = [json.loads(data) for name, data in files.items() if name.startswith("records/")]
    own = {r["variant"]: r for r in records if r["graph"]["name"] == "six.max"}
    assert {own[variant]["value"] for variant in (*OURS, "scipy")} == {"6"}
    assert any(r["graph"]["name"] == "people.csv" for r in records)
    assert own["cpu"]["graph"]["file"]["path"] == "flows/six.max" and "host" not in own["cpu"]

    (archive,) = tmp_path.glob("results/*")
    zipfile.ZipFile(archive).extractall()
    assert "report/index.html" in files and cli("report", "--results-dir", archive.stem).ok()


@pytest.mark.slow
def test_a_batch_systems_signal_leaves_the_records_so_far(background, on_mock, tmp_path):
    env = os.environ | on_mock() | {"PATH": sanitizer(tmp_path, "true")}
    check = background("gpu-check", program=WITHOUT_DOCTOR, env=env, stdout=subprocess.PIPE)
    eventually(lambda: "[2/" in check.stderr.readline())
    check.send_signal(signal.SIGTERM)
    out, _ = check.communicate()
    assert check.returncode and "FAILED: it was interrupted" in out
    files = unpacked(tmp_path)
    assert sum(name.startswith("records/") for name in files) >= 2 and "report/index.html" in files
