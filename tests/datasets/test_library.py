import gzip
import hashlib
import json
import shutil
import socket
import sys
import threading
from dataclasses import replace
from pathlib import Path
from urllib.parse import urlparse

import networkx as nx
import numpy as np
import pytest
from scipy.sparse import csgraph, csr_array
from testkit.commands import PROGRAM, eventually, records, slow_except, spawn
from testkit.graphs import reference
from testkit.server import file, hang_up, status, tar

from wbpr_bench import _native
from wbpr_bench.datasets.catalogue import Graph, catalogue, find_suite
from wbpr_bench.datasets.library import Library
from wbpr_bench.datasets.terminals import far_pairs
from wbpr_bench.errors import DownloadError, InputError
from wbpr_bench.formats.options import ReadOptions
from wbpr_bench.network import Digraph, fingerprint
from wbpr_bench.support.files import short_hash
from wbpr_bench.support.progress import Display

RING = gzip.compress("".join(f"{10 * i} {10 * ((i + 1) % 300)}\n" for i in range(300)).encode())
B0 = "download.tsv.brunson_corporate-leadership.tar.bz2"
LIKE_B0 = tar({"x/out.x": b"% bip\n" + b"".join(b"%d %d\n" % (i % 20, i) for i in range(99))})


@pytest.fixture
def ring(server):
    server.replies["/ring.gz"] = [file(RING)]
    return Graph("ring", url=f"{server.url}/ring.gz", counts={"vertices": 300, "arcs": 300})


@pytest.fixture
def library(tmp_path):
    return Library(tmp_path, Display())


def between(graph, source, sink):
    """As a suite gives a download terminals of its own."""
    options = ReadOptions(source=source, sink=sink)
    return replace(graph, name=f"{graph.name}, {source} to {sink}", options=options)


def test_a_graph_is_fetched_once_and_its_hash_recorded(library, ring, server, tmp_path, capsys):
    wrong_hash = replace(ring, sha256="0" * 64)
    assert library.fetch(wrong_hash).vertices == library.fetch(wrong_hash).vertices == 300
    assert len(server.requests) == 1 and "unexpected hash" in capsys.readouterr().err
    assert "may not be the graph" in library.load(wrong_hash).notes["warnings"][0]
    assert (tmp_path / "ring.gz.sha256").read_text().split()[0] == hashlib.sha256(RING).hexdigest()


def test_a_catalogue_graph_keeps_the_papers_reading(library, ring, server, tmp_path):
    server.replies["/ring.gz"] = [file(b"# Undirected graph\n" + gzip.decompress(RING))]
    assert library.load(ring).notes["reading"]["direction"] == "directed"
    own = library.load(Graph("own", file=tmp_path / "ring.gz"))
    assert (own.notes["reading"]["direction"], own.facts["arcs"]) == ("undirected", 600)


def test_the_cache_is_used_and_any_damage_to_it_is_repaired(library, ring, tmp_path, monkeypatch):
    expected = library.load(ring).facts
    (path,) = (tmp_path / "cache").glob("*.arrays")
    whole = path.read_bytes()
    flipped = (whole[:at] + bytes([whole[at] ^ 1]) + whole[at:][1:] for at in (900, -90, -12, -5))
    for damaged in (b"", whole[:-30], whole[30:], *flipped):
        path.write_bytes(damaged)
        assert library.load(ring).facts == expected and path.read_bytes() == whole
    monkeypatch.delattr("wbpr_bench.datasets.library.read_graph")
    assert library.load(ring).facts == expected


def test_an_edited_file_is_read_again(library, tmp_path):
    graph = Graph("g", file=tmp_path / "g")
    for capacity in (5, 7):
        graph.file.write_text(f"p max 2 1\nn 1 s\nn 2 t\na 1 2 {capacity}\n")
        assert reference(library.load(graph).problem) == capacity


