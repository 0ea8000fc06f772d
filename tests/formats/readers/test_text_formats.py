"""The formats that no installed library writes, and what the writers of the others do not."""

import sys

import pytest
from testkit.commands import CASES, advice

MATCH = "--problem matching"
A_C = "--source a --sink c"
ONE_3 = "--source 1 --sink 3"
MTX = "%%MatrixMarket matrix "
TNTP = "<NUMBER OF NODES> 4|<NUMBER OF LINKS> 2|<END OF METADATA>|"
KEY = '<key id="k" for="edge" attr.name="capacity" attr.type="int"><default>7</default></key>'
GML_NODES = 'node [ id 1 label "c" ] node [ id 3 label "a" ]'


def graphml(body, default="directed", keys=""):
    return f'<graphml>{keys}<graph edgedefault="{default}">{body}</graph></graphml>'


def cases(*rows):
    return pytest.mark.parametrize("content, options, result", rows, ids=[r[0][-40:] for r in rows])


@cases(
    ("% x|3 2 1|2 5|1 5 3 4|% y|2 4", ONE_3, "metis 4"),
    ("3 2 1|2 5|1 5 3 4|2 4", ONE_3 + " --capacity none --undirected", "metis 1"),
    ("4 2 111 2|1 9 9 3 5|1 9 9|1 9 9 1 5 4 2|1 9 9 3 2", ONE_3, "metis 5"),
    ("5 2|3||1 4|3", "--source 1 --sink 5", "metis 0"),
    ("3 2|2|1 3|2", MATCH, "metis 1"),
    ("c x|p edge 3 2|e 2 1|e 3 2", ONE_3, "dimacs 1"),
    ("p edge 3 2|e 2 1|e 3 2", ONE_3 + " --directed", "dimacs 0"),
    ("p col 3 1|n 1 9|e 3 1|e 1 3", ONE_3, "dimacs 1"),
    ("p edge 3 2|e 2 1 5|e 3 2 4", ONE_3, "dimacs 4"),
    ("p edge 3 2|e 1 2|e 2 3", MATCH, "dimacs 1"),
    ("p asn 40 20|" + "|".join(f"n {i}|a {i} {20 + i} -1" for i in range(1, 21)), "", "dimacs 20"),
    (TNTP + "~ Init node Term node Capacity Length ;|1 2 5.5 1 ;|2 3 4.5 9;", ONE_3, "tntp 4.5"),
    (TNTP + "~ a b length capacity|1 2 1 5|2 3 1 4", ONE_3, "tntp 4"),
    (TNTP + "~ a b capacity lanes|1 2 5 2|2 3 4 3", ONE_3 + " --capacity lanes", "tntp 2"),
    (TNTP + "\t1\t2\t5\t\t1\t;|\t2\t3\t4\t1\t1\t;", "--source 1 --sink 4", "tntp 0"),
    (MTX + "array integer symmetric|3 3|0|5|1|0|4|0", "--source 3 --sink 1", "mtx 5"),
    (MTX + "array real skew-symmetric|3 3|0|-1|0", ONE_3 + " --capacity none", "mtx 1"),
    (MTX + "array real general|1 2|0.0|-2", "", "mtx 1"),
    (MTX + "coordinate complex hermitian|3 3 1|3 1 2.5 -0.0", ONE_3, "mtx 2.5"),
    (MTX + "coordinate complex general|3 3 1|1 3 2 1", ONE_3 + " --capacity none", "mtx 1"),
    (MTX + "coordinate pattern symmetric|2 1|3 2", ONE_3, "mtx 1"),
    (MTX + "coordinate real general|3 3 9|1 3 4", ONE_3 + " --no-header", "mtx 4"),
    ("% x|3 3 2|1 2 5|2 3 4", ONE_3 + " --format mtx", "mtx 4"),
    ("3|0 5 0|0 0 4|0 0 0", ONE_3 + " --format matrix", "matrix 4"),
    ("Skills,,|,,|,weld,paint|ann,x,|,,|bob,x,x|,,", "--format matrix", "matrix 2"),
    ("a,b,c|0,5,0|0,0,4|0,0,0", A_C + " --format matrix", "matrix 4"),
    (",a,b,c|a,0,0,0|b,0,0,4|c,0,0,0", A_C + " --format matrix", "matrix 0"),
    (
        "(0, 1) (1, 1) {'capacity': np.float64(2.5)}",
        "--source '(0, 1)' --sink '(1, 1)'",
        "networkx 2.5",
    ),
    (
        "New York,O'Hare,{'capacity': Decimal('0.1')}",
        "--source 'New York' --sink \"O'Hare\"",
        "networkx 0.1",
    ),
    ("a c {'x': {'capacity': [1, '}']}, 'g': <LINE (1 2, 3 4)>, 'capacity': 3}", A_C, "networkx 3"),
    ("a b {}|b c {'capacity': 4}", A_C, "networkx 4"),
    ("a b {}|b c {'weight': 4}", A_C, "networkx 1"),
    ("a b {}|" * 5000 + "b c {'capacity': 4}", A_C, "networkx 4"),
    ("a c {'x': 5}", A_C + " --columns 1,2 --capacity none", "csv 1"),
    (graphml('<edge source="c" target="a"/>', "undirected", KEY), A_C, "graphml 7"),
    (
        graphml('<edge source="c" target="a" directed="false"/><edge source="c" target="a"/>'),
        A_C,
        "graphml 1",
    ),
    (graphml('<edge id="e" source="a" target="c"/>' * 2), A_C, "graphml 2"),
    (graphml('<node id="a"/><node id="c"/>'), A_C, "graphml 0"),
    (graphml('<node id="x"><graph><edge source="c" target="a"/></graph></node>'), A_C, "graphml 1"),
    (
        graphml(
            '<node id="n0"><data key="n">a</data></node><node id="n1"><data key="n">c</data></node>'
            '<edge source="n0" target="n1"><data key="k">1e-30</data></edge>',
            keys=KEY + '<key id="n" for="node" attr.name="name"/>',
        ),
        A_C,
        f"graphml 0.{'0' * 29}1",
    ),
    (
        f'Creator "x"|graph|[ {GML_NODES} edge [ source 1 target 3 value 1e-05 ] ]',
        A_C,
        "gml 0.00001",
    ),
    (f"graph [ directed 1 {GML_NODES} {'edge [ source 1 target 3 ] ' * 2}]", ONE_3, "gml 2"),
    (f"graph [ directed 1 {GML_NODES} edge [ source 1 target 3 ] ]", A_C, "gml 0"),
    (
        '*Vertices 3|1 "a b"|3 c|*Edges|2 1 5 c Blue|*Arcs|2 3 4|3 1 9',
        "--source 'a b' --sink c",
        "pajek 4",
    ),
    ('*Vertices 3|1 "x"|2 "x"|3 "y"|*Arcs|1 2|2 3', ONE_3, "pajek 1"),
    ("*Network n|*Vertices 3|*Arcslist|1 2 3|*Edgeslist|3 2", ONE_3, "pajek 2"),
    ("*Vertices 3|*Matrix|0 5 0|0 0 4|0 0 0|*Partition p|*Vertices 3|1|1|2", ONE_3, "pajek 4"),
    ("*Vertices 3|*Arcs|1 3 1.0 c Red capacity 7", ONE_3, "pajek 7"),
    ("*Vertices 4 2|*Matrix|1 0|1 0", MATCH, "pajek 1"),
    ("*Vertices 99999999|*Arcs|1 2", ONE_3, "pajek 0"),
    ('*Vertices 3|*Arcs:1 "x"|1:1 2 5|2 : 2 3 4', ONE_3, "pajek 4"),
    (f"graph [ {GML_NODES} edge [ source 1 target 3 ] directed 1 ]", A_C, "gml 0"),
    (f"graph [ directed 1 {GML_NODES} edge [ source 1 target +03 directed false ] ]", A_C, "gml 1"),
    (
        'graph [ node [ id 1 label "R&amp;D&notice" ] # ]|node [ id 2 label "c" ] '
        'edge [ source 1 target 2 graphics [ weight 9 ] weight "2" ] ]',
        "--source 'R&D&notice' --sink c",
        "gml 2",
    ),
    (
        '<graphml><graph><edge source="a" target="c"><data key="k">2</data></edge>'
        f'<edge source="a" target="c"/></graph>{KEY}</graphml>',
        A_C,
        "graphml 9",
    ),
    (
        graphml(
            "".join(
                f'<node id="n{name}"><data key="g"><y:ShapeNode xmlns:y="y">'
                f"<y:NodeLabel>{name}<y:Model/>"
                "</y:NodeLabel><y:NodeLabel>2</y:NodeLabel></y:ShapeNode></data></node>"
                for name in "ac"
            )
            + '<edge source="na" target="nc"/>'
        ),
        A_C,
        "graphml 1",
    ),
    ("c x|p max 2 1|n 0 5 1|n 0 1 0|x y|a 1 0 0 4|n 1 0 9", "", "bk 5"),
    ("p 2 1|a 0 1 7 0", "--source 0 --sink 1", "bk 7"),
    ("p 1 2|q 1 3", "--source p --sink 1", "csv 2"),
)
def test_values(solve, content, options, result):
    ended = solve(content.replace("|", "\n"), options)
    assert f"{ended.facts['reading']['format']} {ended.value}" == result


