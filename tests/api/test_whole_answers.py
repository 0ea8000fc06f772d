"""Several terminals, covers, and the short way that small arrays take."""

import pickle
from fractions import Fraction

import numpy as np
import pytest
from testkit.graphs import bigraph, multigraph, reference

from wbpr_bench import _native, max_flow, max_matching


@pytest.mark.parametrize("variant", ["cpu", "adaptive", "tc-rcsr"])
@pytest.mark.parametrize("kind", [int, float, Fraction])
def test_several_sources_and_sinks(variant, kind):
    """The arcs between terminals of one kind, and the one from a sink to a source, stay empty."""
    arcs = [(0, 1, 9), (0, 2, 3), (1, 2, 4), (2, 3, 2), (2, 4, 3), (3, 4, 9), (4, 1, 9), (1, 3, 1)]
    tails, heads, capacities = zip(*arcs, strict=True)
    result = max_flow(tails, heads, list(map(kind, capacities)), [1, 0, 1, 6], (3, 4), variant)
    for each in (result, pickle.loads(pickle.dumps(result))):
        assert each.value == 6 and each.flow[[0, 3, 4, 5, 6, 7]].tolist() == [0, 2, 3, 0, 0, 1]
        assert np.flatnonzero(each.source_side).tolist() == [0, 1, 2, 6]
        each.certify()


@pytest.mark.parametrize("variant", ["cpu", "adaptive", "scipy"])
def test_a_cover_touches_every_edge_and_is_as_small_as_the_matching(variant):
    for g in map(bigraph, range(15)):
        left, right = max_matching(g.left, g.right, variant).cover
        assert (np.isin(g.left, left) | np.isin(g.right, right)).all()
        assert len(left) + len(right) == reference(g)


@pytest.mark.parametrize("seed", range(20))
def test_small_arrays_give_what_lists_give_and_are_not_read_again(seed):
    g = multigraph(seed)
    arrays = [g.tails.astype(np.int64), g.heads.copy(), g.capacities.copy()]
    assert _native.solve_small(*arrays, g.source, g.sink) or not len(g.tails)
    result = max_flow(*arrays, g.source, g.sink)
    expected = max_flow(*(array.tolist() for array in arrays), g.source, g.sink)
    for array in arrays:
        array[:] = 0
    assert result.value == expected.value == reference(g)
    assert result.source_side.tolist() == expected.source_side.tolist()
    result.certify()


@pytest.mark.parametrize(
    "odd",
    [
        np.array([5, 3], ">i8"),
        np.array([5, 0, 3])[::2],
        np.array([5, 3], np.uint8),
        np.frombuffer(b"\0" + np.array([5, 3]).tobytes(), np.int64, offset=1),
        np.array([5.0, 3.0]),
    ],
    ids=["swapped", "strided", "narrow", "unaligned", "floats"],
)
def test_an_unusual_small_array_is_read_rightly(odd):
    assert max_flow(np.array([0, 1]), np.array([1, 2]), odd, 0, 2).value == 3


@pytest.mark.parametrize(
    "arguments",
    [
        *(([0], [-1], [1], 0, 1), ([2**32], [1], [1], 0, 1), ([0], [1], [-1], 0, 1)),
        *(([0], [1], [1], 1, 1), ([0], [1], [1], -1, 1), ([0, 1], [1], [1], 0, 1)),
        ([[0]], [[1]], [[1]], 0, 1),
    ],
)
def test_a_faulty_small_array_is_refused(arguments):
    with pytest.raises(ValueError):
        max_flow(*map(np.array, arguments[:3]), *arguments[3:])
