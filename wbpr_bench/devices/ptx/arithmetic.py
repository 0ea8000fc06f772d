"""The rules for instructions that only compute. native/sim/arithmetic.cpp lists the operations."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from functools import reduce

from wbpr_bench.devices.ptx.builder import Builder, number, rule, width
from wbpr_bench.devices.ptx.operations import ZERO, Kind, Number, Op, Value
from wbpr_bench.devices.ptx.syntax import bits_of, items, literal

_FLOAT = "rn rz rm rp ftz sat"
_TO_INTEGER = ("rni", "rzi", "rmi", "rpi")
_COMPARISONS = "eq ne lt le gt ge lo ls hi hs equ neu ltu leu gtu geu num nan"


def _is_float(kind: str) -> bool:
    return kind[0] == "f"


def _wide(kind: str) -> str:
    """The type whose operations suit the exact values of this one."""
    return f"{kind[0].replace('b', 'u')}{width(kind)}"


def _signed(b: Builder, name: str, *values: Value) -> Value:
    """An integer operation whose result depends on the sign and the upper bits."""
    exact = (b.exact(value, b.kind) for value in values)
    return b.emit(f"{name}.{_wide(b.kind)}", width(b.kind), *exact)


def _float(value: float, kind: str) -> Number:
    return Number(width(kind), literal(str(float(value)), kind) or 0)


def _flushed(b: Builder, value: Value, kind: str) -> Value:
    return b.emit(f"ftz.{kind}", value.bits, value) if b.has("ftz") and _is_float(kind) else value


@contextmanager
def _rounding(b: Builder) -> Iterator[None]:
    if mode := b.one_of("rz", "rm", "rp"):
        b.add(Op(Kind.ARITHMETIC, [], name=f"rounding.{mode}"))
    yield
    if mode:
        b.add(Op(Kind.ARITHMETIC, [], name="rounding.rn"))


def _finished(b: Builder, value: Value, kind: str) -> Value:
    value = _flushed(b, value, kind)
    return b.emit(f"sat.{kind}", value.bits, value) if b.has("sat") else value


def _on_floats(b: Builder, name: str, *values: Value) -> Value:
    flushed = [_flushed(b, value, b.kind) for value in values]
    with _rounding(b):
        result = b.emit(f"{name}.{b.kind}", width(b.kind), *flushed)
    return _finished(b, result, b.kind)


def _clamped(b: Builder, value: Value, source: str, target: str) -> Value:
    """The nearest integer of the type `target`, as 64 bits."""
    value, sign, bits = b.resized(value, source, 64), _wide(source)[0], bits_of(target)
    highest = min(2 ** (bits - (target[0] == "s")) - 1, 2 ** (64 - (sign == "s")) - 1)
    if sign == "s":
        value = b.emit("max.s64", 64, value, number(-(2 ** (bits - 1)) * (target[0] == "s"), 64))
    return b.emit(f"min.{sign}64", 64, value, number(highest, 64))


def _sum(b: Builder, name: str, x: Value, y: Value) -> Value:
    """x + y or x - y on integers, with saturation or carries if the instruction has them."""
    if b.has("sat"):
        exact = b.on_bits(name, b.resized(x, "s32", 64), b.resized(y, "s32", 64))
        return b.emit("low", 32, _clamped(b, exact, "s64", "s32"))
    result, carry = b.on_bits(name, x, y), number(0, x.bits)
    incoming: Value = carry
    if b.name.endswith("c"):
        incoming = b.resized(b.carry, "u64", x.bits)
        result = b.on_bits(name, result, incoming)
    if b.has("cc"):
        outgoing = b.on_bits("carry" if name == "add" else "borrow", x, y, incoming)
        b.assign(b.carry, b.resized(outgoing, "u32", 64))
    return result


def _product(b: Builder, x: Value, y: Value) -> Value:
    if b.name.endswith("24"):
        x, y = (b.emit(f"bfe.{b.kind}", 32, value, ZERO, number(24)) for value in (x, y))
        whole = b.emit(f"mul.wide.{b.kind}", 64, x, y)
        return b.emit("low", 32, b.on_bits("shr", whole, number(16 * b.has("hi"))))
    if b.has("lo"):
        return b.on_bits("mul", x, y)
    if bits_of(b.kind) == 16:
        whole = b.on_bits("mul", b.exact(x, b.kind), b.exact(y, b.kind))
        return whole if b.has("wide") else b.on_bits("shr", whole, number(16))
    if b.has("wide"):
        return b.emit(f"mul.wide.{b.kind}", 64, x, y)
    return _signed(b, "mul.hi", x, y)


@rule("add sub addc subc", f"cc {_FLOAT}")
def _add(b: Builder) -> Value:
    return (_on_floats if _is_float(b.kind) else _sum)(b, b.name[:3], *b.arguments())


@rule("mul mul24", f"lo hi wide {_FLOAT}")
def _multiply(b: Builder) -> Value:
    x, y = b.arguments()
    return _on_floats(b, "mul", x, y) if _is_float(b.kind) else _product(b, x, y)


@rule("mad madc mad24 fma", f"lo hi wide cc {_FLOAT}")
def _multiply_add(b: Builder) -> Value:
    result = f"{b.kind[0]}{2 * bits_of(b.kind)}" if b.has("wide") else b.kind
    x, y, z = b.arguments(b.kind, b.kind, result)
    if _is_float(b.kind):
        return _on_floats(b, "fma", x, y, z)
    if b.name == "mad" and b.modifiers == ["lo"]:
        return b.on_bits("mad", x, y, z)
    return _sum(b, "add", _product(b, x, y), z)


@rule("div min max", f"approx full {_FLOAT}")
def _binary(b: Builder) -> Value:
    x, y = b.arguments()
    if b.has("approx"):  # It multiplies by a reciprocal, which is zero for a huge divisor.
        is_huge = b.emit("lt.f32", 1, _float(2.0**126, "f32"), _magnitude(b, y, "f32"))
        y = b.on_bits("selp", b.emit("mul.f32", 32, y, _float(4, "f32")), y, is_huge)
    return (_on_floats if _is_float(b.kind) else _signed)(b, b.name, x, y)


@rule("rem")
def _remainder(b: Builder) -> Value:
    x, y = b.arguments()
    return b.on_bits("sub", x, b.on_bits("mul", _signed(b, "div", x, y), y))


@rule("sqrt ex2 lg2 sin cos tanh", f"approx {_FLOAT}")
def _function(b: Builder) -> Value:
    return _on_floats(b, b.name, *b.arguments())


@rule("rcp rsqrt", f"approx {_FLOAT}")
def _reciprocal(b: Builder) -> Value:
    [x] = b.arguments()
    divisor = x if b.name == "rcp" else _on_floats(b, "sqrt", x)
    result = _on_floats(b, "div", _float(1, b.kind), divisor)
    if b.kind == "f64" and b.has("ftz"):  # This form gives only the upper word.
        return b.on_bits("and", result, number(-1 << 32, 64))
    return result


def _sign_bit(kind: str) -> Number:
    return number(1 << bits_of(kind) - 1, width(kind))


def _magnitude(b: Builder, value: Value, kind: str) -> Value:
    return b.on_bits("and", value, number(_sign_bit(kind).value - 1, value.bits))


@rule("neg abs", "ftz")
def _sign(b: Builder) -> Value:
    x = _flushed(b, b.arguments()[0], b.kind)
    if _is_float(b.kind):
        return (
            b.on_bits("xor", x, _sign_bit(b.kind)) if b.name == "neg" else _magnitude(b, x, b.kind)
        )
    negative = b.on_bits("sub", number(0, x.bits), x)
    return negative if b.name == "neg" else _signed(b, "max", x, negative)


@rule("copysign")
def _copy_sign(b: Builder) -> Value:
    x, y = b.arguments()
    return b.on_bits("or", b.on_bits("and", x, _sign_bit(b.kind)), _magnitude(b, y, b.kind))


@rule("testp", "finite infinite number notanumber normal subnormal")
def _classify(b: Builder) -> Value:
    x = _magnitude(b, b.arguments()[0], b.kind)
    smallest, infinity = (1 << 23, 0xFF << 23) if x.bits == 32 else (1 << 52, 0x7FF << 52)
    low, end = {
        "finite": (0, infinity),
        "infinite": (infinity, infinity + 1),
        "number": (0, infinity + 1),
        "notanumber": (infinity + 1, 1 << x.bits - 1),
        "normal": (smallest, infinity),
        "subnormal": (1, smallest),
    }[b.modifiers[0]]
    above = b.on_bits("sub", x, number(low, x.bits))
    within = b.emit(f"lt.u{x.bits}", 1, above, number(end - low, x.bits))
    if b.has("normal"):  # PTX counts zero as normal.
        return b.on_bits("or", within, b.emit(f"eq.u{x.bits}", 1, x, number(0, x.bits)))
    return within


@rule("sad")
def _absolute_difference(b: Builder) -> Value:
    x, y, z = b.arguments()
    return b.on_bits("add", z, b.on_bits("sub", _signed(b, "max", x, y), _signed(b, "min", x, y)))


@rule("dp4a dp2a", "lo hi")
def _dot_product(b: Builder) -> Value:
    x, y, total = b.arguments()
    size = 8 if b.name == "dp4a" else 16
    for i in range(32 // size):
        left = b.emit(f"bfe.{b.types[0]}", 32, x, number(size * i), number(size))
        right = b.emit(f"bfe.{b.types[1]}", 32, y, number(8 * i + 16 * b.has("hi")), number(8))
        total = b.on_bits("mad", left, right, total)
    return total


@rule("and or xor")
def _logic(b: Builder) -> Value:
    return b.on_bits(b.name, *b.arguments())


@rule("not")
def _not(b: Builder) -> Value:
    return b.negation(b.arguments()[0])


@rule("cnot")
def _logical_not(b: Builder) -> Value:
    x = b.exact(b.arguments()[0], b.kind)
    zero = number(0, x.bits)
    return b.on_bits("selp", number(1, x.bits), zero, b.emit(f"eq.u{x.bits}", 1, x, zero))


@rule("lop3")
def _truth_table(b: Builder) -> Value:
    *inputs, table = b.arguments()
    assert isinstance(table, Number)
    choices = [(b.negation(value), value) for value in inputs]
    result: Value = ZERO
    for row in (row for row in range(8) if table.value >> row & 1):
        x, y, z = (choices[i][row >> 2 - i & 1] for i in range(3))
        result = b.on_bits("or", result, b.on_bits("and", b.on_bits("and", x, y), z))
    return result


@rule("shl shr")
def _shift(b: Builder) -> Value:
    x, by = b.arguments(b.kind, "u32")
    if b.name == "shl":
        return b.on_bits("shl", x, by)
    return b.emit(f"shr.{_wide(b.kind)}", x.bits, b.exact(x, b.kind), by)


def _up_to_32(b: Builder, value: Value) -> Value:
    if b.has("clamp"):
        return b.on_bits("min", value, number(32))
    return b.on_bits("and", value, number(31))


@rule("shf", "l r clamp wrap")
def _funnel_shift(b: Builder) -> Value:
    low, high, by = b.arguments()
    shift, half = ("shl", "high") if b.has("l") else ("shr", "low")
    return b.emit(half, 32, b.on_bits(shift, b.emit("pack", 64, low, high), _up_to_32(b, by)))


@rule("szext", "clamp wrap")
def _extend_field(b: Builder) -> Value:
    x, length = b.arguments()
    return b.emit(f"bfe.{b.kind}", 32, x, ZERO, _up_to_32(b, length))


@rule("bmsk", "clamp wrap")
def _bit_mask(b: Builder) -> Value:
    return b.on_bits("bfi", number(-1), ZERO, *(_up_to_32(b, value) for value in b.arguments()))


@rule("popc clz")
def _count_bits(b: Builder) -> Value:
    return b.emit(f"{b.name}.{_wide(b.kind)}", 32, *b.arguments())


@rule("bfind", "shiftamt")
def _highest_bit(b: Builder) -> Value:
    [x] = b.arguments()
    if b.kind[0] == "s":
        x = b.on_bits("xor", x, b.emit(f"shr.{b.kind}", x.bits, x, number(x.bits - 1)))
    zeros = b.emit(f"clz.u{x.bits}", 32, x)
    if not b.has("shiftamt"):
        return b.on_bits("sub", number(x.bits - 1), zeros)
    return b.on_bits("selp", number(-1), zeros, b.emit("eq.u32", 1, zeros, number(x.bits)))


@rule("brev")
def _reverse_bits(b: Builder) -> Value:
    [x] = b.arguments()
    if x.bits == 32:
        return b.emit("brev", 32, x)
    return b.emit(
        "pack", 64, *(b.emit("brev", 32, b.emit(half, 32, x)) for half in ("high", "low"))
    )


@rule("bfe")
def _extract_field(b: Builder) -> Value:
    return _signed(b, "bfe", *b.arguments(b.kind, "u32", "u32"))


@rule("bfi")
def _insert_field(b: Builder) -> Value:
    field, into, position, length = b.arguments(b.kind, b.kind, "u32", "u32")
    if field.bits == 64 and position == length == number(32):  # NVRTC joins two words this way.
        return b.emit("pack", 64, b.emit("low", 32, into), b.emit("low", 32, field))
    return b.on_bits("bfi", field, into, position, length)


@rule("prmt fns")
def _on_words(b: Builder) -> Value:
    return b.emit(b.name, 32, *b.arguments())


def _compare(b: Builder, test: str, x: Value, y: Value, kind: str) -> Value:
    def basic(name: str, left: Value, right: Value) -> Value:
        ignores_sign = name in ("eq", "ne") and not _is_float(kind)
        return b.emit(f"{name}.{f'u{left.bits}' if ignores_sign else _wide(kind)}", 1, left, right)

    test = {"lo": "lt", "ls": "le", "hi": "gt", "hs": "ge"}.get(test, test)
    # A comparison that holds if either side is a NaN is the negation of one that does not.
    opposite = {"equ": "ne", "neu": "eq", "ltu": "ge", "leu": "gt", "gtu": "le", "geu": "lt"}
    if ordered := (opposite | {"nan": "num"}).get(test):
        return b.negation(_compare(b, ordered, x, y, kind))
    x, y = (_flushed(b, b.exact(value, kind), kind) for value in (x, y))
    if test == "num":
        return b.on_bits("and", basic("eq", x, x), basic("eq", y, y))
    if test == "ne" and _is_float(kind):
        return b.on_bits("or", basic("lt", x, y), basic("lt", y, x))
    return basic(f"l{test[1]}", y, x) if test[0] == "g" else basic(test, x, y)


@rule("setp set", f"{_COMPARISONS} and or xor ftz")
def _set(b: Builder) -> Value | None:
    x, y, *other = b.arguments(b.kind, b.kind, "pred")
    targets = b.operands[0].split("|")
    results = [_compare(b, b.modifiers[0], x, y, b.kind)]
    results += [b.negation(results[0]) for _ in targets[1:]]
    if logic := b.one_of("and", "or", "xor"):
        results = [b.on_bits(logic, result, *other) for result in results]
    if b.name == "set":
        true = _float(1, "f32") if _is_float(b.types[0]) else number(-1)
        return b.on_bits("selp", true, ZERO, results[0])
    for target, result in zip(targets, results, strict=True):
        b.write(target.strip(), result)
    return None


@rule("selp")
def _select(b: Builder) -> Value:
    return b.on_bits("selp", *b.arguments(b.kind, b.kind, "pred"))


@rule("slct", "ftz")
def _select_by_sign(b: Builder) -> Value:
    x, y, z = b.arguments(b.types[0], b.types[0])
    return b.on_bits("selp", x, y, _compare(b, "ge", z, ZERO, b.kind))


@rule("mov")
def _move(b: Builder) -> Value | None:
    target, source = b.operands
    if source[0] == "{":
        size = bits_of(b.kind) // len(parts := items(source))
        values = [b.read(part, f"u{size}") for part in parts]
        if size == 32:
            return b.emit("pack", 64, *values)
        wide = (b.resized(value, f"u{size}", width(b.kind)) for value in values)
        shifted = [b.on_bits("shl", value, number(size * i)) for i, value in enumerate(wide)]
        return reduce(lambda x, y: b.on_bits("or", x, y), shifted)
    value = b.read(source, b.kind)
    if target[0] != "{":
        return value
    size = bits_of(b.kind) // len(parts := items(target))
    for i, part in enumerate(parts):
        b.write(part, b.resized(b.on_bits("shr", value, number(size * i)), "u32", 32))
    return None


@rule("cvt", f"{' '.join(_TO_INTEGER)} {_FLOAT}")
def _convert(b: Builder) -> None:
    target, source = b.types
    value = b.read(b.operands[1], source)
    if source == "f32":
        value = _flushed(b, value, source)
    if to_integer := b.one_of(*_TO_INTEGER):
        value = b.emit(f"{to_integer}.{source}", value.bits, value)
    if _is_float(target):
        value = b.exact(value, source)
        if source != target:
            with _rounding(b):
                value = b.emit(f"cvt.{target}.{_wide(source)}", width(target), value)
        if b.has("sat") or target == "f32":
            value = _finished(b, value, target)
        return b.write(b.operands[0], value)
    if _is_float(source):
        value = _float_to_integer(b, value, source, target)
    elif b.has("sat"):
        value = b.resized(_clamped(b, value, source, target), "u64", width(target))
    else:
        value = b.resized(value, source, width(target))
    return b.write(b.operands[0], value, target)


def _float_to_integer(b: Builder, whole: Value, source: str, target: str) -> Value:
    """A NaN gives 0, unless either type has 64 bits: then it sets only the result's top bit."""
    double = b.emit("cvt.f64.f32", 64, whole) if source == "f32" else whole
    value: Value = b.emit(f"cvt.{_wide(target)}.f64", width(target), double)
    if _wide(target) != target:
        value = b.resized(_clamped(b, value, _wide(target), target), "u64", width(target))
    if 64 in (bits_of(source), bits_of(target)):
        value = b.on_bits("selp", value, _sign_bit(target), b.emit("eq.f64", 1, double, double))
    return value