@pytest.mark.parametrize("kind", ["download", "file", "generator"])
def test_a_warm_load_takes_its_facts_from_the_cache(library, ring, tmp_path, monkeypatch, kind):
    (tmp_path / "own").write_bytes(RING)
    own, generated = Graph("own", file=tmp_path / "own"), Graph("road", family="road")
    graph = {"download": ring, "file": own, "generator": generated}[kind]
    cold = library.load(graph)
    assert cold.facts["fingerprint"] == fingerprint(cold.problem)
    (path,) = (tmp_path / "cache").glob("*.json")
    path.write_text(path.read_text().replace(cold.facts["fingerprint"], "damaged"))
    assert library.load(graph).facts == cold.facts
    for name in ("fingerprint", "skew"):
        monkeypatch.delattr(f"wbpr_bench.datasets.library.{name}")
    assert library.load(graph).facts == cold.facts


def test_other_terminals_never_get_a_remembered_fingerprint(library, ring, tmp_path):
    loads = [library.load(ring), library.load(ring, True), library.load(replace(ring, seed=2))]
    loads += [library.load(between(ring, "0", sink)) for sink in ("10", "20")]
    (tmp_path / "ring.seed1.pairs.json").write_text('{"format": 1, "pairs": [[0, 50]]}')
    loads.append(library.load(ring))
    found = [loaded.facts["fingerprint"] for loaded in loads]
    assert found == [fingerprint(loaded.problem) for loaded in loads] and len(set(found)) == 6
    assert len(list((tmp_path / "cache").glob("*.arrays"))) == 1


def test_a_new_version_deletes_the_old_caches_and_nothing_else(
    library, ring, tmp_path, monkeypatch
):
    def files():
        return {path.name for path in (tmp_path / "cache").iterdir() if path.suffix != ".lock"}

    library.load(ring)
    library.load(Graph("road", family="road"))
    released = ["ring-0123456789abcdef.npz", "wiki-vote-2565-to-4037-0123456789abcdef.arrays"]
    for name in (*released, "mine.npz"):
        (tmp_path / "cache" / name).touch()
    old = files()
    monkeypatch.setattr("wbpr_bench.datasets.cache._code_version", lambda: "f" * 16)
    library.load(ring)
    assert len(old) == 7 and files() & old == {"mine.npz"} and len(files()) == 3


def test_mirrors_are_tried_in_order_until_one_has_the_right_graph(ring, server, tmp_path):
    server.replies["/page/ring.gz"] = [status(200, b"<html>Sorry</html>")]
    server.replies["/short/ring.gz"] = [file(b"1 2\n")]
    mirrors = [f"{server.url}/{name}" for name in ("absent", "page", "short")] + [
        str(tmp_path / "none")
    ]
    with pytest.raises(DownloadError, match=r"404.*web page.*2 vertices.*no such file.*by hand"):
        Library(tmp_path, Display(), mirrors).fetch(ring)
    assert [path.name for path in tmp_path.iterdir()] == ["cache"]
    assert Library(tmp_path, Display(), [*mirrors, "origin"]).fetch(ring).vertices == 300


@pytest.fixture
def refusing():
    """The address of a loopback port that is ours, and refuses connections."""
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        yield f"http://127.0.0.1:{unheard.getsockname()[1]}"


def test_a_host_that_refuses_connections_gives_way_to_the_next_at_once(
    library, ring, server, refusing, waits, capsys
):
    graph = replace(ring, url=f"{refusing}/ring.gz", fallbacks=[server.url])
    assert library.fetch(graph).vertices == 300
    said = f"ring: fetched from {server.url} (not from {refusing}/ring.gz: cannot connect)\n"
    assert waits == [] and capsys.readouterr().err == said


def test_a_host_that_was_down_comes_last_for_later_graphs(library, ring, server, waits):
    for name in ("ring.gz", "again.gz"):
        server.replies |= {f"/down/{name}": [status(503)], f"/up/{name}": [file(RING)]}
        library.fetch(
            replace(ring, url=f"{server.url}/down/{name}", fallbacks=[f"{server.url}/up"])
        )
    assert [path for path, _ in server.requests] == ["/down/ring.gz", "/up/ring.gz", "/up/again.gz"]


def test_a_host_is_waited_for_once_no_other_has_the_graph(library, ring, server, waits):
    server.replies["/ring.gz"] = [status(503), status(503), file(RING)]
    assert library.fetch(replace(ring, fallbacks=[f"{server.url}/other"])).vertices == 300
    paths = [path for path, _ in server.requests]
    assert paths == ["/ring.gz", "/other/ring.gz", "/ring.gz", "/ring.gz"] and waits == [1]


