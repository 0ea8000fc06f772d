"""A user's Python function as a variant."""

import json
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from testkit.commands import CASES, read_csv, records, spawn

from wbpr_bench.bench.process import supervisor
from wbpr_bench.bench.process.worker import WARMING_UP
from wbpr_bench.errors import UserCodeError, WrongAnswerError
from wbpr_bench.network import Bipartite, Network
from wbpr_bench.solvers.answer import known_answer
from wbpr_bench.solvers.user import results

GRAPH = CASES / "stranded-excess.max"  # Its value is 6.
STYLES = Path(__file__).with_name("styles")
FLOW = "def solve(tails, heads, capacities, source, sink):\n"
# It lists its stack 0.2 s after it is asked to, as a worker on a busy machine may.
SLOW_TO_LIST_ITS_STACK = f"""import signal, time
{FLOW}    if len(tails) <= 3: return 1
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGUSR1])
    while not signal.sigpending(): pass
    time.sleep(0.2)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGUSR1])
"""


def write(name, text):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(textwrap.dedent(text))


def race(cli, *variants, more=(), graph=GRAPH):
    options = [word for variant in variants for word in ("--variant", variant)]
    return cli("run", graph, *options, "--repeats", 1, *more)


def by_variant():
    return {record["variant"]: record for record in records()}


def test_what_crashes_or_lies_is_recorded_and_the_sweep_goes_on(cli):
    write(
        "bad.py",
        """\
        import ctypes, sys, types
        def inner():
            return 1 / 0
        def raises(tails, heads, capacities, source, sink):
            return inner()
        def crashes(tails, heads, capacities, source, sink):
            ctypes.string_at(0)
        def exits(tails, heads, capacities, source, sink):
            sys.exit(0)
        def lies(tails, heads, capacities, source, sink):
            return types.SimpleNamespace(value=6, flow=capacities)
        """,
    )
    write("syntax.py", "def solve(:\n")
    names = [f"bad.py:{name}" for name in ("raises", "crashes", "exits", "lies")]
    ended = race(cli, *names, "syntax.py", "cpu")
    found = {name: (r["status"], r["message"]) for name, r in by_variant().items()}
    assert ended.status == 1 and found["cpu"][0] == "ok"
    assert found[names[0]] == (
        "error",
        "ZeroDivisionError at bad.py:3 in inner: division by zero "
        "(on the toy problem that warms it up)",
    )
    assert "Segmentation fault at bad.py:7 in crashes" in found[names[1]][1]
    assert found[names[2]] == ("error", f"SystemExit at bad.py:9 in exits: 0 ({WARMING_UP})")
    assert found[names[3]][0] == "wrong"
    assert "SyntaxError" in found["syntax.py:solve"][1]
    frames = by_variant()[names[0]]["traceback"]
    assert frames.count('File "') == frames.count("bad.py") == 2 and "return inner()" in ended.err


@pytest.mark.slow
@pytest.mark.parametrize(
    "code, when",
    [
        (f"{FLOW}    while len(tails) > 3: pass\n    return 1", "within 1 s; it was at f.py:2 in"),
        (SLOW_TO_LIST_ITS_STACK, "within 1 s; it was at f.py:7 in"),
        (f"{FLOW}    while True: pass", "on the toy problem"),
        ("while True: pass", "while it was being imported; it was at f.py:1"),
    ],
)
def test_a_function_that_hangs_times_out_wherever_it_does(cli, monkeypatch, code, when):
    monkeypatch.setattr(supervisor, "_STEP_GRACE", 1)
    write("f.py", code)
    race(cli, "f.py", more=["--timeout", 1]).ok()
    (record,) = records()
    assert record["status"] == "timeout" and when in record["message"]


def test_only_the_solver_whose_code_was_edited_runs_again(cli):
    write("lib/deep.py", "VALUE = 6")
    write("helper.py", "def value():\n    from lib import deep\n    return deep.VALUE")
    write("a.py", f"import helper\n{FLOW}    return helper.value()")
    write("b.py", f"{FLOW}    return 6")
    assert "reused" not in race(cli, "a.py", "b.py", "cpu").ok().err
    write("unrelated.py", "")
    write("lib/deep.py", "VALUE = 7")
    lines = race(cli, "a.py", "b.py", "cpu").err.splitlines()
    outcomes = [line.partition(": ")[2] for line in lines if line.startswith("[")]
    assert outcomes[0].startswith("wrong") and all("reused" in each for each in outcomes[1:3])


@pytest.mark.slow
def test_a_module_that_is_imported_by_a_computed_name_counts_too(cli):
    write("part_6.py", "VALUE = 6")
    write("a.py", f"{FLOW}    return __import__('part_%d' % 6).VALUE")
    race(cli, "a.py").ok()
    assert "reused" in race(cli, "a.py").ok().err
    write("part_6.py", "VALUE = 7")
    assert race(cli, "a.py").status == 1


