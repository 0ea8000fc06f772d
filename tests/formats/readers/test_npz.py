import io
import pickle
import zipfile

import numpy as np
import pytest
from testkit.graphs import bigraph, multigraph, reference

from wbpr_bench.errors import InputError
from wbpr_bench.formats.options import ReadOptions
from wbpr_bench.formats.reading import read_graph
from wbpr_bench.network import MAX_CAPACITY, Bipartite, Network

PATH = {"tails": [0, 5], "heads": [5, 9], "capacities": [4, 3], "source": 0, "sink": 9}


def packed(save=np.savez, **arrays):
    file = io.BytesIO()
    save(file, **{name: array for name, array in arrays.items() if array is not None})
    return file.getvalue()


@pytest.fixture
def read(tmp_path):
    def graph(content, **options):
        (tmp_path / "graph").write_bytes(content)
        return read_graph(tmp_path / "graph", ReadOptions(**options))

    return graph


@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
@pytest.mark.parametrize("ids", ["<i8", ">i4", "u1"])
def test_problems_keep_their_arcs_and_their_value(read, save, ids):
    for seed in range(20):
        g = multigraph(seed)
        ends = {"tails": g.tails.astype(ids), "heads": g.heads.astype(ids)}
        found = read(packed(save, **ends, capacities=g.capacities, source=g.source, sink=g.sink))
        assert np.array_equal(found.names.of(found.tails), g.tails)
        assert np.array_equal(found.names.of(found.heads), g.heads)
        assert reference(found) == reference(g)
        if len((b := bigraph(seed)).left):
            found = read(packed(save, left=b.left.astype(ids), right=b.right.astype(ids)))
            assert isinstance(found, Bipartite) and reference(found) == reference(b)


@pytest.mark.parametrize(
    "changes, options, value",
    [
        ({}, {}, 3),
        ({}, {"sink": "5"}, 4),
        ({}, {"capacity": "none"}, 1),
        ({}, {"problem": "matching"}, 2),
        ({"capacities": None}, {}, 1),
        ({"capacities": [np.inf, 3.0]}, {}, 3),
        ({"capacities": np.array([4, 3], "f2")}, {}, 3),
        ({"capacities": np.array([4, 2**64 - 1], "u8")}, {}, 4),
        ({"source": [9], "sink": [0]}, {"undirected": True}, 3),
        ({"sink": 12}, {}, 0),
        ({"tails": [0.0, 5.0], "sink": 9.0}, {}, 3),
    ],
)
def test_options_and_other_types_are_honoured(read, changes, options, value):
    assert reference(read(packed(**PATH | changes), **options)) == value


def test_a_capacity_past_63_bits_is_infinite(read):
    network = read(packed(**PATH | {"capacities": [1e30, 2.0**62]}))
    assert network.clipped and network.capacities.tolist() == [MAX_CAPACITY, 2**62]


def test_without_terminals_it_is_a_plain_graph(read):
    assert not isinstance(read(packed(tails=[0], heads=[1])), Network)


@pytest.mark.parametrize(
    "changes, cause",
    [
        ({"capacities": None, "capacity": [4, 3]}, "found 'capacity'"),
        ({"left": [1, 2]}, "expected the arrays"),
        ({"heads": [5]}, "same length"),
        ({"capacities": [1]}, "same length"),
        ({"heads": [5, -1]}, "heads must be integers"),
        ({"heads": [5, 2**32 + 9]}, "heads must be integers"),
        ({"tails": [0.0, 5.5]}, "tails must be integers"),
        ({"tails": [[0, 5]]}, "one-dimensional"),
        ({"tails": 0}, "one-dimensional"),
        ({"tails": ["a", "b"]}, "plain numbers"),
        ({"capacities": [4, -3]}, "negative"),
        ({"capacities": [4, np.nan]}, "NaN"),
        ({"source": [0, 5]}, "one number"),
        ({"source": 9}, "same vertex"),
        ({"sink": None}, "give both"),
    ],
)
def test_a_wrong_array_is_named(read, changes, cause):
    with pytest.raises(InputError, match=cause):
        read(packed(**PATH | changes))


def test_nothing_is_unpickled(read, tmp_path):
    class Trap:
        def __reduce__(self):
            return (tmp_path / "sprung").touch, ()

    with pytest.raises(InputError, match="plain numbers"):
        read(packed(**PATH | {"tails": np.array([Trap(), Trap()])}))
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name in ("left.npy", "right.npy"):
            archive.writestr(name, pickle.dumps(Trap()))
    with pytest.raises(InputError, match="not a NumPy array"):
        read(file.getvalue())
    assert not (tmp_path / "sprung").exists()


@pytest.mark.parametrize("length, cause", [(200_000_000, "truncated"), (10**15, "at most")])
def test_a_header_is_not_believed(read, length, cause):
    member, file = io.BytesIO(), io.BytesIO()
    header = {"descr": "<i8", "fortran_order": False, "shape": (length,)}
    np.lib.format.write_array_header_1_0(member, header)
    with zipfile.ZipFile(file, "w") as archive:
        for name in ("left.npy", "right.npy"):
            archive.writestr(name, member.getvalue() + bytes(16))
    with pytest.raises(InputError, match=cause):
        read(file.getvalue())


@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
def test_damage_is_refused_or_changes_nothing(read, save):
    whole = packed(save, **PATH)
    damaged = [whole[:length] for length in range(0, len(whole), 37)]
    damaged += [whole[:i] + bytes([whole[i] ^ 0x55]) + whole[i + 1 :] for i in range(len(whole))]
    refused = 0
    for content in damaged:
        try:
            network = read(content)
        except InputError:
            refused += 1
        else:
            assert (network.capacities.tolist(), network.source, network.sink) == ([4, 3], 0, 2)
    assert refused > len(damaged) / 2