def test_a_mirror_stands_for_every_host_of_the_catalogue(ring, server, tmp_path):
    server.replies["/other/ring.gz"] = [file(RING)]
    mirror = f"{server.url}/mine".replace("//", "//me:secret@")
    with pytest.raises(DownloadError, match="404") as refused:
        Library(tmp_path, Display(), [mirror]).fetch(
            replace(ring, fallbacks=[f"{server.url}/other"])
        )
    assert [path for path, _ in server.requests] == ["/mine/ring.gz"]
    assert "secret" not in str(refused.value)


def test_every_konect_graph_has_a_second_host():
    graphs = [graph for graph in catalogue().values() if "konect" in (graph.url or "")]
    hosts = [{urlparse(url).hostname for url in (g.url, *g.fallbacks)} for g in graphs]
    assert len(graphs) == 14 and all(len(each) == 2 for each in hosts)


def test_a_full_disk_is_named_and_leaves_nothing(library, ring, tmp_path):
    (tmp_path / f"ring.gz.{short_hash(ring.url)[:8]}.part").symlink_to("/dev/full")
    with pytest.raises(DownloadError, match="No space left"):
        library.fetch(ring)
    assert [path.name for path in tmp_path.iterdir()] == ["cache"]


def test_the_next_fetch_resumes_whatever_another_mirror_sent(cli, server, waits):
    server.replies[f"/good/{B0}"] = [file(LIKE_B0, cut=200), hang_up]
    server.replies[f"/bad/{B0}"] = [file(b"1 2\n")]
    command = ("fetch", "B0", "--mirror", f"{server.url}/good", "--mirror", f"{server.url}/bad")
    ended = cli(*command)
    (part,) = Path("datasets").glob("*.part")
    assert ended.status == 1 and "trying again in 60 s" in ended.err and str(part) in ended.err
    assert part.read_bytes() == LIKE_B0[:200] and "fetched" not in cli("list").out
    assert "127.0.0.1" not in Path(f"{part}.json").read_text()
    server.replies[f"/good/{B0}"] = [file(LIKE_B0)]
    cli(*command).ok()
    assert server.requests[-1] == (f"/good/{B0}", "bytes=200-")
    assert {path.name for path in Path("datasets").iterdir()} == {B0, f"{B0}.sha256", "cache"}


def test_resumed_bytes_that_prove_damaged_are_fetched_again(library, ring, server, tmp_path, waits):
    server.replies["/ring.gz"] = [file(RING, cut=200), status(404), file(RING)]
    with pytest.raises(DownloadError):
        library.fetch(ring)
    next(tmp_path.glob("*.part")).write_bytes(bytes(200))
    assert library.fetch(ring).vertices == 300
    assert [span for _, span in server.requests[-2:]] == ["bytes=200-", None]


@pytest.mark.parametrize("during", ["download.transfer._retry_after", "library.read_graph"])
def test_an_interrupt_loses_no_byte(library, ring, server, monkeypatch, waits, during):
    def interrupt(*_):
        raise KeyboardInterrupt

    server.replies["/ring.gz"] = [file(RING, cut=200), status(503), file(RING)]
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(f"wbpr_bench.datasets.{during}", interrupt)
        library.fetch(ring)
    assert library.fetch(ring).vertices == 300
    assert [span for _, span in server.requests].count(None) == 1


def test_a_host_that_is_down_is_waited_for_once(cli, server, waits):
    for graph in find_suite("table2"):
        server.replies[f"/{graph.file_name}"] = [status(503)]
    assert cli("fetch", "--suite", "table2", "--mirror", server.url).err.count("error:") == 13
    assert waits == [1, 2, 4, 8, 16]


# Root heeds permissions only without CAP_DAC_OVERRIDE.
HEEDING = "import ctypes, os, sys; ctypes.CDLL(None).prctl(24, 1, 0, 0, 0)"
UNPRIVILEGED = [sys.executable, "-c", f"{HEEDING}; os.execv(sys.argv[1], sys.argv[1:])", *PROGRAM]


