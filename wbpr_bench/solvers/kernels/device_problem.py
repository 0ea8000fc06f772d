"""Problems whose arrays are on a device already."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from wbpr_bench.devices.contract import Device, Memory
from wbpr_bench.network import Bipartite, Network
from wbpr_bench.solvers.kernels.workspace import Workspace
from wbpr_bench.solvers.meter import Meter


@dataclass(frozen=True)
class DeviceNetwork:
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
class DeviceBipartite:
    left_count: int
    right_count: int
    left: Memory
    right: Memory

    def on_host(self, device: Device) -> Bipartite:
        left, right = map(device.download, (self.left, self.right))
        return Bipartite(self.left_count, self.right_count, left, right)


class KeptArcs:
    """Uploads a network's arrays, except those that the last network had too."""

    def __init__(self) -> None:
        # Holding the host's array keeps any other from getting its address.
        self._held: dict[str, tuple[NDArray[Any], Memory]] = {}

    def forget_capacities(self) -> None:
        """For when the host's array has been changed in place."""
        self._held.pop("capacities", None)

    def on(self, device: Device, network: Network) -> DeviceNetwork:
        def kept(name: str) -> Memory:
            array, held = getattr(network, name), self._held.get(name)
            if held is None or held[0].ctypes.data != array.ctypes.data:
                held = self._held[name] = array, device.upload(array)
            return held[1]

        tails, heads, capacities = map(kept, ("tails", "heads", "capacities"))
        terminals = network.source, network.sink
        return DeviceNetwork(
            network.vertices, tails, heads, capacities, *terminals, network.clipped
        )


def private_copy(device: Device, array: Any, address: int, bits: int) -> tuple[Memory, int]:
    """Copies a vector of integers on the device into int32 or int64.

    Also returns its largest entry, read as unsigned, so that a negative one shows as 2**63 or more.
    An entry that is negative or too large is copied as the type's largest value.
    """
    space = Workspace(device, Meter())
    space.allocate(output=(len(array), f"i{bits // 8}"))
    space.set(given=address, stride=array.strides[0], input_count=len(array))
    space.set(item_bytes=array.itemsize, is_signed=array.dtype.kind == "i")
    return space.memory["output"], space.report(f"copy_{bits}").largest
