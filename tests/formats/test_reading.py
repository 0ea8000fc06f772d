import bz2
import gzip
import io
import lzma
import random
import zipfile
from collections import Counter
from decimal import Decimal

import pytest
from testkit.server import tar

from wbpr_bench.errors import InputError
from wbpr_bench.formats.core import archives
from wbpr_bench.formats.options import ReadOptions
from wbpr_bench.formats.reading import read_graph
from wbpr_bench.network import Bipartite


@pytest.fixture
def read(tmp_path):
    """The file's arcs as (tail, head, capacity) texts, or a bipartite file's edges."""

    def arcs(content, **options):
        path = tmp_path / "graph"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        g = read_graph(path, ReadOptions(**options))
        if isinstance(g, Bipartite):
            columns = g.left_names.of(g.left), g.right_names.of(g.right)
        else:
            columns = g.names.of(g.tails), g.names.of(g.heads), map(g.amount, g.capacities.tolist())
        return [tuple(map(str, row)) for row in zip(*columns, strict=True)]

    return arcs


def zipped(members):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return packed.getvalue()


PACKINGS = [
    bytes,
    gzip.compress,
    bz2.compress,
    lzma.compress,
    lambda data: zipped({"README.txt": "Hello", "__MACOSX/._g": "x", "g.txt": data}),
    lambda data: tar({"README": b"Hello", "../../g.txt": data}, "gz"),
    lambda data: tar({"g/meta.g": b"x", "g/out.g_g": data, "g/notes": b"x"}),
    lambda data: gzip.compress(gzip.compress(data)),
]
NAMES = [
    "NA",
    "null",
    "NaN",
    "None",
    "Café",
    "#tag",
    "a b",
    "x,y",
    'say "hi"',
    "=1+1",
    "0077",
    "9" * 25,
    "東京",
]


def spell(rng, amount, mark="."):
    """Another way to write the same number."""
    return rng.choice([f"{amount:f}", f"{amount:E}", f"+{amount:f}", f"{amount:.6f}"]).replace(
        ".", mark
    )


def random_file(rng, form):
    """Lines of a file, the options to read it with, and its arcs."""
    ids = list(map(str, rng.sample(range(1, 30), 8)))
    if form in ("snap", "konect"):
        ids = [str(rng.randrange(10 ** rng.choice([2, 9, 12, 22]))) for _ in ids]
    ids += NAMES if form == "csv" else []
    arcs = [
        (
            rng.choice(ids),
            rng.choice(ids),
            Decimal(rng.randrange(10**5)).scaleb(-rng.choice([0, 0, 1, 4])),
        )
        for _ in range(rng.randint(3, 25))
    ]
    gap = rng.choice([" ", "\t", "  ", " \t"])
    body = [gap.join([u, v, spell(rng, c)]) for u, v, c in arcs]
    options = {}
    if form == "dimacs":
        lines = [
            "c a comment",
            f"p max 31 {len(arcs)}",
            "n 30 s",
            "",
            *(f"a {b}" for b in body),
            "n 31 t",
        ]
    elif form == "mtx":
        lines = ["%%MatrixMarket matrix coordinate real general", "%", f"30 30 {len(arcs)}", *body]
    elif form == "konect":
        lines, options = (
            ["% asym posweighted", *(f"{b} 1100000000" for b in body)],
            {"capacity": "weight"},
        )
    elif form == "snap":
        lines = [
            f"# Nodes: 8 Edges: {len(arcs)}",
            "# FromNodeId\tToNodeId",
            *(gap.join(a[:2]) for a in arcs),
        ]
        arcs = [(u, v, Decimal(1)) for u, v, _ in arcs]
    else:
        separator, mark = rng.choice([(",", "."), (";", ","), ("\t", "."), ("\t", ",")])
        order = rng.sample(range(4), 4)
        titles = [
            *rng.choice([("Source", "Target"), ("FROM", "TO"), ("src_id", "dst_id")]),
            "Capacity (l/s)",
            "note",
        ]
        rows = [titles, *([u, v, spell(rng, c, mark), "ok"] for u, v, c in arcs)]

        def quote(f):
            return (
                '"' + f.replace('"', '""') + '"'
                if {separator, '"'} & set(f) or rng.random() < 0.2
                else f
            )

        lines = [
            "Pipes, 2024",
            "",
            *(separator.join(quote(row[i]) for i in order) for row in rows),
            separator * 3,
        ]
    if form != "csv" and rng.random() < 0.3:
        lines = [line.upper() for line in lines]
    return lines, options, [(u, v, f"{c.normalize():f}") for u, v, c in arcs]


@pytest.mark.parametrize("form", ["dimacs", "mtx", "konect", "snap", "csv"])
def test_files_round_trip_however_they_are_saved(read, form):
    for seed in range(150):
        rng = random.Random(seed)
        lines, options, arcs = random_file(rng, form)
        text = rng.choice(["\n", "\r\n", "\r"]).join(lines) + rng.choice(["", "\n", "\r\n\x1a"])
        data = text.encode(
            rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
        )
        assert read(rng.choice(PACKINGS)(data), **options) == arcs, (seed, text)


