"""Each instruction that only computes, against its definition in NVIDIA's PTX manual."""

import functools
import itertools
import math
import operator
import re
import runpy
from fractions import Fraction
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from testkit.instructions import Form, Suite, bits, instruction, limits, wrapped
from testkit.kernels import Kernels

from wbpr_bench.devices.ptx import assembly
from wbpr_bench.devices.sim import loading

INTEGERS = ("u16", "s16", "u32", "s32", "u64", "s64")
BITS = ("b16", "b32", "b64")
FLOATS = {"f32": np.finfo(np.float32), "f64": np.finfo(np.float64)}
ROUNDINGS = {"rn": round, "rz": math.trunc, "rm": math.floor, "rp": math.ceil}
LOGIC = {"and": operator.and_, "or": operator.or_, "xor": operator.xor}
ORDERS = {name: getattr(operator, name) for name in ("eq", "ne", "lt", "le", "gt", "ge")}


def uniform(opcode, kind, operands, reference, tolerance=None):
    """An instruction whose operands and result all have one type."""
    return instruction(f"{opcode}.{kind}", f"{kind} " * (1 + operands), reference, tolerance)


def clamped(value, kind):
    lowest, highest = limits(kind)
    return max(lowest, min(value, highest))


def quotient(a, b):
    return abs(a) // abs(b) * (1 if (a < 0) == (b < 0) else -1) if b else None


def integer_forms(kind):
    size, wide = bits(kind), f"{kind[0]}{2 * bits(kind)}"
    table = [
        ("add", 2, operator.add),
        ("sub", 2, operator.sub),
        ("mul.lo", 2, operator.mul),
        ("mul.hi", 2, lambda a, b: a * b >> size),
        ("mad.lo", 3, lambda a, b, c: a * b + c),
        ("mad.hi", 3, lambda a, b, c: (a * b >> size) + c),
        ("div", 2, quotient),
        ("rem", 2, lambda a, b: a - b * quotient(a, b) if b else None),
        ("min", 2, min),
        ("max", 2, max),
        ("sad", 3, lambda a, b, c: abs(a - b) + c),
    ]
    if kind[0] == "s":
        table += [("neg", 1, operator.neg), ("abs", 1, abs)]
    if size == 32:

        def product(a, b):
            return wrapped(a, f"{kind[0]}24") * wrapped(b, f"{kind[0]}24")

        table += [
            ("mul24.lo", 2, product),
            ("mul24.hi", 2, lambda a, b: product(a, b) >> 16),
            ("mad24.lo", 3, lambda a, b, c: product(a, b) + c),
            ("mad24.hi", 3, lambda a, b, c: (product(a, b) >> 16) + c),
        ]
    if kind == "s32":
        table += [
            ("add.sat", 2, lambda a, b: clamped(a + b, kind)),
            ("sub.sat", 2, lambda a, b: clamped(a - b, kind)),
            ("mad.hi.sat", 3, lambda a, b, c: clamped((a * b >> 32) + c, kind)),
            ("mad24.hi.sat", 3, lambda a, b, c: clamped((product(a, b) >> 16) + c, kind)),
        ]
    yield from (uniform(opcode, kind, *rest) for opcode, *rest in table)
    if size < 64:
        kinds = f"{wide} {kind} {kind}"
        yield instruction(f"mul.wide.{kind}", kinds, operator.mul)
        yield instruction(f"mad.wide.{kind}", f"{kinds} {wide}", lambda a, b, c: a * b + c)


