"""What cannot be told from a file is said, and the advice is tested by following it."""

import pytest
from testkit.commands import advice

MATCH = "--problem matching"
A_C = "--source a --sink c"
ONE_3 = "--source 1 --sink 3"


def lines(text):
    return text.replace("|", "\n")


def cases(*rows):
    return pytest.mark.parametrize("content, options, values", rows, ids=[r[0][:40] for r in rows])


def follow(solve, content, options, message):
    """The value that each piece of advice leads to, or None if it leads to another question."""
    values = []
    for more in advice(message):
        if not more[-1].isupper():  # A placeholder.
            ended = solve(lines(content), options, *more)
            assert message not in ended.err
            values.append(None if ended.status else float(ended.value))
    return values


@cases(
    # Headers.
    ("Students,Projects|ann,p|bob,p", MATCH, [1, 2]),
    ("Arbeiter;Aufgabe|w1;j1|w2;j1", MATCH, [1, 2]),
    ("wer,was|" + "|".join(f"{'ab'[i % 2]},{'c' * (i + 1)}" for i in range(30)), MATCH, [2, 3]),
    ("0,1|ann,weld|bob,weld", MATCH, [1, 2]),
    ("0,1,2|0,1,0.5|0,2,0.5|2,1,0.25", "--source 0 --sink 1", [0.75, 2.75]),
    # Counts.
    ("4 4|1 2|1 3|2 1|3 4", MATCH + " --sides separate", [3, 3]),
    ("3 2|1 2|2 3", "--source 3 --sink 2", [0, 1]),
    ("2 3 2|1 3 4|2 3 1", "--source 2 --sink 3", [1, 3]),
    ("3 9|1 2 5|2 3 4", ONE_3, [4]),
    ("3 3|1 2 5|2 3 4", ONE_3, [4]),
    ("4 4|1 4|4 90|90 70|70 1", "--source 1 --sink 70", [1, 1]),
    ("e 2 1|e 2 3", ONE_3, [1, None]),
    ("n 1 s|a 1 2 5|a 2 3 4", ONE_3, [4, None]),
    # Row numbers.
    ("No.,worker,job|7,ann,weld|9,bob,weld", MATCH, [1, 2]),
    ("Unnamed: 0,a,b|0,1,2|1,2,3", ONE_3, [1, None]),
    ("serial,worker,job|1,ann,weld|2,bob,weld", MATCH, [1, 2]),
    ("1,ann,weld|2,bob,weld", MATCH, [1, 2]),
    ("from to|1 1 3|2 1 3|3 3 2", ONE_3, [2, 0]),
    ("0 2 3 4|1 1 2 5|2 1 3 1", ONE_3, [5, None]),
    # Columns that may be the capacity.
    ("from,to,limit|a,c,10 MW", A_C, [10, 1]),
    ("from,to,capacity|a,c,10kW|a,c,5kW", A_C, [15, 2]),
    ("from,to,Menge (t)|a,c,1 500", A_C, [1500, 1]),
    ("from,to,min_capacity,max_capacity|a,c,1,7", A_C, [1, 7, 1]),
    ("a c red|a b blue", A_C, [1]),
    ("a c 5 6", A_C, [5, 6, 1]),
    ("from,to,cost,limit|a,c,2,9", A_C, [2, 9, 1]),
    ("from,to,capacity,capacity_unit|a,c,2,Gb|a,c,9,Mb", A_C, [2]),
    (
        "a c {'speed': 2, 'speedUnits': 'G', 'n': 20}|a c {'speedUnits': 'M', 'n': 9}",
        A_C,
        [29, 2],
    ),
    ("1 3 1100000001|1 3 1100000002", ONE_3, [2200000003, 2]),
    ("1 2 -1|2 3 1", ONE_3, [1]),
    ("a c {'cost': 5}", A_C, [5, 1]),
    ("a c {'max load': 5}", A_C, [5, 1]),
    ("p sp 3 2|a 1 2 5|a 2 3 4", ONE_3, [4, 1]),
    # Ends.
    ("capacity,here,there|5,a,c", A_C, [5]),
    ("here,there,capacity,cost|a,c,5,1", A_C, [5]),
    ("c <- a|b <- a", A_C, [1, 0]),
    ("a knows b|b likes c", A_C, [1, None]),
    ("e1,a,b|e2,b,c", A_C, [1, None]),
    # Matrices.
    ("name,weld,paint|ann,1,0|bob,1,1", MATCH, [2, 1]),
    (",weld,paint,cook|ann,x,,|bob,x,,|cy,,x,x", MATCH, [2, None]),
    ("who,weld,paint,cook|ann,x,,|bob,x,,|cy,,x,", MATCH, [2, None]),
    ("who,weld,paint,cook|ann,3,0,0|bob,2.5,0,0", MATCH, [1, 2]),
    ("0,1,2,3|1,0,0,0|1,0,0,0|0,0,1,1", MATCH, [2, 2]),
    ("1 0 0|1 0 0|0 1 1", MATCH, [2, 2]),
    ("0 5 0|0 0 4|0 0 0", ONE_3, [4, None]),
    (",a,b,c|a,0,5,1|b,0,0,4|c,0,0,0", A_C, [5, None]),
    ("0 5 0 1|0 0 4 0|0 0 0 2|0 0 0 0", "--source 1 --sink 4", [3, None]),
    ("v,a,c|a,0,5|c,2,0", A_C, [5, 0]),
    # Sides.
    ("ann weld|weld bob", MATCH, [2, 1]),
    (
        "|".join(f"{a} {b}" if a % 2 else f"{b} {a}" for a in range(4) for b in range(4, 9)),
        MATCH,
        [4, 4],
    ),
    ("a b {}|b c {}|c a {}", MATCH, [3]),
    ("Source,Target,Type|c,a,Undirected|c,a,Undirectd", A_C, [0, 2]),
    # Marks.
    ('a,c,"1,234.5"', A_C, [1234.5]),
    ("a;c;1.234,5", A_C, [1234.5]),
)
def test_a_refusal_has_advice_that_works(solve, content, options, values):
    assert follow(solve, content, options, solve(lines(content), options).refusal()) == values