@pytest.mark.parametrize(
    "content, options, arcs",
    [
        ("7,07\na,A", {"exact_names": True}, "7 07 1|a A 1"),
        ("1.0e+00 2.0e+00", {"source": "1", "sink": "2"}, "1.0e+00 2.0e+00 1"),
        ("Pipes, 2024\nto,from\na,b", {}, "b a 1"),
        ("a,b\nb,c", {}, "a b 1|b c 1"),
        ("a b 2,5\nb c 1", {}, "a b 2.5|b c 1"),
        ("s,1,3\n1,t,4", {}, "s 1 3|1 t 4"),
        ("source,sink,3\nsource,a,4", {}, "source sink 3|source a 4"),
        ("source,target,capacity\nsource,target,4", {}, "source target 4"),
        ("Von;Nach;Menge\nA;B;2", {"capacity": "menge"}, "A B 2"),
        ("x,y\n1,2\n2,3", {}, "1 2 1|2 3 1"),
        ("p,q\nr,s", {"header": True}, "r s 1"),
        ("from,to\nto,x", {"header": False}, "from to 1|to x 1"),
        ("id,b,a\n7,1,2", {"columns": "a,b"}, "2 1 1"),
        ("sep=;\nfrom;to\n1;2", {}, "1 2 1"),
        (",source,target,weight\n0,1,2,5", {}, "1 2 5"),
        ("from,to,timestamp\n1,2,1100000001", {}, "1 2 1"),
        ("from,to,weight,capacity\n1,2,3,4", {}, "1 2 4"),
        ("# FromNodeId\tToNodeId\tSign\n1\t2\t-1", {}, "1 2 1"),
        ("My graph, as of May\n1 2\n2 3", {}, "1 2 1|2 3 1"),
        ("#a,#b\n#b,c", {}, "#a #b 1|#b c 1"),
        ("# a comment\na,b\n# another\nb,c", {}, "a b 1|b c 1"),
        ("1 2\n# halfway\n2 3", {}, "1 2 1|2 3 1"),
        ("1 2 7\n3 3 1", {"undirected": True}, "1 2 7|3 3 1|2 1 7"),
        ("a;b;1.234\nb;c;1.234.567,5", {"decimal": "comma"}, "a b 1234|b c 1234567.5"),
        ("a;b;1,234\nb;c;1,5", {}, "a b 1.234|b c 1.5"),
        ("a,b,1e-30\nb,c,0", {}, f"a b 0.{'0' * 29}1|b c 0"),
        ("Café,b".encode("cp1252"), {}, "Café b 1"),
        ("Łódź,b".encode("cp1250"), {"encoding": "cp1250"}, "Łódź b 1"),
        ("% sym weighted\n1 2 5 1100000000", {}, "1 2 1|2 1 1"),
        ("% bip\n% 3 9 9\n1 1\n1 1", {}, "1 1"),
        ("# Nodes: 2 Edges: 1\n1 2\n2 01", {}, "1 2 1|2 1 1"),
        (
            "%%MatrixMarket matrix coordinate integer symmetric\n2 2 2\n2 1 5\n2 2 1",
            {},
            "2 1 5|2 2 1|1 2 5",
        ),
        ("%%MatrixMarket matrix coordinate real general\n1 2 1\n1 2 -5.5", {}, "1 2"),
        ("p max 100000000 1\nn 1 s\nn 100000000 t\na 1 2 3", {}, "1 2 3"),
    ],
)
def test_layouts_that_people_use(read, content, options, arcs):
    assert read(content, **options) == [tuple(arc.split()) for arc in arcs.split("|")]


DIMACS = "p max 3 1\nn 1 s\nn 3 t\n"


