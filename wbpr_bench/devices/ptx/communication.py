"""The rules for instructions that reach memory or other threads."""

from __future__ import annotations

import functools

from wbpr_bench import _native
from wbpr_bench.devices.ptx import operations as ops
from wbpr_bench.devices.ptx.builder import Builder, number, rule, width
from wbpr_bench.devices.ptx.operations import (
    ZERO,
    BarrierMode,
    Collective,
    Kind,
    LoadMode,
    Op,
    Space,
    Value,
)
from wbpr_bench.devices.ptx.syntax import UnsupportedPtxError, bits_of, items

_SPACES = "global shared shared::cta local param param::entry param::func const"
_ORDERS = "weak volatile relaxed acquire release acq_rel sc cta gpu sys"
_HINTS = (
    "ca cg cs lu cv nc wb wt L1::evict_normal L1::evict_unchanged L1::evict_first L1::evict_last "
    "L1::no_allocate L2::64B L2::128B L2::256B"
)
_UPDATES = "add exch cas and or xor min max inc dec"
_WINDOWS = {Space.SHARED: ops.SHARED_WINDOW, Space.LOCAL: ops.LOCAL_WINDOW}
_GRID_BARRIER_HEADER = "cooperative_groups/details/sync.h"


def _space(b: Builder) -> Space:
    """A kernel's parameters are in the constant bank, and any others in a frame."""
    name = (b.one_of(*_SPACES.split()) or "").partition(":")[0]
    if name == "param":
        scope, _ = b.variable(b.operands[b.name != "st"].strip("[]").partition("+")[0])
        return Space.GLOBAL if b.function.is_kernel and not scope else Space.LOCAL
    return Space.GLOBAL if name == "const" else Space[name.upper() or "GENERIC"]


def _is_parameter(b: Builder) -> bool:
    return any(modifier.startswith("param") for modifier in b.modifiers)


def _access(b: Builder, kind: Kind, data: list[Value], address: str) -> Op:
    op = ops.access(kind, data, *b.place(address[1:-1]), _space(b))
    op.bytes, op.is_step = bits_of(b.kind) // 8, not _is_parameter(b)
    return b.add(op)


def _orders_other_blocks(b: Builder, *orders: str) -> bool:
    return bool(b.one_of(*orders)) and not b.has("cta")


@rule("ld ldu", f"{_SPACES} {_ORDERS} {_HINTS} v2 v4")
def _load(b: Builder) -> None:
    targets = items(b.operands[0])
    values: list[Value] = [b.register(width(b.kind)) for _ in targets]
    op = _access(b, Kind.LOAD, values, b.operands[1])
    if _orders_other_blocks(b, "volatile", "relaxed", "acquire", "cg", "cv"):
        op.mode, op.site = LoadMode.ACQUIRE if b.has("acquire") else LoadMode.COHERENT, b.site()
    for target, value in zip(targets, values, strict=True):
        b.write(target, value, b.kind if b.kind[0] == "s" else f"u{value.bits}")


@rule("st", f"{_SPACES} {_ORDERS} {_HINTS} v2 v4")
def _store(b: Builder) -> None:
    _access(b, Kind.STORE, [b.read(text, b.kind) for text in items(b.operands[1])], b.operands[0])


@functools.cache
def _atomics() -> list[str]:
    return _native.sim_atomics()


@rule("atom red", f"{_SPACES} {_ORDERS} {_UPDATES}")
def _atomic(b: Builder) -> Value | None:
    address, *arguments = b.operands[b.name == "atom" :]
    old, update = b.register(width(b.kind)), str(b.one_of(*_UPDATES.split()))
    first, second = (b.read(arguments[i], b.kind) for i in (0, -1))
    op = _access(b, Kind.ATOMIC, [old, first, second], address)
    typed = f"{update}.{b.kind}"
    op.results, op.count, op.mode = 1, 1, _atomics().index(typed if typed in _atomics() else update)
    if _orders_other_blocks(b, "acquire", "acq_rel"):
        b.add(Op(Kind.FENCE, []))
    return old if b.name == "atom" else None


@rule("fence membar", f"{_ORDERS} gl")
def _fence(b: Builder) -> None:
    """The executor never reorders accesses, so only the effect on L1 is left."""
    if not b.has("cta"):
        b.add(Op(Kind.FENCE, []))


@rule("prefetch prefetchu nanosleep pmevent", f"{_SPACES} L1 L2")
def _hint(b: Builder) -> None:
    """These change no result."""