@pytest.mark.parametrize("cached", slow_except([True], [True, False]))
def test_a_read_only_data_folder_serves_what_it_has(cli, server, tmp_path, cached):
    server.replies[f"/{B0}"] = [file(LIKE_B0)]
    Path("ring.gz").write_bytes(RING)
    graphs = ("B0", "ring.gz", "road-small", "--mirror", server.url)
    cli("fetch", *graphs).ok()
    if not cached:
        shutil.rmtree("datasets/cache")
    before = sorted(Path("datasets").rglob("*"))
    for path in (*before, Path("datasets")):
        path.chmod(0o555)

    def unprivileged(*arguments):
        return spawn(tmp_path, *arguments, program=UNPRIVILEGED)

    run = ("run", *graphs, "--variant", "cpu", "--repeats", 1)
    assert ("warning" in unprivileged(*run).ok().err) != cached
    assert "pairs of ring.gz were not saved" in unprivileged(*run, "--seed", 2).ok().err
    assert {record["status"] for record in records()} == {"ok"} and len(server.requests) == 1
    server.replies["/download.tsv.unicodelang.tar.bz2"] = [file(LIKE_B0)]
    assert "cannot write" in unprivileged("fetch", "B1", "--mirror", server.url).refusal(1)
    assert sorted(Path("datasets").rglob("*")) == before


@pytest.mark.parametrize("other", ["seed", "terminals", "options"])
def test_a_second_fetch_waits_for_the_first(library, ring, server, tmp_path, other):
    reading = {
        "seed": replace(ring, seed=2),
        "terminals": between(ring, "0", "10"),
        "options": replace(ring, options=ReadOptions(capacity="none")),
    }[other]
    said = []
    second = Library(tmp_path, Display())
    second.display.say = said.append
    thread = threading.Thread(target=lambda: said.append(second.fetch(reading).vertices))

    def slowly(request):
        thread.start()
        eventually(lambda: said)
        file(RING)(request)

    server.replies["/ring.gz"] = [slowly]
    library.fetch(ring)
    thread.join()
    assert "waiting" in said[0] and said[1] == 300 and len(server.requests) == 1


def test_one_failed_graph_does_not_stop_the_rest(cli, server):
    server.replies[f"/{B0}"] = [file(LIKE_B0)]
    ended = cli("fetch", "B1", "B0", "--mirror", server.url)
    failure, host, success = ended.err.splitlines()
    assert ended.status == 1 and "datasets/download.tsv.unicodelang.tar.bz2 by hand" in failure
    assert host.endswith(f"fetched from {server.url}") and "99 edges" in success


def test_a_file_placed_by_hand_is_used_and_never_deleted(cli, server):
    Path("datasets").mkdir()
    Path("datasets", B0).write_bytes(LIKE_B0[:-9])
    assert "replace the file" in cli("fetch", "B0", "--mirror", server.url).refusal()
    assert Path("datasets", B0).read_bytes() == LIKE_B0[:-9]
    Path("datasets", B0).write_bytes(LIKE_B0)
    cli("fetch", "B0", "--mirror", server.url).ok()
    assert not server.requests


def test_pairs_are_saved_in_the_files_ids_and_can_be_edited(library, ring, tmp_path):
    assert 0 < reference(library.load(ring).problem) <= 20
    path = tmp_path / "ring.seed1.pairs.json"
    saved = json.loads(path.read_text())
    ends = [end for pair in saved["pairs"] for end in pair]
    assert saved["format"] == 1 and len(set(ends)) == 40 and all(end % 10 == 0 for end in ends)
    path.write_text('{"format": 1, "graph": "ring", "seed": 1, "pairs": [[0, 50]]}')
    assert library.load(ring).facts["pairs"] == [[0, 50]]
    for bad in ("[[0, 55]]", "[[0, 0]]", "[]", "7"):
        path.write_text(f'{{"format": 1, "pairs": {bad}}}')
        with pytest.raises(InputError, match="delete it"):
            library.load(ring)


def test_super_arcs_can_be_unbounded(library, tmp_path):
    (tmp_path / "g").write_text("a,b,2.5\n")
    loads = [
        library.load(Graph("g", file=tmp_path / "g"), unbounded).problem
        for unbounded in (False, True)
    ]
    assert [problem.amount(reference(problem)) for problem in loads] == ["1", "2.5"]


