"""Formats that are not read. Each is refused by its name, so that it cannot pass for a table."""

from __future__ import annotations

import re

from wbpr_bench.formats.core import Text
from wbpr_bench.formats.core.splitting import is_whole

_GEPHI = "open it in Gephi and export GraphML"
_NETWORKX = "convert it with NetworkX's {} and write_graphml"
_ADJLIST = "read_adjlist or read_multiline_adjlist, as a DiGraph if it is one,"
_READ_HB = "convert it with SciPy's hb_read and mmwrite or, if symmetric, R's readHB and writeMM"
_LIGRA = "for SciPy's save_npz, make a csr_array of its targets, and its offsets followed by M"
_HMETIS = (
    "an hMETIS hypergraph",
    "to cut it, make each net an arc of its weight, with unlimited arcs from and to its vertices",
)
# A pattern for the first lines in lower case, the format's name, and the remedy.
_OPENINGS = (
    (r"(<[?!][^>]*>\s*)*<gexf", "GEXF", _NETWORKX.format("read_gexf")),
    (r"<(!doctype|html|\?xml|head|body|!--|title|h1)", "a web page or XML", "did a download fail?"),
    (r'[{[]\s*["{[\n]', "JSON", "write its edges as CSV, or see NetworkX's node_link_graph"),
    (r"(.*\n)?[\d ]+\n[a-z]{3}( +\d+){3,4}\n\(", "Harwell-Boeing", _READ_HB),
    (r"(weighted)?adjacency(hyper)?graph\n", "Ligra's format", _LIGRA),
    (r"(33d32945.*\n)?section \w+\n", "SteinLib's STP", "pass its E lines with --format dimacs"),
    (r"(//.*\n|/\*[^/]*/\s*)*(strict\s+)?(di)?graph\b[^\n,;{]*\s*\{", "Graphviz's DOT", _GEPHI),
    (r"dl(\n|[\s,]+(n|nr|nc|nm|format)\s*=|\s+n\s+\d+(\n[a-z]|\s+format))", "UCINET's DL", _GEPHI),
    (r"\*(node|tie) data", "NetDraw's VNA", _GEPHI),
    (r"nodedef>", "GUESS's GDF", _GEPHI),
    (r"\(tlp\b", "Tulip's TLP", _GEPHI),
    (r"(#.*\n)*leda\.graph", "LEDA's format", _NETWORKX.format("read_leda")),
    (r"(#.*\n)*@nodes\n", "LEMON's LGF", "save its @arcs section as a table"),
    (r"#.*\n# gmt ", "NetworkX's adjacency list", _NETWORKX.format(_ADJLIST)),
    (r"# (\S+)\n(?:[^#].*\n)*# \S+\n[^#]", "LGL", "use igraph's Read_Lgl and write_graphml"),
)
# The same for the first bytes.
_MAGIC = (
    (b"\xd0\xcf\x11\xe0", "an Excel workbook", "save the sheet as CSV"),
    (b"\xe2\x9b\xbe gt", "graph-tool's binary format", "save it as GraphML"),
    (b"MATLAB 5", "a MATLAB file", "convert it with SciPy's loadmat and mmwrite"),
    (b"MATLAB 7", "a MATLAB file", "write the matrix in Matrix Market's format"),
    (b"\x93NUMPY", "a lone NumPy array", "save `tails` and `heads` with numpy.savez"),
    (b"ARROW1", "an Arrow or Feather table", "save it as Parquet"),
    ((b"BQPBO", b"bqpbo"), "DTU's .bq, an energy and no graph", "give a .bbk file"),
)


def refuse_known(text: Text) -> None:
    start = "".join(f"{line[:1000].strip().lower()}\n" for _, line in text.head[:50])
    known = [(name, remedy) for magic, name, remedy in _MAGIC if text.opening.startswith(magic)]
    known += [(name, remedy) for pattern, name, remedy in _OPENINGS if re.match(pattern, start)]
    known += [_HMETIS] if text.has_suffix(".hgr", ".hmetis") or _lists_nets(text) else []
    for name, remedy in known:
        raise text.error(None, f"this is {name}, which is not read; {remedy}")


def _lists_nets(text: Text) -> bool:
    """Whether `NETS VERTICES` is followed by lists of vertices, of uneven length or all sorted."""
    fields = [line.split()[:100] for _, line in text.head[:200] if line.lstrip()[0] != "%"]
    if len(fields) < 3 or len(fields[0]) != 2 or not all(all(map(is_whole, f)) for f in fields):
        return False
    (count, vertices), *nets = ([*map(int, row)] for row in fields)
    uneven = len(set(map(len, nets[3:]))) > 1
    ascending = all(net[2:] and net == sorted(set(net)) for net in nets)
    counted = count == len(nets) != vertices if len(text.head) <= 200 else uneven
    return counted and (uneven or ascending) and all(1 <= v <= vertices for n in nets for v in n)
