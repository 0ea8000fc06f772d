"""Removes operations that need not run, and fits a function's registers into few slots.

PTX has thousands of registers. With a slot for each, a warp would take a megabyte, and the executor
would spend its time waiting for the host's memory. A set of registers is an integer here, with a
bit for each.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator

from wbpr_bench.devices.ptx.operations import (
    BANK,
    PLACE_IN_GRID,
    Block,
    Fixed,
    InBank,
    Kind,
    Number,
    Op,
    Register,
    Value,
    compute,
    start_of,
)

_UNCHANGING = set(PLACE_IN_GRID.values())


def propagate_constants(blocks: list[Block], parameter_bytes: int) -> None:
    """Replaces each register that is written only once, and with a value that never changes."""
    ops = [op for block in blocks for op in (*block.ops, block.end)]
    writes = Counter(value for op in ops for value in op.operands[: op.results])
    known: dict[Value, Value] = {}
    for op in ops:
        arguments = [known.get(value, value) for value in op.operands[op.results :]]
        for result, value in zip(
            op.operands, _folded(op, arguments, parameter_bytes), strict=False
        ):
            if isinstance(result, Register) and writes[result] == 1:
                known[result] = value
    for op in ops:
        op.operands[op.results :] = [known.get(v, v) for v in op.operands[op.results :]]
    for block in blocks:
        block.ops = [
            op
            for op in block.ops
            if not op.results or any(value not in known for value in op.operands[: op.results])
        ]


def _folded(op: Op, arguments: list[Value], parameter_bytes: int) -> list[Value]:
    """The results of the operation, if they are constants."""
    match op.name, arguments:
        case "mov.u32" | "mov.u64", [Fixed() as value]:
            return [value] if value in _UNCHANGING else []
        case "mov.u32" | "mov.u64", [value] if not isinstance(value, Register):
            return [value]
        case "add.u64", [Number(_, x), Number(_, y)]:
            return [Number(64, (x + y) % 2**64)]
        case "extend.u32", [Number(_, x)]:
            return [Number(64, x)]
        case "stop", [*_, Number(_, address)] if op.kind == Kind.LOAD and not op.is_step:
            offset, bits = address + op.value - start_of(BANK), op.operands[0].bits
            if 0 <= offset <= parameter_bytes - op.bytes * op.count:
                return [InBank(bits, offset + op.bytes * i, op.bytes) for i in range(op.count)]
    return []


def _set_of(values: list[Value]) -> int:
    return sum({1 << value.number for value in values if isinstance(value, Register)})


def _members(registers: int) -> Iterator[int]:
    while registers:
        yield (lowest := registers & -registers).bit_length() - 1
        registers ^= lowest


def _is_needless(op: Op, written: int, live: int) -> bool:
    return op.kind == Kind.ARITHMETIC and written != 0 and not written & live


def _live_at_starts(blocks: list[Block]) -> dict[Block, int]:
    """The registers whose values may still be needed at the start of each block."""
    effects = {
        block: [
            (op, _set_of(op.operands[: op.results]), _set_of(op.operands[op.results :]))
            for op in (block.end, *reversed(block.ops))
        ]
        for block in blocks
    }
    starts = dict.fromkeys(blocks, 0)
    ends = dict.fromkeys(blocks, -1)
    changed = True
    while changed:
        changed = False
        for block in reversed(blocks):
            if (live := _live_at_end(block, starts)) == ends[block]:
                continue
            ends[block], changed = live, True
            for op, written, read in effects[block]:
                if not _is_needless(op, written, live):
                    live = live & ~written | read
            starts[block] = live
    return starts


def _live_at_end(block: Block, starts: dict[Block, int]) -> int:
    live = 0
    for successor in block.successors:
        live |= starts[successor]
    return live


def assign_slots(blocks: list[Block], registers: list[Register]) -> dict[Op, list[Register]]:
    """Sets each register's slot. Returns the registers that are live across each call."""
    starts = _live_at_starts(blocks)
    # A register that is read before it is written starts at 0, so that results repeat exactly.
    for register in (registers[i] for i in _members(starts[blocks[0]])):
        zero = Number(register.bits, 0)
        name = "and.pred" if register.bits == 1 else f"mov.u{register.bits}"
        blocks[0].ops.insert(0, compute(name, register, zero, zero))

    clashes: dict[Register, int] = defaultdict(int)  # What is live where a register is written.
    partners: dict[Register, list[Register]] = defaultdict(list)  # By a move.
    across: dict[Op, list[Register]] = {}
    for block in blocks:
        live, kept = _live_at_end(block, starts) | _set_of(block.end.operands), []
        for op in reversed(block.ops):
            written, read = _set_of(op.operands[: op.results]), _set_of(op.operands[op.results :])
            if _is_needless(op, written, live):
                continue
            kept.append(op)
            if op.callees is not None:
                across[op] = [registers[i] for i in _members(live)]
            copied = read if op.name.startswith("mov.") else 0
            for result in (registers[i] for i in _members(written)):
                clashes[result] |= (live | written) & ~copied
                for source in (registers[i] for i in _members(copied)):
                    partners[result].append(source)
                    partners[source].append(result)
            live = live & ~written | read
        block.ops = kept[::-1]

    _colour(blocks, clashes, partners)
    for block in blocks:
        block.ops = [op for op in block.ops if not _moves_to_itself(op)]
    return across


def _colour(
    blocks: list[Block], clashes: dict[Register, int], partners: dict[Register, list[Register]]
) -> None:
    """Gives each register the first slot that it fits, but prefers that of a partner."""
    # For each slot of each width, its registers and all that those clash with.
    slots: dict[int, list[list[int]]] = {1: [], 32: [], 64: []}
    placed: set[Register] = set()
    for op in (op for block in blocks for op in block.ops):
        for register in op.operands[: op.results]:
            if not isinstance(register, Register) or register in placed:
                continue
            own, pool = 1 << register.number, slots[register.bits]
            preferred = [other.slot for other in partners[register] if other in placed]
            free = (
                slot
                for slot in (*preferred, *range(len(pool)))
                if not pool[slot][0] & clashes[register] and not pool[slot][1] & own
            )
            register.slot = next(free, len(pool))
            if register.slot == len(pool):
                pool.append([0, 0])
            pool[register.slot][0] |= own
            pool[register.slot][1] |= clashes[register]
            placed.add(register)


def _moves_to_itself(op: Op) -> bool:
    if not op.name.startswith("mov."):
        return False
    target, source = op.operands[:2]
    return (
        isinstance(target, Register) and isinstance(source, Register) and target.slot == source.slot
    )
