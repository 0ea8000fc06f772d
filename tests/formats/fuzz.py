"""Fuzzes one reader: `make fuzz`. Any outcome but a graph or an InputError is a bug."""

import gc
import gzip
import inspect
import sys
import tempfile
from pathlib import Path

import atheris

from wbpr_bench.errors import InputError
from wbpr_bench.formats.options import ReadOptions
from wbpr_bench.formats.reading import read_graph
from wbpr_bench.network import Bipartite

sys.path.append(str(Path(__file__).parents[1]))
from support.server import tar

SEEDS = {
    "dimacs": b"c x\np max 4 3\nn 1 s\nn 4 t\na 1 2 5\na 2 4 0.5e1\na 1 4 inf\n",
    "konect": b"% bip weighted\n% 2 2 2\n1 1 2.5 1100000000\n2 99999999999999999999 1 1100000001\n",
    "mtx": b"%%MatrixMarket matrix coordinate real symmetric\n% x\n3 3 2\n2 1 1,5\n3 2 7\n",
    "snap": b"# Nodes: 3 Edges: 2\r\n# FromNodeId\tToNodeId\r\n1\t2\r\n2\t2000000000\r\n2\t1\r\n",
    "csv": b'Title\n\nFrom;To;Capacity\n"a ""b""";Caf\xe9;2,5\n1;2;1.000,5\n;;\n',
}
OPTIONS = [
    {},
    {"source": "1", "sink": "2"},
    {"problem": "matching", "undirected": True},
    {"capacity": "3", "decimal": "comma"},
    {"columns": "2,1", "header": True},
    {"header": False, "capacity": "none"},
]


def read(data):
    """The first byte picks the options, and whether the format is given or detected."""
    choice = data[0] if data else 0
    target.write_bytes(data[1:])
    options = ReadOptions(
        format=form if choice & 1 else None, **OPTIONS[choice // 2 % len(OPTIONS)]
    )
    try:
        graph = read_graph(target, options)
    except InputError as error:
        assert str(error).startswith(str(target))
        return
    if isinstance(graph, Bipartite):
        assert (graph.left < graph.left_count).all() and (graph.right < graph.right_count).all()
    else:
        assert len(graph.tails) == len(graph.heads) == len(graph.capacities)
        assert all(
            ((ends >= 0) & (ends < graph.vertices)).all() for ends in (graph.tails, graph.heads)
        )
        assert (graph.capacities >= 0).all()


def instrument_readers():
    for function in gc.get_objects():
        if inspect.isfunction(function) and str(function.__module__).startswith(
            "wbpr_bench.formats"
        ):
            atheris.instrument_func(function)


if __name__ == "__main__":
    instrument_readers()
    form, *flags = sys.argv[1:]
    corpus = Path("build/fuzz", form)
    corpus.mkdir(parents=True, exist_ok=True)
    seed = SEEDS[form]
    packed = [seed.decode("cp1252").encode("utf-16"), gzip.compress(seed), tar({"out.g": seed}, "")]
    for index, content in enumerate([seed] * 2 * len(OPTIONS) + packed):
        (corpus / f"seed{index}").write_bytes(bytes([index]) + content)
    with tempfile.NamedTemporaryFile() as scratch:
        target = Path(scratch.name)
        limits = ["-max_len=2048", "-timeout=20", f"-artifact_prefix={corpus}-"]
        atheris.Setup([sys.argv[0], str(corpus), *limits, *flags], read)
        atheris.Fuzz()