@cases(
    ("3 2|2|1 3|1", "--format metis", "not listed alike"),
    ("3 2|2 3||", "--format metis", "only once? If so, pass --directed"),
    ("1 2", "--format dimacs --separator comma", "--separator is for tables"),
    ("3 3|2|1 3|2", "--format metis", "4 arcs read, 6 promised"),
    ("2 1|2|1|1", "--format metis", "line 4: there are more lines"),
    ("2 1 1|2 5|1", "--format metis", "line 3: a weight is missing"),
    ("200000000 1|2|1", "--format metis", "past the limit"),
    ("p edge 3 3|e 1 2", "", "1 arcs read, 3 promised"),
    ("p edge 3 1|a 1 2", "", "line 2: expected an arc"),
    ("p max 3 1|a 1 2 3", "--capacity weight", "can only be none"),
    (TNTP + "1 2 5 1 ;", "", "1 arcs read, 2 promised"),
    (TNTP + "\t1\t2\t\t1\t;|\t2\t3\t4\t1\t;", "", "line 4: capacity '' is empty"),
    ("<NUMBER OF LINKS> 9999999999|1 2 5", "", "past the limit"),
    ("<NUMBER OF ZONES> 2|<TOTAL OD FLOW> 6.0|Origin 1", "", "table of trips"),
    (MTX + "array real general|2 2|1|2|3", "", "3 entries read, 4 promised"),
    (MTX + "array real general|1 1|1|2", "", "line 4: there are more"),
    (MTX + "array real general|1 2|1|x", "", "line 4: 'x' is not a number"),
    (MTX + "array real general|99999999 99999999|1", "", "truncated"),
    (MTX + "coordinate complex general|3 3 1|1 3 2 1", "", "line 3: '2 1' is complex"),
    (MTX + "coordinate integer general|3 3 2|1 2 5|2 4 1", "", "line 4: vertex '4' is not in"),
    (MTX + "coordinate integer general|3 3 9|1 2 5", "", "truncated? If this line is an entry"),
    ("a,b|1,0|0,1|1,1|1", "--format matrix", "line 5: expected 2 fields"),
    (",a,a|x,1,0", "--format matrix", "two columns have the same name"),
    ("999999999 1|1 2 3", "", "past the limit"),
    ("a b {'capacity': __import__('os').getpid()}", "", "is not a number"),
    ("a b {}|b c {'capacity': 4", "", "line 2: expected two names and a dict"),
    ("New York Boston {}", "", "another delimiter"),
    ("a b {'capacity': 4}", "--capacity cap", "no edge has the attribute 'cap'"),
    ("a" * 2000 + " b {}", "", "longer than 1024 bytes"),
    ('<!DOCTYPE g [<!ENTITY a "b">]>' + graphml(""), "", "entities"),
    (graphml("")[:-3], "", "not whole, valid GraphML"),
    (graphml("</graph><graph>"), "", "one graph, but has 2"),
    (graphml("<hyperedge/>"), "", "hyperedges"),
    (graphml('<edge source="a"/>'), "", "an edge needs a source, a target"),
    (graphml(f'<edge source="a" target="{"c" * 2000}"/>'), "", "longer than 1024 bytes"),
    (f"graph [ {GML_NODES} edge [ source 1 target 3 ]", "", "not whole, valid GML"),
    ("graph [ " + "a [ " * 9999, "", "not whole, valid GML"),
    ("*Vertices 2|*Arcs|1 3", "", "line 3: vertex '3' is not in the range 1 to 2"),
    ("*Vertices 2|*Arcs|1 2 5x", "", "line 3: capacity '5x' is not a number"),
    ("*Vertices 2|*Arcs|1", "", "line 3: expected two vertices"),
    ("*Vertices 2|*Matrix|1 0 1", "", "3 entries"),
    ("*Vertices 2|*Arcs|1 2|*Vertices 2", "", "one network"),
    ("*Vertices 999999999", "", "past the limit"),
    ("ann -> weld, paint|bob -> weld", "", "rows with arrows must be"),
    ("Ann Lee -> weld 5", "", "rows with arrows must be"),
    ("# a|b 5|# b|c 4", "", "LGL"),
    ("digraph G {|a -> b;|}", "", "DOT"),
    ('<?xml version="1.0"?>|<gexf>', "", "GEXF"),
    ("/* x */|// y|strict graph {|a -- b }", "", "DOT"),
    ("dl n=3 format=edgelist1|data:|1 2", "", "UCINET"),
    ("5 6|1 2|2 3 4|4 5|1 5 6 2|2 6", "", "hMETIS"),
    ("4 6|1 2 3|3 4 5|1 5 6|2 4 6", "", "hMETIS"),
    ("#x.py|# GMT Mon|# |a b c|b", "", "adjacency list"),
    ("nodedef>name VARCHAR|a", "", "GDF"),
    ("p 2 2|a 0 1 1 1", "", "2 arcs read, 4 promised"),
    ("p 2 1|a 0 2 1 1", "", "not in the range 0 to 1"),
    ("p 2 1|n 0 1 1|a 0 1 1", "", "line 3: expected 5 fields"),
    ("p 2 1|a 0 1 1 1|p 2 1", "", "line 3: expected an `n` or an `a` line"),
    ("p 2 0|n 0 -1 1", "", "line 2: capacity '-1' is negative"),
    (f"graph [ {GML_NODES} edge [ source 1 target 2 ] ]", "", "'2', which is no node's id"),
    (f"graph [ {GML_NODES}|{GML_NODES} ]", "", "a node needs an id of its own, not '1'"),
    (f"graph [ {GML_NODES} edge [ source 1 target 3 cap 1 cap 2 cap 3 ] ]", "", "not a number"),
    ('*Vertices 2|1 "a" 0 0 box capacity 3|*Arcs|1 2', "", "only edges have capacities"),
    ("1 2", "--directed --undirected", "either"),
    ("1 2", "--sides shared", "--problem matching"),
)
def test_refusals(solve, content, options, result):
    assert result in solve(content.replace("|", "\n"), options).refusal()


