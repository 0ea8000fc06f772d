"""Callers' GPU arrays. test_cuda.py runs these in a process that has the mock driver."""

import pickle
from types import SimpleNamespace

import cupy
import mock_gpu
import numpy as np
import pytest
from testkit.graphs import bigraph, multigraph, reference

from wbpr_bench import FlowNetwork, max_flow, max_matching
from wbpr_bench.bench import measure
from wbpr_bench.datasets.generators import generate
from wbpr_bench.errors import DeviceMemoryError
from wbpr_bench.solvers.contract import Settings
from wbpr_bench.solvers.registry import find

MOST = 2**63 - 1


def on_gpu(values, dtype=None):
    array = np.asarray(values, dtype)
    copy = cupy.empty(array.shape, array.dtype)
    copy.set(array)
    return copy


def arcs_on_gpu(g, dtype=np.int32):
    return on_gpu(g.tails, dtype), on_gpu(g.heads, dtype), on_gpu(g.capacities)


class Foreign:
    """Another library's array, which was last written on a stream of its own."""

    def __init__(self, array, stream, index=0):
        self.array, self.stream, self.index = array, stream, index

    def __dlpack_device__(self):
        return 2, self.index

    def __dlpack__(self, **options):
        with self.stream:
            return self.array.__dlpack__(**options)


@pytest.mark.parametrize("dtype", [np.int32, np.int64, np.uint8, np.int16, np.uint64])
@pytest.mark.parametrize("seed", range(4))
def test_a_flow_equals_the_hosts(dtype, seed):
    g = multigraph(seed)
    result = max_flow(*arcs_on_gpu(g, dtype), g.source, g.sink, "adaptive")
    expected = max_flow(g.tails, g.heads, g.capacities, g.source, g.sink)
    assert result.value == reference(g)
    assert isinstance(result.flow, cupy.ndarray) and result.flow.dtype == np.int64
    assert not result.flow.get()[(g.heads == g.source) | (g.tails == g.heads)].any()
    assert result.source_side.get().tolist() == expected.source_side.tolist()
    result.certify()


@pytest.mark.parametrize("seed", range(6))
def test_a_matching_has_pairs_that_are_edges(seed):
    g = bigraph(seed)
    result = max_matching(on_gpu(g.left), on_gpu(g.right, np.int64), "adaptive")
    assert isinstance(result.pairs, cupy.ndarray) and result.pairs.shape == (reference(g), 2)
    assert set(map(tuple, result.pairs.get().tolist())) <= set(zip(g.left, g.right, strict=True))
    result.certify()


def test_no_array_leaves_the_device():
    g = generate("segmentation", {"side": 60}, 1)
    edges = generate("bipartite", {"left": 3000, "right": 2000, "edges": 6000}, 1)
    arrays, ends = arcs_on_gpu(g), (on_gpu(edges.left), on_gpu(edges.right))
    before = mock_gpu.downloaded
    flow, matching = (
        max_flow(*arrays, g.source, g.sink, "adaptive"),
        max_matching(*ends, "adaptive"),
    )
    assert (len(flow.flow), len(flow.source_side)) == (len(g.tails), g.vertices)
    assert (flow.value, len(matching.pairs)) == (reference(g), reference(edges))
    assert mock_gpu.downloaded - before < g.vertices  # The smallest array has that many bytes.


def test_inputs_are_neither_changed_nor_read_again_later():
    arrays = [on_gpu(values) for values in ([0, 1], [1, 2], [5, 3])]
    result = max_flow(*arrays, 0, 2, "adaptive")
    assert [array.get().tolist() for array in arrays] == [[0, 1], [1, 2], [5, 3]]
    for array in arrays:
        array.set(np.full(2, 10**9))
    assert result.flow.get().tolist() == [3, 3]


@pytest.mark.parametrize("variant", ["adaptive", "cpu", "vc-rcsr"])
@pytest.mark.parametrize("step", [1, -1])
def test_strided_and_mixed_arguments_give_gpu_results(variant, step):
    table = on_gpu([[0, 1, 7], [1, 2, 4], [0, 2, 1]])[::step]
    result = max_flow(table[:, 0], [1, 2, 2][::step], table[:, 2], 0, 2, variant)
    assert (result.value, result.flow.get().tolist()) == (5, [4, 4, 1][::step])
    assert result.source_side.get().tolist() == [True, True, False]
    assert max_matching(table[:, 0], table[:, 1], variant).pairs.get().shape == (2, 2)


