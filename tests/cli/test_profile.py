import shlex
from pathlib import Path

import pytest
from testkit.commands import CASES

GRAPH = CASES / "stranded-excess.max"
# Both loops load as often, from the same array. In the second, each lane has a sector to itself.
PLANTED = """\
    u32 sum = 0;
    for (u32 i = 0; i < 32; ++i) sum += load_coherent(table(args) + i * 32 + lane());
    for (u32 i = 0; i < 32; ++i) sum += load_coherent(table(args) + lane() * 32 + i);
    if (sum) rounds.mark();
"""


@pytest.fixture
def planted(cli):
    """Writes mine.cu, and returns the names of its two planted lines."""
    cli("new", "mine.cu").ok()
    text = Path("mine.cu").read_text().replace("    if (worked)", f"{PLANTED}    if (worked)")
    text = text.replace("// In each round", "SCRATCH(u32, table, 1024)\n// In each round")
    Path("mine.cu").write_text(text)
    lines = enumerate(text.splitlines(), 1)
    return [f"mine.cu:{number}" for number, line in lines if "load_coherent" in line]


def test_an_uncoalesced_load_is_at_the_top_and_the_lines_add_up(cli, planted):
    options = (GRAPH, "--variant", "mine.cu", "--device", "sim", "--launch", "2x256")
    found, counts = (cli(command, *options, "--json").facts for command in ("profile", "solve"))
    lines = {line["line"]: line for line in found["lines"]}
    coalesced, scattered = (lines[name] for name in planted)
    assert found["lines"][0] is scattered
    assert (coalesced["sectors_per_access"], scattered["sectors_per_access"]) == (4, 32)
    assert scattered["active_lanes"] == 32 and "lane() * 32" in scattered["source"]
    assert sum(line["critical_path"] for line in lines.values()) == pytest.approx(1)
    assert sum(found["phases"].values()) == counts["model_cycles"]
    on_lines = sum(line["share"] for line in lines.values()) * counts["model_cycles"]
    assert on_lines + found["barrier_cycles"] < counts["model_cycles"] - counts["layout_cycles"]
    text = cli("profile", *options, "--lines", 1).ok().out
    assert "not GPU times" in text and text.splitlines()[-1].startswith(planted[1])
    assert planted[1] not in cli("profile", *options, "--layout").ok().out


@pytest.mark.slow
def test_the_lines_of_our_headers_can_count_as_their_callers(cli, planted):
    options = ("--variant", "mine.cu", "--device", "sim", "--launch", "2x256", "--json")
    plain, folded = (cli("profile", GRAPH, *options, *more).facts for more in ([], ["--callers"]))
    own = (line for line in folded["lines"] if line["line"].startswith("mine.cu:"))
    assert sum(line["critical_path"] for line in own) > 0.99  # The compiler loses a few callers.
    shares = [sum(line["share"] for line in found["lines"]) for found in (plain, folded)]
    assert shares[0] == pytest.approx(shares[1])


def test_a_host_solver_has_only_its_time(cli):
    assert "Milliseconds:" in cli("profile", GRAPH, "--variant", "cpu").ok().out


@pytest.mark.slow
def test_on_a_gpu_it_gives_the_phases_and_commands_for_nsight_that_work(mocked):
    options = ("--variant", "vc-bcsr", "--param", "rounds=3", "--launch", "2x64")
    found = mocked("profile", GRAPH, *options, "--json").facts
    assert found["unit"] == "ms" and {"layout", "kernels"} <= set(found["phases"])
    assert "lines" not in found
    for command in map(shlex.split, found["nsight"]):
        solved = mocked(*command[command.index("wbpr-bench") + 1 :], "--json").facts
        assert (solved["device"], solved["parameters"]) == ("cuda", {"rounds": 3})