@pytest.mark.parametrize(
    "name, content, result",
    [
        ("g.mtx", "3 3 2\n1 2 5\n2 3 4", ("mtx", 0)),
        ("g.mtx", "3 3 2\n2 1 5\n3 2 4", ("mtx", 1)),
        ("g.mtx", "1 2 5\n2 3 4", ("csv", 0)),
        ("g.graph", "4 4\n2 4\n1 3\n2 4\n1 3", ("metis", 0)),
        ("g.graph", "1 2\n2 3", ("csv", 0)),
        ("g.net", "A title\n*Vertices 3\n*Arcs\n1 3", ("pajek", 0)),
    ],
)
def test_a_name_settles_only_what_the_content_cannot(solve, name, content, result):
    facts = solve(content, ONE_3, name=name).facts
    assert (facts["reading"]["format"], len(facts["warnings"])) == result


@pytest.mark.parametrize("step", [1, 3001])
def test_a_metis_file_longer_than_its_sample_is_recognised(solve, step):
    """A ring, whose neighbours are near or far."""
    size = 9000
    rows = (f"{(v - step) % size + 1} {(v + step) % size + 1}" for v in range(size))
    ended = solve("\n".join([f"{size} {size}", *rows]), ONE_3)
    assert (ended.facts["reading"]["format"], ended.value) == ("metis", "2")


