"""Orders a function's basic blocks so that lanes which have parted meet again.

The executor always runs the lanes that are earliest in the code (native/sim/warp.hpp). So each
block comes after all that lead to it, the blocks of a loop are adjacent, and a loop jumps back
only from its last block. Lanes then wait for each other where two paths join, and at a loop's end.
"""

from __future__ import annotations

import math
from collections import defaultdict

from wbpr_bench.devices.ptx.operations import Block, Kind, Op


def predecessors(blocks: list[Block]) -> dict[Block, list[Block]]:
    found: dict[Block, list[Block]] = defaultdict(list)
    for block in blocks:
        for successor in block.successors:
            found[successor].append(block)
    return found


def ordered(entry: Block) -> list[Block]:
    """The blocks that can be reached. This may add a last block to a loop."""
    blocks = _reverse_postorder(entry)
    rank = {block: i for i, block in enumerate(blocks)}
    sources = predecessors(blocks)
    # A block's key lists the first blocks of the loops around it, from the outermost in.
    keys: dict[Block, list[float]] = {block: [] for block in blocks}
    for header in blocks:
        latches = [block for block in sources[header] if rank[block] >= rank[header]]
        if not latches:
            continue
        body, unvisited = {header}, latches.copy()
        while unvisited:
            if (block := unvisited.pop()) not in body and rank[block] > rank[header]:
                body.add(block)
                unvisited += sources[block]
        for block in body:
            keys[block].append(rank[header])
        last = Block(end=Op(Kind.JUMP, [], target=header, location=latches[-1].end.location))
        keys[last] = [*keys[header], math.inf]
        for latch in latches:
            if latch.end.target is header:
                latch.end.target = last
            if latch.otherwise is header:
                latch.otherwise = last
    return sorted(keys, key=lambda block: [*keys[block], rank.get(block, 0)])


def _reverse_postorder(entry: Block) -> list[Block]:
    finished, seen = [], {entry}
    path = [(entry, iter(entry.successors))]
    while path:
        block, successors = path[-1]
        if (following := next((s for s in successors if s not in seen), None)) is None:
            finished.append(block)
            path.pop()
        else:
            seen.add(following)
            path.append((following, iter(following.successors)))
    return finished[::-1]
