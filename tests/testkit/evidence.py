"""Runs a shorter `gpu-check`, and opens what it leaves."""

import sys
import zipfile

# One repeat on one small graph.
_SHORTEN = """
import pathlib
from wbpr_bench.bench.gpu_check import steps
from wbpr_bench.cli import main

suite = pathlib.Path("suite.toml").resolve()
suite.write_text('graphs = [{ family = "genrmf", parameters = { a = 3, b = 3 } }]')
steps._SUITE, steps._REPEATS = str(suite), 1
"""
# The full self-test takes minutes on the mock.
_SKIP_DOCTOR = """
def doctor(check):
    check._has_gpu = True
    return steps.Outcome("ok", "left out")

steps.GpuCheck._doctor = doctor
"""
SHORTENED = [sys.executable, "-P", "-c", f"{_SHORTEN}main()"]
WITHOUT_DOCTOR = [sys.executable, "-P", "-c", f"{_SHORTEN}{_SKIP_DOCTOR}main()"]


def unpacked(folder):
    """The contents of each file in the only archive, by its name below the top folder."""
    (archive,) = (folder / "results").iterdir()
    with zipfile.ZipFile(archive) as packed:
        return {name.partition("/")[2]: packed.read(name) for name in packed.namelist()}
