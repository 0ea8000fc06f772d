"""Files are packed here from the formats' descriptions, and their values held against NetworkX."""

import gzip
import io
import random
import struct
import sys
from pathlib import Path

import cramjam
import networkx as nx
import pandas as pd
import pyarrow.parquet
import pytest
from testkit.commands import CASES

from wbpr_bench.formats.core.archives import CHUNK

A_C = "--source a --sink c"
CODES = "BbHhIiQqfd"  # The letters of `struct` for DTU's type codes.


def pixels(seed):
    """A count of vertices, their terminal records, their pair records, and the maximum flow."""
    rng = random.Random(seed)
    size = rng.randint(2, 9)
    draw = lambda: rng.choice([0, rng.randint(1, 99)])  # noqa: E731
    terminals = [(rng.randrange(size), draw(), draw()) for _ in range(size)]
    pairs = [(*rng.sample(range(size), 2), draw(), draw()) for _ in range(2 * size)]
    arcs = [arc for v, a, b in terminals for arc in (("s", v, a), (v, "t", b))]
    arcs += [arc for u, v, c, r in pairs for arc in ((u, v, c), (v, u, r))]
    graph = nx.DiGraph()
    for u, v, c in arcs:
        graph.add_edge(u, v, capacity=c + graph.get_edge_data(u, v, {}).get("capacity", 0))
    return size, terminals, pairs, nx.maximum_flow_value(graph, "s", "t")


def bbk(size, terminals, pairs, codes=(5, 5), padded=True, compressed=False):
    """`codes` are the types of the pairs' and of the terminals' capacities."""
    blocks = []
    for records, ends, code in ((terminals, "Q", codes[1]), (pairs, "QQ", codes[0])):
        form = f"<{ends}2{CODES[code] if padded or code != 8 else 'd'}"
        form += "x" * (-struct.calcsize(form) % 8 * padded)
        block = b"".join(struct.pack(form, *record) for record in records)
        packed = bytes(cramjam.snappy.compress_raw(block))
        blocks.append(struct.pack("<Q", len(packed)) + packed if compressed else block)
    header = struct.pack("<BBQQQ", *codes, size, len(terminals), len(pairs))
    return (b"bbq" if compressed else b"BBQ") + header + b"".join(blocks)


def egr(offsets, heads, weights=()):
    numbers = [len(offsets) - 1, len(heads), *offsets, *heads, *weights]
    return struct.pack(f"<{len(numbers)}i", *numbers)


def parquet(frame, **options):
    frame.to_parquet(file := io.BytesIO(), **options)
    return file.getvalue()


@pytest.mark.parametrize("compressed", [False, True])
@pytest.mark.parametrize("padded", [False, True])
def test_bbk_of_every_type(solve, padded, compressed):
    for code in range(len(CODES)):
        *graph, value = pixels(code)
        content = bbk(*graph, (code, (3 * code + 2) % 10), padded, compressed)
        assert solve(content).value == str(value), code


def test_text_bk_with_its_lines_in_any_order(solve):
    for seed in range(10):
        size, terminals, pairs, value = pixels(seed)
        lines = [" ".join(map(str, ("na"[len(r) - 3], *r))) for r in terminals + pairs]
        random.Random(seed).shuffle(lines)
        assert solve("\n".join([f"p {size} {len(pairs)}", *lines])).value == str(value)


def test_a_float_in_bbk_is_the_decimal_that_it_prints_as(solve):
    assert solve(bbk(1, [(0, 0.1, 0.7)], [], (8, 8))).value == "0.1"


def test_egr_with_and_without_weights_and_packed(solve):
    rows = [0, 2, 3, 3], [1, 2, 2]
    assert solve(egr(*rows), "--source 0 --sink 2").value == "2"
    assert solve(gzip.compress(egr(*rows, [5, 1, 4])), "--source 0 --sink 2").value == "5"
    assert solve(egr(*rows, [5, -1, 4]), "--source 0 --sink 2 --capacity none").value == "2"


def test_egr_as_a_matching_lists_each_edge_from_both_ends(solve):
    assert solve(egr([0, 1, 2, 4, 4], [2, 2, 0, 1]), "--problem matching").value == "1"


@pytest.mark.parametrize(
    "content, cause",
    [
        (egr([0, 1, 2], [1, 0], [5]), "truncated"),
        (egr([0, 2, 1, 2], [1, 0]), "offsets must rise"),
        (egr([0, 1, 2], [1, 2]), "heads must be integers from 0 to 1"),
        (egr([0, 1, 1], [1], [-5]), "negative"),
        (struct.pack("<4i", 90_000_000, 200_000_000, 0, 0), "truncated"),
        (bbk(2, [(2, 1, 1)], []), "vertices must be integers from 0 to 1"),
        (bbk(2, [(0, -1, 1)], []), "negative"),
        (bbk(2, [(0, 1, 1)], [])[:-1], "truncated"),
        (bbk(2, [(0, 1, 1)], [], compressed=True)[:-12], "truncated"),
        (b"BBQ" + struct.pack("<BBQQQ", 5, 5, 9, 10**8, 10**7), "truncated"),
        (b"BBQ" + struct.pack("<BBQQQ", 5, 5, 2**63, 0, 0), "past the limit"),
        (b"BBQ" + struct.pack("<BBQQQ", 10, 5, 2, 0, 0), "valid .bbk header"),
        (b"bbq" + struct.pack("<BBQQQQ", 5, 5, 2, 1, 0, 5) + b"\xff\xff\xff\xff\x0f", "too short"),
        (b"BQPBO\0\0\0", "an energy"),
        ((CASES / "exchanged/pipes.parquet").read_bytes()[:-9], "not whole, valid Parquet"),
    ],
    ids=lambda value: "" if isinstance(value, bytes) else value,
)
def test_damage_is_refused(solve, content, cause):
    assert cause in solve(content).refusal()


