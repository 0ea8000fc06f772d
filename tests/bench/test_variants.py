"""Parameters, and the solvers that a TOML file describes."""

import sys
from pathlib import Path

import pytest
from testkit.commands import CASES, read_csv, records, script_solver
from testkit.graphs import bigraph, certified, multigraph, reference

from wbpr_bench import _native
from wbpr_bench.bench.variants import choose, named_in
from wbpr_bench.datasets.catalogue import find_suite
from wbpr_bench.datasets.generators import generate
from wbpr_bench.devices.contract import Launch
from wbpr_bench.errors import InputError
from wbpr_bench.solvers.contract import Settings, Threads
from wbpr_bench.solvers.parameters import parse
from wbpr_bench.solvers.registry import find

GRAPH = CASES / "stranded-excess.max"


def titles(words, *parameters, named=None):
    chosen = choose(words, named or {}, parse(parameters))
    return [f"{solver.name} {solver.setting}".strip() for solver in chosen]


def test_a_parameter_applies_to_the_variants_that_have_it():
    words = ["vc-bcsr", "adaptive", "scipy"]
    assert titles(words, "rounds=4,8", "STEPS=1,2", "OWN_ARCS=3", "rounds=4") == [
        *("vc-bcsr rounds=4", "vc-bcsr rounds=8"),
        *("adaptive OWN_ARCS=3 STEPS=1", "adaptive OWN_ARCS=3 STEPS=2", "scipy"),
    ]


@pytest.mark.parametrize(
    "parameter, message",
    [
        ("TILE=4", "no variant here has the parameter TILE; the parameters are rounds"),
        ("rounds=0", "rounds must be a whole number from 1"),
        ("rounds=1.5", "must be a whole number"),
        ("STEPS=three", "STEPS must be a whole number"),
        ("relabel_scale=0", "relabel_scale must be a number from 0.01"),
        ("flow_method=dinic", "flow_method must be one of race, two_forests"),
        ("turn_scale=nan", "turn_scale must be a number"),
        ("rounds", "takes NAME=VALUE"),
        ("rounds=4,", "takes NAME=VALUE"),
        ("-Dx y=1", "cannot be the name"),
        ("STEPS=1\n#include", "lines of text"),
    ],
)
def test_a_bad_parameter_is_refused(parameter, message):
    with pytest.raises(InputError, match=message):
        titles(["tc-rcsr", "adaptive", "cpu"], parameter)


@pytest.mark.usefixtures("no_workers")
def test_a_sweep_has_a_case_for_each_value_and_names_the_best(cli, no_pictures):
    command = ["run", "genrmf-small", "--variant", "tc-bcsr", "--device", "sim", "--launch", "1x64"]
    ended = cli(*command, "--param", "rounds=64,1,8").ok()
    cli("report").ok()
    rows = read_csv("results/report/runs.csv")
    cycles = {row["parameters"]: int(row["model_cycles"]) for row in rows}
    assert len(set(cycles.values())) == 3
    assert f"The best setting of tc-bcsr is {min(cycles, key=cycles.get)}." in ended.out
    columns = [key for key in read_csv("results/report/table1.csv")[0] if "rounds" in key]
    assert columns == [f"tc-bcsr rounds={rounds}" for rounds in (1, 8, 64)]


@pytest.mark.parametrize("end", ["least", "most"])
def test_cpu_is_right_at_the_ends_of_each_range(end):
    flows = [generate(name, {}, 1) for name in ("genrmf", "segmentation")]
    problems = [*flows, multigraph(1), generate("hilo", {"groups": 8, "size": 100}, 1), bigraph(1)]
    values, options = list(map(reference, problems)), find("cpu").options()
    assert set(options) == {name for name in dir(_native.Tuning) if name[0] != "_"}
    ends = {name: getattr(each, end) for name, each in options.items() if hasattr(each, end)}
    for chosen in (*({name: value} for name, value in ends.items()), ends):
        solver, settings = find("cpu").with_parameters(chosen), Settings(threads=Threads(2, 50))
        assert [certified(p, solver.prepare(p, settings)) for p in problems] == values, chosen


