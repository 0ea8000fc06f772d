// What the arithmetic operations do to one lane, as NVIDIA's PTX manual defines it.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <type_traits>

#include "sim/program.hpp"

namespace sim::scalar {

template <class T>
constexpr u32 kBits = 8 * sizeof(T);
template <class T>
using Unsigned = std::make_unsigned_t<T>;
template <class T>
using Wide = std::conditional_t<sizeof(T) == 8,
                                std::conditional_t<std::is_signed_v<T>, __int128, __uint128_t>,
                                std::conditional_t<std::is_signed_v<T>, i64, u64>>;

// clang-format off
template <class T> T copy(T a) { return a; }
template <class T> T select(T a, T b, bool first) { return first ? a : b; }
template <class To, class From> To convert(From a) { return To(a); }

template <class T> T add(T a, T b) { return a + b; }
template <class T> T subtract(T a, T b) { return a - b; }
template <class T> T multiply(T a, T b) { return a * b; }
template <class T> T multiply_add(T a, T b, T c) { return a * b + c; }
template <class T> Wide<T> multiply_wide(T a, T b) { return Wide<T>(a) * b; }
template <class T> T multiply_high(T a, T b) { return multiply_wide(a, b) >> kBits<T>; }
template <class T> T carry(T a, T b, T in) { return (Wide<T>(a) + b + in) >> kBits<T>; }
template <class T> T borrow(T a, T b, T in) { return a < Wide<T>(b) + in; }
template <class T> T least(T a, T b) { return b < a ? b : a; }
template <class T> T greatest(T a, T b) { return a < b ? b : a; }

template <class T> T bit_and(T a, T b) { return a & b; }
template <class T> T bit_or(T a, T b) { return a | b; }
template <class T> T bit_xor(T a, T b) { return a ^ b; }
template <class T> u32 bit_count(T a) { return std::popcount(a); }
template <class T> u32 leading_zeros(T a) { return std::countl_zero(a); }
inline u64 pack(u32 low, u32 high) { return u64{high} << 32 | low; }
inline u32 high_half(u64 a) { return a >> 32; }

template <class T> bool equal(T a, T b) { return a == b; }
template <class T> bool unequal(T a, T b) { return a != b; }
template <class T> bool less(T a, T b) { return a < b; }
template <class T> bool at_most(T a, T b) { return a <= b; }

template <class T> T fused(T a, T b, T c) { return std::fma(a, b, c); }
template <class T> T quotient(T a, T b) { return a / b; }
template <class T> T root(T a) { return std::sqrt(a); }
template <class T> T round_nearest(T a) { return std::nearbyint(a); }
template <class T> T round_to_zero(T a) { return std::trunc(a); }
template <class T> T round_down(T a) { return std::floor(a); }
template <class T> T round_up(T a) { return std::ceil(a); }
template <class T> T saturate(T a) { return a > 0 ? std::min<T>(a, 1) : 0; }
// A GPU only approximates these. Doubles make the results the same with any C library.
inline float power_of_two(float a) { return std::exp2(double{a}); }
inline float logarithm(float a) { return std::log2(double{a}); }
inline float sine(float a) { return std::sin(double{a}); }
inline float cosine(float a) { return std::cos(double{a}); }
inline float hyperbolic_tangent(float a) { return std::tanh(double{a}); }
// clang-format on

// Division by zero is undefined in PTX, but must not stop the host.
template <class T>
T divide(T a, T b) {
  if (b == 0) return T(-1);
  return std::is_signed_v<T> && b == T(-1) ? T(-Unsigned<T>(a)) : a / b;
}

// Doubles divide words exactly, and unlike integers they have vector instructions for it.
inline u32 divide_words(u32 a, u32 b) { return u32(double(a) / (b + (b == 0))) | -u32{b == 0}; }

template <class T>
T shift_left(T a, u32 by) {
  return (a << by % kBits<T>)&-T{by < kBits<T>};
}

template <class T>
T shift_right(T a, u32 by) {
  if constexpr (std::is_signed_v<T>) return a >> std::min(by, kBits<T> - 1);
  return (a >> by % kBits<T>)&-T{by < kBits<T>};
}

inline u32 reverse_bits(u32 a) {
  a = (a & 0x55555555) << 1 | (a >> 1 & 0x55555555);
  a = (a & 0x33333333) << 2 | (a >> 2 & 0x33333333);
  a = (a & 0x0F0F0F0F) << 4 | (a >> 4 & 0x0F0F0F0F);
  return __builtin_bswap32(a);
}

template <class T>
T low_bits(u32 count) {
  return ~shift_left(~T{0}, count);
}

template <class T>
T extract_field(T a, u32 position, u32 length) {
  position &= 0xFF;
  length &= 0xFF;
  const auto mask = low_bits<Unsigned<T>>(length);
  const bool negative = std::is_signed_v<T> && length && shift_right(a, position + length - 1) & 1;
  return (shift_right(a, position) & mask) | (negative ? ~mask : 0);
}

template <class T>
T insert_field(T field, T into, u32 position, u32 length) {
  const T mask = shift_left(low_bits<T>(length & 0xFF), position & 0xFF);
  return (into & ~mask) | (shift_left(field, position & 0xFF) & mask);
}

inline u32 permute_bytes(u32 a, u32 b, u32 selectors) {
  u32 result = 0;
  for (u32 i = 0; i < 4; ++i, selectors >>= 4) {
    const u8 byte = pack(a, b) >> 8 * (selectors & 7);
    result |= u32{selectors & 8 ? u8(-(byte >> 7)) : byte} << 8 * i;
  }
  return result;
}

// The place of the `offset`-th set bit from `base`, upwards or, for a negative offset, downwards.
inline u32 find_set_bit(u32 mask, u32 base, i32 offset) {
  if (offset == 0) return shift_right(mask, base) & 1 ? base : ~0u;
  const i32 step = offset > 0 ? 1 : -1;
  for (; base < 32; base += step) {
    if (mask >> base & 1 && (offset -= step) == 0) return base;
  }
  return ~0u;
}

// A NaN loses to any number, and -0 is less than +0.
template <class T>
T float_min(T a, T b) {
  return a < b || b != b || (a == b && std::signbit(a)) ? a : b;
}

template <class T>
T float_max(T a, T b) {
  return -float_min(-a, -b);
}

template <class T>
T flush_subnormal(T a) {
  return std::abs(a) < std::numeric_limits<T>::min() ? std::copysign(T{0}, a) : a;
}

// `a` is a whole number. One that is out of range gives the nearest that fits, and a NaN gives 0.
template <class T>
T to_integer(double a) {
  using Limits = std::numeric_limits<T>;
  if (a >= double(Limits::max())) return Limits::max();
  return a != a ? 0 : T(std::max(a, double(Limits::min())));
}

}  // namespace sim::scalar