@cases(
    ("ann,weld|bob,paint|cy,paint", MATCH, [2, 1, 2]),
    ("x,y|a,b|b,c", A_C, [1, 1, 1]),
    ("0,1,2|0,1,3", "--source 0 --sink 1", [5, 3, 5]),
    ("0,1|2,3|0,1", "--source 0 --sink 1", [2, 1, 2]),
    ("Pipes, as of May|1 2|2 3", ONE_3, [1, 1]),
    ("3 4|0 1|1 0|0 2|2 0", MATCH + " --sides separate", [2, 2, 3]),
    ("3 3 2|1 1 5|2 1 4", MATCH + " --columns 1,2", [1, 1, 2]),
    (
        "12 12|" + "|".join(f"{i}00 {(i + 1) % 12 + 1}00" for i in range(1, 13)),
        "--source 100 --sink 300",
        [1, 1, 1],
    ),
    ("9|1 2|2 3", ONE_3, [1, 1]),
    ("9 2|1 2|2 3", ONE_3, [1, 1, 1]),
    ("1 5 1|2 5 1|3 1 7|4 1 2", "--source 1 --sink 2", [0, 1, 0]),
    ("from,to,weight,cost|a,c,5,2", A_C, [5, 2, 5]),
    ("from,to,colour|a,c,red", A_C, [1, 1]),
    ("from,to,travel_time|a,c,9", A_C, [1, 9, 1]),
    ("from,to,capacity|a,c,10 l/s|a,c,2.5 l/s", A_C, [12.5, 12.5, 2]),
    ("worker,job,score|ann,weld,0|bob,weld,3.5", MATCH, [1, 1]),
    ("% asym posweighted|1 3 5", ONE_3, [1, 5, 1]),
    ("a c {'weight': 2, 'capacity': 5}", A_C, [5, 2, 5]),
    ("mentor,mentee,score|ann,bob,2|bob,cy,3", MATCH + " --columns 1,2", [2, 2, 1]),
    ("a,b|b,c|c,a", MATCH, [3, 3]),
    ("1 2|2 3", MATCH, [2, 2, 1]),
    ("# Undirected graph|1 3|3 1", ONE_3, [1, 2, 1]),
    ("# Roads, as an undirected graph|3 1", ONE_3, [1, 1, 0]),
    ("# Made from an undirected graph|3 1", ONE_3, [0, 1, 0]),
    ("4 4|2 4|1 3|2 4|1 3", ONE_3, [2, None, 2]),
    ("%%MatrixMarket matrix coordinate integer general|1 2 5|2 3 4", ONE_3, [4, 4]),
    ("p asn 3 2|n 1|n 2|a 1 3 5|a 2 3 1", "", [1, 1]),
)
def test_a_warning_comes_with_an_answer_and_with_advice_that_works(solve, content, options, values):
    ended = solve(lines(content), options)
    (warning,) = ended.facts["warnings"]
    assert f"warning: g: {warning}\n" in ended.err
    assert [float(ended.value), *follow(solve, content, options, warning)] == values


