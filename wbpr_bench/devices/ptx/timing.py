"""Works out when a warp can issue each instruction, for the cycle model.

A warp issues in order, and an instruction waits for its operands. Arithmetic has a fixed latency,
so those waits are added up here, once. The latency of an access or a collective is known only when
it runs. So it gets a tag, and a `wait` for that tag goes before the first use of its result.

This follows the PTX as it was written, before registers.py removes any operation.
"""

from __future__ import annotations

import itertools

from wbpr_bench.devices.ptx.control_flow import predecessors
from wbpr_bench.devices.ptx.operations import TAGS, Block, Kind, Lowered, Op, Register

# In cycles. These suited the half of the graphs that benchmarks/cycle_model.py fits to.
_ISSUE, _ARITHMETIC, _BRANCH = 1, 7, 2
_SLOW = dict.fromkeys(("div", "rem", "rcp", "sqrt", "rsqrt", "sin", "cos", "ex2", "lg2"), 20)
_TIMED = (Kind.FENCE, Kind.BARRIER, Kind.COLLECTIVE)  # Even when they are not steps.
LONGEST_BLOCK = 1000  # In instructions. It keeps a block's cycles within 16 bits.


def add_cycles(blocks: list[Block]) -> None:
    """Fills in each block's `ops`, with their tags and cycles."""
    tags = _assign_tags(blocks)
    sources = predecessors(blocks)
    # What may be on its way at each block's end. One more pass brings in the ends of loops.
    awaited: dict[Block, set[Register]] = {block: set() for block in blocks}
    late: dict[Block, dict[Register, int]] = {}
    for block in blocks * 2:
        pending = set().union(*(awaited[source] for source in sources[block]))
        ready: dict[Register, int] = {}
        for source in sources[block]:
            ready |= late.get(source, {})
        awaited[block], late[block] = pending, _time_block(block, tags, pending, ready)


def _read_and_written(ops: list[Op]) -> tuple[list[Register], list[Register]]:
    """The first list leaves out what one of these operations has written for the next."""
    read: list[Register] = []
    written: list[Register] = []
    for op in ops:
        arguments = op.operands[op.results :]
        read += [
            value for value in arguments if isinstance(value, Register) and value not in written
        ]
        written += [value for value in op.operands[: op.results] if isinstance(value, Register)]
    return read, written


def _has_latency(instruction: Lowered) -> bool:
    return any(op.is_step and op.results and op.kind != Kind.BARRIER for op in instruction.ops)


def _assign_tags(blocks: list[Block]) -> dict[Register, int]:
    """Gives one tag to all the results of an instruction, and to all that write one register."""
    tags: dict[Register, int] = {}
    unused = itertools.cycle(TAGS)
    for instruction in (each for block in blocks for each in block.instructions):
        tag = 1
        if _has_latency(instruction):
            _, written = _read_and_written(instruction.ops)
            tag = next((tags[r] for r in written if r in tags), 0) or next(unused)
            tags |= dict.fromkeys(written, tag)
        for op in instruction.ops:
            op.tag = tag if op.is_step else 0
    return tags


def _time_block(
    block: Block, tags: dict[Register, int], pending: set[Register], ready: dict[Register, int]
) -> dict[Register, int]:
    """`ready` has the cycle at which each result of arithmetic arrives, from the block's start.
    Returns the same for the next block, and updates `pending`."""
    ops: list[Op] = []
    now = counted = 0  # `counted` is how many cycles the operations so far have been given.

    def wait_for(read: list[Register]) -> None:
        nonlocal now, counted
        for tag in dict.fromkeys(tags[r] for r in read if r in pending):
            ops.append(Op(Kind.ARITHMETIC, [], name="wait", tag=tag, cycles=now - counted))
            pending.difference_update([r for r in pending if tags[r] == tag])
            counted = now
        now = max([now, *(ready.get(register, 0) for register in read)])

    for instruction in block.instructions:
        read, written = _read_and_written(instruction.ops)
        wait_for(read)
        for op in instruction.ops:
            if op.is_step or op.kind in _TIMED or op.name == "clock":
                op.cycles, counted = now - counted, now
        ops += instruction.ops
        name = instruction.opcode.partition(".")[0]
        if _has_latency(instruction):
            pending.update(written)
        elif name:
            ready |= dict.fromkeys(written, now + _SLOW.get(name, _ARITHMETIC))
        if name not in ("", "bra"):
            now += _ISSUE
    wait_for(_read_and_written([block.end])[0])
    if block.instructions and block.instructions[-1].opcode.startswith("bra"):
        now += _BRANCH
    block.ops, block.end.cycles = ops, now - counted
    return {register: cycle - now for register, cycle in ready.items() if cycle > now}
