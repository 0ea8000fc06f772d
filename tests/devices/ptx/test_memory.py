"""Loads, stores, atomics and addresses, against their definitions in NVIDIA's PTX manual."""

import itertools
import operator
from functools import partial

import numpy as np
import pytest
from testkit.instructions import Form, Suite, bits, wrapped

TABLE = bytes(range(0x71, 0x91))  # The first 15 of these bytes are positive.
INTEGERS = [f"{sign}{size}" for size in (8, 16, 32, 64) for sign in "bus"]
# Each thread has 16 bytes in each space. These are the modifier and the address for each way there.
PLACES = [(f".{space}", f"in_{space}") for space in ("global", "shared", "local")]
PLACES += [("", f"to_{space}") for space in ("global", "shared", "local")]
PRELUDE = (
    ".shared .align 16 .b8 tile[512]; .local .align 16 .b8 own[16]; "
    ".reg .b64 in_global, in_local, to_global, to_shared, to_local; .reg .b32 in_shared; "
    "mov.u64 in_global, scratch; mad.wide.u32 in_global, %2, 16, in_global; "
    "mov.u32 in_shared, tile; and.b32 w, %2, 31; mad.lo.u32 in_shared, w, 16, in_shared; "
    "mov.u64 in_local, own; cvta.local.u64 to_local, in_local; cvt.u64.u32 wide, in_shared; "
    "cvta.shared.u64 to_shared, wide; cvta.global.u64 to_global, in_global;"
)
HEADER = f"""
__device__ __align__(16) char scratch[512 * 16];
__constant__ __align__(16) unsigned char table[] = {{{", ".join(map(str, TABLE))}}};

struct Fields {{ signed char s8; unsigned char u8; short s16; int s32; float f32; double f64; }};

__noinline__ double total(Fields f, short more) {{
  return f.s8 + f.u8 + f.s16 + more + double(f.s32) + f.f32 + f.f64;
}}

extern "C" __global__ void parameters(signed char s8, unsigned short u16, Fields f, double* out) {{
  double results[] = {{1. * s8, 1. * u16, 1. * f.s8, 1. * f.u8, 1. * f.s16, 1. * f.s32, f.f32,
                      f.f64, total(f, s8), 0}};
  short loaded;
  asm volatile("ld.param::entry.s8 %0, [parameters_param_0];" : "=h"(loaded));
  results[9] = loaded;
  for (int i = 0; i < 10; ++i) out[i] = results[i];
}}

extern "C" __global__ void contend(unsigned* totals, unsigned* tickets) {{
  __shared__ unsigned in_block;
  const unsigned thread = blockIdx.x * blockDim.x + threadIdx.x;
  if (threadIdx.x == 0) in_block = 0;
  __syncthreads();
  // The lanes of one instruction reach different spaces.
  tickets[thread] = atomicAdd(thread % 2 ? &in_block : totals, 1);
  atomicMax(totals + 1, thread * 7 % 100);
  for (unsigned seen = 0, old; (old = atomicCAS(totals + 2, seen, seen + thread)) != seen;) {{
    seen = old;
  }}
}}
"""


def field(value, offset, kind):
    return wrapped(value >> 8 * offset, kind)


def replaced(a, b, offset, kind):
    mask = (2 ** bits(kind) - 1) << 8 * offset
    return a & ~mask | b << 8 * offset & mask


