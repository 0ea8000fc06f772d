"""Seeded flow problems from sport, peer review, compilers, geology and civil protection."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator

from wbpr_bench.datasets.generators.assembly import (
    both_ways,
    by_tail,
    cell_pairs,
    family,
    power_law,
    require,
    weighted,
)
from wbpr_bench.network import Network

_UNCUT = 10**9  # No minimum cut of these families crosses an arc this wide.


@family(arcs=lambda players, games: 3 * games + players)
def elimination(rng: Generator, players: int = 100, games: int = 1500) -> Network:
    """Can the remaining `games` of a league end so that none of its `players` passes a given total?

    This is the baseball elimination problem. Each pair of opponents is a vertex that hands its
    games to either as wins. Opponents are mostly close in rank, and the leaders may win the fewest.
    """
    require(players >= 2, "players must be at least 2")
    activity = rng.lognormal(0, 0.7, players)
    home = rng.choice(players, games, p=activity / activity.sum())
    away = (home + 1 + power_law(rng, players // 2, games, 8.0)) % players
    keys = np.minimum(home, away) * players + np.maximum(home, away)
    pairs, meetings = np.unique(keys, return_counts=True)
    played = np.bincount(np.concatenate([home, away]), minlength=players)
    share = np.linspace(0.3, 0.7, players) + rng.normal(0, 0.1, players)
    allowed = np.rint(played * share.clip(0, 1)).astype(np.int64)
    pair = players + np.arange(len(pairs))
    return weighted(
        np.concatenate([-allowed, meetings]),
        *((pair, player, meetings) for player in np.divmod(pairs, players)),
    )


@family(arcs=lambda papers, bids: papers * (bids + 7))
def reviewing(rng: Generator, papers: int = 300, bids: int = 12) -> Network:
    """Three reviewers for each of the `papers`, no two of them from the same region.

    A paper has about `bids` candidates, from its main topic and from a second one. Reviewers take
    2 to 10 papers each. They are spread evenly over the topics, while the papers are not.
    """
    require(papers >= 100, "papers must be at least 100")
    regions, experts = 6, 25  # The experts are the reviewers of one topic.
    topics = papers // (2 * experts)
    reviewers = topics * experts
    subjects = power_law(rng, topics, 2 * papers, 1.6).reshape(papers, 2)
    paper = np.arange(papers).repeat(bids)
    topic = subjects[paper, rng.binomial(1, 0.15, len(paper))]
    bidder = rng.permutation(reviewers)[topic * experts + power_law(rng, experts, len(paper), 1.5)]
    paper, bidder = np.divmod(np.unique(paper * reviewers + bidder), reviewers)
    # A seat is a paper's one place for a reviewer from some region.
    region = power_law(rng, regions, reviewers, 1.5)
    seats, seat = np.unique(paper * regions + region[bidder], return_inverse=True)
    first_seat, loads = papers + reviewers, rng.integers(2, 11, reviewers)
    return weighted(
        np.concatenate([np.full(papers, 3), -loads, np.zeros_like(seats)]),
        (seats // regions, first_seat + np.arange(len(seats)), 1),
        (first_seat + seat, papers + bidder, 1),
    )


@family(arcs=lambda tensors, **_: 3 * tensors)
def recomputation(rng: Generator, tensors: int = 1500, stage: int = 100) -> Network:
    """The fewest bytes that a neural network's forward pass must save for its backward pass.

    Each of the `tensors` is computed from two earlier ones, and is an arc as wide as its size.
    They come in stages of `stage` tensors of like size. Each stage starts with a few that are too
    costly to compute again, and the backward pass reads a few from its second half.
    """
    require(20 <= stage <= tensors, "stage must be at least 20, and tensors at least stage")
    tensor = np.arange(tensors)
    stages, step = np.divmod(tensor, stage)
    size = 2 ** (rng.integers(6, 14, stages[-1] + 1)[stages] + rng.binomial(8, 0.5, tensors))
    user = tensor.repeat(2)
    operand = user - 1 - (stage / 50 * rng.pareto(1.5, len(user))).astype(np.int64)
    user, operand = user[operand >= 0], operand[operand >= 0]
    costly = tensor[step < stage // 20]
    read = tensor[(step >= stage // 2) & (rng.random(tensors) < 0.1)]
    source, sink = 2 * tensors, 2 * tensors + 1
    return by_tail(
        sink + 1,
        source,
        sink,
        (2 * tensor, 2 * tensor + 1, size),
        (2 * operand + 1, 2 * user, _UNCUT),
        (source, 2 * costly, _UNCUT),
        (2 * read + 1, sink, _UNCUT),
    )


@family(arcs=lambda methods, calls: 2 * calls + methods // 20)
def offloading(rng: Generator, methods: int = 1000, calls: int = 3000) -> Network:
    """Stone's division of a program's `methods` between a device and a server, for the least time.

    Each of the `calls` costs its traffic if it crosses between the two. Most stay inside a package,
    in a binary tree of packages, and a tenth go to popular library methods. One method in twenty
    runs much faster on one side, and the methods of a package agree on which.
    """
    require(methods >= 2, "methods must be at least 2")
    caller = rng.integers(0, methods, calls)
    level = np.minimum(2 + rng.geometric(0.3, calls), methods.bit_length())
    nearby = (caller ^ rng.integers(1, 2**level)) % methods
    library = rng.permutation(methods)[power_law(rng, methods, calls, 6.0)]
    callee = np.where(rng.random(calls) < 0.1, library, nearby)
    traffic = np.ceil(rng.lognormal(3, 2, calls)).astype(np.int64)
    package = np.arange(methods) // 64
    side = rng.permutation(np.resize([1, -1], package[-1] + 1))[package]
    gain = np.ceil(rng.lognormal(7, 2, methods)).astype(np.int64) * (rng.random(methods) < 0.05)
    apart = caller != callee
    return weighted(
        side * gain, both_ways(caller[apart], callee[apart], traffic[apart], traffic[apart])
    )


@family(arcs=lambda count: 9 * count)
def fractures(rng: Generator, count: int = 600) -> Network:
    """The bottleneck for water that crosses a cube of rock through `count` fractures.

    Their radii follow a power law, and two of them meet if their bounding spheres do. Larger ones
    tend to be wider, and a junction carries the cube of the narrower aperture.
    """
    from scipy.spatial import KDTree

    require(count >= 200, "count must be at least 200")
    side = count ** (1 / 3)
    centre = side * rng.random((count, 3))
    radius = np.minimum(0.4 * (1 + rng.pareto(3, count)), side / 5)
    # Each pair is found from the larger fracture of the two.
    found = KDTree(centre).query_ball_point(centre, 2 * radius, return_sorted=True)
    u, v = np.arange(count).repeat(list(map(len, found))), np.concatenate(found)
    larger = (radius[u] > radius[v]) | ((radius[u] == radius[v]) & (u < v))
    u, v = u[larger], v[larger]
    meet = np.linalg.norm(centre[u] - centre[v], axis=1) < radius[u] + radius[v]
    u, v = u[meet], v[meet]
    aperture = np.minimum(10 * np.sqrt(radius) * rng.lognormal(0, 0.6, count), 100)
    width = np.ceil(np.minimum(aperture[u], aperture[v]) ** 3).astype(np.int64)
    inlet, outlet = centre[:, 0] < radius, centre[:, 0] > side - radius
    return weighted(_UNCUT * inlet - _UNCUT * outlet, both_ways(u, v, width, width))


@family(arcs=lambda sensors, overlaps, **_: sensors * (overlaps + 1))
def barrier(rng: Generator, sensors: int = 600, overlaps: int = 10, aspect: int = 6) -> Network:
    """The fewest `sensors` that must fail before an intruder can cross a belt of land unseen.

    That is the number of disjoint chains of sensors along the belt, which is `aspect` times as long
    as it is wide. They are dropped at random, and the range of each meets about `overlaps` others.
    """
    from scipy.spatial import KDTree

    width = np.sqrt(np.pi * sensors / (overlaps * aspect))  # Ranges meet within a distance of 1.
    require(aspect * width > 2, "the belt is too short; raise sensors or aspect")
    place = rng.random((sensors, 2)) * (aspect * width, width)
    pairs = KDTree(place).query_pairs(1, output_type="ndarray")
    u, v = np.divmod(np.sort(pairs @ (sensors, 1)), sensors)
    sensor, source, sink = np.arange(sensors), 2 * sensors, 2 * sensors + 1
    return by_tail(
        sink + 1,
        source,
        sink,
        (sensor, sensors + sensor, 1),
        (sensors + u, v, 1),
        (sensors + v, u, 1),
        (source, sensor[place[:, 0] < 1], 1),
        (sensors + sensor[place[:, 0] > aspect * width - 1], sink, 1),
    )


@family(arcs=lambda side, minutes: 3 * side**2 * minutes)
def evacuation(rng: Generator, side: int = 8, minutes: int = 40) -> Network:
    """How many people can leave a town of `side` by `side` junctions ahead of a flood.

    There is a vertex for each junction in each of the `minutes`. Streets take 1 to 3 minutes, and
    a junction holds a short queue. The water rises from the first row, and closes each junction
    that it reaches. People live at one junction in ten, and leave by every second of the last row.
    """
    require(side >= 4 and minutes >= 2 * side, "side must be at least 4, and minutes twice side")
    count = side**2
    junction = np.arange(count)
    height = 0.3 + 0.7 * (junction // side) / (side - 1) + rng.normal(0, 0.05, count)
    dry = np.arange(minutes + 3)[:, None] < minutes * np.minimum(height, 1)
    u, v = cell_pairs((side, side), [(0, 0), (0, 1), (1, 0), (0, -1), (-1, 0)])
    delay = np.where(u == v, 1, rng.integers(1, 4, len(u)))
    room = np.where(u == v, 60, rng.choice([5, 10, 40], len(u), p=[0.5, 0.35, 0.15]))
    start = np.arange(minutes)[:, None]
    minute, street = np.nonzero(dry[start, u] & dry[start + delay, v])
    arrival = minute + delay[street]
    homes, exits = rng.choice(count, count // 10, replace=False), junction[-side::2]
    leaving, home = np.nonzero(dry[:, homes])
    escaping, way_out = np.nonzero(dry[:, exits])
    people = np.ceil(40 * minutes / side * rng.lognormal(0, 1, len(homes))).astype(np.int64)
    first_home = count * minutes
    source, sink = first_home + len(homes), first_home + len(homes) + 1
    return by_tail(
        sink + 1,
        source,
        sink,
        (minute * count + u[street], arrival * count + v[street], room[street]),
        (source, first_home + np.arange(len(homes)), people),
        (first_home + home, leaving * count + homes[home], 30),
        (escaping * count + exits[way_out], sink, 100),
    )