def test_pairs_are_far_apart():
    grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(30, 30)).to_directed()
    tails, heads = np.array(grid.edges).T
    pairs = far_pairs(Digraph(900, tails, heads, np.ones(len(tails))), seed=3)
    assert len(set(pairs.ravel())) == 40
    assert min(nx.shortest_path_length(grid, *pair) for pair in pairs.tolist()) > 40


@pytest.mark.parametrize("seed", range(20))
def test_a_search_ends_where_scipys_does(seed):
    tails, heads, capacities = np.random.default_rng(seed).integers(0, [[70], [70], [4]], (3, 150))
    searcher = _native.Searcher(Digraph(70, tails, heads, capacities))
    matrix = csr_array((capacities, (tails, heads)), (70, 70))
    matrix.eliminate_zeros()
    assert searcher.starts().tolist() == sorted(set(tails[capacities > 0]))
    for start in range(70):
        order = csgraph.breadth_first_order(matrix, start, return_predecessors=False)
        depth = csgraph.shortest_path(matrix, indices=start, unweighted=True)[order[-1]]
        assert searcher.farthest(start, 9) == (depth, order[:0:-1][:9].tolist())


@pytest.mark.usefixtures("no_workers")
def test_a_suite_can_give_several_sources_and_sinks(cli):
    Path("g.txt").write_text("1 mill 4\nsouth mill 3\nmill town 5\nmill 9 1\nsouth town 2\n")
    Path("s.toml").write_text("graphs = [{file='g.txt', source=[1, 'south'], sink=['town', 9]}]")
    cli("run", "--suite", "s.toml", "--variant", "cpu").ok()
    ends = ("--source", 1, "--source", "south", "--sink", "town")
    cli("run", "g.txt", "--variant", "scipy", *ends).ok()
    assert sorted(record["value"] for record in records()) == ["7", "8"]


@pytest.mark.usefixtures("no_workers")
def test_a_suite_can_give_a_download_terminals_of_its_own(cli, server, real_graphs):
    content = (real_graphs / "snap/Wiki-Vote.txt").read_bytes()
    server.replies["/wiki-Vote.txt.gz"] = [file(gzip.compress(content))]
    Path("s.toml").write_text("graphs = [{graph = 'wiki-vote', source = 'x', sink = 4037}]")
    ended = cli("fetch", "--suite", "s.toml", "--mirror", server.url)
    fetched, refusal = ended.err.splitlines()
    assert ended.status == 2 and "fetched from" in fetched and "'x' is not a vertex" in refusal
    Path("s.toml").write_text("graphs = [{graph = 'wiki-vote', source = 2565, sink = 4037}]")
    cli("run", "wiki-vote", "--suite", "s.toml", "--variant", "cpu", "--mirror", server.url).ok()
    values = {record["graph"]["name"]: int(record["value"]) for record in records()}
    assert values["wiki-vote, 2565 to 4037"] == 186 and values["wiki-vote"] <= 20
    assert len(server.requests) == 1


@pytest.mark.parametrize(
    "text, cause",
    [
        ("graphs = [", "not valid TOML"),
        ("graph = []", "unknown key"),
        ("graphs = []", "no graphs"),
        ("graphs = [3]", "either `file` or `family`"),
        ("graphs = [{graph = 'R0', source = 1}]", "a `source` and a `sink`"),
        ("graphs = [{graph = 'B0', source = 1, sink = 2}]", "a SNAP graph"),
        ("graphs = [{file = 'absent'}]", "no file"),
        ("graphs = [{file = 'suite.toml', problem = 'cut'}]", "problem must be one of"),
        ("graphs = [{file = 'suite.toml', source = []}]", "or a list of them"),
        ("graphs = [{file = 'suite.toml', sink = [1.5]}]", "or a list of them"),
        ("graphs = [{family = 'road', seed = 'x'}]", "seed must be a whole number"),
    ],
)
def test_a_faulty_suite_is_refused(tmp_path, text, cause):
    (tmp_path / "suite.toml").write_text(text)
    with pytest.raises(InputError, match=cause):
        find_suite(str(tmp_path / "suite.toml"))