def access_forms(space, at):
    """A load fills a wider register according to its sign, and a store cuts one short."""
    fill = f"st{space}.b64 [{at}+8], a;"
    for kind in INTEGERS:
        offset = 8 - bits(kind) // 8
        narrow = ["b16", "b32"] if (space, kind[0]) == (".global", "s") else []
        for held in [held for held in narrow if bits(held) >= bits(kind)] + ["b64"]:
            code = f"{fill} ld{space}.{kind} d, [{at}+{8 + offset}];"
            yield Form(code, f"{held} b64", partial(field, offset=offset, kind=kind))
        if kind[0] == "u":
            offset //= 2
            offset -= offset % (bits(kind) // 8)
            code = f"{fill} st{space}.{kind} [{at}+{8 + offset}], b; ld{space}.b64 d, [{at}+8];"
            yield Form(code, "b64 b64 b64", partial(replaced, offset=offset, kind=kind))
    for kind in ("f32", "f64"):
        code = f"st{space}.{kind} [{at}], a; ld{space}.{kind} d, [{at}];"
        yield Form(code, f"{kind} {kind}", float)


def vector_forms(space, at, count, kind):
    """Only one element is `b`, and a scalar access finds it or puts it there."""
    size, held = bits(kind) // 8, f"b{max(16, bits(kind))}"
    for i in (0, count - 1) if space == ".global" else (1,):
        values = ", ".join("b" if j == i else "a" for j in range(count))
        targets = ", ".join("d" if j == i else f"spare{j}" for j in range(count))
        store = f"st{space}.v{count}.{kind} [{at}], {{{values}}};"
        load = f"ld{space}.v{count}.{kind} {{{targets}}}, [{at}];"
        for code in (
            f"{store} ld{space}.{kind} d, [{at}+{i * size}];",
            f".reg .{held} spare<4>; st{space}.{kind} [{at}+{i * size}], a; "
            f"{load.replace('{d,', '{d,')}",
        ):
            chosen = 1 if code.startswith("st") else 0
            yield Form(code, f"{held} {held} {held}", lambda *ab, j=chosen: wrapped(ab[j], kind))


def atomic_forms(space, at):
    words, signed = ("b32", "b64"), ("u32", "s32", "u64", "s64")
    table = [
        ("add", ("u32", "s32", "u64", "f64"), operator.add),
        ("add", ("f32",), partial(float_sum, at)),
        ("min", signed, min),
        ("max", signed, max),
        ("and", words, operator.and_),
        ("or", words, operator.or_),
        ("xor", words, operator.xor),
        ("inc", ("u32",), lambda a, b: 0 if a >= b else a + 1),
        ("dec", ("u32",), lambda a, b: b if a == 0 or a > b else a - 1),
        ("exch", words, lambda a, b: b),
        ("cas", ("b16", *words), lambda a, b: 77 if a == b else a),
    ]
    for name, kinds, reference in table:
        for kind in kinds:
            fill, read = f"st{space}.{kind} [{at}], a;", f"ld{space}.{kind} d, [{at}];"
            update = f"{space}.{name}.{kind}"
            atom = f"{fill} atom{update} d, [{at}], b{', 77' * (name == 'cas')};"
            yield Form(f"{atom} {read}", f"{kind} " * 3, reference)
            if space:
                yield Form(atom, f"{kind} " * 3, lambda a, b: a)
            if space and name not in ("exch", "cas"):
                yield Form(f"{fill} red{update} [{at}], b; {read}", f"{kind} " * 3, reference)


def float_sum(at, a, b):
    """In global memory a GPU flushes subnormal values here, and sim does not."""
    return None if "global" in at and any(0 < abs(x) < 2**-126 for x in (a, b, a + b)) else a + b


def unchanged(store="st.global", between="", load="ld.global", at="in_global"):
    """For modifiers and instructions that have no effect on what one thread sees."""
    code = f"not.b32 w, a; st.global.u32 [in_global], w; {store}.u32 [{at}], a; {between} "
    return Form(f"{code}{load}.u32 d, [{at}];", "u32 u32", int)


def constant_forms():
    for kind in INTEGERS:
        expected = wrapped(int.from_bytes(TABLE[16:24], "little"), kind)
        yield Form(f"ld.const.{kind} d, [table+16];", "b64 pred", lambda a, value=expected: value)
    index = "and.b64 wide, a, 31; mov.u64 d, table;"
    for code in (
        "add.u64 d, d, wide; ld.const.s8 d, [d];",
        "cvta.const.u64 d, d; add.u64 d, d, wide; ld.s8 d, [d];",
        "cvta.const.u64 d, d; cvta.to.const.u64 d, d; add.u64 d, d, wide; ld.const.s8 d, [d];",
    ):
        yield Form(f"{index} {code}", "b64 b64", lambda a: wrapped(TABLE[a % 32], "s8"))


def address_forms(space):
    """A generic address and one within a space reach the same bytes."""
    yield unchanged(f"st.{space}", at=f"in_{space}", load=f"ld.{space}")
    yield Form(f"st.{space}.u32 [in_{space}], a; ld.u32 d, [to_{space}];", "u32 u32", int)
    code = f"st.u32 [to_{space}+4], a; cvta.to.{space}.u64 wide, to_{space}; add.u64 wide, wide, 8;"
    yield Form(f"{code} ld.{space}.u32 d, [wide+-4];", "u32 u32", int)
    for asked in ("global", "shared", "shared::cta", "local"):
        answer = asked.startswith(space)
        yield Form(f"isspacep.{asked} d, to_{space};", "pred pred", lambda a, is_in=answer: is_in)


SCOPES = ("cta", "gpu", "sys")
EVICTIONS = [f"L1::evict_{rule}" for rule in ("normal", "unchanged", "first", "last")]
LOAD_HINTS = ["ca", "cg", "cs", "lu", "cv", *EVICTIONS, "L1::no_allocate"]
LOAD_HINTS += ["L2::64B", "L2::128B", "L2::256B"]
PASSIVE = [f"fence.{order}.{scope};" for order in ("sc", "acq_rel") for scope in SCOPES]
PASSIVE += ["membar.cta;", "membar.gl;", "membar.sys;", "nanosleep.u32 20;", "pmevent 1;"]
PASSIVE += ["prefetch.global.L1 [in_global];", "prefetch.L2 [to_global];"]
PASSIVE += ["prefetchu.L1 [to_global];"]
VECTORS = [(2, "u8"), (4, "s8"), (2, "s16"), (4, "u16"), (2, "u32"), (4, "b32"), (2, "b64")]
FORMS = [
    *(form for place in PLACES for form in access_forms(*place)),
    *(
        form
        for place, vector in itertools.product(PLACES[:4], VECTORS)
        for form in vector_forms(*place, *vector)
    ),
    *(form for place in PLACES if "local" not in place[1] for form in atomic_forms(*place)),
    *constant_forms(),
    *(form for space in ("global", "shared", "local") for form in address_forms(space)),
    *(unchanged(between=code) for code in PASSIVE),
    *(unchanged(load=f"ld.global.{hint}") for hint in LOAD_HINTS),
    *(unchanged(f"st.global.{hint}") for hint in ("wb", "cg", "cs", "wt", *EVICTIONS)),
    *(
        unchanged(f"st.{order}.global", load=f"ld.{order}.global")
        for order in ("weak", "volatile", "relaxed.gpu")
    ),
    *(unchanged(f"st.release.{s}.global", load=f"ld.acquire.{s}.global") for s in SCOPES),
    unchanged("st.shared::cta", load="ld.shared::cta", at="in_shared"),
    *(
        unchanged(between=f"atom.{order}.global.add.u32 w, [in_global], 1;")._replace(
            reference=lambda a: a + 1
        )
        for order in ("relaxed.cta", "acquire.gpu", "release.sys", "acq_rel.gpu")
    ),
    # These two are for memory that the kernel does not write, such as the operands' own.
    Form("ld.global.nc.u32 d, [operands];", "u32 u32", int),
    Form("ldu.global.u32 d, [steady];", "u32 u32", lambda a: 1234),
    Form(".param .b32 slot; st.param::func.b32 [slot], a; ld.param.b32 d, [slot];", "u32 u32", int),
]
SUITE = Suite(
    FORMS,
    HEADER + "__device__ unsigned steady = 1234;",
    PRELUDE + " .reg .b64 operands; mov.u64 operands, %0;",
)
TEXT = SUITE.text


@pytest.fixture(scope="module")
def kernels(tmp_path_factory):
    return SUITE.compiled(tmp_path_factory.mktemp("memory"))


def test_each_form_gives_what_the_manual_defines(kernels):
    assert SUITE.mistakes(kernels) == []


def test_lanes_that_are_switched_off_keep_their_registers(kernels):
    assert SUITE.mistakes(kernels, lanes=0x9C35_A6D2) == []


def test_parameters_keep_their_signs_and_places(kernels):
    fields = (-128, 255, -300, -(2**31), 0.5, 2.0**40)
    struct = np.array(fields, np.dtype("i1, u1, i2, i4, f4, f8", align=True))[()]
    out = np.zeros(10)
    kernels.run("parameters", np.int8(-5), np.uint16(65535), struct, out)
    assert out.tolist() == [-5, 65535, *fields, sum(fields) - 5, -5]


@pytest.mark.parametrize("seed", [None, 1])
def test_atomics_on_one_address_take_turns(kernels, seed):
    totals, tickets = np.zeros(3, np.uint32), np.zeros((2, 64), np.uint32)
    kernels.run("contend", totals, tickets, grid=2, block=64, seed=seed)
    assert totals.tolist() == [64, 99, sum(range(128))]
    assert sorted(tickets[:, ::2].flat) == list(range(64))
    assert np.sort(tickets[:, 1::2]).tolist() == [list(range(32))] * 2