def carry_forms(kind):
    """The operand `e` sets the flag beforehand, and a further instruction reads it afterwards."""
    size, mask = bits(kind), 2 ** bits(kind) - 1
    table = [
        ("add", "", "a, b", lambda a, b, c: (a & mask) + (b & mask)),
        ("sub", "", "a, b", lambda a, b, c: (a & mask) - (b & mask)),
        ("mad", ".lo", "a, b, c", lambda a, b, c: (a * b & mask) + (c & mask)),
        ("mad", ".hi", "a, b, c", lambda a, b, c: (a * b >> size & mask) + (c & mask)),
    ]

    def forms(name, half, operands, exact, takes, gives):
        chain, sign = ("sub", -1) if name == "sub" else ("add", 1)
        first = "0" if name == "sub" else "-1"
        code = f"selp.u32 w, 1, 0, e; {chain}.cc.u32 w, {first}, w; "
        code += f"{name}{'c' * takes}{half}{'.cc' * gives}.{kind} d, {operands};"

        def result(a, b, c, e):
            return exact(a, b, c) + sign * e * takes

        def flag(a, b, c, e):
            return result(a, b, c, e) >> size if gives else sign * e

        yield Form(code, f"{kind} {kind} {kind} {kind} pred", result)
        yield Form(f"{code} {chain}c.{kind} d, 0, 0;", f"{kind} {kind} {kind} {kind} pred", flag)

    for row, use in itertools.product(table, [(False, True), (True, False), (True, True)]):
        yield from forms(*row, *use)