@pytest.mark.parametrize("one", [3, np.array(3)])
def test_one_capacity_and_a_pickle_that_needs_no_gpu(one):
    ends = on_gpu([0, 0, 1]), on_gpu([1, 2, 2])
    capacity = on_gpu([0, 3])[1] if isinstance(one, np.ndarray) else one
    flow = pickle.loads(pickle.dumps(max_flow(*ends, capacity, 0, 2, "adaptive"))).flow
    pairs = pickle.loads(pickle.dumps(max_matching(*ends, "adaptive"))).pairs
    assert type(flow) is type(pairs) is np.ndarray
    assert flow.tolist() == [3, 3, 3] and sorted(pairs.tolist()) == [[0, 1], [1, 2]]


def test_floats_empty_arrays_and_huge_sums():
    ends = on_gpu([0, 0, 1, 1]), on_gpu([1, 1, 2, 2])
    assert max_flow(*ends, on_gpu([0.5, 1, 2, 0]), 0, 2, "adaptive").flow.get()[:2].sum() == 1.5
    assert max_flow(*ends, on_gpu([True, True, True, False]), 0, 2, "adaptive").value == 1
    assert max_flow(*ends, on_gpu([MOST, MOST, 4, 5]), 0, 2, "adaptive").flow.get()[3] == 5
    unbounded = on_gpu([2**63, 0, 2**64 - 1, 0], np.uint64)
    with pytest.raises(OverflowError):
        max_flow(*ends, unbounded, 0, 2, "adaptive")
    none = on_gpu([], np.int32)
    result = max_flow(none, none, none, 0, 1, "adaptive")
    assert (result.flow.shape, result.source_side.get().tolist()) == ((0,), [True, False])
    assert max_matching(none, none, "adaptive").pairs.shape == (0, 2)


@pytest.mark.parametrize("variant", ["adaptive", "cpu"])
@pytest.mark.parametrize(
    "arguments",
    [
        ([0], [1], [-1], 0, 1),
        ([0], [1], np.array([-1], np.int32), 0, 1),
        ([0], [1], [np.nan], 0, 1),
        ([0], [1], [1j], 0, 1),
        ([-1], [1], [1], 0, 1),
        ([0], np.array([-1], np.int8), [1], 0, 1),
        ([0.5], [1], [1], 0, 1),
        ([True], [1], [1], 0, 1),
        ([0], [2**40], [1], 0, 1),
        ([0], [100_000_000], [1], 0, 1),
        ([0, 1], [1], [1], 0, 1),
        ([[0]], [[1]], [[1]], 0, 1),
        (0, [1], [1], 0, 1),
        ([0], [1], [1], 1, 1),
        ([0], [1], [1], -1, 1),
    ],
)
def test_bad_values_raise_what_they_do_on_the_host(variant, arguments):
    with pytest.raises(ValueError) as on_host:
        max_flow(*arguments, variant)
    with pytest.raises(ValueError) as here:
        max_flow(*map(on_gpu, arguments[:3]), *arguments[3:], variant)
    assert str(here.value) == str(on_host.value)


def test_dlpack_arrays_are_read_only_after_their_producers_stream():
    producer, consumer = cupy.cuda.Stream(), cupy.cuda.Stream()
    arrays = [Foreign(on_gpu(values), producer) for values in ([0, 1], [1, 2], [5, 3])]
    mock_gpu.trace.clear()
    with consumer:
        assert max_flow(*arrays, 0, 2, "adaptive").flow.get().tolist() == [3, 3]
    assert mock_gpu.trace[:3] == 3 * [("wait", consumer.ptr, producer.ptr)]
    assert {event[:2] for event in mock_gpu.trace[3:]} == {("launch", consumer.ptr)}


def test_an_array_that_cannot_be_exported_is_a_value_error():
    class Refusing(Foreign):
        def __dlpack__(self, **options):
            raise BufferError("detach it first")

    with pytest.raises(ValueError, match="detach it first"):
        max_matching(Refusing(None, None), [0], "adaptive")


