import functools

import pytest
from support.commands import REAL_GRAPHS, invoke
from support.server import Server


@pytest.fixture(scope="session")
def real_graphs():
    if REAL_GRAPHS is None:
        pytest.skip("WBPR_TEST_GRAPHS does not name the folder of real graphs")
    return REAL_GRAPHS


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Runs the command line in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    return functools.partial(invoke, capsys)


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with Server() as running:
        yield running
