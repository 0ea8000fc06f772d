import json
import os
import signal
import sys
from pathlib import Path

import pytest
from testkit.commands import CASES, alive, eventually, read_csv, records, script_solver, slow_except

SIX = CASES / "stranded-excess.max"
OWN = ("run", SIX, "--solvers", "solvers.toml", "--repeats", 1)


def variants(*names):
    return [word for name in names for word in ("--variant", name)]


def test_a_record_holds_samples_machine_versions_and_seeds(cli):
    Path("s.toml").write_text(
        "graphs = [{name = 'g', family = 'genrmf', seed = 9, parameters = {a = 3}}]"
    )
    cli(
        "run",
        "--suite",
        "s.toml",
        *variants("cpu", "adaptive"),
        "--device",
        "sim",
        "--launch",
        "2x64",
        "--repeats",
        3,
    ).ok()
    kernel, host = records()
    assert (host["format"], host["status"], host["graph"]["seed"]) == (1, "ok", 9)
    assert host["value"] == kernel["value"] and host["peak_host_bytes"] > 10**6
    assert host["machine"]["cores"] == os.cpu_count() and "numpy" in host["versions"]
    assert [set(sample["phases"]) for sample in host["samples"]] == [{"flow_recovery"}] * 3
    assert (kernel["launch"], len(kernel["warp_work"]), kernel["device_bytes"] > 0) == (
        "2x64",
        4,
        True,
    )
    assert [sample["kernel_ms"] for sample in kernel["samples"]] == [None] * 3


def test_every_kind_of_failure_is_recorded_and_the_sweep_goes_on(cli, gated):
    script_solver(".", "liar", "print('flow 7')")
    script_solver(".", "mute", "print('hello')")
    script_solver(".", "crash", "import os; os.kill(os.getppid(), 11)")
    script_solver(".", "hog", "import os; os.kill(os.getppid(), 9)")
    script_solver(".", "absent", "", command=["./absent"])
    script_solver(".", "honest", "print('flow 6.0 in 250 us')", time=r"in (\d+)", time_unit="us")
    names = ["liar", "mute", "crash", "hog", "absent", "honest"]
    assert cli(*OWN, *variants(*names)).status == 1
    cli(*OWN, *variants("gated"), "--timeout", 1).ok()
    found = {record["variant"]: record for record in records()}
    assert [found[name]["status"] for name in [*names, "gated"]] == [
        "wrong",
        "error",
        "error",
        "oom",
        "skipped",
        "ok",
        "timeout",
    ]
    assert found["honest"]["samples"][0]["solve_ms"] == 0.25
    eventually(lambda: not any(alive(pid) for run in gated() for pid in run[:2]))
    cli("report").ok()
    assert len(read_csv("results/report/runs.csv")) == 7


@pytest.mark.usefixtures("no_workers")
def test_a_peer_that_cannot_hold_the_graph_is_skipped_with_the_reason(cli):
    assert (
        "skipped: scipy holds 31 bits"
        in cli("run", CASES / "past-int32.max", *variants("scipy")).ok().err
    )


@pytest.mark.usefixtures("no_workers")
def test_a_record_is_reused_only_if_everything_matches(cli, monkeypatch):
    Path("g").write_bytes(SIX.read_bytes())

    def reused(*options):
        return "reused" in cli("run", "g", *variants("cpu"), "--repeats", 1, *options).ok().err

    assert [reused(), reused(), reused("--force"), reused("--threads", 5)] == [
        False,
        True,
        False,
        False,
    ]
    Path("g").write_text(SIX.read_text().replace("a 1 4 7", "a 1 4 5"))
    assert not reused()
    for path in Path("results/records").glob("*.json"):
        path.write_text(json.dumps(json.loads(path.read_text()) | {"code": "other"}))
    assert not reused()
    monkeypatch.setattr("wbpr_bench.bench.case.this_machine", lambda: {"cpu": "other"})
    assert [reused(), reused()] == [False, True]
    for path in Path("results/records").glob("*.json"):
        path.write_text(path.read_text()[:100])
    assert not reused()


