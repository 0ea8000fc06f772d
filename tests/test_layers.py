"""The shape of the source tree, as docs/architecture.md describes it."""

import ast

from testkit.commands import ROOT

# From the top down.
LAYERS = [
    *("__main__", "cli", "report", "bench", "records", "compat", "api", "scaling", "solvers"),
    *("datasets", "devices", "formats", "certificate", "network", "support", "errors", "_native"),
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
