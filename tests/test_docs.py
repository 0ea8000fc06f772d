"""Runs the examples of the README and docs/, and follows their links."""

import doctest
import inspect
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from testkit.commands import ROOT, slow_except
from testkit.graphs import certified, multigraph, reference
from testkit.kernels import build_edited

from wbpr_bench import max_flow, max_matching
from wbpr_bench.compat.networkx import push_relabel
from wbpr_bench.compat.scipy import maximum_bipartite_matching, maximum_flow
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
    slow_except(
        [ROOT / "README.md", ROOT / "docs/api.md"],
        [page for page in PAGES if re.search("```(python|console)", page.read_text())],
    ),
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


@pytest.mark.parametrize(
    "function", [max_flow, max_matching, maximum_flow, maximum_bipartite_matching, push_relabel]
)
def test_a_public_function_is_documented_and_its_example_works(function):
    text = inspect.getdoc(function)
    assert re.findall(r"(\w+)\n-+\n", text) == ["Parameters", "Returns", "Raises", "Examples"]
    entries = " ".join(re.findall(r"^(\w[\w, ]*)(?: : .*)?$", text.split("Returns\n")[0], re.M))
    assert set(inspect.signature(function).parameters) <= set(re.findall(r"\w+", entries))
    example = doctest.DocTestParser().get_doctest(text, {function.__name__: function}, "", "", 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted and not failed


def test_the_example_kernel_solves(tmp_path, executor):
    found = {language: text for language, _, text in blocks(ROOT / "docs/extending.md")}
    (kernel,) = eval("{" + found["text"] + "}", {"Kernel": Kernel}).values()
    library = build_edited(tmp_path, executor, kernel.file, [(kernel.file, None, found["cpp"])])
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
