"""What the executor runs. This mirrors native/sim/program.hpp, which has the details."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np

from wbpr_bench.devices.ptx.syntax import Location

Kind = IntEnum(
    "Kind",
    "ARITHMETIC JUMP BRANCH EXIT LOAD STORE ATOMIC FENCE COLLECTIVE BARRIER HOST_CALL",
    start=0,
)
Space = IntEnum("Space", "GENERIC GLOBAL SHARED LOCAL", start=0)
LoadMode = IntEnum("LoadMode", "CACHED COHERENT ACQUIRE", start=0)
BarrierMode = IntEnum("BarrierMode", "SYNC SUM ARRIVE", start=0)
Collective = IntEnum(
    "Collective",
    "SYNC IDX UP DOWN BFLY BALLOT MATCH_ANY MATCH_ALL ADD MIN MAX SIGNED_MIN SIGNED_MAX AND OR XOR",
    start=0,
)
HostCall = IntEnum("HostCall", "PRINTF ASSERT TRAP", start=0)

OP = np.dtype(
    [
        *(("handler", "u8"), ("operands", "u2", 6), ("cycles", "u2"), ("kind", "u1")),
        *(("tag", "u1"), ("value", "i4"), ("mode", "u1"), ("space", "u1"), ("bytes", "u1")),
        ("count", "u1"),
    ]
)
TAGS = range(2, 31)  # Tag 0 is for what is not a step, and tag 1 for a step that nothing waits for.

# The address space, as in native/sim/addresses.hpp.
REGION_BITS, SHARED_PART_BITS = 40, 20
SHARED_WINDOW, LOCAL_WINDOW, GRID_BARRIER, BANK, FIRST_ARRAY = range(1, 6)
# The words that follow the parameters in the constant bank.
LAUNCH_WORDS = (
    *("%ntid.x", "%ntid.y", "%ntid.z", "%nctaid.x", "%nctaid.y", "%nctaid.z"),
    *("%dynamic_smem_size", "%nsmid"),
)


def start_of(number: int, bits: int = REGION_BITS) -> int:
    """The address of the first byte of a region, or of a part of shared memory."""
    return number << bits | 1 << bits - 1


@dataclass(eq=False, slots=True)
class Register:
    bits: int  # 1, 32 or 64.
    number: int  # Within its function.
    slot: int = 0  # Among the registers of its width, once registers.py has chosen.


@dataclass(frozen=True, slots=True)
class Fixed:
    """A register that has the same slot in every kernel."""

    bits: int
    slot: int


@dataclass(frozen=True, slots=True)
class Number:
    bits: int
    value: int


@dataclass(frozen=True, slots=True)
class InBank:
    """A parameter of the kernel, or one of LAUNCH_WORDS."""

    bits: int
    offset: int
    size: int


@dataclass(frozen=True, slots=True)
class AddressOf:
    """The address of a variable in global memory, which is known only once it has been loaded."""

    name: str
    bits: int = 64


Value = Register | Fixed | Number | InBank | AddressOf

PLACE_IN_GRID = {
    name: Fixed(32, slot)
    for slot, name in enumerate(
        ("%tid.x", "%tid.y", "%tid.z", "%ctaid.x", "%ctaid.y", "%ctaid.z", "%warpid", "%smid"), 2
    )
}
# What a caller passes to a function, and two spare registers for doing so.
FRAME, ARGUMENTS, CALL_SITE, SPARE = Fixed(64, 10), Fixed(64, 12), Fixed(32, 14), Fixed(32, 15)
FIXED_SLOTS = 16
SPARE_PREDICATE = Fixed(1, 32 * FIXED_SLOTS)
ZERO, TRUE = Number(32, 0), Number(1, 1)


@dataclass(eq=False, slots=True)
class Op:
    kind: Kind
    operands: list[Value]
    results: int = 0  # How many of the first operands it writes.
    name: str = "stop"  # Of its handler.
    is_step: bool = False
    mode: int = 0
    space: Space = Space.GENERIC
    bytes: int = 0
    count: int = 0
    value: int = 0
    site: int = 0  # Numbers the source line of a barrier, or of a load that may be part of one.
    target: Block | None = None
    callees: list[str] | None = None  # If set, this stands for a call. See calls.py.
    location: Location = ()
    tag: int = 0
    cycles: int = 0


def compute(name: str, result: Value, *arguments: Value) -> Op:
    return Op(Kind.ARITHMETIC, [result, *arguments], results=1, name=name)


def access(kind: Kind, data: list[Value], address: Value, offset: int, space: Space) -> Op:
    """A load or a store of whole registers."""
    operands = [*data, *[ZERO] * (4 - len(data)), address]
    results = len(data) if kind == Kind.LOAD else 0
    size = data[0].bits // 8
    return Op(kind, operands, results, space=space, bytes=size, count=len(data), value=offset)


@dataclass(eq=False, slots=True)
class Lowered:
    """The operations that one instruction of PTX has become."""

    opcode: str
    ops: list[Op]
    location: Location = ()


@dataclass(eq=False)
class Block:
    """A basic block. It ends with a branch, a jump or an exit, which is not among its `ops`."""

    instructions: list[Lowered] = field(default_factory=list)
    ops: list[Op] = field(default_factory=list)  # Those of all instructions, after timing.py.
    end: Op = field(default_factory=lambda: Op(Kind.JUMP, []))
    otherwise: Block | None = None  # Where the lanes go that do not take a branch.

    @property
    def successors(self) -> list[Block]:
        return [block for block in (self.end.target, self.otherwise) if block]
