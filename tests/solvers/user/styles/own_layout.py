"""Edmonds and Karp's method, with a layout and a host loop of its own."""

from types import SimpleNamespace

import numpy as np


def solve(tails, heads, capacities, source, sink, device, block=64):
    kernels = device.load("own_layout.cu", BLOCK=block)
    arcs, vertices = len(tails), max(tails.max(), heads.max(), source, sink) + 1
    ends = device.upload(np.column_stack([tails, heads]))
    residual, amount = device.allocate(2 * arcs, np.int64), device.allocate(1, np.int64)
    level, parent, deepest = (device.allocate(n, np.int32) for n in (vertices, vertices, 1))
    shape = {"blocks": -(-arcs // block), "threads": block}
    kernels.launch("build", device.upload(capacities), residual, arcs, **shape, layout=True)
    value = 0
    while True:
        kernels.launch("search", ends, residual, level, parent, arcs, vertices, source, deepest)
        path = ends, residual, level, parent, source, sink, amount
        kernels.launch("augment", *path, blocks=1, threads=1)
        if not (pushed := int(device.download(amount)[0])):
            return SimpleNamespace(value=value, flow=device.download(residual)[1::2])
        value += pushed
