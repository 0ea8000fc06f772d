"""Instructions that join lanes or warps, and special registers, against NVIDIA's PTX manual."""

import functools
import itertools
import operator

import numpy as np
import pytest
from testkit.kernels import Kernels

ALL = 2**32 - 1
# The masks of the teams in a warp. A lane that is in none skips the instruction.
TEAMS = [[ALL], [0xFFFF, 0xFFFF_0000], [0x5555_5555, 0xAAAA_AAAA], [0x9C35_A6D2], [1 << 31, 0xF0]]


def signed(value):
    return (value + 2**31) % 2**32 - 2**31


def mask_of(lanes):
    return sum(1 << lane for lane in lanes)


# A reference takes a lane, the values of its team by lane, and the lane's operands `b` and `c`.
def shuffled(mode, lane, values, b, c):
    """This is how CUDA's functions see it: the warp is cut into segments of `width` lanes."""
    width, by = 32 - (c >> 8), b % 32
    start = lane - lane % width
    source = {"idx": start + by % width, "up": lane - by, "down": lane + by, "bfly": lane ^ by}[
        mode
    ]
    inside = source >= start if mode == "up" else source <= start + c % width
    return values.get(source if inside else lane), inside  # It is undefined from outside the team.


def votes(values):
    return [value & 1 for value in values.values()]


def matches(size, lane, values, *_):
    return mask_of(other for other in values if (values[other] - values[lane]) % 2**size == 0), 0


def all_match(size, lane, values, *_):
    alike = matches(size, lane, values)[0] == mask_of(values)
    return mask_of(values) * alike, alike


def reduced(combine, convert, lane, values, *_):
    return functools.reduce(combine, (convert(value & ALL) for value in values.values())) & ALL, 0


# Each sets the word `d` or the predicate `p` or both, from `wide`, its lower word `a`, or its
# lowest bit `odd`.
COLLECTIVES = {
    **{
        f"shfl.sync.{mode}.b32 d|p, a, b, c": functools.partial(shuffled, mode)
        for mode in ("idx", "up", "down", "bfly")
    },
    "shfl.sync.down.b32 d, a, b, c": lambda *each: (shuffled("down", *each)[0], 0),
    "vote.sync.all.pred p, odd": lambda _, values, *__: (0, all(votes(values))),
    "vote.sync.any.pred p, odd": lambda _, values, *__: (0, any(votes(values))),
    "vote.sync.all.pred p, !odd": lambda _, values, *__: (0, not any(votes(values))),
    "vote.sync.uni.pred p, odd": lambda _, values, *__: (0, len(set(votes(values))) == 1),
    "vote.sync.ballot.b32 d, odd": lambda _, v, *__: (mask_of(i for i in v if v[i] & 1), 0),
    "match.any.sync.b32 d, a": functools.partial(matches, 32),
    "match.any.sync.b64 d, wide": functools.partial(matches, 64),
    "match.all.sync.b32 d|p, a": functools.partial(all_match, 32),
    "match.all.sync.b64 d|p, wide": functools.partial(all_match, 64),
    **{
        f"redux.sync.{name}.{kind} d, a": functools.partial(reduced, combine, convert)
        for name, combine in (("add", operator.add), ("min", min), ("max", max))
        for kind, convert in (("u32", int), ("s32", signed))
    },
    **{
        f"redux.sync.{name}.b32 d, a": functools.partial(reduced, combine, int)
        for name, combine in (("and", operator.and_), ("or", operator.or_), ("xor", operator.xor))
    },
}
# The two copies of the instruction let the lanes of one team come from different branches.
COLLECTIVE = """
extern "C" __global__ void collective_NUMBER(const long long* in, unsigned* out, unsigned apart) {
  const unsigned thread = blockIdx.x * 32 + threadIdx.x;
  asm volatile("{ .reg .b64 wide; .reg .b32 a, b, c, d, mask; .reg .pred odd, p, q;"
               "ld.v2.u32 {b, c}, [%0+16]; ld.u32 mask, [%0+8]; ld.u64 wide, [%0];"
               "cvt.u32.u64 a, wide; and.b32 d, a, 1; setp.ne.u32 odd, d, 0;"
               "mov.u32 d, 0; mov.pred p, 0; setp.eq.u32 q, mask, 0; @q bra END;"
               "setp.ne.u32 q, %2, 0; @q bra OTHER; CODE, mask; bra END; OTHER: CODE, mask;"
               "END: selp.u32 a, 1, 0, p; st.v2.u32 [%1], {d, a}; }"
               :: "l"(in + 3 * thread), "l"(out + 2 * thread), "r"(apart >> threadIdx.x & 1));
}"""