@pytest.mark.parametrize(
    "content, cause",
    [
        ("", "empty"),
        ("\ufeff \n\n", "empty"),
        ("# only\n# comments", "no edges"),
        ("from,to\n", "no edges"),
        ('{"error": "no"}', "JSON"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "binary"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1\0\0", "Excel workbook"),
        ("p min 3 1\n", "line 1: this is a DIMACS 'min' problem"),
        ("p sp 3 1\na 1 2 3", "--capacity weight"),
        ("n 1 s\na 1 2 3", "expected the problem line"),
        ("p max 3 1\na 1 2 3", "`n ID t` is missing"),
        (DIMACS + "n 2 s\na 1 2 3", "line 4: a second source"),
        (DIMACS + "a 1 2 nan", "line 4: capacity 'nan' is not a number"),
        (DIMACS + "a 1 2 -inf", "negative"),
        (DIMACS + "a 1 2 1e-999", "decimal places"),
        (DIMACS + "a 0 2 1", "range 1 to 3"),
        (DIMACS + "a 1 2", "line 4: expected 4 fields"),
        (DIMACS + "a 1 2 3\na 1 2 3", "2 arcs read, 1 promised"),
        (DIMACS + "a 1 2 3\nx", "line 5: expected an arc or a terminal"),
        ("p max 3 999999999999\n", "past the limit"),
        ("p max 3 250000000\nn 1 s\nn 3 t", "0 arcs read"),
        ("% bip\n% 5 2 2\n1 1", "truncated"),
        ("% bip\n1 x", "line 2: vertex 'x' is not a whole number"),
        ("# Nodes: 3 Edges: 3\n1 2\n2 1\n2 3\n3 2\n1 3", "6 promised"),
        ("%%MatrixMarket matrix list real general\n1 1\n1", "coordinate|array"),
        ("%%MatrixMarket matrix coordinate pattern general\n2 2 2\n1 2", "truncated"),
        ("1\n1 2\n2 3", "line 1: 2 edges on 3 vertices follow"),
        ("a,b\na,c,3\nb,c,4\nc,d,5", "line 1: expected 3 fields"),
        ("1 2\n2 3\n3 4 5", "line 3: expected 2 fields but found 3"),
        ("from,to,cap\na,b,2,5\nb,c,1\nc,d,1", "line 2: expected 3 fields but found 4"),
        ("from,to,cap\n,b,2", "line 2: a vertex is missing"),
        ('from,to\na,b\nb,c\nc,d\nd,e\n"a,b', "quote"),
        ("a;b;1,234", "thousands"),
        ("a;b;1.234", "thousands"),
        ("a;b;1,5\nb;c;1.5", "line 2: capacity '1.5' mixes"),
        ("from,to,cost\n1,2,3", "--capacity"),
        ("1 2 1100000001\n2 3 1100000002", "looks like a time"),
        ("1 2 3 4", "no header"),
        ("w,x,y,z\n1,2,3,4", "--columns"),
        ("from,to\na,b\nfrom,to\nb,c", "--header"),
        ("7,1\n007,2", "one vertex?"),
        ("7,1\n7.0,2", "one vertex?"),
        ("u,v\nv,w", "--no-header"),
        ("7,1\n\uff17,2", "one vertex?"),
        ("Mill,a\nmill.,b", "--exact-names"),
        ("1.16374E+20,2", "looks rounded by a spreadsheet"),
        ("1 2\n" + "3" * (2**20 + 1), "line 2: the line is longer"),
        ("1 2\n".encode("utf-16")[:-1], "truncated"),
        (tar({"a.txt": b"1 2", "b.txt": b"1 2"}), "must hold one graph"),
        (tar({"out.a": b"1 2", "out.b": b"1 2"}), "must hold one graph"),
        (zipped({"[Content_Types].xml": "", "xl/a": ""}), "save the sheet as CSV"),
    ],
    ids=lambda value: "binary" if isinstance(value, bytes) else repr(value)[:40],
)
def test_refusals_name_the_file_and_the_cause(read, content, cause):
    with pytest.raises(InputError, match="graph: ") as refusal:
        read(content)
    assert cause in str(refusal.value) and "\n" not in str(refusal.value)


@pytest.mark.parametrize("method", [12, 14, 93, 99], ids=["bzip2", "lzma", "zstd", "unknown"])
def test_a_zip_member_that_is_not_packed_as_it_says_is_refused(read, method):
    content = bytearray(zipped({"g.txt": "1 2\n" * 99}))
    content[8] = content[content.rindex(b"PK\x01\x02") + 10] = method
    with pytest.raises(InputError):
        read(bytes(content))


@pytest.mark.parametrize("pack", PACKINGS[1:])
def test_a_truncated_or_damaged_archive_never_gives_a_graph(read, pack):
    rng = random.Random(1)
    whole = pack(
        "".join(f"{rng.randrange(999)} {rng.randrange(999)}\n" for _ in range(500)).encode()
    )
    middle = len(whole) // 2
    flipped = whole[:middle] + bytes([whole[middle] ^ 4]) + whole[middle + 1 :]
    for damaged in (whole[:20], whole[:middle], whole[:-3], flipped):
        with pytest.raises(InputError):
            read(damaged)


def test_lines_and_line_ends_may_straddle_chunks(read):
    lines = [f"{i % 977} {i % 31}" for i in range(400_000)]
    for shift in range(3):
        text = "#" * (1 + shift) + "\r\n" + "\r\n".join(lines)
        with pytest.raises(InputError, match="line 400002: expected 2"):
            read(text + "\r\n5")
    assert Counter(
        " ".join(arc[:2]) for arc in read(gzip.compress(text.encode("utf-16"), 1))
    ) == Counter(lines)


@pytest.mark.parametrize(
    "limit, cause", [("MAX_UNPACKED", "over the limit"), ("SUSPECT_SIZE", "times its size")]
)
def test_a_decompression_bomb_is_refused(read, monkeypatch, limit, cause):
    monkeypatch.setattr(archives, limit, 1 << 20)
    with pytest.raises(InputError, match=cause):
        read(gzip.compress(b"\n" * (8 << 20)))


def test_of_two_faults_in_blocks_that_are_read_at_once_the_first_is_named(solve):
    lines = [b"100 200\n"] * (6 << 17)  # Six blocks of a megabyte.
    lines[(5 << 17) - 9], lines[(5 << 17) + 9] = b"1 2 3 4\n", b"100 20\0\n"
    assert f"line {(5 << 17) - 8}: " in solve(b"".join(lines), "--source 100 --sink 200").refusal()
