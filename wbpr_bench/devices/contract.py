"""What the host loop needs of a device."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from numpy.typing import DTypeLike, NDArray

from wbpr_bench.devices.modules import Source
from wbpr_bench.devices.ptx.syntax import Variable
from wbpr_bench.errors import InputError

WARP = 32
# A launch pauses after this many clocks. That is about 0.1 s, well inside a display's watchdog.
TIME_SLICE = 1 << 27
Extent = tuple[int, int, int]
SHARED_BYTES = 48 << 10  # The most that CUDA lets a block have without asking for more.
# The entry points of cuda/layouts/layout.cu, which every device has.
LAYOUT_KERNELS = [
    f"layout_{name}"
    for name in (
        *("copy_32", "copy_64", "count_rcsr", "forward_rcsr_32", "forward_rcsr_64"),
        *("reverse_rcsr_32", "reverse_rcsr_64", "count_bcsr", "fill_bcsr", "sum_bcsr_32"),
        *("sum_bcsr_64", "count_linked", "sum_wide", "fill_linked_32", "fill_linked_64"),
        *("sum_excess", "bipartite", "pairs", "pairs_swapped", "sink_flows"),
        *("arc_flows_32", "arc_flows_64", "edit_linked_32", "edit_linked_64"),
    )
]


def dynamic_shared_bytes(static_bytes: int) -> int:
    """What a kernel's `extern __shared__` array gets: the rest, less some room to align it."""
    return (SHARED_BYTES - static_bytes) // 128 * 128


@dataclass(frozen=True)
class Launch:
    """The shape of the grid: its blocks, and the threads in each."""

    blocks: int
    threads: int

    @classmethod
    def parse(cls, text: str) -> Launch:
        match = re.fullmatch(r"([0-9]{1,6})[xX]([0-9]{1,4})", text)
        blocks, threads = map(int, match.groups()) if match else (0, 0)
        if blocks < 1 or threads % WARP or not WARP <= threads <= 1024:
            raise InputError(
                f"launch {text!r} must be BLOCKSxTHREADS, such as 82x1024, "
                "with THREADS a multiple of 32 up to 1024"
            )
        return cls(blocks, threads)

    @property
    def warps(self) -> int:
        return self.blocks * self.threads // WARP

    def __str__(self) -> str:
        return f"{self.blocks}x{self.threads}"


@dataclass(frozen=True)
class Counts:
    """What `sim` counts in place of time."""

    steps: int
    sectors: int
    barriers: int
    warp_steps: NDArray[Any]
    model_cycles: int = 0  # See sim/cycle_model.py. A model, and never a time.
    instructions: int = 0
    intervals: NDArray[Any] | None = None  # What the model was given.


@dataclass(frozen=True, slots=True)
class Memory:
    """An array on a device."""

    array: Any
    address: int

    def __len__(self) -> int:
        return len(self.array)


class Device(Protocol):
    name: str
    shape: Launch
    slice: int  # A launch pauses after this many ticks of the device's clock.

    def load(self, source: Source, kernels: Sequence[str]) -> None:
        """Makes these kernels ready to launch. The source is compiled unless it is in the cache."""

    def allocate(self, length: int, dtype: DTypeLike) -> Memory:
        """An array with undefined contents. Raises DeviceMemoryError if it does not fit."""

    def upload(self, array: NDArray[Any]) -> Memory:
        """Copies an array to the device."""

    def overwrite(self, memory: Memory, array: NDArray[Any]) -> None: ...

    def download(self, memory: Memory) -> NDArray[Any]:
        """The contents, valid until the next launch."""

    def launch(self, kernel: str, arguments: NDArray[Any]) -> float | Counts:
        """Runs a kernel to its end, and returns its milliseconds or its counts."""

    def load_all(self, source: Source) -> dict[str, list[Variable]]:
        """Makes every kernel of the source ready for `run`, and returns the parameters of each."""

    def run(
        self, kernel: str, grid: Extent, block: Extent, parameters: Sequence[NDArray[Any]]
    ) -> float | Counts:
        """As `launch`, with any parameters and in any shape."""
