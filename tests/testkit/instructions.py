"""Runs lines of PTX on edge values, and compares what they give with a reference in Python."""

import functools
import itertools
import math
import random
import re
from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from testkit.kernels import Kernels

# Operands of the type u32 that have edges of their own.
COUNTS = {
    "shift": [0, 1, 7, 15, 16, 17, 31, 32, 33, 63, 64, 255, 256, 260, 2**31, 2**32 - 1],
    "place": [0, 1, 2, 15, 16, 30, 31],
}
_BLOCK = 32
_MOST_ROWS = 512
_OLD = 0x5A5B_5C5D_5E5F_6061  # What `d` holds beforehand, in two lanes out of three.


class Form(NamedTuple):
    """Code that sets the register `d` from `a`, `b`, `c` and `e`. It may use `w`, `x`, `y` and `z`
    for words, `wide` for 64 bits, `half` for 16, and `p` and `q` for predicates."""

    code: str
    kinds: str  # The type of `d`, and then those of the others.
    reference: Callable  # An integer result wraps around. None stands for one that is undefined.
    tolerance: tuple[float, float] | None = None  # Relative and absolute.


def instruction(opcode, kinds, reference, tolerance=None):
    operands = ", ".join("dabce"[: len(kinds.split())])
    return Form(f"{opcode} {operands};", kinds, reference, tolerance)


@functools.cache
def bits(kind):
    return 1 if kind == "pred" else 32 if kind in COUNTS else int(kind[1:])


@functools.cache
def limits(kind):
    lowest = -(2 ** (bits(kind) - 1)) if kind[0] == "s" else 0
    return lowest, lowest + 2 ** bits(kind) - 1


def wrapped(value, kind):
    lowest, highest = limits(kind)
    return (value - lowest) % (highest - lowest + 1) + lowest


def _floats(kind, alone, generator):
    info = np.finfo(f"f{bits(kind) // 8}")
    least, normal, eps = map(float, (info.smallest_subnormal, info.smallest_normal, info.eps))
    values = [0, least, normal, 1, float(info.max), math.inf]
    values += [-float(value) for value in values]
    values += [math.nan, normal - least, eps / 2, 1 + eps, eps - 1, 0.5, 3]
    values += [generator.uniform(-9, 9) for _ in range(20 if alone else 3)]
    if alone:
        ends = [2.0**power for power in (7, 8, 15, 16, 23, 31, 32, 52, 63, 64)]
        more = [near for end in ends for near in (end, end - 0.5, end * (1 - eps / 2))]
        more += [0.5, 1.5, 2.5, 0.5 - eps / 4, 130, 1 + 2**-24, 1 + 3 * 2**-24, 1e-40, 2**-150]
        values += [*more, *(-value for value in more)]
    return np.array(values, info.dtype).tolist()


