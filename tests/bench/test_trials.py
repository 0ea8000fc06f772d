"""`new`, and `doctor --variant`, which tests what a user has made of it."""

import json
import shlex
from pathlib import Path

import numpy as np
import pytest
from testkit.commands import spawn
from testkit.graphs import reference

from wbpr_bench.bench.selftest import problems, shrinking, trials
from wbpr_bench.formats.reading import read_graph
from wbpr_bench.formats.writing import write_problem
from wbpr_bench.network import fingerprint


def edit(file, old, new):
    text = Path(file).read_text()
    assert text.count(old) == 1
    Path(file).write_text(text.replace(old, new))


def failure(cli, variant):
    """What `doctor` found, having checked that its command repeats that very fault."""
    ended = cli("doctor", "--full", "--variant", variant, "--device", "sim", "--json")
    found = json.loads(ended.out)
    assert (ended.status, found["ok"]) == (1, False)
    (fault,), (saved,) = found["tests"].values(), found["failures"].values()
    again = spawn(".", *shlex.split(saved["command"])[1:])
    assert again.status != 0
    return fault, read_graph(Path(saved["file"])), again, found


def test_a_saved_problem_is_read_back_as_it_was_tried(tmp_path):
    tried = [*(p for _, p in problems.awkward()), *map(problems.random_problem, range(20))]
    for problem in tried:
        write_problem(tmp_path / "g", numbered := shrinking.as_read(problem))
        assert fingerprint(read_graph(tmp_path / "g")) == fingerprint(numbered)
        assert reference(numbered) == reference(problem)


def test_new_never_overwrites(cli):
    assert "--variant 'my folder/2 fast.cu'" in cli("new", "my folder/2 fast.cu").ok().out
    assert "SOLVER(_2_fast," in Path("my folder/2 fast.cu").read_text()
    assert "exists already" in cli("new", "my folder/2 fast.cu").refusal()
    assert "must end in .cu" in cli("new", "mine.txt").refusal()


def test_a_fault_in_a_function_is_reduced_to_its_cause(cli):
    cli("new", "mine.py").ok()
    assert cli("doctor", "--variant", "mine.py", "--json").facts["tests"] == {
        "mine.py:solve": "ok (host)"
    }
    edit("mine.py", "residual += [capacity, 0]", "residual += [capacity % 2**32, 0]")
    fault, network, again, _ = failure(cli, "mine.py")
    assert fault.removeprefix("FAILED: ") in again.err
    assert len(network.tails) == 1 and np.log2(network.capacities[0]) < 33


@pytest.mark.slow
@pytest.mark.parametrize("file", ["mine.cu", "mine.py"])
def test_what_new_writes_passes_the_full_test(cli, file):
    cli("new", file).ok()
    found = cli("doctor", "--full", "--variant", file, "--json").facts
    (passed,) = found["passed"].values()
    assert found["ok"] and len(passed) == 3 and not found["failures"]
    assert ("mine_discharge_64" in found["kernels"]) == (file == "mine.cu")


@pytest.mark.slow
def test_a_race_is_found_and_its_schedule_repeats_it(cli):
    """An excess is raised without an atomic, so one of two pushes to a vertex can be lost."""
    cli("new", "mine.cu").ok()
    push = """{
        const u32 a = ~u32(lowest), v = layout.heads()[a];
        if (args.height[u] <= lowest >> 32) {
          push_or_relabel(layout, u, lowest);
        } else {
          const i64 amount = min(args.excess[u], i64(*layout.residual(a)));
          atomic_add(layout.residual(a), -typename Layout::Residual(amount));
          atomic_add(layout.reverse_residual(u, layout.arc(a)), typename Layout::Residual(amount));
          atomic_add(&args.excess[u], -amount);
          args.excess[v] += amount;
        }
    }"""
    edit("mine.cu", "push_or_relabel(layout, u, lowest);", push)
    fault, network, again, found = failure(cli, "mine.cu")
    assert fault.removeprefix("FAILED: ") in again.err and shrinking.size(network) <= 12
    assert found["kernels"]["mine_discharge_32"] != "ok"


@pytest.mark.slow
def test_a_crash_is_reduced_too(cli):
    Path("f.py").write_text(
        "import os, wbpr_bench\n"
        "def solve(tails, heads, capacities, source, sink):\n"
        "    if (tails == heads).any(): os.abort()\n"
        "    return wbpr_bench.max_flow(tails, heads, capacities, source, sink)\n"
    )
    fault, network, *_ = failure(cli, "f.py")
    assert "Aborted at f.py:3" in fault and network.tails.tolist() == network.heads.tolist()


@pytest.mark.slow
def test_a_hang_and_a_file_that_does_not_compile_fail(cli, monkeypatch):
    monkeypatch.setattr(trials, "SOLVE_SECONDS", 1)
    Path("f.py").write_text("def solve(left, right):\n    while True: pass")
    Path("k.cu").write_text("nonsense\nSOLVER(k, Bcsr, preflow, discharge)")
    found = json.loads(cli("doctor", "--variant", "f.py", "--variant", "k.cu", "--json").out)
    assert "it was at f.py:2" in found["tests"]["f.py:solve"] and "k.cu:1:" in found["tests"]["k"]
    assert list(found["failures"]) == ["f.py:solve"]


@pytest.mark.slow
def test_a_failure_that_needs_earlier_solves_is_said_to(cli):
    Path("stale.py").write_text(
        "import wbpr_bench\n"
        "SEEN = {}\n"
        "def solve(*problem):\n"
        "    return SEEN.setdefault(len(problem[0]), wbpr_bench.max_flow(*problem).value)\n"
    )
    ended = cli("doctor", "--full", "--variant", "stale.py")
    assert ended.status == 1 and "did not fail in a new process" in ended.out


@pytest.mark.slow
def test_a_shared_array_that_is_too_short_for_a_gpus_blocks_is_found(cli):
    cli("new", "mine.cu").ok()
    shared = "__shared__ volatile u32 seen[512]; if (active) seen[threadIdx.x] = u;"
    edit("mine.cu", "u64 lowest = arc_key", f"{shared} u64 lowest = arc_key")
    fault, *_ = failure(cli, "mine.cu")
    assert "out of bounds" in fault