@pytest.mark.parametrize("stop", slow_except([signal.SIGINT], [signal.SIGINT, signal.SIGKILL]))
@pytest.mark.usefixtures("no_workers")
def test_a_stopped_sweep_leaves_no_orphan_and_resumes(cli, gated, background, stop):
    command = (*OWN, *variants("cpu", "gated", "adaptive"))
    sweep = background(*command, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
    (run,) = eventually(gated)
    sweep.send_signal(stop)
    assert "Traceback" not in sweep.communicate()[1]
    assert sweep.returncode == {signal.SIGINT: 130, signal.SIGKILL: -9}[stop]
    eventually(lambda: not alive(run[0]) and not alive(run[1]))
    (first,) = records()
    Path("go").touch()
    assert cli(*command).ok().err.count("reused") == 1
    assert first in records()
    assert [(r["variant"], r["status"]) for r in records()] == [
        ("adaptive", "ok"),
        ("cpu", "ok"),
        ("gated", "ok"),
    ]


ESCAPES = {
    "its own group": ["timeout", "600", sys.executable, "gated.py"],
    "a daemon": ["sh", "-c", f'setsid -f "{sys.executable}" gated.py; sleep 600'],
}


@pytest.mark.parametrize("escape", slow_except(["a daemon"], ESCAPES))
@pytest.mark.parametrize("end", slow_except(["kill"], ["timeout", "kill"]))
def test_no_process_of_a_program_outlives_its_case(gated, background, tmp_path, escape, end):
    script_solver(tmp_path, "escaping", "", command=ESCAPES[escape])
    sweep = background(*OWN, *variants("escaping"), "--timeout", 2 if end == "timeout" else 600)
    (run,) = eventually(gated)
    if end == "kill":
        sweep.kill()
        eventually(lambda: not alive(run[0]))
    else:
        assert "timeout: no answer within 2 s" in sweep.communicate()[1] and not alive(run[0])


def test_what_a_finished_program_left_running_is_ended(cli, gated):
    start = f'setsid -f "{sys.executable}" gated.py >/dev/null 2>&1'
    wait = "while ! [ -s started ]; do sleep 0.1; done"
    script_solver(".", "leaving", "", command=["sh", "-c", f"{start}; {wait}; echo flow 6"])
    cli(*OWN, *variants("leaving")).ok()
    assert gated() and not any(alive(run[0]) for run in gated())


@pytest.mark.slow
def test_sweeps_in_different_folders_share_the_host_lock(gated, background, tmp_path):
    first = background(*OWN, *variants("gated"))
    eventually(gated)
    second = background(*OWN, *variants("gated"), "--results-dir", "other")
    assert second.stderr.readline().startswith("expecting")
    assert "waiting for another" in second.stderr.readline() and len(gated()) == 1
    (tmp_path / "go").touch()
    assert [first.wait(), second.wait()] == [0, 0]


@pytest.mark.slow
def test_two_sweeps_share_a_folder_and_run_each_case_once(gated, background, tmp_path):
    sweeps = [background(*OWN, *variants("gated", "cpu")) for _ in range(2)]
    eventually(gated)
    (tmp_path / "go").touch()
    logs = "".join(sweep.communicate()[1] for sweep in sweeps)
    assert [sweep.returncode for sweep in sweeps] == [0, 0]
    assert logs.count("reused") == len(records(tmp_path)) == 2


@pytest.mark.usefixtures("no_workers")
def test_a_bad_graph_does_not_stop_the_others(cli):
    ended = cli("run", CASES / "negative-capacity.max", SIX, *variants("cpu"))
    assert ended.status == 2 and "line 5" in ended.err
    assert [record["value"] for record in records()] == ["6"]


@pytest.mark.usefixtures("no_workers")
def test_arguments_reach_a_program_as_they_are(cli):
    word = "$(touch pwned); {other} *"
    code = f"import sys; assert sys.argv[1:] == [{word!r}, '1', '5']"
    code += "; assert 'p max 5 8' in sys.stdin.read(); print('flow 6')"
    script_solver(".", "own", code, command=[sys.executable, "own.py", word, "{source}", "{sink}"])
    cli(*OWN, *variants("own")).ok()
    assert records()[0]["status"] == "ok" and not Path("pwned").exists()


@pytest.mark.parametrize(
    "name, keys, cause",
    [
        ("cpu", {}, "built-in"),
        ("x", {"value": "("}, "regular expression"),
        ("x", {"value": "a"}, "one group"),
        ("x", {"command": "a b"}, "a list"),
        ("x", {"colour": "red"}, "unknown key"),
    ],
)
def test_a_faulty_solver_table_is_refused(cli, name, keys, cause):
    script_solver(".", name, "", **keys)
    assert cause in cli(*OWN).refusal()


@pytest.mark.usefixtures("no_workers")
def test_noise_earns_a_warning_with_a_remedy(cli):
    code = (
        "import os; open('n', 'a').write('x'); print('flow 6 in', 10 * 2 ** os.path.getsize('n'))"
    )
    script_solver(".", "noisy", code, time=r"in (\d+)", time_unit="ms")
    assert "--repeats" in cli(*OWN, *variants("noisy"), "--repeats", 3).ok().err
    # The first solve was the warm-up.
    assert [sample["solve_ms"] for sample in records()[0]["samples"]] == [40, 80, 160]


@pytest.mark.usefixtures("no_workers")
def test_a_record_of_a_later_format_is_kept_and_named(cli):
    cli("run", SIX, *variants("cpu"), "--repeats", 1).ok()
    Path("results/records/later.json").write_text(json.dumps({"format": 99}))
    assert "needs a newer wbpr-bench" in cli("report").ok().err
    assert Path("results/records/later.json").exists()


@pytest.mark.slow
def test_each_repeat_has_a_process_of_its_own_and_the_variants_alternate(cli):
    for name in "ab":
        code = f"import os; print({name!r}, os.getppid(), file=open('log', 'a')); print('flow 6')"
        script_solver(".", name, code)
    cli(*OWN, *variants("a", "b"), "--repeats", 3).ok()
    turns = dict.fromkeys(Path("log").read_text().splitlines())
    assert "".join(turn[0] for turn in turns) == "abbaab"


def test_a_case_sees_the_same_tuning_whatever_the_caller_sets(cli, monkeypatch):
    code = "import json, os; json.dump(dict(os.environ), open('env', 'w')); print('flow 6')"
    script_solver(".", "own", code)

    def seen():
        cli(*OWN, *variants("own"), "--threads", 3, "--force").ok()
        return json.loads(Path("env").read_text()) | {"TMPDIR": ""}

    plain = seen()
    nanny = ("MALLOC_TRIM_THRESHOLD_", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "PYTHONHASHSEED")
    for name in (*nanny, "MALLOC_ARENA_MAX", "OPENBLAS_NUM_THREADS", "CUDA_LAUNCH_BLOCKING"):
        monkeypatch.setenv(name, "7")
    assert seen() == plain and plain["OMP_NUM_THREADS"] == "3" and "PATH" in plain
    assert (
        "hugetlb=1" in plain["GLIBC_TUNABLES"]
        and plain["GLIBC_TUNABLES"] in records()[0]["allocator"]
    )


@pytest.mark.slow
@pytest.mark.usefixtures("no_workers")
def test_a_file_that_changes_during_its_sweep_is_not_mixed_with_its_old_self(cli):
    for name in ("g", "h"):
        Path(name).write_bytes(SIX.read_bytes())
    code = "import pathlib; g = pathlib.Path('g')\n"
    code += "g.write_text(g.read_text().replace('a 1 4 7', 'a 1 4 5')); print('flow 6')"
    script_solver(".", "editor", code)
    # With so large a budget, h's first solve comes before g's repeat on a machine of any speed.
    ended = cli("run", "g", "h", *OWN[2:], *variants("editor"), "--repeats", 2, "--budget", "10d")
    assert ended.status == 2 and "g changed during the sweep" in ended.err
    assert [(r["status"], len(r["samples"])) for r in records()] == [("ok", 1), ("ok", 2)]


@pytest.mark.slow
@pytest.mark.usefixtures("no_workers")
def test_repeated_launches_and_threads_give_a_case_each_and_a_figure(cli):
    settings = ("--launch", "1x32", "--launch", "2x32", "--threads", 1, "--threads", 2)
    cli("run", SIX, *variants("adaptive", "cpu"), "--device", "sim", "--repeats", 1, *settings).ok()
    assert sorted((r["launch"] or "", r["threads"]) for r in records()) == [
        (launch, threads) for launch in ("", "1x32", "2x32") for threads in (1, 2)
    ]
    cli("report").ok()
    assert {path.name for path in Path("results/report").glob("by-*.png")} == {
        "by-launch.png",
        "by-threads.png",
    }
