"""Runs the examples of the README, the manual and the notebook, and follows their links."""

import doctest
import html
import inspect
import json
import os
import pkgutil
import re
import sys
from importlib.metadata import metadata
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from testkit.commands import ROOT, records, slow_except, spawn

from wbpr_bench import FlowNetwork, max_flow, max_matching, race, read_graph
from wbpr_bench.compat.networkx import push_relabel
from wbpr_bench.compat.scipy import maximum_bipartite_matching, maximum_flow
from wbpr_bench.devices import nvrtc

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
FUNCTIONS = [max_flow, max_matching, maximum_flow, maximum_bipartite_matching, push_relabel]
FUNCTIONS += [read_graph, race]
MANUALS_NVRTC = (13, 5)
ON_PATH = {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}


def blocks(page):
    """Each block's language, label and text. The label is a file name or, for commands, `gpu` or
    `fails`."""
    return re.findall(r"^```(\w+) ?(\S*)\n(.*?)^```$", page.read_text(), re.M | re.S)


@pytest.mark.parametrize(
    "page",
    slow_except(
        [ROOT / "README.md", ROOT / "docs/api.md"],
        [page for page in PAGES if re.search("```(python|console)", page.read_text())],
    ),
    ids=lambda p: p.name,
)
def test_examples_work(page, tmp_path, request):
    for language, label, text in blocks(page):
        if language == "console":
            gpu = request.getfixturevalue("on_mock")() if label == "gpu" else {}
            for command, shown in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", text, re.M):
                ended = spawn(tmp_path, command, program=["sh", "-c"], env=ON_PATH | gpu)
                assert ended.status == (label == "fails"), ended
                if (
                    re.search("--device sim|trace.csv", command)
                    and nvrtc.toolkit().release != MANUALS_NVRTC
                ):
                    shown = shown.partition("\n")[0]  # Another compiler gives other counts.
                pattern = ".*".join(map(re.escape, shown.rstrip().split("...")))
                assert re.match(pattern, ended.out.lstrip(), re.S), ended
                assert "skipped" not in ended.err
        elif label:
            (tmp_path / Path(label).name).write_text(text)
        elif language == "python":
            exec(text, {})


@pytest.mark.slow
def test_the_notebook_runs_on_a_mock_gpu(tmp_path, on_mock):
    """pip is a script that notes its arguments, the budget is short, and the mirror is empty."""
    notebook = json.loads((ROOT / "docs/colab.ipynb").read_text())
    form, *cells = ("".join(c["source"]) for c in notebook["cells"] if c["cell_type"] == "code")
    assert 'BUDGET = "15m"' in form
    answers = "SOURCE, BUDGET, MIRROR = 'my upload', '30s', 'my upload'"
    (tmp_path / "cells.json").write_text(json.dumps([form, answers, *cells]))
    (tmp_path / "my upload").mkdir()
    (tmp_path / "pip").write_text('#!/bin/sh\nprintf "%s\\n" "$@" > installed\n')
    (tmp_path / "pip").chmod(0o755)
    env = on_mock() | {"PATH": f"{tmp_path}:{ON_PATH['PATH']}", "IPYTHONDIR": str(tmp_path)}
    spawn(tmp_path, RUN_CELLS, program=[sys.executable, "-c"], env=env).ok()

    requirement = Requirement((tmp_path / "installed").read_text().splitlines()[-1])
    assert (requirement.name, requirement.url) == ("wbpr-bench", (tmp_path / "my upload").as_uri())
    assert requirement.extras <= set(metadata("wbpr-bench").get_all("Provides-Extra"))
    assert any(r["status"] == "ok" for r in records(tmp_path))
    assert any(r["device"] == "cuda" for r in records(tmp_path))
    page = (tmp_path / "results/report/index.html").read_text()
    assert html.escape(page) in (tmp_path / "shown.html").read_text()


RUN_CELLS = """
import json, pathlib
from IPython.core.interactiveshell import InteractiveShell

shell = InteractiveShell.instance()
for cell in json.loads(pathlib.Path("cells.json").read_text()):
    ended = shell.run_cell(cell)
    ended.raise_error()
pathlib.Path("shown.html").write_text(ended.result.data)
"""


def test_the_reference_gives_every_public_signature():
    text = (ROOT / "docs/reference.md").read_text()
    shown = re.findall(r"^`(wbpr_bench[\w.]+)(\(.*\))`$", text, re.M)
    for name, parameters in shown:
        real = inspect.signature(pkgutil.resolve_name(name)).parameters.values()
        plain = inspect.Signature([each.replace(annotation=each.empty) for each in real])
        assert parameters == str(plain)
    expected = {*FUNCTIONS, FlowNetwork, FlowNetwork.max_flow, FlowNetwork.set_capacities}
    assert {pkgutil.resolve_name(name) for name, _ in shown} == expected


@pytest.mark.parametrize("function", FUNCTIONS)
def test_a_public_function_is_documented_and_its_example_works(function):
    text = inspect.getdoc(function)
    assert re.findall(r"(\w+)\n-+\n", text) == ["Parameters", "Returns", "Raises", "Examples"]
    entries = " ".join(re.findall(r"^(\w[\w, ]*)(?: : .*)?$", text.split("Returns\n")[0], re.M))
    assert set(inspect.signature(function).parameters) <= set(re.findall(r"\w+", entries))
    example = doctest.DocTestParser().get_doctest(text, {function.__name__: function}, "", "", 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted and not failed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```", "", page.read_text(), flags=re.S)
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
