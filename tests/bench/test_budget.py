import re
import signal
from pathlib import Path
from types import SimpleNamespace

import pytest
from filelock import FileLock
from testkit.commands import CASES, read_csv, records, script_solver
from testkit.records import record

from wbpr_bench.bench import turn
from wbpr_bench.bench.process.locks import HostLocks
from wbpr_bench.bench.request import Request
from wbpr_bench.bench.schedule import Schedule
from wbpr_bench.bench.sweep import Sweep
from wbpr_bench.cli.options import duration
from wbpr_bench.solvers.registry import find

SIX = CASES / "stranded-excess.max"


@pytest.fixture
def turns_allowed(monkeypatch):
    """Makes a budget run out after a number of turns, however fast the machine is."""
    left, observe = [0], Schedule.observe

    def count(*arguments, **options):
        left[0] -= 1
        observe(*arguments, **options)

    monkeypatch.setattr(Schedule, "observe", count)
    monkeypatch.setattr(
        Schedule, "left", lambda self, grace=0: 1e4 if left[0] or not self.budget else grace
    )
    return lambda turns: left.__setitem__(0, turns)


def samples():
    return {r["variant"]: len(r["samples"]) for r in records() if r["status"] == "ok"}


@pytest.mark.usefixtures("no_workers")
def test_a_later_run_carries_on_from_the_samples_that_were_taken(cli, turns_allowed, no_pictures):
    command = ("run", SIX, "--variant", "cpu", "--variant", "scipy", "--repeats", 2)
    turns_allowed(1)
    log = cli(*command, "--budget", "1m").ok().err
    assert "expecting to need about" in log and "from 1 of 2 repeats" in log
    assert "scipy on host: skipped: it did not fit in the budget" in log
    (first,) = [r["samples"] for r in records() if r["samples"]]
    cli("report").ok()
    rows = read_csv("results/report/runs.csv")
    assert sorted((row["variant"], row["status"]) for row in rows) == [
        ("cpu", "ok"),
        ("scipy", "skipped"),
    ]

    turns_allowed(1)
    cli(*command, "--budget", "2m").ok()
    assert samples() == {"cpu": 1, "scipy": 1}
    turns_allowed(0)
    assert "skipped" not in cli(*command, "--budget", "1s", "--force").ok().err
    turns_allowed(2)
    cli(*command).ok()
    assert samples() == {"cpu": 2, "scipy": 2} and records()[0]["samples"][:1] == first
    cli("report").ok()
    assert [row["status"] for row in read_csv("results/report/runs.csv")] == ["ok"] * 4


def reported(cli):
    cli("report").ok()
    return [(row["status"], row["solve_ms"]) for row in read_csv("results/report/runs.csv")]


@pytest.mark.usefixtures("no_workers", "no_pictures")
@pytest.mark.parametrize(
    "change, turns",
    [
        (("--repeats", 5), 0),
        (("--repeats", 5), 2),
        (("--repeats", 3, "--force"), 2),
        (("--repeats", 3, "--force", "--timeout", 99), 1),
        (("--repeats", 5, "--force"), 3),
    ],
    ids=str,
)
def test_a_run_that_ends_early_hides_no_finished_record(cli, turns_allowed, change, turns):
    command = ("run", SIX, "--variant", "cpu")
    assert "--force" not in cli(*command, "--repeats", 3).ok().out
    finished = reported(cli)
    turns_allowed(turns)
    cli(*command, *change, "--budget", "1m").ok()
    assert reported(cli) == finished and len(finished) == 3
    assert "add --force" in cli(*command, "--repeats", 3).ok().out
    cli(*command, *change).ok()
    assert len(now := reported(cli)) == change[1] and now != finished


@pytest.mark.usefixtures("no_workers", "no_pictures")
def test_an_interrupted_forced_run_keeps_the_finished_record(cli, monkeypatch):
    command = ("run", SIX, "--variant", "cpu", "--repeats", 3)
    cli(*command).ok()
    finished, end_turn = records(), Sweep.end_turn

    def end_and_interrupt(*arguments):
        end_turn(*arguments)
        raise KeyboardInterrupt

    monkeypatch.setattr(Sweep, "end_turn", end_and_interrupt)
    assert cli(*command, "--force").status == 130 and records() == finished


@pytest.mark.parametrize("repeats_done", [0, 1])
@pytest.mark.usefixtures("no_workers")
def test_a_forced_run_that_times_out_keeps_the_answer_and_says_so(cli, monkeypatch, repeats_done):
    command = ("run", SIX, "--variant", "cpu", "--repeats", 3)
    cli(*command).ok()
    finished, turns, supervise = records(), iter(range(3)), turn.supervise
    late = [{"status": "timeout", "message": "no answer"}]
    monkeypatch.setattr(
        turn, "supervise", lambda *given: supervise(*given) if next(turns) < repeats_done else late
    )
    assert "is kept" in cli(*command, "--force").ok().err and records() == finished


@pytest.mark.usefixtures("no_workers")
def test_a_forced_run_with_no_time_says_that_it_did_not_run(cli, turns_allowed):
    command = ("run", SIX, "--variant", "cpu", "--repeats", 1)
    cli(*command).ok()
    turns_allowed(0)
    ended = cli(*command, "--force", "--budget", "1m").ok()
    assert "no time to run it again" in ended.err and "--force" not in ended.out


