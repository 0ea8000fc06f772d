"""Builds kernels for the executor outside the package: edited copies, and tests' own."""

import shutil
import subprocess
from pathlib import Path

ROOT = Path(__file__).parents[2]
COMPILE = [
    "g++",
    "-std=c++20",
    "-fPIC",
    "-fvisibility=hidden",
    "-DWBPR_SIM",
    f"-I{ROOT / 'native'}",
]


def build_executor(folder):
    target = folder / "executor.o"
    subprocess.run(
        [*COMPILE, "-O2", "-c", ROOT / "native/sim/executor.cpp", "-o", target], check=True
    )
    return target


def build_edited(folder, executor, kernel_file, edits):
    """`edits` lists (file, old, new), where `old` must occur once, or is None for a new file."""
    copy = shutil.copytree(ROOT / "cuda", folder / "cuda")
    for name, old, new in edits:
        if old is not None:
            text = (copy / name).read_text()
            assert text.count(old) == 1, f"{old!r} is not in {name} exactly once"
            new = text.replace(old, new)
        (copy / name).write_text(new)
    library = folder / "libedited.so"
    sources = [f"-I{copy}", "-xc++", copy / kernel_file, "-xnone", executor]
    subprocess.run([*COMPILE, "-O1", "-shared", *sources, "-o", library], check=True)
    return library
