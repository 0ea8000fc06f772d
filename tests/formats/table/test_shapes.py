"""Headings, separators, empty columns and counts: the arcs that are read are the arcs written."""

import csv
import io
import itertools
import random
from pathlib import Path

import pytest
from testkit.commands import advice

from wbpr_bench.formats.options import SEPARATORS, ReadOptions
from wbpr_bench.formats.reading import read_graph

TOWNS = ["Ayr", "Bath", "Cork", "Deal", "Ely"]
MATCH = "--problem matching"


def random_arcs(seed, names=TOWNS):
    rng = random.Random(seed)
    return [(*rng.sample(names, 2), str(rng.randint(2, 99))) for _ in range(rng.randint(8, 30))]


@pytest.fixture
def read(tmp_path):
    def arcs(rows, mark=",", **options):
        text = io.StringIO()
        csv.writer(text, delimiter=mark).writerows(rows)
        (path := tmp_path / "g").write_text(text.getvalue())
        g = read_graph(path, ReadOptions(**options))
        columns = g.names.of(g.tails), g.names.of(g.heads), g.capacities
        return [tuple(map(str, arc)) for arc in zip(*columns, strict=True)]

    return arcs


@pytest.mark.parametrize(
    "tail, head",
    [
        ("ORIGIN_COUNTRY_NAME", "DEST_COUNTRY_NAME"),
        ("From Bus", "To Bus"),
        ("srcip", "dstip"),
        ("sourceAirport", "targetAirport"),
        ("port of origin", "destination port"),
        ("start_station_id", "end_station_id"),
        ("Exporter", "Importer"),
        ("Station from", "Station to"),
        ("init_node", "term_node"),
        ("fbus", "tbus"),
        ("Upstream Node", "Downstream Node"),
    ],
)
@pytest.mark.parametrize("names", [TOWNS, list("12345")], ids=["named", "numbered"])
def test_headings_are_matched_word_by_word_in_either_order(read, tail, head, names):
    arcs = random_arcs(1, names)
    for order in ((0, 1, 2), (1, 0, 2), (3, 0, 1, 2), (3, 1, 0, 2), (2, 1, 0)):
        rows = [(tail, head, "capacity", "UID"), *((*arc, f"A{i}") for i, arc in enumerate(arcs))]
        assert read([[row[i] for i in order] for row in rows]) == arcs


@pytest.mark.parametrize(
    "header, suggested",
    [
        ("dest_code,origin_code,dest_city,origin_city,capacity", "2,1"),
        ("line,kind,to_bus,from_bus,capacity", "4,3"),
        ("here,there,start_time,end_time,capacity", "1,2"),
    ],
)
def test_ends_that_are_in_doubt_are_asked_about_by_their_numbers(solve, header, suggested):
    refusal = solve(f"{header}\n1,2,3,4,5\n2,3,4,5,6", "--source 1 --sink 2").refusal()
    assert advice(refusal)[0] == ["--columns", suggested]


def test_ends_that_share_no_other_word_are_reversed_only_with_a_warning(solve):
    ended = solve("End User,Start Page,capacity\n1,2,5", "--source 2 --sink 1")
    assert ended.value == "5" and advice(ended.facts["warnings"][0])[1] == ["--columns", "1,2"]


@pytest.mark.parametrize(
    "content, options, value",
    [
        ("worker,shift_start,shift_end\nann,9,17\nbob,10,17", MATCH, "2"),
        ("Source Plant,Customer,Target Volume\n1,2,5", "--source 1 --sink 2 --capacity 3", "5"),
        ("ann,x,late\nbob,y,", MATCH + " --no-header", "2"),
        ("1,2,5,\n1,2,4,old\n2,3,8,\n2,3,3,", "--source 1 --sink 3 --capacity 3", "9"),
        ("1\t2\t5\told pipe\t\n2\t3\t4\ta b c", "--source 1 --sink 3 --capacity 3", "4"),
        ("1;2;5,5\n2;4;3,5", "--source 1 --sink 4", "3.5"),
    ],
)
def test_no_row_or_column_is_taken_for_what_it_only_resembles(solve, content, options, value):
    assert solve(content, options).value == value


def test_counts_on_two_lines_as_wide_as_the_edges_are_a_warning(solve):
    edges, ends = "\n1 2\n1 3\n2 4\n3 4\n2 3", "--source 1 --sink 4"
    assert "put both on one line" in solve(f"4 5\n1 4{edges}", ends).facts["warnings"][0]
    assert solve(f"4 5 1 4{edges}", ends).value == "2"


