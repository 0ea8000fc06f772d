import functools
import os
from pathlib import Path

import pytest
from support.server import Server


@pytest.fixture(scope="session")
def real_graphs():
    folder = os.environ.get("WBPR_TEST_GRAPHS")
    if not folder:
        pytest.skip("WBPR_TEST_GRAPHS does not name the folder of real graphs")
    return Path(os.environ.get("PWD", "."), folder)


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Runs the command line in this process, in an empty folder."""
    from support.commands import invoke

    monkeypatch.chdir(tmp_path)
    return functools.partial(invoke, capsys)


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with Server() as running:
        yield running
