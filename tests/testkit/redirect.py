"""A pytest plugin that points NetworkX's and SciPy's own tests at our functions.

It writes how often each test reached the substitute to the file that REDIRECT_CALLS names.
"""

import functools
import json
import os
import sys
from collections import Counter
from pathlib import Path

import networkx as nx
import pytest
import scipy.sparse.csgraph as csgraph

from wbpr_bench.compat import networkx as our_networkx
from wbpr_bench.compat import scipy as our_scipy

calls = Counter()
running = None


def substitute(original, ours):
    """A wrapper of its own for each, because NetworkX and its tests compare them by identity."""

    @functools.wraps(original, assigned=("__name__",), updated=())
    def counted(*arguments, **options):
        if "global_relabel_freq" in options:  # A test of that algorithm's own tuning option.
            return original(*arguments, **options)
        options.pop("two_phase", None)
        calls[running] += 1
        return ours(*arguments, **options)

    for module in list(sys.modules.values()):
        if getattr(module, "__name__", "").startswith(("networkx", "scipy.sparse.csgraph")):
            for name, value in list(vars(module).items()):
                if value is original:
                    setattr(module, name, counted)


def pytest_configure():
    flow = nx.algorithms.flow
    for name in (
        "boykov_kolmogorov",
        "dinitz",
        "edmonds_karp",
        "preflow_push",
        "shortest_augmenting_path",
    ):
        substitute(getattr(flow, name), our_networkx.push_relabel)
    substitute(csgraph.maximum_flow, our_scipy.maximum_flow)
    substitute(csgraph.maximum_bipartite_matching, our_scipy.maximum_bipartite_matching)


def pytest_collection_modifyitems(items):
    """NetworkX repeats its checks for five algorithms, which are now one."""
    for module in {item.module for item in items}:
        if isinstance(functions := getattr(module, "flow_funcs", None), list):
            del functions[1:]


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_call(item):
    global running
    running = item.nodeid
    calls[running] = 0


def pytest_sessionfinish():
    Path(os.environ["REDIRECT_CALLS"]).write_text(json.dumps(calls))