def test_bars_between_names_with_commas_are_offered(solve):
    content = "Smith, J|Math, I\nSmith, K|Art, I\nLee, J|Math, I\nLee, M|Bio, I"
    bar, _ = advice(solve(content, MATCH).facts["warnings"][0])
    assert solve(content, MATCH, *bar).value == "3"


def test_edges_whose_names_read_like_headings_are_kept(solve):
    assert solve("src1,dst1\nsrc2,dst2\nsrc3,dst2", MATCH + " --columns 1,2").value == "2"


@pytest.mark.parametrize("mark", ",;\t|")
@pytest.mark.parametrize("names", [TOWNS, list("12345")], ids=["named", "numbered"])
@pytest.mark.parametrize("header", [None, True])
def test_empty_columns_at_the_end_cost_no_edge(read, mark, names, header):
    for seed, (extra, notes) in enumerate(itertools.product((1, 3), (0, 1, 2))):
        arcs = random_arcs(seed, names)
        rows = [[*arc, *[""] * (extra - 1), "relined" * (i < notes)] for i, arc in enumerate(arcs)]
        titles = ["here", "there", "capacity", *["notes", "owner", "state"][:extra]]
        assert read([titles, *rows], mark, header=header) == arcs


def test_rows_may_leave_out_the_empty_cells_at_their_ends(read):
    arcs = random_arcs(1)
    assert read([["here", "there", "capacity", "notes"], *arcs], header=True) == arcs


@pytest.mark.parametrize("mark, inner", list(itertools.permutations(",;|", 2)))
@pytest.mark.parametrize("quoted", ["", '"'])
def test_a_separator_inside_a_field_does_not_split_the_table(read, mark, inner, quoted):
    for seed in range(6):
        arcs = random_arcs(seed)
        notes = (inner.join([f"x{quoted}"] * (2 + i * (seed % 2) % 3)) for i in itertools.count())
        rows = [(*arc, next(notes)) for arc in arcs]
        assert read([("from", "to", "capacity", "notes"), *rows], mark) == arcs


def test_a_separator_that_is_in_doubt_is_named_with_its_option(solve):
    content = "ann,p1,sql;java\nbob,p1,sql;go\ncy,p2,c;rust"
    warning = solve(content, MATCH + " --no-header").facts["warnings"][0]
    assert advice(warning) == [["--separator", "comma"], ["--separator", "semicolon"]]
    for spelling in ("comma", ","):
        assert solve(content, MATCH + " --columns 1,2 --separator", spelling).value == "2"


@pytest.mark.parametrize("name, mark", SEPARATORS.items())
def test_the_named_separator_is_used_whatever_the_names_hold(read, name, mark):
    arcs = random_arcs(1, [f"{town},1;2|3" for town in TOWNS])
    assert read(arcs, mark, separator=name) == arcs


def test_a_suite_can_name_the_separator(cli):
    Path("g").write_text("a;1,b;1,5\nb;1,c;1,4")
    entry = "file = 'g', source = 'a;1', sink = 'c;1', separator = 'comma'"
    Path("s.toml").write_text(f"graphs = [{{ {entry} }}]")
    assert "3 vertices, 2 arcs" in cli("fetch", "--suite", "s.toml").ok().err


@pytest.mark.parametrize("seed", range(20))
def test_counts_and_terminals_above_rows_of_four_are_never_an_arc_in_silence(solve, seed):
    size = (5, 12)[seed % 2]
    arcs = random_arcs(seed, list(map(str, range(1, size + 1))))
    arcs += [("1", "2", "7"), (str(size), "1", "3")]
    rows = "".join(f"{u} {v} {capacity} 6\n" for u, v, capacity in arcs)
    options = f"--source 1 --sink {size} --capacity 3"
    ended = solve(f"{size} {len(arcs)} 1 {size}\n{rows}", options)
    assert "this row count the vertices and edges" in ended.err
    followed = solve(f"{size} {len(arcs)} 1 {size}\n{rows}", options, "--header")
    assert followed.facts["reading"]["arcs"] == len(arcs)


@pytest.mark.parametrize(
    "content",
    ["worker,job,cost\nann,weld,3\nbob,weld,-4", "ann weld {'cost': 3}\nbob weld {'cost': -4}"],
)
def test_a_matching_says_that_it_uses_no_costs_and_checks_their_name(solve, content):
    (warning,) = (ended := solve(content, MATCH + " --capacity cost")).facts["warnings"]
    assert ended.value == "1" and "assignments with costs" in warning
    assert "'price'" in solve(content, MATCH + " --capacity price").refusal()