@rule("cvta", f"to {_SPACES}")
def _convert_address(b: Builder) -> Value:
    [address] = b.arguments()
    window = _WINDOWS.get(_space(b), 0) << ops.REGION_BITS
    if not window:
        return address
    return b.on_bits("add", address, number(-window if b.has("to") else window, address.bits))


@rule("isspacep", "global shared shared::cta local")
def _is_in_space(b: Builder) -> Value:
    region = b.on_bits("shr", b.read(b.operands[1], "u64"), number(ops.REGION_BITS))
    if b.has("global"):
        return b.emit("le.u64", 1, number(ops.GRID_BARRIER, 64), region)
    return b.emit("eq.u64", 1, region, number(_WINDOWS[_space(b)], 64))


def _collective(b: Builder, kind: Collective, *arguments: Value) -> tuple[Value, Value]:
    """Returns the result and the predicate. The instruction's last operand names the members."""
    if not b.has("sync"):
        raise UnsupportedPtxError(f"the instruction {b.instruction.opcode}")
    results: list[Value] = [b.register(32), b.register(1)]
    operands = [*results, *arguments, *[ZERO] * (3 - len(arguments)), b.read(b.operands[-1], "u32")]
    b.add(Op(Kind.COLLECTIVE, operands, 2, mode=kind, is_step=kind != Collective.SYNC))
    return results[0], results[1]


def _write_both(b: Builder, results: tuple[Value, Value]) -> None:
    for target, result in zip(b.operands[0].split("|"), results, strict=False):
        b.write(target.strip(), result)


@rule("shfl", "sync idx up down bfly")
def _shuffle(b: Builder) -> None:
    _write_both(b, _collective(b, Collective[b.modifiers[-1].upper()], *b.arguments()[:3]))


@rule("vote", "sync all any uni ballot")
def _vote(b: Builder) -> Value:
    vote = b.read(b.operands[1], "pred")
    vote = b.as_word(b.negation(vote) if b.has("all") else vote)
    votes, alike = _collective(b, Collective.BALLOT, vote)
    if b.one_of("any", "all"):
        return b.emit("ne.u32" if b.has("any") else "eq.u32", 1, votes, ZERO)
    return alike if b.has("uni") else votes


@rule("match", "sync any all")
def _match(b: Builder) -> None:
    value = b.read(b.operands[1], b.kind)
    words = [value] if value.bits == 32 else [b.emit(half, 32, value) for half in ("low", "high")]
    kind = Collective.MATCH_ANY if b.has("any") else Collective.MATCH_ALL
    _write_both(b, _collective(b, kind, *words))


@rule("redux", "sync add min max and or xor")
def _reduce(b: Builder) -> Value:
    name = b.modifiers[-1].upper()
    if b.kind == "s32" and name in ("MIN", "MAX"):
        name = f"SIGNED_{name}"
    return _collective(b, Collective[name], b.read(b.operands[1], b.kind))[0]


@rule("activemask")
def _active_lanes(b: Builder) -> Value:
    return b.emit("activemask", 32)


@rule("bar barrier", "cta warp sync arrive red popc and or aligned")
def _barrier(b: Builder) -> Value | None:
    if b.has("warp"):
        _collective(b, Collective.SYNC)
        return None
    mode, vote, operands = BarrierMode.SYNC, ZERO, b.operands
    word: Value = vote
    if b.has("red"):
        predicate, operands = b.read(operands[-1], "pred"), operands[1:-1]
        mode, word = (
            BarrierMode.SUM,
            b.as_word(b.negation(predicate) if b.has("and") else predicate),
        )
    elif b.has("arrive"):
        mode = BarrierMode.ARRIVE
    which, threads = (b.read(text, "u32") for text in [*operands, "0"][:2])
    op = Op(Kind.BARRIER, [total := b.register(32), ZERO, word, which, threads], 1, mode=mode)
    # The block barriers inside a grid barrier are counted as part of that.
    op.is_step = not any(file.endswith(_GRID_BARRIER_HEADER) for file, _ in b.location)
    if which == threads == ZERO:  # Numbered barriers are meant for warps that run different code.
        op.value = b.site()
    b.add(op)
    if b.one_of("and", "or"):
        return b.emit("ne.u32" if b.has("or") else "eq.u32", 1, total, ZERO)
    return total if b.has("red") else None