@pytest.mark.parametrize(
    "columns, options",
    [
        ({"capacity": [2.5, 1e-3], "to": ["b,c", "c"], "from": ["a", "b,c"]}, A_C),
        (
            {"u": [1, 2], "v": [2, 3], "weight": [5, 4], "note": [None, 'a "b"']},
            "--source 1 --sink 3",
        ),
        ({"x": ["a", "b"], "y": ["b", "c"], "size": [5, 4]}, A_C + " --capacity size"),
        ({"source": ["c"], "target": ["a"], "directed": [False]}, A_C),
        ({"from": ["a"], "to": ["c"], "cost": [1], "limit": [2]}, A_C),
        ({"from": ["a", "a"], "to": ["c", "c"], "capacity": [1.5, None]}, A_C),
        ({"worker": ["ann", "bob"], "job": ["weld", "weld"]}, "--problem matching --header"),
    ],
)
def test_parquet_follows_the_rules_of_csv(solve, columns, options):
    frame = pd.DataFrame(columns)
    frame.index = [f"row {i}" for i in frame.index]
    as_csv, as_parquet = solve(frame.to_csv(index=False), options), solve(parquet(frame), options)
    assert as_parquet.status == as_csv.status
    if as_csv.status:
        assert as_parquet.err.partition(" in '")[0] == as_csv.err.partition(" in '")[0]
    else:
        assert as_parquet.err == as_csv.err.replace(" as csv", " as parquet")
        assert as_parquet.value == as_csv.value


def test_parquet_of_many_batches_with_columns_that_have_no_text(solve):
    size = 70_000
    ends = {"from": pd.Categorical(["a"] * size), "to": "c", "capacity": 2}
    frame = pd.DataFrame(ends | {"path": [[1, 2]] * size, "shape": b"\xff\0", "note": "x\ny"})
    assert solve(parquet(frame, compression="zstd"), A_C).value == str(2 * size)


def test_without_pyarrow_the_format_and_the_command_are_named(solve, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    refusal = solve((CASES / "exchanged/pipes.parquet").read_bytes()).refusal()
    assert "this is Parquet" in refusal and "pip install pyarrow" in refusal


@pytest.mark.parametrize(
    "header, cause",
    [
        (struct.pack("<4i", 200_000_000, 10**9, 0, 1), "past the limit"),
        (struct.pack("<4i", 2, 1, 0, 1), "another size"),
        (b"BBQ" + struct.pack("<BBQQQ", 5, 5, 200_000_000, 0, 10**8), "past the limit"),
        (b"BBQ" + struct.pack("<BBQQQ", 5, 5, 2, 1, 1), "does not fit"),
    ],
    ids=lambda value: "" if isinstance(value, bytes) else value,
)
def test_a_header_is_checked_before_the_rest_is_read(cli, monkeypatch, header, cause):
    def endless(_):
        yield header.ljust(CHUNK, b"\0")
        yield from [bytes(CHUNK)] * 3
        raise AssertionError("it read on")

    monkeypatch.setattr("wbpr_bench.formats.core.origin.unpacked", endless)
    Path("g.egr").touch()
    assert cause in cli("solve", "g.egr").refusal()


def test_snappy_is_not_unpacked_past_the_size_of_its_records(solve):
    block = bytes(cramjam.snappy.compress_raw(bytes(10_000)))
    content = b"bbq" + struct.pack("<BBQQQQ", 5, 5, 2, 1, 0, len(block)) + block
    assert "its records too few" in solve(content).refusal()


def test_a_parquet_footer_is_checked_before_any_row_is_read(solve, monkeypatch):
    monkeypatch.setattr("wbpr_bench.formats.table.parquet.MAX_ARCS", 2)
    content = parquet(pd.DataFrame({"from": [1, 2, 3], "to": [2, 3, 4]}))
    assert solve(content).refusal() == "error: g: the size 3 is past the limit of 2\n"


def test_parquet_is_refused_once_it_has_expanded_too_far(solve, monkeypatch):
    monkeypatch.setattr("wbpr_bench.formats.core.archives.SUSPECT_SIZE", 1 << 20)
    content = parquet(pd.DataFrame({"from": ["a" * 100] * 50_000, "to": "c"}))
    assert "200 times its size" in solve(content).refusal()


def test_a_long_value_that_parquet_stores_once_is_not_repeated_whole(solve):
    """Written out, these notes would take 40 GB."""
    notes = pyarrow.DictionaryArray.from_arrays([0] * 4000, ["x" * 10**7])
    table = pyarrow.table({"from": ["a"] * 4000, "to": ["c"] * 4000, "notes": notes})
    pyarrow.parquet.write_table(table, stream := io.BytesIO(), store_schema=False)
    assert solve(stream.getvalue(), A_C).value == "4000"


def test_a_parquet_footer_that_disagrees_with_itself_is_refused(solve):
    start, _, end = parquet(pd.DataFrame({"from": ["a"], "to": ["c"]})).partition(b"from")
    assert "not whole, valid Parquet" in solve(start + b"frox" + end, A_C).refusal()