@cases(
    ("0 1|1 2|2 3", ONE_3, 1),
    ("0,1|0,2|1,3", ONE_3, 1),
    ("1 2 5|2 3 4|3 4 1|4 5 1|5 6 1", ONE_3, 4),
    ("a,b|b,c", A_C, 1),
    ("ann,weld|bob,weld|ann,paint", MATCH, 2),
    ("a,x,1|b,y,1|c,y,1|a,y,1", MATCH + " --capacity none", 2),
    ("a,x,1|b,y,1", "--source a --sink x", 1),
    ("id,friend,since|1,3,5|2,3,4", ONE_3 + " --capacity since", 5),
    ("2024|from,to|a,c", A_C, 1),
    ("2024|p,q|r,s", MATCH + " --header", 1),
    ("1 1|1 2|2 1", MATCH, 2),
    ("left,right|a,b|b,c", MATCH, 2),
    # Direction.
    ("Source,Target,Type,Weight|c,b,Undirected,5|a,b,Directed,3|c,a,Directed,9", A_C, 3),
    ("Source,Target,Type,Weight|c,a,Undirected,5", A_C + " --directed", 0),
    ("Source,Target,Type,Weight|c,a,Directed,5", A_C + " --undirected", 5),
    ("from,to,directed|c,a,false|c,a,true", A_C, 1),
    ("from,to,is_bidirectional,capacity|c,a,1,5|c,a,0,7", A_C, 5),
    ("c,a,undirected,5", A_C, 5),
    ("c -- a|c -> a", A_C, 1),
    ("a->b 5|b-->c 4", A_C, 4),
    ("Ann Lee \u2192 night shift|Bob Wu \u2192 night shift", MATCH, 1),
    ("ann=>weld|bob=>weld", MATCH, 1),
    ("a -> b : 5|b -> c : 4", A_C, 4),
    ("# Undirected graph: x.txt|# Nodes: 2 Edges: 1|3 1", ONE_3, 1),
    ("# Undirected graph: x.txt|3 1", ONE_3 + " --directed", 0),
    ("# Directed graph: undirected.txt|3 1", ONE_3, 0),
    ("# directed: false|3 1", ONE_3, 1),
    ("# undirected=False|3 1", ONE_3, 0),
    ("% sym|3 1", ONE_3 + " --directed", 0),
    ("# undirected|c a {}", A_C, 1),
    # Capacities.
    ("from,to,Max. Capacity (veh/h)|a,c,10", A_C, 10),
    ("von,nach,Kapazität|a,c,10", A_C, 10),
    ("from,to,capacity_mw,weight|a,c,10,2", A_C + " --capacity capacity_mw", 10),
    ("from;to;capacity|a;c;1\u202f500,5|a;c;1'000", A_C, 2500.5),
    # Row labels.
    (",x,y|0,a,b|1,b,c", A_C, 1),
    (",0,1,2|0,a,b,5|1,b,c,4", A_C, 4),
    ("\tfrom\tto|0\t1\t2|1\t2\t3", ONE_3, 1),
    ('"V1" "V2" "weight"|"4" "a" "b" 5|"9" "b" "c" 4', A_C, 4),
    ("  from to capacity|0 a b 5|1 b c 4", A_C, 4),
    ("from,to,capacity|e1,a,b,5|e2,b,c,4", A_C, 4),
    ("id,source,target|1,a,b|2,b,c", A_C, 1),
    ("from to|a b 5|b c 4", A_C + " --header", 4),
    # Counts.
    ("3|1 2|2 3", ONE_3, 1),
    ("2|1 2 5|2 3 4", ONE_3, 4),
    ("3|2|1 2 5|2 3 4", ONE_3, 4),
    ("2 3|1 2 5|2 3 4", ONE_3, 4),
    ("3 2|a,b,5|b,c,4", A_C, 4),
    ("3 2 1 3|1 2 5|2 3 4", "--source 1 --sink 2", 5),
    ("4 2|1 2 5|2 3 4", "--source 1 --sink 4", 0),
    ("2 2 3|0 0|0 1|1 0", MATCH, 2),
)
def test_a_file_that_leaves_no_doubt_is_read_with_no_warning(solve, content, options, values):
    ended = solve(lines(content), options)
    assert (float(ended.value), ended.facts["warnings"]) == (values, [])


def test_terminals_among_the_counts_are_used_and_named(solve):
    ended = solve(lines("3 2|1 3|1 2 5|2 3 4"))
    assert ended.value == "4" and "1 and 3 are read as the source and the sink" in ended.err


def test_advice_quotes_a_name_for_the_shell(solve):
    content = """a c {"who's $(x)": 5}"""
    assert advice(solve(content, A_C).refusal())[0] == ["--capacity", "who's $(x)"]


@pytest.mark.parametrize(
    "content, options, shown",
    [
        ("a\tb\nb\tc\nc\td\tCafé", A_C, "'c\td\tCafé'"),
        ("from;to;capacity\na;c;1\u00a050", A_C, "'1\u00a050'"),
        ("from,to,capacity\na,c,Größe".encode("cp1252"), A_C, "'Größe'"),
        ("Łódź,a\nłódź,c", A_C, "'łódź' and 'Łódź'"),
        ("from,to,capacity\na,c,\x1b[2J", A_C, "'\\x1b[2J'"),
        ("a,c", "--source a --sink 'é\tè'", "'é\tè'"),
    ],
)
def test_a_value_is_shown_as_it_was_typed(solve, content, options, shown):
    assert shown in solve(content, options).refusal()


def test_each_possible_capacity_is_listed_with_its_values(solve):
    refusal = solve(lines("from,to,cost,limit|a,b,2,90|b,c,3,70"), A_C).refusal()
    assert "column 'cost' (2, 3) or column 'limit' (90, 70)" in refusal
