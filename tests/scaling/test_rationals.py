import math
import random
from decimal import Decimal
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from testkit.graphs import multigraph

from wbpr_bench import max_flow

DRAWS = [
    lambda rng: Decimal(rng.randrange(1000)).scaleb(-2),
    lambda rng: Decimal(rng.randrange(10**20)).scaleb(rng.randint(-60, 60)),
    lambda rng: Fraction(rng.randrange(10**6), rng.randint(1, 10**6)),
    lambda rng: rng.choice(
        [Fraction(np.int64(2**62), np.int64(3)), np.int64(2**62), Decimal(".1")]
    ),
]


@pytest.mark.parametrize("seed", range(40))
def test_the_value_and_the_flow_are_exact(seed):
    g, rng = multigraph(seed, most=16), random.Random(seed)
    capacities = [DRAWS[seed % 4](rng) for _ in g.tails]
    graph = nx.DiGraph()
    graph.add_nodes_from(range(g.vertices))
    for u, v, c in zip(g.tails.tolist(), g.heads.tolist(), capacities, strict=True):
        exact = Fraction(str(c))
        graph.add_edge(
            u, v, capacity=graph.get_edge_data(u, v, {"capacity": 0})["capacity"] + exact
        )
    variant = "adaptive" if seed < 4 else "cpu"
    result = max_flow(g.tails, g.heads, capacities, g.source, g.sink, variant)
    result.certify()
    assert Fraction(result.value) == nx.maximum_flow_value(graph, g.source, g.sink)
    assert sum(map(Fraction, result.flow[g.tails == g.source])) == Fraction(result.value)
    assert not result.flow[g.heads == g.source].any()


@pytest.mark.parametrize(
    "capacities, value",
    [
        ([Decimal("0.1"), Decimal("0.2"), math.inf], Decimal("0.3")),
        ([Decimal("1e-40"), 1, Decimal("Infinity")], Decimal(f"1.{'0' * 39}1")),
        ([Fraction(1, 3), Decimal("0.5"), 7], Fraction(5, 6)),
        ([Fraction(1, 4), Decimal("0.5"), 7.0], 0.75),
    ],
)
def test_the_value_has_the_capacities_type(capacities, value):
    found = max_flow([0, 0, 1], [1, 1, 2], capacities, 0, 2).value
    assert found == value and type(found) is type(value)


@pytest.mark.parametrize(
    "capacity, error",
    [
        (Decimal("NaN"), ValueError),
        (Decimal("sNaN"), ValueError),
        (Decimal("-0.1"), ValueError),
        (Fraction(-1, 3), ValueError),
        (Decimal("1e999999999"), ValueError),
        (Fraction(1, 3**9999), ValueError),
        (Decimal("Infinity"), OverflowError),
    ],
    ids=lambda value: type(value).__name__,
)
def test_refusals(capacity, error):
    with pytest.raises(error):
        max_flow([0, 0], [1, 1], [Decimal(1), capacity], 0, 1)
