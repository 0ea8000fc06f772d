"""Takes a kernel from parsed PTX to the arrays that the executor is given."""

from __future__ import annotations

import functools
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wbpr_bench import _native
from wbpr_bench.devices.ptx import arithmetic, calls, communication, registers, timing  # noqa: F401
from wbpr_bench.devices.ptx.builder import RULES, TYPES, Builder, Linker, lay_out
from wbpr_bench.devices.ptx.control_flow import ordered
from wbpr_bench.devices.ptx.operations import (
    FIXED_SLOTS,
    LAUNCH_WORDS,
    OP,
    AddressOf,
    Block,
    Fixed,
    InBank,
    Kind,
    Lowered,
    Number,
    Op,
    Register,
    Value,
)
from wbpr_bench.devices.ptx.syntax import (
    Function,
    Instruction,
    Location,
    Module,
    UnsupportedPtxError,
    Variable,
)

_RECURSION_BYTES = 16 << 10  # The stack that a thread gets on top of one frame for each function.
_IN_POOL = 0x8000  # Marks an operand that is a constant.


@dataclass(frozen=True)
class Kernel:
    """Its constant bank has the parameters, LAUNCH_WORDS, variables' addresses and `numbers`."""

    ops: NDArray[Any]
    constants: bytes
    entry: int
    register_slots: int
    stack_bytes: int
    parameters: list[tuple[int, int]]  # Each one's offset and size.
    parameter_bytes: int
    variables: list[str]
    numbers: bytes
    shared: list[Variable]
    most_threads: int | None
    locations: list[Location]  # Of each operation.
    blocks: dict[int, list[Location]]  # Those of each basic block's instructions, by its end.


@dataclass(frozen=True)
class Refusal:
    """Why the executor cannot run a kernel."""

    what: str
    location: Location


def assemble(module: Module, name: str) -> Kernel | Refusal:
    kernel = module.functions[name]
    offsets, end = lay_out(kernel.parameters)
    linker = Linker(module, end + -end % 8)
    functions: dict[str, Builder] = {}
    blocks: dict[str, list[Block]] = {}
    callees: dict[str, list[str]] = {}
    wanted = [name]
    while wanted:
        if (current := wanted.pop()) in functions:
            continue
        builder = functions[current] = Builder(linker, module.functions[current])
        try:
            blocks[current] = _lower(builder, builder.function)
        except UnsupportedPtxError as error:
            return Refusal(str(error), builder.location)
        callees[current] = [n for b in blocks[current] for op in b.ops for n in op.callees or ()]
        wanted += callees[current]

    # A function comes before its callers, so that lanes which call it are the first to run.
    try:
        order, stack_bytes = list(TopologicalSorter(callees).static_order()), 0
    except CycleError:
        order, stack_bytes = list(functions)[::-1], _RECURSION_BYTES
    code: list[Block] = []
    for current in order:
        stack_bytes += _link(functions[current], blocks[current], functions, code)
    sizes = [(offset, each.size) for offset, each in zip(offsets, kernel.parameters, strict=True)]
    return _Encoder(linker, list(functions.values())).kernel(code, sizes, stack_bytes)


def _lower(b: Builder, function: Function) -> list[Block]:
    calls.begin(b)
    for instruction in function.body:
        b.instruction, b.location = instruction, instruction.location
        if instruction.opcode:
            _lower_instruction(b, instruction)
        else:
            b.go_on_in(b.label(instruction.operands[0]))
    b.end_block(Op(Kind.EXIT, []))
    b.returns.end = Op(Kind.EXIT, [])
    blocks = [block for block in ordered(b.entry) if block is not b.returns] + [b.returns]
    timing.add_cycles(blocks)
    registers.propagate_constants(blocks, b.linker.parameter_bytes)
    return blocks


def _lower_instruction(b: Builder, instruction: Instruction) -> None:
    b.name, *words = instruction.opcode.split(".")
    b.types = [word for word in words if word in TYPES]
    b.modifiers = [word for word in words if word not in TYPES]
    b.operands = instruction.operands
    rule, allowed = RULES.get(b.name, (None, frozenset()))
    if not rule or not allowed.issuperset(b.modifiers):
        raise UnsupportedPtxError(f"the instruction {instruction.opcode}")
    # A block barrier needs the warp's instructions so far, which are counted at a block's end.
    is_block_barrier = b.name in ("bar", "barrier") and not b.has("warp")
    if is_block_barrier or len(b.block.instructions) >= timing.LONGEST_BLOCK:
        b.go_on_in(Block())
    b.lowered = Lowered(instruction.opcode, [], instruction.location)
    b.block.instructions.append(b.lowered)
    skipped = Block() if instruction.guard and b.name != "bra" else None
    if skipped and (guard := instruction.guard):
        b.branch(b.read(guard.lstrip("!"), "pred"), skipped, when=guard[0] == "!")
    lowered = b.lowered
    try:
        if (result := rule(b)) is not None:
            b.write(b.operands[0], result)
    except (ValueError, LookupError) as error:  # It has operands or types that no rule expects.
        raise UnsupportedPtxError(f"this form of the instruction {instruction.opcode}") from error
    if any(op.name not in _handlers() for op in lowered.ops):
        raise UnsupportedPtxError(f"the instruction {instruction.opcode}")
    if skipped:
        b.go_on_in(skipped)


