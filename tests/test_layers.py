"""The shape of the source tree, as docs/architecture.md describes it."""

import ast
from collections import Counter
from graphlib import TopologicalSorter

from testkit.commands import ROOT

from wbpr_bench.solvers.registry import SOLVERS

# From the top down.
LAYERS = [
    *("__main__", "cli", "racing", "report", "bench", "records", "compat", "api", "scaling"),
    *(
        "solvers",
        "datasets",
        "devices",
        "formats",
        "certificate",
        "network",
        "support",
        "errors",
        "_native",
    ),
]


def imports():
    """For each module, the modules of the package that it imports anywhere in its code."""
    paths = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
        for path in (ROOT / "wbpr_bench").rglob("*.py")
    }
    del paths["wbpr_bench"]  # It imports `api` only on demand.
    found = {module: set() for module in paths}
    for module, path in paths.items():
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom):
                names = [f"{node.module}.{name.name}" for name in node.names]
                found[module] |= {name if name in paths else node.module for name in names}
            elif isinstance(node, ast.Import):
                found[module] |= {name.name for name in node.names}
    return {module: used & paths.keys() for module, used in found.items()}


def layer(module):
    return module.split(".")[1]


def test_imports_run_one_way():
    for module, used in imports().items():
        assert set(map(layer, used)) <= set(LAYERS[LAYERS.index(layer(module)) :]), module


def test_no_import_is_circular():
    order = list(TopologicalSorter(imports()).static_order())  # A cycle raises, and is named.
    assert order.index("wbpr_bench.bench.forecast") < order.index("wbpr_bench.bench.case")


def test_a_report_needs_no_solver_and_nothing_that_runs_cases():
    found = imports()
    used = {name for module, names in found.items() if layer(module) == "report" for name in names}
    assert "records" in map(layer, used) and not {"bench", "solvers"} & set(map(layer, used))
    while more := {name for module in used for name in found[module]} - used:
        used |= more
    plain = {"description", "parameters", "spans", "meter", "protocols"}  # Records use these.
    assert {name.rpartition(".")[2] for name in used if layer(name) == "solvers"} <= plain


def test_only_solvers_compares_a_solvers_name_or_kind():
    """A table of the paper's may look its four kernels up by name, which is no comparison."""
    words = {*SOLVERS, "kernel", "peer"}
    for path in (ROOT / "wbpr_bench").rglob("*.py"):
        if path.relative_to(ROOT).parts[1] != "solvers":
            tests = (n for n in ast.walk(ast.parse(path.read_text())) if isinstance(n, ast.Compare))
            compared = {getattr(n, "value", None) for test in tests for n in ast.walk(test)}
            assert not compared & words, path


def test_no_source_folder_is_crowded():
    sources = (".py", ".cu", ".cuh", ".cpp", ".hpp")
    files = [path for top in ("wbpr_bench", "cuda", "native") for path in (ROOT / top).rglob("*")]
    folder, count = Counter(p.parent for p in files if p.suffix in sources).most_common(1)[0]
    assert count <= 16, folder


def test_each_package_says_where_to_start():
    for path in (ROOT / "wbpr_bench").rglob("__init__.py"):
        assert len(ast.get_docstring(ast.parse(path.read_text())).splitlines()) > 2, path