@pytest.mark.slow
def test_a_file_that_is_read_counts_and_one_that_is_written_does_not(cli):
    code = """
        import json, pathlib
        HERE = pathlib.Path(__file__).parent
        def solve(*problem):
            with open(HERE / "log.txt", "a") as log:
                log.write("solving")
            assert (HERE / "log.txt").read_text()
            return json.loads((HERE / "settings" / "value.json").read_text())
    """
    for folder, value in (("old", "6"), ("new", "7")):
        write(f"{folder}/a.py", code)
        write(f"{folder}/settings/value.json", value)
    race(cli, "old/a.py").ok()
    assert "reused" in race(cli, "old/a.py").ok().err
    assert race(cli, "new/a.py").status == 1
    write("old/settings/value.json", "8")
    assert race(cli, "old/a.py").status == 1


@pytest.mark.slow
def test_a_module_that_a_program_imports_counts_too(cli):
    write("part.py", "VALUE = 6")
    write("script.py", "import part; print(part.VALUE)")
    command = json.dumps([sys.executable, "-B", "script.py"])
    write("s.toml", f"[solvers.script]\ncommand = {command}\nvalue = '(.+)'")
    race(cli, "script", more=("--solvers", "s.toml")).ok()
    write("part.py", "VALUE = 7")
    assert race(cli, "script", more=("--solvers", "s.toml")).status == 1


@pytest.mark.slow
def test_values_that_python_takes_to_be_equal_are_different_cases(cli):
    write("a.py", "def solve(*problem, x):\n    return 6")
    assert "reused" not in race(cli, "a.py", more=("--param", "x=1,1.0,true")).ok().err
    assert len(records()) == 3


@pytest.mark.slow
def test_solve_names_the_line_of_a_crash_and_the_toy_problem(tmp_path):
    (tmp_path / "f.py").write_text(
        "import ctypes\ndef crash(*problem): ctypes.string_at(0)\ndef half(*problem): return 0.5\n"
    )
    crash, half = (
        spawn(tmp_path, "solve", GRAPH, f"--variant=f.py:{f}") for f in ("crash", "half")
    )
    assert crash.status and 'f.py", line 2 in crash' in crash.err
    assert "on the toy problem" in half.refusal(1)


@pytest.mark.slow
def test_networkx_joins_in_a_few_lines_and_its_version_is_recorded(cli):
    import networkx

    write(
        "theirs/__init__.py",
        """\
        import networkx as nx
        def match(left, right):
            graph = nx.Graph(zip(left.tolist(), (-1 - right).tolist()))
            return len(nx.bipartite.hopcroft_karp_matching(graph, set(left.tolist()))) // 2
        """,
    )
    race(cli, "theirs:match", more=[GRAPH], graph="bipartite-even-small").ok()
    assert sorted(record["status"] for record in records()) == ["ok", "skipped"]
    assert records()[0]["versions"]["networkx"] == networkx.__version__


@pytest.mark.slow
def test_two_versions_share_a_table_and_each_has_its_commit(cli, no_pictures):
    def git(*words):
        identity = ["-c", "user.name=test", "-c", "user.email=test@localhost"]
        return subprocess.check_output(["git", *identity, *words], text=True).strip()

    write("old/f.py", f"{FLOW}    return 6")
    write("new/f.py", f"{FLOW}    return 6")
    git("init", "-q"), git("add", "."), git("commit", "-qm", "Both")
    write("new/f.py", f"{FLOW}    capacities[:] = 0  # These are its own.\n    return 6")
    race(cli, "old/f.py").ok(), race(cli, "new/f.py").ok(), cli("report").ok()
    commits = {row["variant"]: row["commit"] for row in read_csv("results/report/runs.csv")}
    head = git("rev-parse", "HEAD")
    assert commits == {"f.py:solve (old/f.py)": head, "f.py:solve (new/f.py)": f"{head}-dirty"}
    assert len(read_csv("results/report/fastest.csv")) == 1


def test_solve_takes_a_function_and_keeps_its_printing_out_of_the_answer(tmp_path):
    (tmp_path / "f.py").write_text(
        "import ctypes, wbpr_bench\n"
        "def solve(tails, heads, capacities, source, sink, *, share, label='x', fast=False):\n"
        "    ctypes.CDLL(None).puts(b'from C')\n"
        "    print('working', repr(share), repr(label), fast)\n"
        "    return wbpr_bench.max_flow(tails, heads, capacities, source, sink)\n"
    )
    command = ["solve", GRAPH, "--variant", "f.py:solve", "--json", "--flow", "flow.csv"]
    given = ["--param=share=1e-3", "--param=label=7", "--param=fast=true"]
    ended = spawn(tmp_path, *command, *given)
    assert ended.value == "6" and "working 0.001 '7' True" in ended.err
    assert read_csv(tmp_path / "flow.csv")
    assert "no default for share" in spawn(tmp_path, *command).refusal()


