import pickle

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse import csgraph
from testkit.graphs import bigraph

from wbpr_bench.compat.scipy import maximum_bipartite_matching, maximum_flow


def test_capacities_past_32_bits_do_not_wrap():
    result = maximum_flow(sparse.csr_array([[0, 2**40, 0], [0, 0, 2**35], [0, 0, 0]]), 0, 2)
    assert result.flow_value == result.flow[0, 1] == -result.flow[2, 1] == 2**35


def test_duplicate_entries_add_up_and_the_input_is_untouched():
    graph = sparse.csr_array(([3, 4, 9], [1, 1, 2], [0, 2, 3, 3]), shape=(3, 3))
    assert maximum_flow(graph, 0, 2, variant="adaptive").flow_value == 7
    assert graph.data.tolist() == [3, 4, 9]


@pytest.mark.parametrize("seed", range(10))
def test_the_flow_has_scipys_type_and_structure(seed):
    graph = sparse.csr_array(np.random.default_rng(seed).integers(-20, 9, (12, 12)).clip(0))
    ours, theirs = maximum_flow(graph, 0, 11), csgraph.maximum_flow(graph, 0, 11)
    assert ours.flow_value == theirs.flow_value == ours.flow[[0]].sum()
    assert (type(ours.flow), ours.flow.dtype) == (type(theirs.flow), theirs.flow.dtype)
    assert ours.flow.indices.tolist() == theirs.flow.indices.tolist()


@pytest.mark.parametrize("seed", range(10))
def test_matchings_with_duplicates_have_scipys_size(seed):
    g = bigraph(seed)
    graph = sparse.coo_array(
        (np.ones(len(g.left)), (g.left, g.right)), (g.left_count, g.right_count)
    )
    for side in ("row", "column"):
        ours = maximum_bipartite_matching(graph, side)
        theirs = csgraph.maximum_bipartite_matching(graph.tocsr(), side)
        assert (ours.shape, ours.dtype, (ours >= 0).sum()) == (
            theirs.shape,
            theirs.dtype,
            (theirs >= 0).sum(),
        )


def test_the_value_has_scipys_type_and_the_result_can_be_pickled():
    graph = sparse.csr_array(np.array([[0, 3], [0, 0]], np.int32))
    result = pickle.loads(pickle.dumps(maximum_flow(graph, 0, 1)))
    assert type(result.flow_value) is type(csgraph.maximum_flow(graph, 0, 1).flow_value)
    assert result.flow.toarray().tolist() == [[0, 3], [-3, 0]]


@pytest.mark.parametrize("form", ["csr", "csc"])
@pytest.mark.parametrize("shape", [(30, 70), (70, 30), (0, 4), (4, 0)])
def test_a_compressed_matrix_is_matched_without_being_converted(monkeypatch, form, shape):
    dense = np.random.default_rng(1).random(shape) < 0.04
    matrix = sparse.coo_array(dense).asformat(form)
    size = (csgraph.maximum_bipartite_matching(matrix.tocsr()) >= 0).sum()
    monkeypatch.setattr(type(matrix), "tocoo", None)
    mates = maximum_bipartite_matching(matrix, "column")
    rows = np.flatnonzero(mates >= 0)
    assert len(mates) == shape[0] and dense[rows, mates[rows]].all()
    assert len(set(mates[rows])) == len(rows) == size


@pytest.mark.parametrize(
    "array, value", [("indices", 3), ("indices", -1), ("indptr", 9), ("indptr", -1)]
)
@pytest.mark.parametrize("place", [0, 1, -1])
def test_a_damaged_matrix_is_refused(array, value, place):
    matrix = sparse.csr_array(np.eye(3))
    getattr(matrix, array)[place] = value
    with pytest.raises(ValueError, match="out of range"):
        maximum_bipartite_matching(matrix)
