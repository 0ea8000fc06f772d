import io
import os
import pickle
import subprocess
import sys

import numpy as np
import pytest

from wbpr_bench.datasets import cache
from wbpr_bench.datasets.terminals import join_terminals
from wbpr_bench.network import Digraph, fingerprint
from wbpr_bench.support.mapped import SPARE_BYTES, Handover, extended

CHILD = """
import pickle, sys
from wbpr_bench.network import fingerprint
print(fingerprint(pickle.load(sys.stdin.buffer)))
"""


def graphs(tmp_path, arcs):
    """One graph in memory, and as mapped from a cache whose name is gone."""
    rng = np.random.default_rng(arcs)
    graph = Digraph(99, *rng.integers(0, 99, (3, arcs)))
    mapped = cache.Entry(tmp_path, "g", "source").save(graph)
    next(tmp_path.glob("*.arrays")).unlink()
    return graph, mapped


@pytest.mark.parametrize("arcs", [0, 1, SPARE_BYTES // 4 - 1, SPARE_BYTES // 4, 50_000])
def test_a_child_maps_the_problem_and_the_parent_keeps_it(tmp_path, arcs):
    pairs = np.array([[1, 2], [3, 4]], np.int32)
    plain, mapped = (join_terminals(graph, pairs) for graph in graphs(tmp_path, arcs))
    handover, stream = Handover(vars(mapped).values()), io.BytesIO()
    handover.send(mapped, stream)
    assert len(stream.getvalue()) < 2000
    seen = subprocess.check_output(
        [sys.executable, "-P", "-c", CHILD], input=stream.getvalue(), pass_fds=handover.descriptors
    )
    assert seen.decode().strip() == fingerprint(mapped) == fingerprint(plain)


def test_extending_changes_no_other_array_and_may_pass_the_spare_bytes(tmp_path):
    plain, mapped = graphs(tmp_path, 1000)
    tails = [
        np.full(count, count, np.int32) for count in (3, 5, SPARE_BYTES // 4, SPARE_BYTES // 4 + 1)
    ]
    longer = [extended(mapped.tails, tail) for tail in tails]
    for array, tail in zip(longer, tails, strict=True):
        assert extended(array, tails[0]).tolist() == [*plain.tails, *tail, 3, 3, 3]


def test_a_part_of_a_mapped_array_and_an_ordinary_pickle_are_copies(tmp_path):
    plain, mapped = graphs(tmp_path, 1000)
    parts = [mapped.tails[1:], mapped.tails[::-1], mapped.capacities.view(np.float64)]
    assert Handover(parts).descriptors == []
    assert fingerprint(pickle.loads(pickle.dumps(mapped))) == fingerprint(plain)


def test_no_descriptor_outlives_its_array(tmp_path):
    descriptors = Handover(vars(graphs(tmp_path, 10)[1]).values()).descriptors
    assert len(descriptors) == 3
    for descriptor in descriptors:
        with pytest.raises(OSError, match="Bad file"):
            os.fstat(descriptor)
