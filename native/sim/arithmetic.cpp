// Applies the functions of scalars.hpp to all lanes at once, and lists them by name.
//
// Each handler ends by calling the next one, which the compiler turns into a jump. A loop over 32
// lanes becomes a few vector instructions, so each is compiled once for each set of those.
#include <array>
#include <cfenv>
#include <utility>

#include "sim/scalars.hpp"

#ifdef __x86_64__
#include <immintrin.h>
#endif

namespace sim {
namespace {

using namespace scalar;

#define HANDLER_PARAMETERS const Op *op, char *registers, char *constants, u32 lanes
#define RUN_NEXT return op[1].handler(op + 1, registers, constants, lanes)

template <class T>
using Word = std::conditional_t<sizeof(T) == 8, u64, u32>;

template <class T>
alignas(64) constexpr auto kLaneBits = [] {
  std::array<T, kLanes> bits{};
  for (u32 lane = 0; lane < kLanes; ++lane) bits[lane] = T{1} << lane;
  return bits;
}();

template <class T>
struct Argument {
  const Word<T>* words;

  Argument(Operands operands, u16 operand) : words(operands.vector<Word<T>>(operand)) {}
  T operator[](u32 lane) const {
    if constexpr (std::is_floating_point_v<T>) return std::bit_cast<T>(words[lane]);
    return T(words[lane]);
  }
};

template <>
struct Argument<bool> {
  u32 bits;

  Argument(Operands operands, u16 operand) : bits(operands.predicate(operand)) {}
  bool operator[](u32 lane) const { return bits & kLaneBits<u32>[lane]; }
};

template <class Target, auto kFunction, class Result, class... Types, size_t... kIndex>
void apply(const Op& op, Operands operands, u32 lanes, Result (*)(Types...),
           std::index_sequence<kIndex...>) {
  alignas(64) Word<Result> results[kLanes];
  [&](const Argument<Types>... arguments) {
    for (u32 lane = 0; lane < kLanes; ++lane) {
      const Result result = kFunction(arguments[lane]...);
      if constexpr (std::is_same_v<Result, bool>) {
        results[lane] = -u32{result};
      } else {
        results[lane] = std::bit_cast<Word<Result>>(result);
      }
    }
  }(Argument<Types>(operands, op.operands[kIndex + 1])...);
  if constexpr (std::is_same_v<Result, bool>) {
    operands.set_predicate(op.operands[0], lanes, Target::ballot(results));
  } else {
    Target::write(operands.vector<Word<Result>>(op.operands[0]), results, lanes);
  }
}

template <class Result, class... Types>
constexpr auto indices(Result (*)(Types...)) {
  return std::index_sequence_for<Types...>{};
}

// The handler, as a member of a Target and with that Target's attributes.
#define RUN(Target, ...)                                                                         \
  template <auto kFunction>                                                                      \
  [[gnu::flatten __VA_OPT__(, ) __VA_ARGS__]] static const Op* run(HANDLER_PARAMETERS) {         \
    apply<Target, kFunction>(*op, {registers, constants}, lanes, kFunction, indices(kFunction)); \
    RUN_NEXT;                                                                                    \
  }

struct Portable {
  // Each word is all ones or all zeros.
  static u32 ballot(const u32* votes) {
    u32 bits = 0;
    for (u32 lane = 0; lane < kLanes; ++lane) bits |= votes[lane] & kLaneBits<u32>[lane];
    return bits;
  }

  template <class T>
  static void write(T* __restrict target, const T* __restrict values, u32 lanes) {
    if (lanes == kAllLanes) {
      for (u32 lane = 0; lane < kLanes; ++lane) target[lane] = values[lane];
      return;
    }
    for (u32 lane = 0; lane < kLanes; ++lane) {
      const T mask = -T{(lanes & kLaneBits<T>[lane]) != 0};
      target[lane] = (values[lane] & mask) | (target[lane] & ~mask);
    }
  }

  RUN(Portable)
};

#ifdef __x86_64__
#define AVX2 gnu::target("avx2,fma,bmi2,lzcnt,popcnt")
#define AVX512                                                                           \
  gnu::target(                                                                           \
      "avx512f,avx512vl,avx512bw,avx512dq,avx512cd,fma,bmi2,lzcnt,popcnt,prefer-vector-" \
      "width=512")

struct Avx2 : Portable {
  [[AVX2]] static u32 ballot(const u32* votes) {
    u32 bits = 0;
    for (u32 lane = 0; lane < kLanes; lane += 8) {
      const auto words = _mm256_load_si256(reinterpret_cast<const __m256i*>(votes + lane));
      bits |= u32(_mm256_movemask_ps(_mm256_castsi256_ps(words))) << lane;
    }
    return bits;
  }

