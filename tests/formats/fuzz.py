"""Fuzzes one reader: `make fuzz`. Any outcome but a graph or an InputError is a bug."""

import gc
import gzip
import importlib
import inspect
import io
import pkgutil
import sys
import tempfile
import warnings
import zipfile
from pathlib import Path

import atheris
import numpy as np
from scipy import sparse

from wbpr_bench import formats
from wbpr_bench.errors import InputError
from wbpr_bench.formats.options import ReadOptions
from wbpr_bench.formats.reading import read_graph
from wbpr_bench.network import Bipartite

sys.path.append(str(Path(__file__).parents[1]))
from testkit.commands import CASES
from testkit.server import tar


def saved(save, *arguments, **arrays):
    file = io.BytesIO()
    save(file, *arguments, **arrays)
    return file.getvalue()


SEEDS = {
    "dimacs": b"c x\np max 4 3\nn 1 s\nn 4 t\na 1 2 5\na 2 4 0.5e1\na 1 4 inf\n",
    "konect": b"% bip weighted\n% 2 2 2\n1 1 2.5 1100000000\n2 99999999999999999999 1 1100000001\n",
    "mtx": b"%%MatrixMarket matrix coordinate real symmetric\n% x\n3 3 2\n2 1 1,5\n3 2 7\n",
    "snap": b"# Nodes: 3 Edges: 2\r\n# FromNodeId\tToNodeId\r\n1\t2\r\n2\t2000000000\r\n2\t1\r\n",
    "csv": b'Title\n\nFrom;To;Capacity\n"a ""b""";Caf\xe9;2,5\n1;2;1.000,5\n;;\n',
    "networkx": b"# undirected\n1 2 {'capacity': np.float64(2.5), 'x': [1, {\"}\": None}]}\n"
    b"(0, 1) 2 {}\n",
    "tntp": b"<NUMBER OF NODES> 3\n<NUMBER OF LINKS> 2\n<FIRST THRU NODE> 2\n"
    b"~\ta\tb\tcapacity\tx\t;\n\t1\t2\t5.5\t\t;\n\t2\t3\t4\t1\t;\n",
    "metis": b"% x\n4 2 11 1\n9 2 5\n9 1 5 3 4\n9 2 4\n9\n",
    "matrix": b",1,2,c\n1,0,5.5,x\n2,,0,no\nc,1,0,0\n",
    "npz": saved(np.savez, tails=[1, 2], heads=[2, 3], capacities=[0.1, 1e30], source=1, sink=3),
    "pajek": b'*Network n\n*Vertices 3 1\n1 "a b"\n*Edges\n1 2 5 c Blue\n'
    b"*Arcslist\n2 3\n*Matrix\n0 2\n",
    "gml": b'graph [\ndirected 1\nnode [ id 1 label "a" ] node [ id 2 ]\n'
    b"edge [ source 1 target 2 value 1e-05 key 3 directed 0 ] ]\n",
    "graphml": b'<graphml><key id="k" attr.name="capacity"><default>7</default></key><graph>'
    b'<node id="1"/><edge source="1" target="2"><data key="k">2.5</data></edge></graph></graphml>',
    "bk": (CASES / "exchanged/pixels.bk").read_bytes(),
    "bbk": (CASES / "exchanged/pixels.bbk").read_bytes(),
    "egr": (CASES / "exchanged/weighted.egr").read_bytes(),
    "parquet": (CASES / "exchanged/pipes.parquet").read_bytes(),
}
SAMPLES = {
    "dimacs": [b"p edge 3 2\nn 1 4\ne 1 2 5\ne 2 1 5\n"],
    "mtx": [
        b"%%MatrixMarket matrix array complex hermitian\n2 2\n0 0\n2.5 0\n1 0\n",
        b"%%MatrixMarket matrix coordinate complex general\n1 2 5 0\n",
    ],
    "csv": [b"3 2 1 3\n1 2 5\n2 3 4\n", b"# undirected\n3 3 2\n1 2 5\n2 1 5\n"],
    "npz": [
        saved(sparse.save_npz, sparse.csr_array(np.eye(4, k=1) / 3).asformat(layout), False)
        for layout in ("csr", "csc", "coo", "bsr", "dia")
    ],
}
OPTIONS = [
    {},
    {"source": "1", "sink": "2"},
    {"problem": "matching", "undirected": True},
    {"capacity": "3", "decimal": "comma"},
    {"columns": "2,1", "header": True},
    {"header": False, "capacity": "none"},
    {"problem": "matching"},
    {"problem": "matching", "sides": "shared", "directed": True},
]


def resealed(content):
    """A zip file with the checksums that its members now have, so that their damage is read."""
    file = io.BytesIO()
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(file, "w") as new:
            for info in old.infolist():
                with old.open(info) as member:
                    member._expected_crc = None
                    new.writestr(info.filename, member.read(1 << 16))
    except Exception:
        return content
    return file.getvalue()


def read(data):
    """The first byte picks the options, and whether the format is given or detected."""
    choice = data[0] if data else 0
    target.write_bytes(resealed(data[1:]) if form == "npz" and choice < 128 else data[1:])
    options = ReadOptions(
        format=form if choice & 1 else None, **OPTIONS[choice // 2 % len(OPTIONS)]
    )
    try:
        graph = read_graph(target, options)
    except InputError as error:
        assert str(error).startswith(str(target)) and "\n" not in str(error)
        return
    assert graph.reading.lines(target)
    if isinstance(graph, Bipartite):
        assert (graph.left < graph.left_count).all() and (graph.right < graph.right_count).all()
    else:
        assert len(graph.tails) == len(graph.heads) == len(graph.capacities)
        assert all(
            ((ends >= 0) & (ends < graph.vertices)).all() for ends in (graph.tails, graph.heads)
        )
        assert (graph.capacities >= 0).all()
        assert graph.written is None or len(graph.written) == len(graph.tails)


def instrument_readers():
    for module in pkgutil.walk_packages(formats.__path__, "wbpr_bench.formats."):
        importlib.import_module(module.name)
    for function in gc.get_objects():
        if inspect.isfunction(function) and str(function.__module__).startswith(
            "wbpr_bench.formats"
        ):
            atheris.instrument_func(function)


if __name__ == "__main__":
    warnings.simplefilter("error")
    instrument_readers()
    form, *flags = sys.argv[1:]
    corpus = Path("build/fuzz", form)
    corpus.mkdir(parents=True, exist_ok=True)
    seed = SEEDS[form]
    packed = [
        seed.decode("latin-1").encode("utf-16"),
        gzip.compress(seed),
        tar({"out.g": seed}, ""),
    ]
    suffixes = {"csv": "*", "dimacs": "*", "pajek": "net"}
    cases = sorted(CASES.glob(f"*/*.{suffixes.get(form, form)}"))
    samples = SAMPLES.get(form, []) + [path.read_bytes() for path in cases]
    for index, content in enumerate([seed] * 2 * len(OPTIONS) + packed + samples):
        (corpus / f"seed{index}").write_bytes(bytes([index * (content not in samples)]) + content)
    with tempfile.NamedTemporaryFile() as scratch:
        target = Path(scratch.name)
        limits = ["-max_len=2048", "-timeout=20", f"-artifact_prefix={corpus}-"]
        atheris.Setup([sys.argv[0], str(corpus), *limits, *flags], read)
        atheris.Fuzz()
