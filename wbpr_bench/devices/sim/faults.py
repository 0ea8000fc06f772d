"""Says what a kernel did wrong, and at which line of its source."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import PurePath
from typing import NoReturn

from wbpr_bench.devices import nvrtc
from wbpr_bench.devices.ptx import operations as ops
from wbpr_bench.devices.ptx.assembly import Kernel
from wbpr_bench.devices.ptx.syntax import Location
from wbpr_bench.devices.sim import memory
from wbpr_bench.errors import KernelFaultError

# A thread's number, and the position of its operation. That is None if it has returned.
Place = tuple[int, int | None]

PATIENCE_VARIABLE = "WBPR_SIM_PATIENCE"
_VERBS: dict[int, str] = {
    ops.Kind.LOAD: "loads",
    ops.Kind.STORE: "stores",
    ops.Kind.ATOMIC: "updates",
}


def own_lines(location: Location) -> Location:
    """Without the lines inside intrinsics, unless those are all that there is."""
    system = tuple(map(str, nvrtc.toolkit().include_folders))
    own = (at for at in location if not at[0].startswith(system))
    return tuple(at for at in own if PurePath(at[0]).name != "primitives.cuh") or location


def describe(location: Location) -> str:
    """As in `lock_free.cuh:19, called from mine.cu:41`."""
    lines = (f"{PurePath(file).name}:{line}" for file, line in own_lines(location))
    return ", called from ".join(dict.fromkeys(lines)) or "an unknown line"


def source_name(symbol: str) -> str:
    """The last identifier in a mangled name, which is what the source calls a variable."""
    if not symbol.startswith("_Z"):
        return symbol
    endings = (found for found in re.finditer(r"(?=(\d+)([A-Za-z_]\w*?)E?(?:_\d+)?$)", symbol))
    names = [found[2] for found in endings if int(found[1]) == len(found[2])]
    return names[-1] if names else symbol


@dataclass(frozen=True)
class Reporter:
    """What is needed to explain a fault of one launch."""

    name: str
    code: Kernel
    block_threads: int
    shared_sizes: Sequence[int]  # Of each part of shared memory.
    arrays: Mapping[str, int]  # The addresses that have names.

    def thread(self, place: Place) -> str:
        block, thread = divmod(place[0], -(-self.block_threads // 32) * 32)
        return f"thread {thread} of block {block}"

    def line(self, place: Place) -> str:
        assert place[1] is not None
        return describe(self.code.locations[place[1]])

    def fail(self, kind: str, place: Place, other: Place | None, number: int) -> NoReturn:
        """Raises the error for a Fault of native/sim/warp.hpp."""
        thread, line = self.thread(place), self.line(place)
        match kind:
            case "out of bounds" | "misaligned":
                what = f"{kind}: {thread} {self._access(place, number)} at {line}"
            case "not a member":
                what = f"bad mask: {thread} is not in its own mask {number:#010x} at {line}"
            case "endless":
                what = (
                    f"the kernel does not end, or is in a deadlock: after {number:,} instructions, "
                    f"{thread} is still at {line}; if it is only slow, set {PATIENCE_VARIABLE}=10"
                )
            case _:
                mask = f" for the lanes {number:#010x}" if kind.endswith("collective") else ""
                what = f"{kind}: {thread} waits{mask} at {line}"
                if other and other[1] is None:
                    what += f", while {self.thread(other)} has returned"
                elif other:
                    what += f", while {self.thread(other)} waits at {self.line(other)}"
        raise KernelFaultError(f"{self.name}: {what}")

    def _access(self, place: Place, address: int) -> str:
        op = self.code.ops[place[1]]
        size, target = int(op["bytes"]) * int(op["count"]), self._target(int(op["space"]), address)
        return f"{_VERBS[int(op['kind'])]} {size} byte{'s' * (size > 1)} {target}"

    def _target(self, space: int, address: int) -> str:
        region, inside = divmod(address, 1 << ops.REGION_BITS)
        if space == ops.Space.GLOBAL and region in (ops.SHARED_WINDOW, ops.LOCAL_WINDOW):
            return "of global memory through a pointer to shared or local memory"
        if space == ops.Space.LOCAL or region == ops.LOCAL_WINDOW:
            return f"outside its {self.code.stack_bytes:,} bytes of local arrays and stack"
        if space == ops.Space.SHARED or region == ops.SHARED_WINDOW:
            part = inside >> ops.SHARED_PART_BITS
            if region != ops.SHARED_WINDOW or not 0 < part < len(self.shared_sizes):
                return "far outside its block's shared memory"
            offset = inside - ops.start_of(part, ops.SHARED_PART_BITS)
            name = source_name(self.code.shared[part - 1].name)
            return (
                f"at offset {offset:,} of the shared `{name}` ({self.shared_sizes[part]:,} bytes)"
            )
        if region == 0:
            return "through a null pointer"
        if (size := memory.size_of(region)) is None:
            return f"at the address {address:#x}, which is in no array,"
        names = [n for n, start in self.arrays.items() if start >> ops.REGION_BITS == region]
        name = f"`{source_name(names[0])}`" if names else "an array"
        return f"at offset {address - ops.start_of(region):,} of {name} ({size:,} bytes)"