@pytest.mark.slow
@pytest.mark.parametrize(
    "word, message",
    [
        ("absent.py", "absent.py: there is no such file"),
        ("f.py:absent", "there is no function absent"),
        ("f.py:three", "must take (tails, heads, capacities, source, sink) or (left, right)"),
        ("absent.module:solve", "there is no module absent"),
    ],
)
def test_a_function_that_cannot_be_used_is_refused(cli, word, message):
    write("f.py", "def three(a, b, c): pass")
    assert message in race(cli, word).refusal()


@pytest.mark.slow
def test_a_function_launches_its_own_kernels_on_both_devices(cli, mocked):
    for name in ("own_layout.py", "own_layout.cu"):
        shutil.copy(STYLES / name, name)
    more = ["--device", "sim", "--param", "block=32,64"]
    assert "does on the host is not counted" in race(cli, "own_layout.py", more=more).ok().out
    for record in records():
        (sample,) = record["samples"]
        assert (record["device"], record["value"], record["proof"]) == ("sim", "6", "certificate")
        assert sample["model_cycles"] > sample["layout_cycles"] > 0 < sample["steps"]
    timed = mocked("solve", GRAPH, "--variant", "own_layout.py", "--json").facts
    assert (timed["value"], timed["device"]) == (6, "cuda") and timed["kernel_ms"] > 0
    kernels = Path("own_layout.cu")
    kernels.write_text(kernels.read_text().replace("i >= arcs", "i > arcs"))
    ended = race(cli, "own_layout.py", more=more)
    assert ended.status == 1 and "of `argument 1`" in ended.err and "own_layout.cu:" in ended.err


@pytest.mark.slow
@pytest.mark.parametrize(
    "call, message",
    [
        ("'absent'", "has no kernel absent"),
        ("'build', array", "takes 3 arguments, not 1"),
        ("'build', capacities, array, 1", "cannot be ndarray; upload it first"),
        ("'build', array, array, 2**40", "has 32 bits"),
        ("'build', array, array, 0.5", "cannot be float"),
        ("'build', array, array, 1, blocks=0", "needs at least one block"),
    ],
)
def test_a_mistaken_launch_is_explained(tmp_path, call, message):
    (tmp_path / "f.py").write_text(
        "def solve(tails, heads, capacities, source, sink, device):\n"
        "    array = device.upload(capacities)\n"
        f"    device.load({json.dumps(str(STYLES / 'own_layout.cu'))}, BLOCK=64).launch({call})\n"
    )
    ended = spawn(tmp_path, "solve", GRAPH, "--variant", "f.py", "--device", "sim")
    assert ended.status == 1 and "at f.py:3 in solve" in ended.err and message in ended.err


def test_a_result_is_read_exactly_or_refused():
    for result in (
        6,
        6.0,
        np.int32(6),
        np.array(6),
        SimpleNamespace(value=6),
        SimpleNamespace(size=6),
    ):
        assert type(results.value_of(result)) is int and results.value_of(result) == 6
    for result in (None, "6", (6, []), np.arange(6), {"value": 6}):
        with pytest.raises(UserCodeError):
            results.value_of(result)
    for result in (6.5, float("nan"), float("inf"), 1j):
        with pytest.raises(WrongAnswerError):
            results.value_of(result)
    network = Network(2, np.array([0, 0]), np.array([1, 1]), np.array([3, 4]), 0, 1)
    assert results.checked_flow([3.0, 4], network).tolist() == [3, 4]
    for flow in ([3], [3, 3.5], [[3, 4]], {0: 3}, ["3", "4"], [2**64, 0], [np.nan, 0]):
        with pytest.raises(WrongAnswerError):
            results.checked_flow(flow, network)
    graph = Bipartite(1, 1, np.array([0]), np.array([0]))
    assert results.checked_pairs([], graph).shape == (0, 2)
    assert results.checked_pairs([[2**32, 0]], graph).tolist() == [[1, 0]]  # It is not vertex 0.
    for pairs in ({(0, 0)}, {0: 0}):
        assert results.checked_pairs(pairs, graph).tolist() == [[0, 0]]


@pytest.mark.parametrize(
    "pairs, fault",
    [([(0, 0)], "not a maximum"), ([(0, 0), (1, 0)], "more than one"), ([(1, 1)], "not an edge")],
)
def test_a_wrong_matching_is_told_what_is_wrong(pairs, fault):
    graph = Bipartite(2, 2, np.array([0, 0, 1], np.int32), np.array([0, 1, 0], np.int32))
    with pytest.raises(WrongAnswerError, match=fault):
        known_answer(graph, len(pairs), np.array(pairs)).certify()