LANE_MASKS = {name: getattr(operator, name) for name in ("eq", "lt", "le", "gt", "ge")}
SPECIAL = [f"%{name}.{axis}" for name in ("tid", "ntid", "ctaid", "nctaid") for axis in "xyz"]
SPECIAL += [f"%lanemask_{name}" for name in LANE_MASKS]
SPECIAL += ["%laneid", "%warpid", "%nwarpid", "%smid", "%nsmid", "%dynamic_smem_size", "WARP_SZ"]
READ_SPECIAL = "".join(
    f'asm volatile("mov.u32 %0, {name.replace("%", "%%")};" : "=r"(out[{i}]));'
    for i, name in enumerate(SPECIAL)
)
# The spellings of a barrier that all threads of the block wait at.
BARRIERS = ["bar.sync 0", "bar.cta.sync 1", "barrier.sync 15", "barrier.cta.sync.aligned 3, 96"]
PASS_ON = "".join(
    f'cells[t] = value; asm volatile("{barrier};" ::: "memory");'
    f'value = cells[(t + 33) % 96]; asm volatile("{barrier};" ::: "memory");'
    for barrier in BARRIERS
)

TEXT = "".join(
    COLLECTIVE.replace("NUMBER", str(i)).replace("CODE", code) for i, code in enumerate(COLLECTIVES)
)
TEXT += """
extern "C" __global__ void special(unsigned* out, unsigned count) {
  const unsigned block = (blockIdx.z * gridDim.y + blockIdx.y) * gridDim.x + blockIdx.x;
  const unsigned thread = (threadIdx.z * blockDim.y + threadIdx.y) * blockDim.x + threadIdx.x;
  out += (block * blockDim.x * blockDim.y * blockDim.z + thread) * count;
  READ_SPECIAL
}

extern "C" __global__ void clocks(unsigned long long* out) {
  unsigned low, high;
  asm volatile("mov.u64 %0, %%clock64;" : "=l"(out[0]));
  asm volatile("mov.u32 %0, %%clock; mov.u32 %1, %%clock_hi;" : "=r"(low), "=r"(high));
  out[1] = (unsigned long long)high << 32 | low;
  asm volatile("mov.u64 %0, %%clock64;" : "=l"(out[2]));
  asm volatile("mov.u64 %0, %%globaltimer;" : "=l"(out[3]));
  asm volatile("mov.u32 %0, %%globaltimer_lo;" : "=r"(low));
  asm volatile("mov.u32 %0, %%globaltimer_hi;" : "=r"(high));
  out[4] = (unsigned long long)high << 32 | low;
  asm volatile("mov.u64 %0, %%globaltimer;" : "=l"(out[5]));
}

extern "C" __global__ void active(unsigned* out) {
  const unsigned t = threadIdx.x;
  asm volatile("activemask.b32 %0;" : "=r"(out[3 * t]));
  if (t % 3 == 0) asm volatile("activemask.b32 %0;" : "=r"(out[3 * t + 1]));
  if (t % 4 == 1) return;
  out[3 * t + 2] = __ballot_sync(~0u, true);
}

extern "C" __global__ void pass_on(unsigned* out) {
  __shared__ unsigned cells[96];
  const unsigned t = threadIdx.x;
  unsigned value = t;
  PASS_ON
  out[t] = value;
}

extern "C" __global__ void swap_in_warp(unsigned* out) {
  __shared__ unsigned cells[32];
  const unsigned t = threadIdx.x, team = t < 8 ? 0xFF : ~0xFFu;
  if (t % 2) {
    cells[t] = 100 + t;
    asm volatile("bar.warp.sync %0;" :: "r"(team) : "memory");
    out[t] = cells[t - 1];
  } else {
    cells[t] = 200 + t;
    asm volatile("bar.warp.sync  %0;" :: "r"(team) : "memory");
    out[t] = cells[t + 1];
  }
}

// With `threads` 0 the whole block takes part. Otherwise each group of that many has a barrier.
extern "C" __global__ void reduce(const unsigned* votes, unsigned* out, unsigned threads) {
  unsigned* const own = out + 4 * threadIdx.x;
#define REDUCE(barrier)                                                                  \\
  asm volatile("{ .reg .pred p, q; setp.ne.u32 p, %4, 0;"                                \\
               "bar.red.popc.u32 %0, " barrier ", p; barrier.red.popc.u32 %1, " barrier ", !p;" \\
               "bar.red.and.pred q, " barrier ", p; selp.u32 %2, 1, 0, q;"               \\
               "bar.red.or.pred q, " barrier ", p; selp.u32 %3, 1, 0, q; }"              \\
               : "=r"(own[0]), "=r"(own[1]), "=r"(own[2]), "=r"(own[3])                  \\
               : "r"(votes[threadIdx.x]), "r"(1 + threadIdx.x / max(threads, 1)), "r"(threads))
  if (threads) REDUCE("%5, %6"); else REDUCE("0");
}

// The last warp makes values and the first uses them. The one between takes no part.
extern "C" __global__ void pipeline(unsigned* out) {
  __shared__ unsigned cells[32];
  const unsigned lane = threadIdx.x % 32, warp = threadIdx.x / 32;
  for (unsigned round = 0; round < 4 && warp != 1; ++round) {
    if (warp == 2) {
      cells[lane] = 100 * round + lane;
      asm volatile("bar.arrive 1, 64; bar.sync 2, 64;" ::: "memory");
    } else {
      asm volatile("bar.sync 1, 64;" ::: "memory");
      out[32 * round + lane] = cells[31 - lane];
      asm volatile("barrier.arrive 2, 64;" ::: "memory");
    }
  }
  __syncthreads();
}
""".replace("READ_SPECIAL", READ_SPECIAL).replace("PASS_ON", PASS_ON)

