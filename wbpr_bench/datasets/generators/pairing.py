"""Seeded matching problems from lithography, statistics and databases."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator

from wbpr_bench.datasets.generators.assembly import Array, family, power_law, require
from wbpr_bench.network import Bipartite


@family(arcs=lambda side, **_: side**2)
def strips(rng: Generator, side: int = 50, holes: float = 0.15) -> Bipartite:
    """The fewest horizontal and vertical strokes that write a mask of `side` by `side` pixels.

    A fraction `holes` of the pixels must stay blank. Every other pixel is an edge between the
    longest strokes through it, and the answer is a minimum vertex cover.
    """
    require(side >= 2 and holes < 1, "side must be at least 2, and holes below 1")
    mask = rng.random((side, side)) >= holes

    def strokes(rows: Array) -> tuple[int, Array]:
        starts = rows & ~np.pad(rows, ((0, 0), (1, 0)))[:, :-1]
        return int(starts.sum()), starts.cumsum().reshape(rows.shape) - 1

    (horizontal, across), (vertical, down) = strokes(mask), strokes(mask.T)
    return Bipartite(horizontal, vertical, across[mask], down.T[mask])


@family(arcs=lambda patients, candidates: patients * candidates)
def caliper(rng: Generator, patients: int = 400, candidates: int = 10) -> Bipartite:
    """The most pairs of a treated patient and a like control, in an observational study.

    Each group has `patients` members with four normal covariates, and the treated are shifted along
    the first. A pair must lie within a distance that leaves a patient about `candidates` controls.
    """
    from scipy.spatial import KDTree

    shift = 0.3
    treated, controls = rng.normal(size=(2, patients, 4))
    treated[:, 0] += shift
    # The difference of a pair is normal too. This is its density at zero.
    density = np.exp(-(shift**2) / 4) / (4 * np.pi) ** 2
    distance = (candidates / (patients * density * np.pi**2 / 2)) ** 0.25
    near = KDTree(treated).sparse_distance_matrix(KDTree(controls), distance, output_type="ndarray")
    return Bipartite(patients, patients, near["i"], near["j"]).distinct()


@family(arcs=lambda queries, **_: queries * min(1 + int(queries**0.25) // 2, 62))
def indexes(rng: Generator, queries: int = 400, fields: int = 40) -> Bipartite:
    """The fewest sorted indexes that serve all the `queries` of a table with `fields` columns.

    A query fixes up to six columns, of which some are more popular than others. One index serves a
    chain of queries in which each fixes a subset of the next, so an edge joins a query to each of
    its proper subsets among the others, and each matched edge saves an index.
    """
    require(fields <= 62, "fields must be at most 62")
    most = 6
    picks = 1 << power_law(rng, fields, queries * most, 2.0).reshape(queries, most)
    picks *= np.arange(most) < 1 + rng.binomial(most - 1, 0.7, (queries, 1))
    sets, first = np.unique(np.bitwise_or.reduce(picks, axis=1), return_index=True)
    picks, wider, narrower = picks[first], [], []
    for choice in range(1, 2**most - 1):
        kept = (choice >> np.arange(most)) & 1 == 1
        subset: Array = np.bitwise_or.reduce(picks[:, kept], axis=1)
        at = np.searchsorted(sets, subset)
        asked = (sets[at] == subset) & (subset != sets)
        wider.append(np.flatnonzero(asked))
        narrower.append(at[asked])
    number = np.argsort(np.argsort(first))  # Queries are numbered in the order of their arrival.
    left, right = (number[np.concatenate(ends)] for ends in (wider, narrower))
    return Bipartite(len(sets), len(sets), left, right).distinct()