def dot_product_forms(left, right):
    def dot(a, b, c, size, skipped):
        for i in range(32 // size):
            x, y = a >> size * i, b >> 8 * (i + skipped)
            c += wrapped(x, f"{left}{size}") * wrapped(y, f"{right}8")
        return c

    for name, size, skipped in (("dp4a", 8, 0), ("dp2a.lo", 16, 0), ("dp2a.hi", 16, 2)):
        reference = partial(dot, size=size, skipped=skipped)
        yield instruction(f"{name}.{left}32.{right}32", "u32 u32 u32 u32", reference)


def extracted(kind, a, position, length):
    position, length, top = position % 256, length % 256, bits(kind) - 1
    inside = max(0, min(length, top + 1 - position))
    fill = kind[0] == "s" and length and a >> min(position + length - 1, top) & 1
    return (a >> position) % 2**inside - (fill << inside)


def inserted(a, b, position, length):
    mask = (2 ** (length % 256) - 1) << position % 256
    return b & ~mask | a << position % 256 & mask


def highest_bit(a):
    return (~a if a < 0 else a).bit_length() - 1


def bit_forms(size):
    kind = f"b{size}"
    yield from (uniform(name, kind, 2, function) for name, function in LOGIC.items())
    yield uniform("not", kind, 1, operator.invert)
    yield uniform("cnot", kind, 1, operator.not_)
    yield instruction(f"shl.{kind}", f"{kind} {kind} shift", lambda a, by: a << min(by, size))
    for each in (kind, f"u{size}", f"s{size}"):
        yield instruction(f"shr.{each}", f"{each} {each} shift", operator.rshift)
    if size == 16:
        return
    yield instruction(f"popc.{kind}", f"u32 {kind}", int.bit_count)
    yield instruction(f"clz.{kind}", f"u32 {kind}", lambda a: size - a.bit_length())
    yield uniform("brev", kind, 1, lambda a: int(f"{a:0{size}b}"[::-1], 2))
    yield instruction(f"bfi.{kind}", f"{kind} {kind} {kind} shift shift", inserted)
    yield Form(f"bfi.{kind} d, a, b, 32, 32;", f"{kind} " * 3, lambda a, b: inserted(a, b, 32, 32))
    for each in (f"u{size}", f"s{size}"):
        yield instruction(f"bfe.{each}", f"{each} {each} shift shift", partial(extracted, each))
        yield instruction(f"bfind.{each}", f"u32 {each}", highest_bit)
        yield instruction(
            f"bfind.shiftamt.{each}",
            f"u32 {each}",
            lambda a: -1 if a in (0, -1) else size - 1 - highest_bit(a),
        )


def counted_forms(mode):
    """Instructions with a count of bits, which either stops at 32 or wraps around there."""
    count = partial(min, 32) if mode == "clamp" else partial(operator.and_, 31)
    funnel = "b32 b32 b32 shift"
    table = [
        (f"shf.l.{mode}.b32", funnel, lambda a, b, c: (b << 32 | a) << count(c) >> 32),
        (f"shf.r.{mode}.b32", funnel, lambda a, b, c: (b << 32 | a) >> count(c)),
        (f"szext.{mode}.u32", "u32 u32 shift", lambda a, b: a % 2 ** count(b)),
        (
            f"szext.{mode}.s32",
            "s32 s32 shift",
            lambda a, b: count(b) and wrapped(a, f"s{count(b)}"),
        ),
        (f"bmsk.{mode}.b32", "b32 shift shift", lambda a, b: (2 ** count(b) - 1) << count(a)),
    ]
    return itertools.starmap(instruction, table)


def permuted(a, b, c):
    source = (b << 32 | a).to_bytes(8, "little")
    choices = [*source, *(255 * (byte >= 128) for byte in source)]
    return sum(choices[c >> 4 * i & 15] << 8 * i for i in range(4))


def nth_set_bit(mask, base, offset):
    places = range(base, 32) if offset > 0 else range(base, -1, -1) if offset else [base]
    found = [place for place in places if mask >> place & 1]
    return next(iter(found[max(0, abs(offset) - 1) :]), -1)


def joined(size, *parts):
    return sum(part << size * i for i, part in enumerate(parts))


OTHER_FORMS = [
    uniform("prmt", "b32", 3, permuted),
    instruction("fns.b32", "b32 b32 place s32", nth_set_bit),
    *(uniform(name, "pred", 2, function) for name, function in LOGIC.items()),
    uniform("not", "pred", 1, operator.not_),
    *(uniform("mov", kind, 1, lambda a: a) for kind in ("pred", *BITS, *INTEGERS, *FLOATS)),
    # The manual defines a truth table as what its function gives for 0xF0, 0xCC and 0xAA.
    *(
        Form(f"lop3.b32 d, a, b, c, {function(0xF0, 0xCC, 0xAA) & 255};", "b32 " * 4, function)
        for function in (
            lambda a, b, c: 0,
            lambda a, b, c: -1,
            lambda a, b, c: a & b | ~a & c,
            lambda a, b, c: a ^ b ^ ~c,
            lambda a, b, c: a & ~b & ~c,
        )
    ),
    Form("mov.b32 d, {a, b};", "b32 b16 b16", partial(joined, 16)),
    Form("mov.b64 d, {a, b};", "b64 b32 b32", partial(joined, 32)),
    Form("mov.b64 d, {a, b, b, a};", "b64 b16 b16", lambda a, b: joined(16, a, b, b, a)),
    Form("mov.b32 {d, half}, a;", "b16 b32", lambda a: a),
    Form("mov.b32 {_, d}, a;", "b16 b32", lambda a: a >> 16),
    Form("mov.b64 {d, _}, a;", "b32 b64", lambda a: a),
    Form("mov.b64 {w, d}, a;", "b32 b64", lambda a: a >> 32),
    Form("mov.b64 {_, _, d, _}, a;", "b16 b64", lambda a: a >> 32),
    Form("mov.b64 {_, _, _, d}, a;", "b16 b64", lambda a: a >> 48),
    Form(
        ".reg .b8 i, j, k, l; mov.b32 {i, j, k, l}, a; mov.b32 d, {l, k, j, i};",
        "b32 b32",
        lambda a: int.from_bytes(a.to_bytes(4, "little")),
    ),
    # Each way of writing a number.
    Form("mov.pred d, 1; xor.pred d, d, a;", "pred pred", operator.not_),
    Form("mad.lo.s32 d, a, 0x1F, -7;", "s32 s32", lambda a: 31 * a - 7),
    Form("mad.lo.u64 d, a, 017, 0b101U;", "u64 u64", lambda a: 15 * a + 5),
    Form("max.s16 d, a, -3;", "s16 s16", partial(max, -3)),
    Form("mul.f32 d, a, 0fC0000000;", "f32 f32", lambda a: -2 * a),
    Form("mul.f32 d, a, 0d3FE0000000000000;", "f32 f32", lambda a: a / 2),
    Form("mul.f64 d, a, -2.5e-1;", "f64 f64", lambda a: a / -4),
    # Guards, and results that replace their own operands.
    Form("mov.u32 d, a; @c sub.u32 d, d, b;", "u32 u32 u32 pred", lambda a, b, c: a - b * c),
    Form("mov.u64 d, a; @!c not.b64 d, d;", "u64 u64 u64 pred", lambda a, b, c: a if c else ~a),
    Form("mov.pred d, a; @d xor.pred d, d, b;", "pred pred pred", lambda a, b: a and not b),
    Form("mov.u32 d, b; rem.u32 d, a, d;", "u32 u32 u32", lambda a, b: a % b if b else None),
    Form(
        "mov.pred p, c; setp.lt.or.u32 p|d, a, b, p;",
        "pred u32 u32 pred",
        lambda a, b, c: a >= b or c,
    ),
    Form(
        "add.cc.u32 w, a, b; @c add.cc.u32 w, a, 0; addc.u32 d, 0, 0;",
        "u32 u32 u32 pred",
        lambda a, b, c: 0 if c else a + b >> 32,
    ),
    Form(
        "mov.u32 d, 0; rem.u32 w, a, 3; TABLE: .branchtargets TWO, NONE, ONE; brx.idx w, TABLE; "
        "TWO: add.u32 d, d, 1; ONE: add.u32 d, d, 1; NONE:",
        "u32 u32",
        lambda a: (2, 0, 1)[a % 3],
    ),
]


def rounded(value, kind, mode):
    """The float that an integer or a fraction gives in this rounding mode."""
    if not value:
        return 0.0
    info, sign, (top, bottom) = FLOATS[kind], -1 if value < 0 else 1, value.as_integer_ratio()
    exponent = top.bit_length() - bottom.bit_length()
    exponent -= abs(top) << max(0, -exponent) < bottom << max(0, exponent)
    unit = max(exponent, info.minexp) - info.nmant
    units = abs(ROUNDINGS[mode](Fraction(top << max(0, -unit), bottom << max(0, unit))))
    if units.bit_length() + unit <= info.maxexp:
        return sign * math.ldexp(units, unit)
    return sign * (math.inf if mode in ("rn", "rp" if sign > 0 else "rm") else float(info.max))


def sign_only(a):
    """All that matters of an operand if another is special, or if the exact result is zero."""
    return math.copysign(1, a) if a and math.isfinite(a) else a


@functools.cache
def exactly_fused(a, b, c):
    return (
        math.isfinite(a)
        and math.isfinite(b)
        and math.isfinite(c)
        and (Fraction(a) * Fraction(b) + Fraction(c))
    )


@functools.cache
def rounded_fused(kind, mode, a, b, c):
    return rounded(exactly_fused(a, b, c), kind, mode)


def fused(kind, mode, a, b, c):
    if exactly_fused(a, b, c):
        return rounded_fused(kind, mode, a, b, c)
    a, b, c = map(sign_only, (a, b, c))
    return -(-a * b - c) if mode == "rm" else a * b + c  # Opposites cancel to -0 only in `rm`.


def divided(kind, mode, a, b):
    if a and b and math.isfinite(a) and math.isfinite(b):
        return rounded(Fraction(a) / Fraction(b), kind, mode)
    return np.divide(a, b)


def root(kind, mode, a):
    if not 0 < a < math.inf:
        return np.sqrt(a)
    below = math.isqrt(scaled := int(Fraction(a) * 4**600))
    return rounded(Fraction(2 * below + (below**2 != scaled), 2**601), kind, mode)


def flushed(a):
    return math.copysign(0, a) if abs(a) < 2**-126 else a


def saturated(a):
    return min(a, 1) if a > 0 else 0


def with_ftz(reference):
    def flushing(*operands):
        result = reference(*map(flushed, operands))
        return flushed(result) if isinstance(result, float) else result

    return flushing


def with_sat(reference):
    return lambda *operands: saturated(reference(*operands))


def variants(opcode, reference, ftz, sat=False):
    """The opcode and the reference, with each combination of the modifiers that are allowed."""
    found = [(opcode, reference), *[(f"{opcode}.ftz", with_ftz(reference))] * ftz]
    return found + [(f"{name}.sat", with_sat(function)) for name, function in found] * sat


def rounding_forms(kind, mode):
    fma = partial(fused, kind, mode)
    table = [
        ("add", 2, lambda a, b: fma(a, 1, b)),
        ("sub", 2, lambda a, b: fma(a, 1, -b)),
        ("mul", 2, lambda a, b: fma(a, b, math.copysign(0, a) * math.copysign(1, b))),
        ("fma", 3, fma),
        ("mad", 3, fma),
        ("div", 2, partial(divided, kind, mode)),
        ("rcp", 1, partial(divided, kind, mode, 1)),
        ("sqrt", 1, partial(root, kind, mode)),
    ]
    for name, operands, exact in table:
        ftz, sat = kind == "f32", kind == "f32" and name not in ("div", "rcp", "sqrt")
        for opcode, reference in variants(f"{name}.{mode}", exact, ftz, sat):
            yield uniform(opcode, kind, operands, reference)
        if mode == "rn" and name in ("add", "sub", "mul"):
            yield uniform(name, kind, operands, exact)


def extreme(choose, *operands):
    numbers = [a for a in operands if not math.isnan(a)]
    return choose(numbers, key=lambda a: (a, math.copysign(1, a)), default=math.nan)


def float_forms(kind):
    table = [
        ("neg", 1, operator.neg),
        ("abs", 1, abs),
        ("min", 2, partial(extreme, min)),
        ("max", 2, partial(extreme, max)),
    ]
    for name, operands, exact in table:
        for opcode, reference in variants(name, exact, kind == "f32"):
            yield uniform(opcode, kind, operands, reference)
    yield uniform("copysign", kind, 2, lambda a, b: math.copysign(b, a))
    normal = float(FLOATS[kind].smallest_normal)
    classes = {
        "finite": math.isfinite,
        "infinite": math.isinf,
        "number": lambda a: not math.isnan(a),
        "notanumber": math.isnan,
        "normal": lambda a: a == 0 or normal <= abs(a) < math.inf,
        "subnormal": lambda a: 0 < abs(a) < normal,
    }
    for name, reference in classes.items():
        yield instruction(f"testp.{name}.{kind}", f"pred {kind}", reference)


def approximate_forms():
    """The tolerances are about the bounds that the manual gives."""
    relative, either = (2**-21, 0), (2**-21, 2**-20)
    table = [
        ("div.full", 2, np.divide, relative),
        # It multiplies by a reciprocal, which is zero if it would be subnormal.
        ("div.approx", 2, lambda a, b: a * 0 / b if abs(b) > 2**126 else np.divide(a, b), relative),
        ("rcp.approx", 1, np.reciprocal, relative),
        ("sqrt.approx", 1, np.sqrt, relative),
        ("rsqrt.approx", 1, lambda a: 1 / np.sqrt(a), relative),
        ("ex2.approx", 1, np.exp2, relative),
        ("lg2.approx", 1, np.log2, either),
        ("sin.approx", 1, lambda a: None if 315 < abs(a) < math.inf else np.sin(a), either),
        ("cos.approx", 1, lambda a: None if 315 < abs(a) < math.inf else np.cos(a), either),
    ]
    for name, operands, exact, tolerance in table:
        for opcode, reference in variants(name, exact, ftz=True):
            yield uniform(opcode, "f32", operands, reference, tolerance)
    yield uniform("tanh.approx", "f32", 1, np.tanh, (2**-11, 0))
    yield uniform("rsqrt.approx", "f64", 1, lambda a: 1 / np.sqrt(a), (2**-50, 0))

    def coarse(function, a):
        result = function(a if not abs(a) < 2**-1022 else math.copysign(0, a))
        return result if not abs(result) < 2**-1022 else 0

    # With `ftz`, these two compute only the upper word of a double.
    for name, function in (("rcp", np.reciprocal), ("rsqrt", lambda a: 1 / np.sqrt(a))):
        yield uniform(f"{name}.approx.ftz", "f64", 1, partial(coarse, function), (2**-19, 0))
        code = f"{name}.approx.ftz.f64 wide, a; mov.b64 {{d, _}}, wide;"
        yield Form(code, "b32 f64", lambda a: 0)


def comparisons(kind):
    if kind[0] == "b":
        return {name: ORDERS[name] for name in ("eq", "ne")}
    if kind[0] == "s":
        return ORDERS
    if kind[0] == "u":
        older = {"lo": "lt", "ls": "le", "hi": "gt", "hs": "ge"}
        return ORDERS | {name: ORDERS[same] for name, same in older.items()}

    def unless_nan(answer, order):
        return lambda a, b: answer if math.isnan(a) or math.isnan(b) else order(a, b)

    return {
        **{name: unless_nan(False, order) for name, order in ORDERS.items()},
        **{f"{name}u": unless_nan(True, order) for name, order in ORDERS.items()},
        "num": unless_nan(False, lambda a, b: True),
        "nan": unless_nan(True, lambda a, b: False),
    }


def comparison_forms(kind):
    pair, differ = f"{kind} {kind}", comparisons(kind)["ne"]
    for name, exact in comparisons(kind).items():
        for opcode, reference in variants(f"setp.{name}", exact, kind == "f32"):
            yield instruction(f"{opcode}.{kind}", f"pred {pair}", reference)
    yield Form(f"setp.ne.{kind} p|d, a, b;", f"pred {pair}", lambda a, b: not differ(a, b))
    yield instruction(f"set.ne.u32.{kind}", f"u32 {pair}", lambda a, b: -differ(a, b))
    yield instruction(f"set.ne.f32.{kind}", f"f32 {pair}", differ)
    yield instruction(f"selp.{kind}", f"{kind} {pair} pred", lambda a, b, c: a if c else b)


def combining_forms(name):
    operands, logic = "s32 s32 pred", LOGIC[name]
    return [
        Form(
            f"setp.lt.{name}.s32 d, a, b, c;", f"pred {operands}", lambda a, b, c: logic(a < b, c)
        ),
        Form(
            f"setp.lt.{name}.s32 p|d, a, b, !c;",
            f"pred {operands}",
            lambda a, b, c: logic(a >= b, 1 - c),
        ),
        Form(
            f"set.lt.{name}.s32.s32 d, a, b, c;",
            f"s32 {operands}",
            lambda a, b, c: -logic(a < b, c),
        ),
    ]


def selection_forms(kind):
    def selected(a, b, c):
        return a if flushed(c) >= 0 else b

    yield instruction(f"slct.ftz.{kind}.f32", f"{kind} {kind} {kind} f32", selected)
    for by in ("s32", "f32"):
        kinds = f"{kind} {kind} {kind} {by}"
        yield instruction(f"slct.{kind}.{by}", kinds, lambda a, b, c: a if c >= 0 else b)


def whole(mode, a):
    return math.copysign(ROUNDINGS[mode](a), a) if math.isfinite(a) else a


def to_integer(target, source, mode, a):
    if math.isnan(a):
        is_wide = source == "f64" or bits(target) == 64
        return wrapped(is_wide << bits(target) - 1, target)
    return int(clamped(whole(mode, a), target))


def to_float(target, mode, a):
    return rounded(a, target, mode) if a and math.isfinite(a) else a


def conversion_forms(target, source):
    ftz, table = "f32" in (target, source), []
    if target in FLOATS:
        if source in FLOATS and bits(source) <= bits(target):
            table += [("cvt", float)]
        else:
            table += [(f"cvt.{mode}", partial(to_float, target, mode)) for mode in ROUNDINGS]
        if source == target:
            table += [(f"cvt.{mode}i", partial(whole, mode)) for mode in ROUNDINGS]
        if source == "f64" and target == "f32":  # Only the result is flushed, after rounding.
            table += [(f"{name}.ftz", lambda a, f=f: flushed(f(a))) for name, f in table]
        elif source == "f32":
            table += [(f"{name}.ftz", with_ftz(function)) for name, function in table]
        table += [(f"{table[-1][0]}.sat", with_sat(table[-1][1]))]
    elif source in FLOATS:
        for mode in ROUNDINGS:
            table += variants(f"cvt.{mode}i", partial(to_integer, target, source, mode), ftz)
        table += [(f"{table[-1][0]}.sat", table[-1][1])]  # It saturates in any case.
    else:
        table += [("cvt", partial(wrapped, kind=target))]
        if any(clamped(end, target) != end for end in limits(source)):
            table += [("cvt.sat", partial(clamped, kind=target))]
    # A register that is wider than the target is filled according to the target's sign.
    held = "b16" if bits(target) == 8 else target
    for opcode, reference in table:
        yield instruction(f"{opcode}.{target}.{source}", f"{held} {source}", reference)
    if target not in FLOATS and bits(target) < 64 and source in ("s64", "f64"):
        yield instruction(f"{table[0][0]}.{target}.{source}", f"b64 {source}", table[0][1])


def each(make, *choices):
    return [form for choice in itertools.product(*choices) for form in make(*choice)]


CONVERTIBLE = ("u8", "s8", *INTEGERS, *FLOATS)
SUITE = Suite(
    [
        *each(integer_forms, INTEGERS),
        *each(carry_forms, INTEGERS[2:]),
        *each(dot_product_forms, "us", "us"),
        *each(bit_forms, (16, 32, 64)),
        *each(counted_forms, ("clamp", "wrap")),
        *each(rounding_forms, FLOATS, ROUNDINGS),
        *each(float_forms, FLOATS),
        *approximate_forms(),
        *each(comparison_forms, (*BITS, *INTEGERS, *FLOATS)),
        *each(combining_forms, LOGIC),
        *each(selection_forms, ("b16", "s32", "f64")),
        *each(conversion_forms, CONVERTIBLE, CONVERTIBLE),
        *OTHER_FORMS,
    ]
)
TEXT = SUITE.text


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    return SUITE.compiled(tmp_path_factory.mktemp("arithmetic"))


@pytest.fixture(params=range(3), ids=["portable", "AVX2", "AVX-512"])
def kernels(request, compiled, monkeypatch):
    """A module chooses its vector instructions once, so each choice needs a fresh one."""
    monkeypatch.setattr(loading, "VECTORS", request.param)
    monkeypatch.setattr(loading, "_modules", {})
    return compiled


def test_each_form_gives_what_the_manual_defines(kernels):
    assert SUITE.mistakes(kernels) == []


def test_lanes_that_are_switched_off_keep_their_registers(kernels):
    assert SUITE.mistakes(kernels, lanes=0x9C35_A6D2) == []


def test_every_instruction_and_modifier_that_sim_accepts_is_tested():
    control_flow = {"bra", "call", "ret", "exit", "trap", "brkpt"}  # See tests/devices/sim.
    others = (Path(__file__).with_name(f"test_{name}.py") for name in ("memory", "collectives"))
    text = TEXT + "".join(runpy.run_path(path)["TEXT"] for path in others)
    found = set(re.findall(r'(?:[";{:]|@!?\w+) *([a-z]\w*(?:\.[\w:]+)*)[ ;]', text))
    opcodes = [opcode.split(".") for opcode in found]
    assert set(assembly.RULES) - {name for name, *_ in opcodes} - control_flow == set()
    accepted = {word for _, modifiers in assembly.RULES.values() for word in modifiers}
    assert accepted - {word for _, *words in opcodes for word in words} == set()


LIBRARY = """
template <class T> void apply(const T* in, T* out) {
  const T a = in[threadIdx.x], b = in[blockDim.x + threadIdx.x];
  const T results[] = {sin(a), cos(a), exp(a), log(a), pow(a, b)};
  for (int i = 0; i < 5; ++i) out[i * blockDim.x + threadIdx.x] = results[i];
}
extern "C" __global__ void f32(const float* in, float* out) { apply(in, out); }
extern "C" __global__ void f64(const double* in, double* out) { apply(in, out); }
"""


def test_the_math_library_agrees_with_numpy(tmp_path):
    """For large arguments, its sine and cosine take another path, with a table of 2 / pi."""
    kernels, generator = Kernels(tmp_path / "library.cu", LIBRARY), np.random.default_rng(0)
    for kind, info in FLOATS.items():
        special = [0, 1, -2, np.inf, -np.inf, np.nan, info.max, info.smallest_subnormal]
        large = 2 ** generator.uniform(10, info.maxexp - 1, 88)
        a = np.concatenate([special, large, generator.uniform(-80, 80, 160)])
        b = np.concatenate([np.full(8, 3), generator.uniform(-1, 1, 168), np.arange(80) % 9 - 4])
        inputs, outputs = np.array([a, b], info.dtype), np.zeros((5, 256), info.dtype)
        kernels.run(kind, inputs, outputs, block=256)
        a, b = inputs.astype(np.float64)
        with np.errstate(all="ignore"):
            wanted = np.array([np.sin(a), np.cos(a), np.exp(a), np.log(a), a**b], info.dtype)
        for i, name in enumerate(("sin", "cos", "exp", "log", "pow")):
            wrong = ~np.isclose(outputs[i], wanted[i], 4 * info.eps, 0, equal_nan=True)
            assert not wrong.any(), f"{name} of {kind} is wrong for {inputs[:, wrong].T}"