@functools.cache
def _handlers() -> dict[str, int]:
    return {name: index for index, name in enumerate(_native.sim_handlers())}


def _link(b: Builder, blocks: list[Block], functions: dict[str, Builder], code: list[Block]) -> int:
    """Adds a function to `code`, with its calls expanded. Returns the size of its frame."""
    live_across, saved_bytes = registers.assign_slots(blocks, b.registers), 0
    for block in blocks:
        code.append(block)
        if not any(op.callees is not None for op in block.ops):
            continue
        ops, end, otherwise, instructions = (
            block.ops,
            block.end,
            block.otherwise,
            block.instructions,
        )
        block.ops = []
        for op in ops:
            if op.callees is None:
                block.ops.append(op)
                continue
            before, after, size = calls.expand(op, live_across[op], b, functions, len(code))
            block.ops += before
            block.end, block.otherwise, block.instructions = Op(Kind.EXIT, []), None, []
            code.append(block := after)
            saved_bytes = max(saved_bytes, size)
        block.end, block.otherwise, block.instructions = end, otherwise, instructions
    return b.frame_bytes + saved_bytes


class _Encoder:
    def __init__(self, linker: Linker, functions: list[Builder]) -> None:
        self.linker, self.kernel_function = linker, functions[0]
        counts = {
            bits: 1
            + max(r.slot for b in functions for r in b.registers if r.bits == bits or not r.slot)
            for bits in (1, 32, 64)
        }
        self.first_word = FIXED_SLOTS + counts[1] // 32 + 1
        self.first_wide = self.first_word + counts[32]
        self.register_slots = self.first_wide + 2 * counts[64]
        # The first two slots are all zeros and all ones, and so serve as predicates too.
        self.pool: dict[Value, int] = {Number(32, 0): 0, Number(32, 2**32 - 1): 1}
        self.pool_slots = 2

    def kernel(self, code: list[Block], parameters: list[tuple[int, int]], stack: int) -> Kernel:
        ops: list[tuple[Op, int]] = []  # With the number of instructions that each counts.
        starts: dict[Block | None, int] = {}
        blocks: dict[int, list[Location]] = {}
        for block, following in zip(code, [*code[1:], None], strict=True):
            starts[block] = len(ops)
            end, otherwise = block.end, block.otherwise
            if otherwise and end.target is following:
                end.target, otherwise, end.mode = otherwise, following, not end.mode
            ops += [(op, op.site) for op in block.ops]
            counted = blocks[len(ops)] = [
                each.location for each in block.instructions if each.opcode
            ]
            ops.append((end, len(counted)))
            if otherwise and otherwise is not following:
                ops.append((Op(Kind.JUMP, [], target=otherwise, location=end.location), 0))
        rows = [
            (
                _handlers()[op.name],
                [*map(self.operand, op.operands), *[0] * (5 - len(op.operands)), last][:6],
                *(op.cycles, op.kind, op.tag, starts[op.target] if op.target else op.value),
                *(op.mode, op.space, op.bytes, op.count),
            )
            for op, last in ops
        ]
        variables = [value.name for value in self.pool if isinstance(value, AddressOf)]
        numbers = [value for value in self.pool if isinstance(value, Number)]
        first = self.linker.parameter_bytes + 4 * len(LAUNCH_WORDS)
        listed: list[Value] = [*map(AddressOf, variables), *numbers]
        offsets = {value: first + 8 * i for i, value in enumerate(listed)}
        constants = [
            (v.offset, v.size, slot) if isinstance(v, InBank) else (offsets[v], v.bits // 8, slot)
            for v, slot in self.pool.items()
        ]
        return Kernel(
            np.array(rows, OP),
            np.array(constants, np.uint32).tobytes(),
            starts[self.kernel_function.entry],
            self.register_slots,
            stack,
            parameters,
            self.linker.parameter_bytes,
            variables,
            np.array([number.value for number in numbers], np.uint64).tobytes(),
            self.linker.shared,
            self.kernel_function.function.most_threads,
            [op.location for op, _ in ops],
            blocks,
        )

    def operand(self, value: Value) -> int:
        match value:
            case Register(1, _, slot):
                return 32 * FIXED_SLOTS + 1 + slot
            case Register(32, _, slot):
                return self.first_word + slot
            case Register(_, _, slot):
                return self.first_wide + 2 * slot
            case Fixed(_, slot):
                return slot
            case Number(1, truth):
                return _IN_POOL | 32 * truth
        if value not in self.pool:
            self.pool[value] = self.pool_slots
            self.pool_slots += value.bits // 32
        return _IN_POOL | self.pool[value]
