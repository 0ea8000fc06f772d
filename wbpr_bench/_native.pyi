from collections.abc import Callable, Iterable, Sequence
from enum import Enum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wbpr_bench.formats.core.columns import Dialect
from wbpr_bench.network import Amounts, Bipartite, Digraph, Ids, Network
from wbpr_bench.solvers.contract import Threads
from wbpr_bench.solvers.kernels.layouts import Rows

CPU_CODE: str
GRAPH_CODE: str
SIM_CODE: str

class CapacityOverflow(OverflowError): ...
class ScanError(ValueError): ...

class FlowMethod(Enum):
    race = 0
    two_forests = 1
    guided_paths = 2
    pseudoflow = 3
    push_relabel = 4

class MatchingMethod(Enum):
    race = 0
    pothen_fan = 1
    push_relabel = 2

class DirectionChoice(Enum):
    scarcer = 0
    forward = 1
    backward = 2

class Tuning:
    flow_method: FlowMethod
    matching_method: MatchingMethod
    direction: DirectionChoice
    turn_scale: float
    relabel_scale: float
    spare_mib: float

class SolvedFlow:
    methods: list[FlowMethod]
    counts: list[int]
    def value(self) -> int: ...
    def source_side(self, threads: Threads, /) -> NDArray[np.uint8]: ...
    def take_pseudoflow(self, network: Network, threads: Threads, /) -> Amounts: ...

class DynamicFlow:
    methods: list[FlowMethod]
    def __init__(self, graph: Digraph, threads: Threads, tuning: Tuning, /) -> None: ...
    def set_capacities(self, arcs: NDArray[np.int32], capacities: Amounts, /) -> None: ...
    def solve(self, sources: Sequence[int], sinks: Sequence[int], threads: Threads, /) -> int: ...
    def source_side(self, threads: Threads, /) -> NDArray[np.uint8]: ...
    def pseudoflow(self) -> Amounts: ...

class Searcher:
    def __init__(self, graph: Digraph, /) -> None: ...
    def starts(self) -> NDArray[np.uint32]: ...
    def farthest(self, start: int, keep: int, /) -> tuple[int, list[int]]: ...

class Scanner:
    line: int
    def __init__(self, dialect: Dialect, lines_before: int, max_words: int, /) -> None: ...
    def feed(self, lines: bytes, /) -> None: ...
    def add_all(self, arcs: Iterable[tuple[int, str, str, str]], /) -> None: ...
    def finish(self) -> dict[str, Any]: ...

def solve_max_flow(network: Network, threads: Threads, tuning: Tuning, /) -> SolvedFlow: ...
def solve_small(
    tails: NDArray[Any], heads: NDArray[Any], capacities: NDArray[Any], source: int, sink: int, /
) -> tuple[SolvedFlow, int, int, bytes] | None: ...
def solve_matching(
    graph: Bipartite, threads: Threads, tuning: Tuning, /
) -> tuple[int, NDArray[np.uint32], MatchingMethod]: ...
def match_matrix(
    offsets: NDArray[np.uint32], indices: NDArray[np.uint32], columns: int, threads: Threads, /
) -> tuple[int, NDArray[np.uint32]]: ...
def whole_units(
    capacities: NDArray[np.float64], exponent: int, ceiling: float, threads: Threads, /
) -> Amounts: ...
def colour(
    vertices: int, tails: NDArray[np.int32], heads: NDArray[np.int32], /
) -> tuple[NDArray[np.uint8], int] | None: ...
def copy_ids(values: NDArray[Any], threads: Threads) -> tuple[NDArray[np.uint32], int]: ...
def copy_capacities(values: NDArray[Any], threads: Threads) -> tuple[NDArray[np.uint64], int]: ...
def balance_flow(network: Network, flow: Amounts, threads: Threads) -> None: ...
def source_side(network: Network, flow: Amounts, /) -> NDArray[np.uint8]: ...
def matching_side(graph: Bipartite, mates: Ids, threads: Threads, /) -> NDArray[np.uint8]: ...
def flow_totals(
    tails: Ids,
    heads: Ids,
    capacities: Amounts,
    flow: Amounts,
    side: NDArray[np.uint8],
    source: int,
    sink: int,
    /,
) -> tuple[int, int, int, int]: ...
def matching_totals(
    left: Ids,
    right: Ids,
    mates: Ids,
    left_cover: NDArray[np.uint8],
    right_cover: NDArray[np.uint8],
    /,
) -> tuple[int, int]: ...
def sink_distances(network: Network, rows: Rows, residual: NDArray[Any]) -> NDArray[np.uint32]: ...
def read_preflow(network: Network, rows: Rows, residual: NDArray[Any]) -> Amounts: ...
def read_linked_preflow(
    network: Network,
    vertices: NDArray[Any],
    arcs: NDArray[Any],
    residual: NDArray[Any],
    position_shift: int,
    head_shift: int,
    /,
) -> Amounts: ...
def sim_handlers() -> list[str]: ...
def sim_atomics() -> list[str]: ...

class SimProgram:
    @staticmethod
    def load(
        ops: bytes,
        constants: bytes,
        entry: int,
        register_slots: int,
        stack_bytes: int,
        most_vectors: int,
        /,
    ) -> SimProgram: ...
    def run(
        self,
        grid: tuple[int, int, int],
        block: tuple[int, int, int],
        multiprocessors: int,
        regions: bytes,
        bank: bytes,
        shared: bytes,
        seed: int | None,
        stale: bool,
        is_profiled: bool,
        patience: float,
        call_host: Callable[..., None],
        fail: Callable[..., None],
    ) -> tuple[bytes, NDArray[np.uint64], bytes]: ...
