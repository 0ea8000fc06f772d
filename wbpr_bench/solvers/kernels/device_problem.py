"""Problems whose arrays are on a device already."""

from __future__ import annotations

from dataclasses import dataclass

from wbpr_bench.devices.contract import Device, Memory
from wbpr_bench.network import Bipartite, Network


@dataclass(frozen=True)
class ResidentNetwork:
    vertices: int
    tails: Memory
    heads: Memory
    capacities: Memory
    source: int
    sink: int
    clipped: bool

    def on_host(self, device: Device) -> Network:
        tails, heads, capacities = map(device.download, (self.tails, self.heads, self.capacities))
        return Network(
            self.vertices, tails, heads, capacities, self.source, self.sink, clipped=self.clipped
        )


@dataclass(frozen=True)
class ResidentBipartite:
    left_count: int
    right_count: int
    left: Memory
    right: Memory

    def on_host(self, device: Device) -> Bipartite:
        left, right = map(device.download, (self.left, self.right))
        return Bipartite(self.left_count, self.right_count, left, right)
