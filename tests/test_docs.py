"""Runs the examples of the README and docs/, and follows their links."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from testkit.commands import ROOT
from testkit.graphs import certified, multigraph, reference
from testkit.kernels import build_edited, build_executor

from wbpr_bench.devices.sim import Sim
from wbpr_bench.solvers.contract import Threads
from wbpr_bench.solvers.kernels.host_loop import Kernel
from wbpr_bench.solvers.protocols import protocol

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    """Each block's language, file name and text."""
    return re.findall(r"^```(\w+) ?(\S*)\n(.*?)^```$", page.read_text(), re.M | re.S)


@pytest.mark.parametrize(
    "page",
    [p for p in PAGES if re.search("```(python|console)", p.read_text())],
    ids=lambda p: p.name,
)
def test_examples_work(page, tmp_path):
    path = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
    for language, name, text in blocks(page):
        if name:
            (tmp_path / Path(name).name).write_text(text)
        elif language == "python":
            exec(text, {})
        elif language == "console":
            for command, shown in re.findall(r"^\$ (.*)\n((?:[^$].*\n)*)", text, re.M):
                ended = subprocess.run(
                    command,
                    shell=True,
                    cwd=tmp_path,
                    env=os.environ | {"PATH": path},
                    capture_output=True,
                    text=True,
                )
                assert ended.returncode == 0 and ended.stdout.startswith(shown), ended
                assert "skipped" not in ended.stderr


def test_the_example_kernel_solves(tmp_path):
    found = {language: text for language, _, text in blocks(ROOT / "docs/extending.md")}
    (kernel,) = eval("{" + found["text"] + "}", {"Kernel": Kernel}).values()
    library = build_edited(
        tmp_path, build_executor(tmp_path), kernel.file, [(kernel.file, None, found["cpp"])]
    )
    for problem in map(multigraph, range(10)):
        run = kernel.on(Sim(library=library), problem, protocol("fair"), Threads())
        assert certified(problem, run) == reference(problem)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```", "", page.read_text(), flags=re.S)
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
