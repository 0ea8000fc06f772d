"""Collects the operations of one function, and resolves the names in its instructions."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, field

from wbpr_bench.devices.ptx import operations as ops
from wbpr_bench.devices.ptx.operations import (
    AddressOf,
    Block,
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
    Scope,
    UnsupportedPtxError,
    Variable,
    bits_of,
    literal,
)

TYPES = {"pred", "f32", "f64", *(f"{sign}{bits}" for sign in "bus" for bits in (8, 16, 32, 64))}
# Cooperative groups keep the state of tiles that are wider than a warp here.
_RESERVED_SHARED = Variable("reserved for cooperative groups", "shared", "b8", 1024, 16)
_FIRST_FUNCTION_ADDRESS = 1 << 12


@dataclass
class Linker:
    """What the functions of one kernel share."""

    module: Module
    parameter_bytes: int
    shared: list[Variable] = field(default_factory=list)
    sites: dict[Location, int] = field(default_factory=dict)

    def shared_address(self, variable: Variable) -> int:
        if variable not in self.shared:
            self.shared.append(variable)
        return ops.start_of(1 + self.shared.index(variable), ops.SHARED_PART_BITS)


def function_address(module: Module, name: str) -> int:
    return _FIRST_FUNCTION_ADDRESS + list(module.functions).index(name)


def lay_out(variables: list[Variable], start: int = 0) -> tuple[list[int], int]:
    """The offsets of variables that are placed one after another, and where the last one ends."""
    offsets = []
    for variable in variables:
        offsets.append(start := start + -start % variable.alignment)
        start += variable.size
    return offsets, start


def width(kind: str) -> int:
    """The bits of a register for this type."""
    return 1 if kind == "pred" else max(32, bits_of(kind))


def number(value: int, bits: int = 32) -> Number:
    return Number(bits, value % (1 << bits))


class Builder:
    """While an instruction is being lowered, its parts are attributes of this."""

    instruction: Instruction
    name: str  # As in `ld`.
    modifiers: list[str]  # As in `global`, without the types.
    types: list[str]
    operands: list[str]

    def __init__(self, linker: Linker, function: Function) -> None:
        self.linker, self.function = linker, function
        self.registers: list[Register] = []
        self.entry = self.block = Block(instructions=[Lowered("", [])])
        self.lowered = self.entry.instructions[0]
        self.location: Location = ()
        # A function's variables are in its frame, in the thread's local memory.
        self.frame, self.frame_bytes = self.register(64), 0
        self.call_site, self.carry = self.register(32), self.register(64)
        self.places: dict[tuple[Scope | None, str], tuple[Value, int]] = {}
        self.returns = Block()  # Where a function goes at its end. calls.py fills it in.
        self._named: dict[tuple[Scope, str], Register] = {}
        self._labels: dict[tuple[Scope, str], Block] = {}
        self._last_result: Register | None = None

    @property
    def kind(self) -> str:
        """The instruction's last type."""
        return self.types[-1]

    def has(self, modifier: str) -> bool:
        return modifier in self.modifiers

    def one_of(self, *choices: str) -> str | None:
        return next((modifier for modifier in self.modifiers if modifier in choices), None)

    def site(self) -> int:
        sites = self.linker.sites
        return sites.setdefault(self.location, len(sites) + 1)

    # Operations.

    def register(self, bits: int) -> Register:
        self.registers.append(register := Register(bits, len(self.registers)))
        return register

    def add(self, op: Op) -> Op:
        op.location = self.location
        self.lowered.ops.append(op)
        self._last_result = None
        return op

    def emit(self, name: str, bits: int, *arguments: Value) -> Register:
        """Adds an arithmetic operation, and returns its result."""
        self.add(ops.compute(name, result := self.register(bits), *arguments))
        self._last_result = result
        return result

    def on_bits(self, name: str, first: Value, *rest: Value) -> Register:
        """The same, for an operation that ignores signs and has the width of its first argument."""
        kind = "pred" if first.bits == 1 else f"u{first.bits}"
        return self.emit(f"{name}.{kind}", first.bits, first, *rest)

    def negation(self, value: Value) -> Register:
        return self.on_bits("xor", value, number(-1, value.bits))

    def as_word(self, predicate: Value) -> Register:
        return self.emit("selp.u32", 32, number(1), ops.ZERO, predicate)

    def exact(self, value: Value, kind: str) -> Value:
        """Fills the undefined upper bits of a value of 8 or 16."""
        if not 1 < bits_of(kind) < 32:
            return value
        return self.emit(f"extend.{kind.replace('b', 'u')}", 32, value)

    def resized(self, value: Value, kind: str, bits: int) -> Value:
        """A value of this type, extended or cut to fit a register of this width."""
        if value.bits == 64:
            return value if bits == 64 else self.emit("low", 32, value)
        value = self.exact(value, kind)
        if bits != 64:
            return value
        return self.emit("extend.s32" if kind[0] == "s" else "extend.u32", 64, value)

    def assign(self, target: Value, value: Value) -> None:
        if value is self._last_result:
            self.lowered.ops[-1].operands[0] = target
            self._last_result = None
        elif value.bits == 1:
            self.add(ops.compute("and.pred", target, value, ops.TRUE))
        else:
            self.add(ops.compute(f"mov.u{value.bits}", target, value))

    # Operands.

    def read(self, text: str, kind: str) -> Value:
        bits = width(kind)
        if (value := literal(text, kind)) is not None:
            return Number(bits, value)
        if text[0] == "!":
            return self.negation(self.read(text[1:], kind))
        found = self.named(text) or self._special(text) or self._address_of(text)
        if isinstance(found, Number):
            return number(found.value, bits)
        return found if found.bits == bits else self.resized(found, "u32", bits)

    def arguments(self, *kinds: str) -> list[Value]:
        """The operands after the first. Those that `kinds` leaves out have the last type."""
        texts = self.operands[1:]
        kinds += (self.kind,) * (len(texts) - len(kinds))
        return [self.read(text, kind) for text, kind in zip(texts, kinds, strict=False)]

    def write(self, text: str, value: Value, kind: str | None = None) -> None:
        """If `kind` is given, the register may be wider than that type."""
        if text == "_":
            return
        if not (target := self.named(text)):
            raise UnsupportedPtxError(f"the operand {text}")
        self.assign(target, self.resized(value, kind, target.bits) if kind else value)

    def named(self, text: str) -> Register | None:
        key = self.instruction.scope, text
        if key not in self._named:
            family = text.rstrip("0123456789") + "<"
            for scope in self.instruction.scope.outwards():
                if kind := scope.registers.get(text) or scope.registers.get(family):
                    if (scope, text) not in self._named:
                        self._named[scope, text] = self.register(width(kind))
                    self._named[key] = self._named[scope, text]
                    break
        return self._named.get(key)

    def variable(self, name: str) -> tuple[Scope | None, Variable | None]:
        for scope in self.instruction.scope.outwards():
            if name in scope.variables:
                return scope, scope.variables[name]
        return None, self.linker.module.variables.get(name)

    def place(self, text: str) -> tuple[Value, int]:
        """A base and an offset, for an address that is written like `%rd1+8` or `table`."""
        name, _, rest = text.replace(" ", "").partition("+")
        if "-" in name[1:]:
            name, rest = name[: name.index("-")], name[name.index("-") :]
        offset = int(rest or "0", 0)
        if (value := literal(name, "u64")) is not None:
            return Number(64, value), offset
        if register := self.named(name):
            return self.resized(register, "u32", 64), offset
        scope, variable = self.variable(name)
        is_in_frame = variable and scope and variable.space in ("local", "param")
        if variable and is_in_frame and (scope, name) not in self.places:
            [start], self.frame_bytes = lay_out([variable], self.frame_bytes)
            self.places[scope, name] = self.frame, start
        if known := self.places.get((scope, name)):
            return known[0], known[1] + offset
        if variable and variable.space == "shared":
            return Number(64, self.linker.shared_address(variable)), offset
        if variable and not scope:
            return AddressOf(name), offset
        if name in self.linker.module.functions:
            return Number(64, function_address(self.linker.module, name)), offset
        raise UnsupportedPtxError(f"the operand {text}")

    def _address_of(self, text: str) -> Value:
        base, offset = self.place(text)
        if isinstance(base, Number):
            return number(base.value + offset, 64)
        return self.on_bits("add", base, number(offset, 64)) if offset else base

    def _special(self, name: str) -> Value | None:
        if name in ops.LAUNCH_WORDS:
            return InBank(32, self.linker.parameter_bytes + 4 * ops.LAUNCH_WORDS.index(name), 4)
        if name in _CONSTANT_REGISTERS:
            return number(_CONSTANT_REGISTERS[name])
        if name in ("%clock", "%clock64", "%globaltimer", "%globaltimer_lo"):
            return self.emit("clock", 64)
        if name in ("%clock_hi", "%globaltimer_hi"):
            return self.emit("high", 32, self.emit("clock", 64))
        if name == "%laneid":
            return self.emit("lane", 32)
        if name in _LANE_MASKS:
            first, is_negated = _LANE_MASKS[name]
            mask = self.on_bits("shl", number(first), self.emit("lane", 32))
            return self.negation(mask) if is_negated else mask
        if re.fullmatch(r"%reserved_smem_offset_(begin|0|1)", name):
            return number(self.linker.shared_address(_RESERVED_SHARED))
        return ops.PLACE_IN_GRID.get(name)

    # Basic blocks.

    def label(self, name: str) -> Block:
        for scope in self.instruction.scope.outwards():
            if name in scope.labels:
                return self._labels.setdefault((scope, name), Block())
        raise UnsupportedPtxError(f"the label {name}")

    def end_block(self, end: Op, following: Block | None = None) -> None:
        """Later operations go to `following`, or to a new block."""
        following = following or Block()
        end.location = self.location
        self.block.end = end
        self.block.otherwise = following if end.kind == Kind.BRANCH else None
        self.block = following
        following.instructions.append(Lowered("", []))
        self.lowered, self._last_result = following.instructions[-1], None

    def go_on_in(self, block: Block) -> None:
        self.end_block(Op(Kind.JUMP, [], target=block), block)

    def branch(self, predicate: Value, target: Block, when: bool = True) -> None:
        self.end_block(Op(Kind.BRANCH, [predicate], mode=when, target=target))


_CONSTANT_REGISTERS = {
    "WARP_SZ": 32,
    "%nwarpid": 48,
    "%gridid": 0,
    # The two halves of the address at which cooperative groups find their grid barrier.
    "%envreg1": ops.start_of(ops.GRID_BARRIER) >> 32,
    "%envreg2": 0,
}
# Each is this number, shifted left by the lane, and perhaps negated.
_LANE_MASKS = {
    "%lanemask_eq": (1, False),
    "%lanemask_ge": (-1, False),
    "%lanemask_gt": (-2, False),
    "%lanemask_lt": (-1, True),
    "%lanemask_le": (-2, True),
}

# A rule adds the operations of an instruction. If it returns a value, that is the first operand's.
Rule = Callable[[Builder], Value | None]
RULES: dict[str, tuple[Rule, frozenset[str]]] = {}


def rule(names: str, modifiers: str = "") -> Callable[[Rule], Rule]:
    """Makes a function the rule for these instructions. Any other modifier is refused."""

    def register(function: Rule) -> Rule:
        RULES.update(dict.fromkeys(names.split(), (function, frozenset(modifiers.split()))))
        return function

    return register
