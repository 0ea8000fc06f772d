"""The rules for branches, calls and returns, and the code that joins functions together.

All functions use the same slots, so a caller saves its live registers on the thread's stack. It
passes the address of the callee's frame, that of the arguments, and a number for the call site. A
function returns by comparing that number with those of all its call sites. None of this is counted.
"""

from __future__ import annotations

from collections.abc import Iterable

from wbpr_bench.devices.ptx import operations as ops
from wbpr_bench.devices.ptx.builder import Builder, function_address, lay_out, number, rule
from wbpr_bench.devices.ptx.operations import (
    ARGUMENTS,
    CALL_SITE,
    FRAME,
    SPARE,
    SPARE_PREDICATE,
    ZERO,
    Block,
    HostCall,
    Kind,
    Op,
    Register,
    Space,
    Value,
    compute,
)
from wbpr_bench.devices.ptx.syntax import Instruction, UnsupportedPtxError, items

ALIGNMENT = 16  # Of a frame.
_HOST_CALLS = {"vprintf": HostCall.PRINTF, "__assertfail": HostCall.ASSERT}


def begin(b: Builder) -> None:
    """Adds a function's first operations, and places its parameters and those of its calls."""
    function = b.function
    variables = [*function.parameters, *function.results]
    base: Value = number(ops.start_of(ops.BANK), 64)
    if function.is_kernel:
        b.assign(b.frame, number(0, 64))
    else:
        b.assign(b.frame, FRAME)
        b.assign(b.call_site, CALL_SITE)
        base = b.on_bits("mov", ARGUMENTS)
    for variable, offset in zip(variables, lay_out(variables)[0], strict=True):
        b.places[None, variable.name] = base, offset
    # The arguments and results of every call are at the start of the frame.
    for b.instruction in function.body:
        if b.instruction.opcode.startswith("call"):
            found = [b.variable(name) for name in _parts(b.instruction)[1]]
            passed = [variable for _, variable in found if variable]
            offsets, end = lay_out(passed)
            b.frame_bytes = max(b.frame_bytes, end)
            for (scope, _), variable, offset in zip(found, passed, offsets, strict=False):
                b.places[scope, variable.name] = b.frame, offset


def _parts(call: Instruction) -> tuple[str, list[str]]:
    """What is called, and the names of its arguments and then of its results."""
    operands = call.operands if call.operands[0][0] == "(" else ["()", *call.operands]
    results, callee, arguments = [*operands, "()"][:3]
    return callee, [*items(arguments), *items(results)]


def _call_host(b: Builder, call: HostCall) -> None:
    address = b.on_bits("add", b.frame, number(ops.LOCAL_WINDOW << ops.REGION_BITS, 64))
    b.add(Op(Kind.HOST_CALL, [*[ZERO] * 4, address], mode=call))


@rule("call", "uni")
def _call(b: Builder) -> None:
    callee, passed = _parts(b.instruction)
    functions = b.linker.module.functions
    if not all(b.variable(name)[1] for name in passed):
        raise UnsupportedPtxError("a call that passes registers")
    if callee in _HOST_CALLS:
        _call_host(b, _HOST_CALLS[callee])
    elif callee in functions:
        b.add(Op(Kind.JUMP, [b.frame], callees=[callee]))
    elif pointer := b.named(callee):
        alike = [
            name
            for name, function in functions.items()
            if not function.is_kernel and len(function.parameters + function.results) == len(passed)
        ]
        b.add(Op(Kind.JUMP, [b.frame, pointer], callees=alike))
    else:
        raise UnsupportedPtxError(f"the function {callee}")


@rule("ret exit", "uni")
def _return(b: Builder) -> None:
    if b.name == "exit" or b.function.is_kernel:
        b.end_block(Op(Kind.EXIT, []))
    else:
        b.assign(FRAME, b.frame)
        b.assign(CALL_SITE, b.call_site)
        b.end_block(Op(Kind.JUMP, [], target=b.returns))


@rule("trap brkpt")
def _trap(b: Builder) -> None:
    _call_host(b, HostCall.TRAP)
    b.end_block(Op(Kind.EXIT, []))


@rule("bra", "uni")
def _branch(b: Builder) -> None:
    target = b.label(b.operands[0])
    if guard := b.instruction.guard:
        b.branch(b.read(guard.lstrip("!"), "pred"), target, when=guard[0] != "!")
    else:
        b.end_block(Op(Kind.JUMP, [], target=target))


@rule("brx", "idx uni")
def _branch_by_index(b: Builder) -> None:
    index, table = b.read(b.operands[0], "u32"), b.operands[1]
    scope = next(scope for scope in b.instruction.scope.outwards() if table in scope.labels)
    for i, label in enumerate(scope.labels[table]):
        b.branch(b.emit("eq.u32", 1, index, number(i)), b.label(label))
    _trap(b)


def _branch_if_equal(value: Value, wanted: int, target: Block) -> list[Op]:
    return [
        compute(f"eq.u{value.bits}", SPARE_PREDICATE, value, number(wanted, value.bits)),
        Op(Kind.BRANCH, [SPARE_PREDICATE], mode=True, target=target),
    ]


def expand(
    call: Op, live: Iterable[Register], caller: Builder, functions: dict[str, Builder], site: int
) -> tuple[list[Op], Block, int]:
    """Returns the operations that make a call, the block to which it returns, and the bytes of the
    stack that the saved registers take. The operations of that block restore them."""
    frame, *pointer = call.operands
    saved = sorted(live, key=lambda register: (-register.bits, register.number))
    size = sum(max(4, register.bits // 8) for register in saved)
    size += -(caller.frame_bytes + size) % ALIGNMENT
    before = [
        compute("mov.u64", ARGUMENTS, frame),
        compute("add.u64", FRAME, frame, number(caller.frame_bytes + size, 64)),
        compute("mov.u32", CALL_SITE, number(site)),
    ]
    after, offset = Block(), 0
    for register in saved:
        held: Value = SPARE if register.bits == 1 else register
        offset -= held.bits // 8
        after.ops.append(ops.access(Kind.LOAD, [held], FRAME, offset, Space.LOCAL))
        if register.bits == 1:
            before.append(compute("selp.u32", SPARE, number(1), ZERO, register))
            after.ops.append(compute("ne.u32", register, SPARE, ZERO))
        before.append(ops.access(Kind.STORE, [held], FRAME, offset, Space.LOCAL))
    for name in call.callees or ():
        callee = functions[name]
        callee.returns.ops += _branch_if_equal(CALL_SITE, site, after)
        if pointer:
            address = function_address(caller.linker.module, name)
            before += _branch_if_equal(pointer[0], address, callee.entry)
        else:
            before.append(Op(Kind.JUMP, [], target=callee.entry))
    if pointer:
        before.append(Op(Kind.HOST_CALL, [*[ZERO] * 4, FRAME], mode=HostCall.TRAP))
    for op in (*before, *after.ops):
        op.location = call.location
    return before, after, size