  RUN(Avx2, AVX2)
};

struct Avx512 {
  [[AVX512]] static u32 ballot(const u32* votes) {
    return _mm512_movepi32_mask(_mm512_load_si512(votes)) |
           u32{_mm512_movepi32_mask(_mm512_load_si512(votes + 16))} << 16;
  }

  template <class T>
  [[AVX512]] static void write(T* target, const T* values, u32 lanes) {
    for (u32 lane = 0; lane < kLanes; lane += 64 / sizeof(T)) {
      const __m512i vector = _mm512_load_si512(values + lane);
      if (lanes == kAllLanes) {
        _mm512_store_si512(target + lane, vector);
      } else if (sizeof(T) == 4) {
        _mm512_mask_store_epi32(target + lane, lanes >> lane, vector);
      } else {
        _mm512_mask_store_epi64(target + lane, lanes >> lane, vector);
      }
    }
  }

  RUN(Avx512, AVX512)
};
#endif

const Op* stop(const Op* op, char*, char*, u32) { return op; }

// Lets the clock run on until the result with this tag has arrived.
const Op* wait(HANDLER_PARAMETERS) {
  Scoreboard& board = Operands{registers, constants}.scoreboard();
  board.now = std::max(board.now + op->cycles, board.ready[op->tag]);
  RUN_NEXT;
}

const Op* read_clock(HANDLER_PARAMETERS) {
  const Operands operands{registers, constants};
  fill(operands.vector<u64>(op->operands[0]), lanes, operands.scoreboard().now += op->cycles);
  RUN_NEXT;
}

const Op* read_lane(HANDLER_PARAMETERS) {
  u32* const target = Operands{registers, constants}.vector<u32>(op->operands[0]);
  each_lane(lanes, [&](u32 lane) { target[lane] = lane; });
  RUN_NEXT;
}

const Op* read_active_lanes(HANDLER_PARAMETERS) {
  fill(Operands{registers, constants}.vector<u32>(op->operands[0]), lanes, lanes);
  RUN_NEXT;
}

template <auto kFunction>
const Op* on_predicates(HANDLER_PARAMETERS) {
  const Operands operands{registers, constants};
  const u32 a = operands.predicate(op->operands[1]), b = operands.predicate(op->operands[2]);
  operands.set_predicate(op->operands[0], lanes, kFunction(a, b));
  RUN_NEXT;
}

// It applies to the operations that follow. A basic block sets it back before it ends.
template <int kMode>
const Op* set_rounding(HANDLER_PARAMETERS) {
  std::fesetround(kMode);
  RUN_NEXT;
}

template <class T>
std::string type_name() {
  const char* const kind = std::is_floating_point_v<T> ? ".f" : std::is_signed_v<T> ? ".s" : ".u";
  return kind + std::to_string(kBits<T>);
}

template <class Target>
class Table {
 public:
  std::vector<Named<Handler>> entries = {
      {"stop", stop},
      {"wait", wait},
      {"clock", read_clock},
      {"lane", read_lane},
      {"activemask", read_active_lanes},
      {"and.pred", on_predicates<bit_and<u32>>},
      {"or.pred", on_predicates<bit_or<u32>>},
      {"xor.pred", on_predicates<bit_xor<u32>>},
      {"rounding.rn", set_rounding<FE_TONEAREST>},
      {"rounding.rz", set_rounding<FE_TOWARDZERO>},
      {"rounding.rm", set_rounding<FE_DOWNWARD>},
      {"rounding.rp", set_rounding<FE_UPWARD>},
  };

  Table() {
    add_integers<u32>();
    add_integers<u64>();
    add_integers<i32>();
    add_integers<i64>();
    add_floats<float>();
    add_floats<double>();
    list<convert<u32, u8>>("extend.u8");
    list<convert<u32, std::int8_t>>("extend.s8");
    list<convert<u32, u16>>("extend.u16");
    list<convert<u32, std::int16_t>>("extend.s16");
    list<convert<u64, u32>>("extend.u32");
    list<convert<u64, i32>>("extend.s32");
    list<convert<u32, u64>>("low");
    list<high_half>("high");
    list<pack>("pack");
    list<multiply_wide<u32>>("mul.wide.u32");
    list<multiply_wide<i32>>("mul.wide.s32");
    list<reverse_bits>("brev");
    list_rare<permute_bytes>("prmt");
    list_rare<find_set_bit>("fns");
    list_rare<convert<double, float>>("cvt.f64.f32");
    list_rare<convert<float, double>>("cvt.f32.f64");
    list_rare<power_of_two>("ex2.f32");
    list_rare<logarithm>("lg2.f32");
    list_rare<sine>("sin.f32");
    list_rare<cosine>("cos.f32");
    list_rare<hyperbolic_tangent>("tanh.f32");
  }

 private:
  template <auto kFunction>
  void list(const std::string& name) {
    entries.push_back({name, Target::template run<kFunction>});
  }

