"""The tests that ship inside NetworkX and SciPy, run against our functions."""

import json
import re
import sys
from importlib.metadata import version

import pytest
from packaging.version import Version
from testkit.commands import ROOT, slow_except, spawn

FLOW, CONNECTIVITY = "networkx.algorithms.flow.tests", "networkx.algorithms.connectivity.tests"
# module: (the fewest tests that must reach the substitute, tests left out and why)
SUITES = {
    f"{FLOW}.test_maxflow": (23 if Version(version("networkx")) >= Version("3.6") else 16, {}),
    f"{FLOW}.test_maxflow_large_graph": (5, {}),
    f"{FLOW}.test_gomory_hu": (7, {}),
    f"{CONNECTIVITY}.test_connectivity": (24, {}),
    f"{CONNECTIVITY}.test_cuts": (10, {}),
    f"{CONNECTIVITY}.test_disjoint_paths": (11, {}),
    "scipy.sparse.csgraph.tests.test_flow": (
        29,
        {"test_example_from_clrs_chapter_26_1": "pins one of several maximum flows"},
    ),
    "scipy.sparse.csgraph.tests.test_matching": (
        10,
        {"matching_graph_with_more_rows_than_columns": "pins one of three maximum matchings"},
    ),
}


@pytest.mark.parametrize("module", slow_except([f"{FLOW}.test_maxflow"], SUITES))
def test_the_librarys_own_tests_pass(module, tmp_path):
    least, excluded = SUITES[module]
    (tmp_path / "pytest.ini").touch()
    selection = ["-k", " and ".join(f"not {name}" for name in excluded)] if excluded else []
    ended = spawn(
        tmp_path,
        *(
            "-q",
            "-p",
            "testkit.redirect",
            "-p",
            "no:cacheprovider",
            "--noconftest",
            "--pyargs",
            module,
        ),
        *selection,
        env={"PYTHONPATH": str(ROOT / "tests"), "REDIRECT_CALLS": "calls.json"},
        program=[sys.executable, "-m", "pytest"],
    )
    assert ended.status == 0, ended.out[-6000:]
    calls = json.loads((tmp_path / "calls.json").read_text())
    reached = sum(count > 0 for count in calls.values())
    print(
        module,
        re.search(r"\d+ passed", ended.out)[0],
        f"{reached} reached it, {sum(calls.values())} calls",
    )
    assert reached >= least