def _values(kind, alone):
    """An operand that is `alone` is not crossed with others, and so can have more values."""
    generator, size = random.Random(kind), bits(kind)
    if kind == "pred":
        return [0, 1]
    if kind in COUNTS:
        return COUNTS[kind]
    if kind[0] == "f":
        return _floats(kind, alone, generator)
    powers = range(size) if alone else (size // 2, size - 1)
    values = [0, 1, 2, -1, -2, *(2**power + step for power in powers for step in (-1, 0, 1))]
    values += [generator.getrandbits(size) for _ in range(3)]
    if alone:  # The last two are half way between floats, and between doubles.
        values += [-(2**power) + step for power in (7, 15, 31) for step in (-1, 0)]
        values += [2**24 + 3, 2**53 + 3]
    return sorted({wrapped(value, kind) for value in values})


@functools.cache
def _rows(kinds):
    """All combinations of the operands' values, or a sample if there are too many."""
    values = [_values(kind, len(kinds) == 1) for kind in kinds]
    rows = list(itertools.product(*values))
    return random.Random(0).sample(rows, _MOST_ROWS) if len(rows) > _MOST_ROWS else rows


def _encoded(values, kind):
    if kind[0] == "f":
        size = bits(kind) // 8
        return np.array(values, f"f{size}").view(f"u{size}").astype(np.uint64)
    mask = 2 ** bits(kind) - 1
    return np.array([value & mask for value in values], np.uint64)


def _decoded(words, kind):
    size = max(1, bits(kind) // 8)
    return words.astype(f"u{size}").view(f"{'f' if kind[0] == 'f' else 'u'}{size}")


def _register(kind):
    """A value of 8 bits is in a register of 16."""
    return "pred" if kind == "pred" else f"b{max(16, bits(kind))}"


def _load(name, kind, address):
    """A value of 8 or 16 bits is cut from a word, whose other bits must then have no effect."""
    code = {
        "pred": f"ld.global.b32 w, [{address}]; setp.ne.b32 {name}, w, 0;",
        "b16": f"ld.global.b32 w, [{address}]; mov.b32 {{{name}, half}}, w;",
    }.get(register := _register(kind), f"ld.global.{register} {name}, [{address}];")
    return f".reg .{register} {name}; {code}"


def _kernel(name, kinds, forms, prelude):
    """A row of `in` has the operands, whether the thread takes part, and the old value of `d`."""
    results = [_register(form.kinds.split()[0]) for form in forms]
    lines = [".reg .b16 half; .reg .b32 w, x, y, z; .reg .b64 wide; .reg .pred p, q;", prelude]
    lines += [_load("abce"[i], kind, f"%0+{8 * i}") for i, kind in enumerate(kinds)]
    lines += [_load("on", "pred", "%0+32")]
    lines += [_load(f"old_{kind}", kind, "%0+40") for kind in sorted(set(results))]
    lines += [f".reg .{kind} d{i}; mov.{kind} d{i}, old_{kind};" for i, kind in enumerate(results)]
    lines += ["@!on bra OFF;"]
    for i, form in enumerate(forms):
        lines += ["{" + re.sub(r"\bd\b", f"d{i}", form.code).replace("%", "%%") + "}"]
    lines += ["OFF:"]
    for i, kind in enumerate(results):
        as_word = f"selp.b32 w, 1, 0, d{i}; st.global.b32 [%1+{8 * i}], w;"
        lines += [as_word if kind == "pred" else f"st.global.{kind} [%1+{8 * i}], d{i};"]
    text = "\n".join(f'"{line}\\n"' for line in ["{", *lines, "}"])
    return f"""
extern "C" __global__ void {name}(long long* in, long long* out) {{
  const unsigned thread = blockIdx.x * {_BLOCK} + threadIdx.x;
  asm volatile({text} :: "l"(in + 6 * thread), "l"(out + {len(forms)} * thread), "r"(thread));
}}"""


class Suite:
    """Forms whose operands have the same types share a kernel, and each thread has a row of values.

    `header` is CUDA for the start of the file. `prelude` is PTX for the start of each kernel, in
    which %2 is the thread's number in the grid.
    """

    def __init__(self, forms, header="", prelude=""):
        groups = defaultdict(list)
        for form in forms:
            groups[tuple(form.kinds.split()[1:])].append(form)
        self.groups = {"_".join(("on", *kinds)): (kinds, each) for kinds, each in groups.items()}
        kernels = (_kernel(name, *group, prelude) for name, group in self.groups.items())
        self.text = header + "".join(kernels)

    def compiled(self, folder):
        return Kernels(folder / "forms.cu", self.text)

    @functools.cached_property
    def _expected(self):
        """For each kernel, the bits that its forms give for each row, and which are defined."""
        tables = {}
        for name, (kinds, forms) in self.groups.items():
            words, defined = [], []
            with np.errstate(all="ignore"):
                for form in forms:
                    values = list(itertools.starmap(form.reference, _rows(kinds)))
                    defined.append([value is not None for value in values])
                    values = [0 if value is None else value for value in values]
                    words.append(_encoded(values, form.kinds.split()[0]))
            tables[name] = np.array(words), np.array(defined)
        return tables

    def mistakes(self, kernels, lanes=2**32 - 1):
        """Describes the first wrong result of each form. Only the `lanes` of each warp run the
        forms, and the others must keep what `d` held."""
        found = []
        for name, (kinds, forms) in self.groups.items():
            rows = _rows(kinds)
            threads = np.arange(len(rows) + -len(rows) % _BLOCK)
            row_of, on = threads % len(rows), lanes >> threads % 32 & 1 == 1
            inputs = np.zeros((len(threads), 6), np.uint64)
            for i, (kind, values) in enumerate(zip(kinds, zip(*rows, strict=True), strict=True)):
                noise = np.uint64(0 if kind == "pred" else _OLD >> bits(kind) << bits(kind))
                inputs[:, i] = _encoded(values, kind)[row_of] | noise
            inputs[:, 4], inputs[:, 5] = on, np.where(threads % 3, np.uint64(_OLD), 0)
            outputs = np.zeros((len(threads), len(forms)), np.uint64)
            kernels.run(name, inputs, outputs, grid=len(threads) // _BLOCK, block=_BLOCK)
            words, defined = (table[:, row_of] for table in self._expected[name])
            for i, form in enumerate(forms):
                kind = form.kinds.split()[0]
                old = inputs[:, 5] & np.uint64(2 ** bits(kind) - 1)
                got, wanted = outputs[:, i], np.where(on, words[i], old)
                wrong = _differ(got, wanted, kind, form.tolerance) & (defined[i] | ~on)
                for thread in np.flatnonzero(wrong)[:1]:
                    gave, right = (_decoded(each, kind)[thread] for each in (got, wanted))
                    operands = rows[row_of[thread]] if on[thread] else "a lane that is off"
                    found.append(f"{form.code} on {operands} gave {gave}, and not {right}")
        return found


def _differ(got, wanted, kind, tolerance):
    """All NaNs are alike. Without a tolerance, the two zeros are not."""
    got_values, wanted_values = _decoded(got, kind), _decoded(wanted, kind)
    if tolerance:
        return ~np.isclose(got_values, wanted_values, *tolerance, equal_nan=True)
    return (got != wanted) & ~(np.isnan(got_values) & np.isnan(wanted_values))
