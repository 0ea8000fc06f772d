import re

from support.commands import ROOT

# From the top down, as in docs/architecture.md.
LAYERS = [
    *("__main__", "cli", "report", "bench", "compat", "__init__", "api", "checks", "floats"),
    *("exact", "rounding", "solvers", "datasets", "formats", "meter", "devices", "certificate"),
    *("network", "decimals", "provenance", "mapped", "tomlfile", "progress"),
    *("resources", "files", "escaping", "errors", "_native"),
]


def test_imports_run_one_way():
    for path in (ROOT / "wbpr_bench").rglob("*.py"):
        own = path.relative_to(ROOT / "wbpr_bench").parts[0].removesuffix(".py")
        imports = re.findall(r"from wbpr_bench(?:\.(\w+)| import ([\w, ]+))", path.read_text())
        used = {name for module, names in imports for name in (module or names).split(", ")}
        assert used - {"__version__"} <= set(LAYERS[LAYERS.index(own) :]), path