def test_an_array_of_the_second_gpu_is_solved_there_whatever_its_interface():
    with cupy.cuda.Device(1):
        own = [on_gpu(values) for values in ([0, 1], [1, 2], [5, 3])]
    arrays = [SimpleNamespace(__cuda_array_interface__=a.__cuda_array_interface__) for a in own]
    result = max_flow(*arrays, 0, 2, "adaptive")
    assert (result.value, result.flow.device.id, cupy.cuda.Device().id) == (3, 1, 0)
    with pytest.raises(ValueError, match="different GPUs"):
        max_matching(arrays[0], on_gpu([1, 2]), "adaptive")


@pytest.mark.parametrize("variant, device", [("adaptive", "cuda"), ("cpu", "host")])
def test_terminals_may_be_scalars_on_the_gpu_and_the_result_names_its_device(variant, device):
    tails, heads = on_gpu([0, 1]), on_gpu([1, 2])
    result = max_flow(tails, heads, [5, 3], tails[0], heads[-1], variant)
    assert (result.value, result.device) == (3, device)
    assert max_matching(tails, heads, variant).device == device
    with pytest.raises(ValueError, match="must be given as integers"):
        max_flow(tails, heads, [5, 3], on_gpu([0.5])[0], 2, variant)


def test_another_allocator_is_trusted_with_what_the_driver_counts_as_used(monkeypatch):
    monkeypatch.setitem(mock_gpu.SETTINGS, "free", 0)
    cupy.get_default_memory_pool().free_all_blocks()
    g = generate("segmentation", {"side": 40}, 1)
    with cupy.cuda.using_allocator(cupy.cuda.MemoryPool().malloc):
        assert max_flow(*arcs_on_gpu(g), g.source, g.sink, "adaptive").value == reference(g)

    def exhausted(size):
        raise MemoryError("std::bad_alloc: out_of_memory")

    with cupy.cuda.using_allocator(exhausted), pytest.raises(DeviceMemoryError, match="bad_alloc"):
        max_flow([0], [1], [1], 0, 1, "adaptive")


def test_every_launch_is_inside_an_nvtx_range_that_names_its_phase(monkeypatch):
    monkeypatch.setattr("cupy.cuda.nvtx.RangePush", lambda n: mock_gpu.trace.append(("push", n)))
    monkeypatch.setattr("cupy.cuda.nvtx.RangePop", lambda: mock_gpu.trace.append(("pop",)))
    mock_gpu.trace.clear()
    max_flow([0, 1], [1, 2], [5, 3], 0, 2, "tc-rcsr")
    ranges, phases = [], set()
    for event, *details in mock_gpu.trace:
        if event == "launch":
            phases.add(ranges[-1])
        ranges = (
            [*ranges, *details] if event == "push" else ranges[: -1 if event == "pop" else None]
        )
    assert not ranges and phases == {"layout", "global_relabel", "kernels"}


def test_l2_is_flushed_before_each_solve_of_a_repeat():
    g, messages = multigraph(1), []
    run = find("adaptive").prepare(g, Settings("cuda"))
    so_far = SimpleNamespace(solver=find("adaptive"), device="cuda", gpu=True, value=None)
    mock_gpu.trace.clear()
    measure.repeat(run, g, so_far, messages.append)
    solves = messages.count({"solving": True})
    assert mock_gpu.trace[0] == ("fill", 8192) and mock_gpu.trace.count(("fill", 8192)) == solves


@pytest.mark.parametrize("variant", ["adaptive", "cpu"])
def test_a_flow_network_and_a_cover_give_their_arrays_on_the_gpu(variant):
    network = FlowNetwork(on_gpu([0, 1, 3]), on_gpu([1, 2, 2]), on_gpu([5, 3, 1]), variant)
    network.set_capacities(on_gpu([1]), on_gpu([4]))
    assert network.max_flow(0, 2).flow.get().tolist() == [4, 4, 0]
    assert network.max_flow(on_gpu([0, 3]), 2).source_side.get().tolist() == [1, 1, 0, 1]
    left, right = max_matching(on_gpu([0, 1]), on_gpu([0, 0]), variant).cover
    assert (left.get().tolist(), right.get().tolist()) == ([], [0])