def test_a_parameter_reaches_cpu(monkeypatch):
    solved, solve = [], _native.solve_max_flow
    monkeypatch.setattr(
        _native, "solve_max_flow", lambda *a: solved.append(solve(*a)) or solved[-1]
    )
    for given in ({}, {"flow_method": "push_relabel"}):
        problem = multigraph(1)
        certified(problem, find("cpu").with_parameters(given).prepare(problem, Settings()))
    assert solved[0].methods != solved[1].methods


@pytest.mark.slow
@pytest.mark.parametrize("end", ["least", "most"])
def test_adaptive_is_right_at_the_ends_of_its_ranges(end):
    ends = {name: getattr(option, end) for name, option in find("adaptive").options().items()}
    solver = find("adaptive").with_parameters(ends)
    assert len(solver.source.macros) == len(ends) > 10
    for seed in range(24):
        problem = bigraph(seed) if seed % 3 == 0 else multigraph(seed, 100)
        run = solver.prepare(problem, Settings("sim", launch=Launch(2, 64), schedule=seed))
        assert certified(problem, run) == reference(problem)


def test_a_program_gets_a_parameter_as_one_word(cli):
    code = "import sys; assert sys.argv[1:] == ['-k=0 7;', '{other}']; print('flow 6')"
    script_solver(".", "mine", code, command=[sys.executable, "mine.py", "-k={K}", "{other}"])
    command = ["run", GRAPH, "--solvers", "solvers.toml", "--variant", "mine", "--repeats", 1]
    assert cli(*command, "--param", "K=0 7;,8").status == 1
    found = {record["solver"]["parameters"]["K"]: record["status"] for record in records()}
    assert found == {"0 7;": "ok", 8: "error"}


def test_a_table_names_a_variant_and_its_parameters(tmp_path):
    file = tmp_path / "solvers.toml"
    file.write_text('[solvers.eager]\nvariant = "vc-bcsr"\nparameters = { rounds = [2, 4] }')
    named = named_in([file])
    assert titles(["eager"], named=named) == ["eager rounds=2", "eager rounds=4"]
    assert titles(["eager"], "rounds=3", named=named) == ["eager rounds=3"]
    assert "eager rounds=2" in titles(["kernels"], named=named)
    for table, message in [
        ('variant = "cpu"\nparameters = { rounds = 2 }', "does not have the parameter rounds"),
        ('variant = "cpu"\nparameters = { turn_scale = [] }', "one or more"),
        ('variant = "absent.cu"', "no such file"),
        ('variant = "cpu"\nfiles = ["absent"]', "absent is not a file"),
        ('variant = "cpu"\ncommand = ["x"]', "unknown key 'command'"),
    ]:
        file.write_text(f"[solvers.eager]\n{table}")
        with pytest.raises(InputError, match=f"solver 'eager'.*{message}"):
            titles(["eager"], named=named_in([file]))


def test_a_suites_seed_and_parameters_may_be_lists(cli):
    def graphs(keys):
        Path("s.toml").write_text(f'graphs = [{{ family = "genrmf", {keys} }}]')
        return [(graph.seed, *graph.parameters.values()) for graph in find_suite("s.toml")]

    found = graphs("seed = [1, 2], parameters = { a = [3, 4], b = 5 }")
    assert found == [(1, 3, 5), (1, 4, 5), (2, 3, 5), (2, 4, 5)]
    assert graphs("parameters = [{ a = 3, b = 9 }, { a = 4, b = 2 }]") == [(1, 3, 9), (1, 4, 2)]
    for keys in ("seed = []", "seed = [1, -1]", 'seed = ["x"]', "parameters = { a = [] }"):
        with pytest.raises(InputError, match="graph 1"):
            graphs(keys)