@pytest.mark.parametrize("name", ["as-saved/small.graphml", "exchanged/odd-keys.gml"])
def test_networkx_is_not_needed(solve, monkeypatch, name):
    monkeypatch.setitem(sys.modules, "networkx", None)
    assert int(solve((CASES / name).read_text(), A_C).value) > 0


@pytest.mark.parametrize(
    "opening, edge, closing",
    [
        (
            "<graphml><graph>",
            '<edge source="é{0}" target="c"/><edge source="a" target="é{0}"/>',
            "</graph></graphml>",
        ),
        (
            'graph [ node [ id "a" ] node [ id "c" ]',
            ' node [ id {0} label "é]{0}" ] edge [ source "a" target {0} ] '
            'edge [ source {0} target "c" ]',
            "]",
        ),
    ],
    ids=["graphml", "gml"],
)
def test_one_line_may_hold_a_graph_of_many_chunks(solve, opening, edge, closing):
    content = opening + "".join(f"{edge.format(i):1000}" for i in range(4000)) + closing
    assert solve(content, A_C).value == "4000"


def test_a_metis_hub_may_be_longer_than_the_head_of_its_file(solve):
    leaves = 3000
    hub = "".join(f"{leaf:1200}" for leaf in range(2, leaves + 2))
    content = "\n".join([f"{leaves + 1} {leaves}", hub, *["1"] * leaves])
    assert solve(content, ONE_3 + " --format metis").value == "1"


def test_a_repeated_label_is_given_with_its_id(solve):
    content = (CASES / "exchanged/repeated-labels.gml").read_text()
    assert "as in 'None (id 1)'" in solve(content, "--source Ash --sink None").refusal()
    assert solve(content, "--source Ash --sink 'None (id 2)'").value == "5"
    assert solve(content, "--source 0 --sink 3").value == "5"


def test_no_advice_leads_to_a_speed_in_mixed_units(solve):
    content = (CASES / "exchanged/link-speeds.gml").read_text()
    (warning,) = solve(content, "--source Ash --sink Elm").facts["warnings"]
    assert advice(warning) == [["--capacity", "LinkSpeedRaw"]]


def test_a_capacity_on_vertices_is_still_a_warning_once_the_edges_are_chosen(solve):
    content = (CASES / "exchanged/vertex-capacity.graphml").read_text()
    ended = solve(content, "--source well --sink town --capacity capacity")
    assert ended.value == "8" and "the vertices' attribute 'capacity' is not used" in ended.err