with_any_schedule = pytest.mark.parametrize("seed", [None, 1])


@pytest.fixture(scope="module")
def kernels(tmp_path_factory):
    return Kernels(tmp_path_factory.mktemp("collectives") / "collectives.cu", TEXT)


def warps_for(code):
    """For each warp its teams, and for each lane its value and its operands `b` and `c`."""
    generator = np.random.default_rng(0)
    mixed = generator.integers(2**32, size=32).tolist()
    if code.startswith("shfl"):
        distances = [[by] * 32 for by in (0, 1, 5, 16, 31, 34)] + [mixed]
        # As in CUDA, `c` gives the width of a segment and its end. The last has an earlier end.
        end = 0 if ".up" in code else 31
        bounds = [32 - width << 8 | end for width in (32, 16, 8, 2, 1)] + [end // 2]
        cases = [(TEAMS[0], b, c) for b, c in itertools.product(distances, bounds)]
        cases += itertools.product(TEAMS[1:], distances[1::2], bounds[:2])
        return [(teams, mixed, b, [c] * 32) for teams, b, c in cases]
    few = generator.choice([0, 1, 2**31, ALL, 2**32, 2**32 + 1], 32).tolist()
    values = [mixed, few, [6] * 32, [7] * 32, [7] * 31 + [6], [7] * 31 + [7 + 2**32]]
    values += [[lane % 2 for lane in range(32)]]
    return [(*case, [0] * 32, [0] * 32) for case in itertools.product(TEAMS, values)]


@pytest.mark.parametrize("number", range(len(COLLECTIVES)), ids=list(COLLECTIVES))
def test_a_collective_gives_what_the_manual_defines(kernels, number):
    code, reference = list(COLLECTIVES.items())[number]
    rows, wanted = [], []
    for teams, a, b, c in warps_for(code):
        values = {team: {i: a[i] for i in range(32) if team >> i & 1} for team in teams}
        for lane in range(32):
            team = next((team for team in teams if team >> lane & 1), 0)
            rows.append((a[lane], team, c[lane] << 32 | b[lane]))
            wanted.append(reference(lane, values[team], b[lane], c[lane]) if team else (0, 0))
    for apart, seed in ((0, None), (0x0F0F_3C69, None), (0, 1)):
        out = np.zeros((len(rows), 2), np.uint32)
        arguments = np.array(rows, np.uint64), out, np.uint32(apart)
        kernels.run(f"collective_{number}", *arguments, grid=len(rows) // 32, seed=seed)
        wrong = [
            f"lane {i % 32} with {[*map(hex, rows[i])]} got {got}, and not {right}"
            for i, (got, right) in enumerate(zip(out.tolist(), wanted, strict=True))
            if right[0] not in (None, got[0]) or right[1] != got[1]
        ]
        assert not wrong, f"with lanes {apart:#x} apart and seed {seed}, {wrong[0]}"


def test_lanes_that_are_missing_elsewhere_or_gone_are_not_active(kernels):
    out = np.zeros((52, 3), np.uint32)
    kernels.run("active", out, block=52)
    for t, got in enumerate(out.tolist()):
        warp = range(t - t % 32, min(t - t % 32 + 32, 52))
        assert got == [
            mask_of(other % 32 for other in warp),
            mask_of(other % 32 for other in warp if other % 3 == 0) * (t % 3 == 0),
            mask_of(other % 32 for other in warp if other % 4 != 1) * (t % 4 != 1),
        ], f"thread {t}"


@with_any_schedule
def test_each_spelling_of_a_block_barrier_waits_for_all(kernels, seed):
    out = np.zeros(96, np.uint32)
    kernels.run("pass_on", out, block=96, seed=seed)
    assert out.tolist() == [(t + 33 * len(BARRIERS)) % 96 for t in range(96)]


@with_any_schedule
def test_a_warp_barrier_joins_lanes_from_different_branches(kernels, seed):
    out = np.zeros(32, np.uint32)
    kernels.run("swap_in_warp", out, seed=seed)
    assert out.tolist() == [(200 if t % 2 else 100) + (t ^ 1) for t in range(32)]


@with_any_schedule
@pytest.mark.parametrize("threads", [0, 64])
def test_a_barrier_counts_the_votes_of_its_own_threads(kernels, threads, seed):
    t, size = np.arange(128), threads or 128
    for votes in (t < 0, t >= 0, t == 127, t != 5, t % 3 == 0):
        out = np.zeros((128, 4), np.uint32)
        kernels.run(
            "reduce", votes.astype(np.uint32), out, np.uint32(threads), block=128, seed=seed
        )
        counts = votes.reshape(-1, size).sum(axis=1).repeat(size).tolist()
        assert out.tolist() == [[n, size - n, n == size, n > 0] for n in counts]


@with_any_schedule
def test_numbered_barriers_make_a_pipeline(kernels, seed):
    out = np.zeros((4, 32), np.uint32)
    kernels.run("pipeline", out, block=96, seed=seed)
    assert out.tolist() == [[100 * i + 31 - lane for lane in range(32)] for i in range(4)]


def test_special_registers_describe_a_launch_in_three_dimensions(kernels):
    grid, block = (2, 3, 4), (5, 7, 2)
    out = np.zeros((24 * 70, len(SPECIAL)), np.uint32)
    kernels.run("special", out, np.uint32(len(SPECIAL)), grid=grid, block=block, shared_bytes=48)
    got = dict(zip(SPECIAL, out.T, strict=True))
    blocks, threads = np.divmod(np.arange(len(out)), 70)
    wanted = {"%laneid": threads % 32, "%warpid": threads // 32, "WARP_SZ": 32}
    wanted |= {"%dynamic_smem_size": 48, "%nwarpid": 48}  # Compute capability 8.6 has 48 warps.
    for name, index, shape in (("tid", threads, block), ("ctaid", blocks, grid)):
        places = np.unravel_index(index, shape, order="F")
        for axis, place, extent in zip("xyz", places, shape, strict=True):
            wanted |= {f"%{name}.{axis}": place, f"%n{name}.{axis}": extent}
    for name, order in LANE_MASKS.items():
        masks = [mask_of(i for i in range(32) if order(i, lane)) for lane in range(32)]
        wanted[f"%lanemask_{name}"] = np.array(masks)[threads % 32]
    assert [name for name in wanted if (got[name] != wanted[name]).any()] == []
    assert (got["%smid"] < got["%nsmid"]).all()
    assert (got["%smid"] == got["%smid"][::70].repeat(70)).all()


def test_the_clocks_run_forwards(kernels):
    out = np.zeros((2, 3), np.uint64)
    kernels.run("clocks", out, block=1)
    for first, from_halves, last in out.tolist():
        assert first < from_halves < last