@pytest.mark.usefixtures("no_workers", "no_pictures")
def test_a_skip_under_one_protocol_hides_no_time_of_the_host(cli, turns_allowed):
    command = ("run", SIX, "--variant", "cpu", "--repeats", 1)
    cli(*command).ok()
    cli(*command, "--protocol", "paper", "--budget", "1m").ok()
    cli("report").ok()
    assert [row["winner"] for row in read_csv("results/report/fastest.csv")] == ["cpu"]


@pytest.mark.usefixtures("no_workers")
def test_no_graph_is_generated_before_a_cheaper_case_has_run(cli, turns_allowed):
    large = "{ family = 'road', parameters = { side = 5000 } }"
    Path("s.toml").write_text(f"graphs = [{large}, 'road-small', {{ file = '{SIX}' }}]")
    turns_allowed(2)
    log = cli("run", "--suite", "s.toml", "--variant", "cpu", "--repeats", 1, "--budget", "1h").err
    assert re.findall(r"\] (\S+) cpu on host: \d", log) == ["stranded-excess.max", "road-small"]
    assert "road: skipped" in log and len(list(Path("datasets/cache").glob("*.arrays"))) == 2


@pytest.mark.usefixtures("no_workers")
def test_a_case_that_another_sweep_holds_is_waited_for_only_within_the_budget(cli):
    command = ("run", SIX, "--variant", "cpu", "--repeats", 1)
    cli(*command).ok()
    finished = records()
    (path,) = Path("results/records").glob("*.json")
    with FileLock(path.parent / ".locks" / finished[0]["key"]):
        log = cli(*command, "--force", "--budget", "0.5s").ok().err
    assert "waiting for another sweep that is running stranded-excess.max cpu" in log
    assert records() == finished


def test_a_busy_host_is_waited_for_only_within_the_budget(cli):
    with HostLocks().for_case(record("cpu", [1])):
        log = cli("run", SIX, "--variant", "cpu", "--budget", "0.3s").ok().err
    assert "waiting for another wbpr-bench process on this machine" in log and "skipped" in log


def test_a_solve_that_outlasts_the_budget_is_stopped_and_skipped(cli, gated):
    cli("run", SIX, "--solvers", "solvers.toml", "--variant", "gated", "--budget", "2s").ok()
    (stored,) = records()
    assert stored["status"] == "skipped" and "--budget" in stored["message"]


@pytest.mark.slow
def test_a_load_that_outlasts_the_budget_is_stopped(cli, monkeypatch):
    monkeypatch.setattr("wbpr_bench.datasets.library.Library.load", lambda *_, **__: signal.pause())
    log = cli("run", SIX, "--variant", "cpu", "--budget", "1s").ok().err
    assert "stranded-excess.max: skipped: it did not fit in the budget" in log


def test_a_graph_that_cannot_fit_is_not_even_fetched(cli, tmp_path):
    ended = cli("run", "R10", "--variant", "cpu", "--budget", "5s", "--mirror", tmp_path / "none")
    assert "the budget is 5 s" in ended.ok().err and "com-orkut: skipped" in ended.err


@pytest.mark.slow
def test_a_timeout_in_a_later_repeat_keeps_the_earlier_samples(cli, no_pictures):
    code = "import os, time; open('n', 'a').write('x')\n"
    code += "time.sleep(600 * (os.path.getsize('n') == 3)); print('flow 6')"
    script_solver(".", "tiring", code)
    command = ("run", SIX, "--solvers", "solvers.toml", "--variant", "tiring", "--repeats", 2)
    assert "(repeat 2: no answer within 2 s)" in cli(*command, "--timeout", 2).ok().err
    assert "reused" in cli(*command, "--timeout", 2).ok().err
    cli("report").ok()
    assert [row["status"] for row in read_csv("results/report/runs.csv")] == ["ok", "timeout"]
    cli(*command, "--timeout", 60).ok()
    assert sorted(len(r["samples"]) for r in records()) == [1, 2]


def test_a_timeout_in_the_solve_for_warp_clocks_keeps_the_samples(monkeypatch):
    timed = record("tc-rcsr", [1, 2, 3], repeats=3)
    late = [{"status": "timeout", "message": "no answer"}]
    monkeypatch.setattr(turn, "supervise", lambda *_: late)
    monkeypatch.setattr(turn.cuda, "has_context", lambda: False)  # The record's GPU is made up.
    ended = turn.take_turn(Request(find("tc-rcsr")), timed, SimpleNamespace(), lambda: True, print)
    assert (timed.turns_left, ended.turns_left) == (1, 0)
    assert (ended.status, ended.samples) == ("ok", timed.samples) and "clocks" in ended.message


def test_an_oom_is_tried_again(cli):
    code = "import os; os.path.exists('freed') or os.kill(os.getppid(), 9); print('flow 6')"
    script_solver(".", "hog", code)
    command = ("run", SIX, "--solvers", "solvers.toml", "--variant", "hog", "--repeats", 1)
    assert "oom" in cli(*command).ok().err
    Path("freed").touch()
    cli(*command).ok()
    assert [r["status"] for r in records()] == ["ok"]


def test_durations(cli):
    texts = ("90s", "90", "30m", "8h", "1.5H", "1h30m", "2d")
    assert list(map(duration, texts)) == [90, 90, 1800, 28800, 5400, 5400, 172800]
    for text in ("", "0s", "-1m", "h", "2 weeks", "nan", "1e9", "30m1h"):
        assert "is not a duration such as 90s" in cli("run", "--budget", text).refusal()