  // For an operation that is not worth compiling more than once.
  template <auto kFunction>
  void list_rare(const std::string& name) {
    entries.push_back({name, Portable::run<kFunction>});
  }

  template <class T>
  void add_integers() {
    const std::string type = type_name<T>();
    list<least<T>>("min" + type);
    list<greatest<T>>("max" + type);
    list<less<T>>("lt" + type);
    list<at_most<T>>("le" + type);
    list<shift_right<T>>("shr" + type);
    list_rare<multiply_high<T>>("mul.hi" + type);
    list_rare<extract_field<T>>("bfe" + type);
    if constexpr (std::is_same_v<T, u32>) {
      list<divide_words>("div" + type);
    } else {
      list_rare<divide<T>>("div" + type);
    }
    list_rare<to_integer<T>>("cvt" + type + ".f64");
    list_rare<convert<float, T>>("cvt.f32" + type);
    list_rare<convert<double, T>>("cvt.f64" + type);
    if constexpr (std::is_unsigned_v<T>) {  // These are the same with a sign.
      add_numbers<T>();
      list<copy<T>>("mov" + type);
      list<select<T>>("selp" + type);
      list<multiply_add<T>>("mad" + type);
      list<bit_and<T>>("and" + type);
      list<bit_or<T>>("or" + type);
      list<bit_xor<T>>("xor" + type);
      list<shift_left<T>>("shl" + type);
      list<bit_count<T>>("popc" + type);
      list<leading_zeros<T>>("clz" + type);
      list_rare<insert_field<T>>("bfi" + type);
      list_rare<carry<T>>("carry" + type);
      list_rare<borrow<T>>("borrow" + type);
    }
  }

  template <class T>
  void add_floats() {
    const std::string type = type_name<T>();
    add_numbers<T>();
    list<fused<T>>("fma" + type);
    list<quotient<T>>("div" + type);
    list<less<T>>("lt" + type);
    list<at_most<T>>("le" + type);
    list_rare<float_min<T>>("min" + type);
    list_rare<float_max<T>>("max" + type);
    list_rare<root<T>>("sqrt" + type);
    list_rare<round_nearest<T>>("rni" + type);
    list_rare<round_to_zero<T>>("rzi" + type);
    list_rare<round_down<T>>("rmi" + type);
    list_rare<round_up<T>>("rpi" + type);
    list_rare<saturate<T>>("sat" + type);
    list_rare<flush_subnormal<T>>("ftz" + type);
  }

  template <class T>
  void add_numbers() {
    const std::string type = type_name<T>();
    list<add<T>>("add" + type);
    list<subtract<T>>("sub" + type);
    list<multiply<T>>("mul" + type);
    list<equal<T>>("eq" + type);
    list<unequal<T>>("ne" + type);
  }
};

template <class T, T kFunction(T, T)>
u64 update(u64 old, u64 value, u64) {
  const auto as_value = [](u64 bits) { return std::bit_cast<T>(Word<T>(bits)); };
  return std::bit_cast<Word<T>>(kFunction(as_value(old), as_value(value)));
}

u32 increment(u32 old, u32 limit) { return old >= limit ? 0 : old + 1; }
u32 decrement(u32 old, u32 limit) { return old == 0 || old > limit ? limit : old - 1; }

}  // namespace

Vectors widest_vectors() {
#ifdef __x86_64__
  if (__builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vl") &&
      __builtin_cpu_supports("avx512dq")) {
    return Vectors::kAvx512;
  }
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") &&
      __builtin_cpu_supports("bmi2")) {
    return Vectors::kAvx2;
  }
#endif
  return Vectors::kPortable;
}

std::vector<Named<Handler>> handlers([[maybe_unused]] Vectors vectors) {
#ifdef __x86_64__
  if (vectors == Vectors::kAvx512) return Table<Avx512>().entries;
  if (vectors == Vectors::kAvx2) return Table<Avx2>().entries;
#endif
  return Table<Portable>().entries;
}

// The arguments are zero-extended, and only the access's own bytes of the result are stored.
const std::vector<Named<Update>>& atomics() {
  static const std::vector<Named<Update>> table = {
      {"exch", [](u64, u64 value, u64) { return value; }},
      {"cas", [](u64 old, u64 expected, u64 value) { return old == expected ? value : old; }},
      {"add", update<u64, add>},
      {"and", update<u64, bit_and>},
      {"or", update<u64, bit_or>},
      {"xor", update<u64, bit_xor>},
      {"min", update<u64, least>},
      {"max", update<u64, greatest>},
      {"inc", update<u32, increment>},
      {"dec", update<u32, decrement>},
      {"min.s32", update<i32, least>},
      {"max.s32", update<i32, greatest>},
      {"min.s64", update<i64, least>},
      {"max.s64", update<i64, greatest>},
      {"add.f32", update<float, add>},
      {"add.f64", update<double, add>},
  };
  return table;
}

}  // namespace sim
