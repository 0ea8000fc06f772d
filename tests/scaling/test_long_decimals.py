from fractions import Fraction
from pathlib import Path

import pytest
from testkit.commands import read_csv, records

from wbpr_bench.solvers.registry import OURS

A_C = "--source a --sink c"
THIRD = "0.30000000000000004"


@pytest.mark.parametrize(
    "rows, value, digits",
    [
        (f"a c 1|a c {THIRD}", "1.30000000000000004", None),
        (f"a c 91|a c {THIRD}", "91.30000000000000004", None),
        (f"a c 100|a c {THIRD}", "100.3", 17),
        (f"a b 1e300|b c {THIRD}", THIRD, None),
        (f"a b inf|b c 100|x y {THIRD}", "100", None),
        ("a b 1e300|b c 1e-300|a c 1e-290", f"0.{'0' * 289}10000000001", None),
        ("a c 1.5e30|a c 1.0", "15" + "0" * 29, 17),
        (f"a c 0.{'3' * 40}", f"0.{'3' * 18}", 17),
        ("a c 922337203685477580.7|x y inf", "922337203685477580", 17),
        ("a b 1e30|c b 0.5", "0", None),
    ],
)
def test_a_value_is_exact_where_it_fits_and_else_says_its_digits(solve, rows, value, digits):
    ended = solve(rows.replace("|", "\n"), A_C + " --no-header")
    assert (ended.value, ended.facts["reading"]["digits"]) == (value, digits)


def test_an_unbounded_flow_stays_refused(solve):
    assert "unbounded" in solve(f"a c inf\na c {THIRD}", A_C).refusal()


@pytest.mark.parametrize("variant", OURS)
@pytest.mark.parametrize("large", ["100", "1e25"])
def test_every_solver_writes_a_feasible_flow_of_the_value_printed(cli, variant, large):
    Path("g").write_text(f"a b {large}\nb c 1e99\na c {THIRD}")
    options = ("--variant", variant, "--launch", "2x64", "--flow", "flow.csv")
    first = cli("solve", "g", *A_C.split(), *options).ok().out.splitlines()[0]
    assert first.endswith("(certified to 17 digits)")
    flows = [Fraction(row["flow"]) for row in read_csv("flow.csv")]
    assert flows[0] == flows[1] == Fraction(large) and flows[2] <= Fraction(THIRD)
    assert flows[0] + flows[2] == Fraction(first.split()[2])


@pytest.mark.parametrize(
    "options, value, digits",
    [(A_C, "100.3", 17), ("", "1", None), ("--super-arcs unbounded", "100.3", 17)],
)
@pytest.mark.usefixtures("no_workers")
def test_run_rounds_alike_from_the_file_and_from_the_cache(cli, options, value, digits):
    Path("g").write_text(f"a c 100\na c {THIRD}\na a 1e-25")
    for again in ([], ["--force"]):
        cli("run", "g", "--variant", "cpu", *options.split(), *again).ok()
        (record,) = records()
        assert (str(record["value"]), record["reading"]["digits"]) == (value, digits)
