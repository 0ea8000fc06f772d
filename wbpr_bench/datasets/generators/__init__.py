"""Seeded families of graphs. The same parameters and seed always give the same graph.

A family is a function whose keyword arguments are its parameters. Start with `classic`. `applied`
imitates problems from practice, as do `planning` (flows) and `pairing` (matchings). `symmetric` has
graphs that are full of ties, `hard` has worst cases, and `assembly` has what they share.
"""

from __future__ import annotations

import inspect
from collections.abc import Mapping

import numpy as np

from wbpr_bench.datasets.generators import applied, classic, hard, pairing, planning, symmetric
from wbpr_bench.datasets.generators.assembly import Family
from wbpr_bench.errors import InputError
from wbpr_bench.network import MAX_ARCS, Problem

FAMILIES: dict[str, Family] = {
    family.make.__name__: family
    for family in (
        *(classic.washington, classic.genrmf, classic.skewed, classic.road, classic.segmentation),
        *(classic.bipartite, applied.volume, applied.columns, applied.closure, applied.transport),
        *(applied.hypergraph, applied.stencil, applied.hilo),
        *(planning.elimination, planning.reviewing, planning.recomputation, planning.offloading),
        *(planning.fractures, planning.barrier, planning.evacuation),
        *(pairing.strips, pairing.caliper, pairing.indexes),
        *(symmetric.grid, symmetric.layers, symmetric.densest, symmetric.complete),
        symmetric.regular,
        *(hard.ak, hard.cheriyan, hard.long_path, hard.dead_ends),
    )
}


def defaults(family: str) -> dict[str, float]:
    """A family's parameters, with their default values."""
    if family not in FAMILIES:
        raise InputError(f"unknown family {family!r}; choose from {', '.join(FAMILIES)}")
    parameters = list(inspect.signature(FAMILIES[family].make).parameters.values())[1:]
    return {parameter.name: parameter.default for parameter in parameters}


def expected_arcs(family: str, parameters: Mapping[str, float]) -> int:
    """About how many arcs a member has, without making it. This checks the parameters' types."""
    known = defaults(family)
    for name, value in parameters.items():
        if name not in known:
            raise InputError(f"{family} has no parameter {name!r}; it has {', '.join(known)}")
        if type(value) not in (int, type(known[name])) or not 0 < value < 2**31:
            kind = "whole number" if isinstance(known[name], int) else "number"
            raise InputError(f"{family}: {name} must be a positive {kind} below 2^31")
    if (arcs := FAMILIES[family].arcs(**known | dict(parameters))) > MAX_ARCS:
        raise InputError(f"these parameters give more than the limit of {MAX_ARCS:,} arcs")
    return arcs


def generate(family: str, parameters: Mapping[str, float], seed: int) -> Problem:
    """One member of a family."""
    expected_arcs(family, parameters)
    return FAMILIES[family].make(np.random.default_rng(seed), **parameters)
