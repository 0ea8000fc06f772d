// A kernel in the form that the executor runs. wbpr_bench/devices/ptx/ makes it from PTX, and
// operations.py there mirrors these declarations.
//
// An operation acts on some of a warp's 32 lanes at once, and leaves the others as they are. A
// register is a vector of 32 words or double words, or for a predicate one word with a bit for each
// lane. A value of 8 or 16 bits is kept in a word, whose upper bits are undefined.
#pragma once

#include <bit>
#include <string>
#include <vector>

#include "support/buffer.hpp"

namespace sim {

using wbpr::i64;
using wbpr::u32;
using wbpr::u64;
using wbpr::u8;
using u16 = std::uint16_t;
using i32 = std::int32_t;

constexpr u32 kLanes = 32, kAllLanes = ~0u;
constexpr u32 kSlotBytes = 4 * kLanes;  // A register of words takes a slot, and a wide one two.
constexpr u32 kPoison = 0xFBFBFBFB;  // For what CUDA leaves undefined. It is huge as a float too.

enum class Kind : u8 {
  kArithmetic,  // operands: the result, and then the arguments.
  kJump,        // To the operation `value`.
  kBranch,      // The same, for the lanes whose predicate operands[0] equals `mode`.
  kExit,
  kLoad,        // operands[0 .. count) are the data, and the address is operands[4] + `value`.
  kStore,       // The same.
  kAtomic,      // operands: the old value, and two arguments. `mode` indexes atomics().
  kFence,       //
  kCollective,  // operands: the result, a predicate result, three arguments and the members.
  kBarrier,     // operands: the sum of the votes, none, a vote, the barrier and its thread count.
  kHostCall,    // operands[4] is the address of the arguments of printf or assert.
};
enum class Space : u8 { kGeneric, kGlobal, kShared, kLocal };
enum class LoadMode : u8 { kCached, kCoherent, kAcquire };
enum class BarrierMode : u8 { kSync, kSum, kArrive };
enum class Collective : u8 {
  kSync,
  kShuffleIndex,
  kShuffleUp,
  kShuffleDown,
  kShuffleButterfly,
  kBallot,  // Its predicate says whether all members voted alike.
  kMatchAny,
  kMatchAll,
  kAdd,
  kMin,
  kMax,
  kSignedMin,
  kSignedMax,
  kAnd,
  kOr,
  kXor,
};

// A warp's registers begin with this.
struct Scoreboard {
  u64 now;        // The warp's clock, in the model's cycles.
  u64 ready[31];  // When the result of the last operation with each tag arrives.
};
// The slots after it, which hold the thread's place in the grid.
enum Special : u32 { kThreadX = 2, kBlockX = 5, kWarpInBlock = 8, kMultiprocessor };

struct Op;

// Runs arithmetic from `op` on, and returns the first operation that is not arithmetic.
using Handler = const Op* (*)(const Op* op, char* registers, char* constants, u32 lanes);

struct Op {
  union {
    u64 handler_index;  // In handlers(), until the Program is made.
    Handler handler;
  };
  // Slots, or for a predicate words, from the start of the registers. With the top bit set, they
  // are from the start of the constants. A jump, a branch or an exit ends a basic block, and has
  // the number of the block's PTX instructions in the last.
  u16 operands[6];
  u16 cycles;  // Since the previous operation that has any.
  Kind kind;
  u8 tag;  // In the Scoreboard. An operation with tag 0 is not a step, and takes no time.
  i32 value;
  u8 mode;
  Space space;
  u8 bytes, count;  // An access is of `count` elements, of `bytes` each.
};
static_assert(sizeof(Op) == 32);

// Where a warp finds its operands.
struct Operands {
  char* registers;
  char* constants;

  template <class T>
  T* vector(u16 operand) const {
    return reinterpret_cast<T*>(base(operand) + (operand & 0x7FFF) * kSlotBytes);
  }
  u32& predicate(u16 operand) const {
    return reinterpret_cast<u32*>(base(operand))[operand & 0x7FFF];
  }
  void set_predicate(u16 operand, u32 lanes, u32 bits) const {
    predicate(operand) = (predicate(operand) & ~lanes) | (bits & lanes);
  }
  Scoreboard& scoreboard() const { return *reinterpret_cast<Scoreboard*>(registers); }

 private:
  char* base(u16 operand) const { return operand & 0x8000 ? constants : registers; }
};

template <class Visit>
[[gnu::always_inline]] inline void each_lane(u32 lanes, Visit visit) {
  for (; lanes; lanes &= lanes - 1) visit(u32(std::countr_zero(lanes)));
}

template <class T>
void fill(T* vector, u32 lanes, T value) {
  if (lanes != kAllLanes) return each_lane(lanes, [&](u32 lane) { vector[lane] = value; });
  for (u32 lane = 0; lane < kLanes; ++lane) vector[lane] = value;
}

template <class Function>
struct Named {
  std::string name;
  Function function;
};

// Returns what an atomic stores, given what it found.
using Update = u64 (*)(u64 old, u64 first, u64 second);

// The vector instructions that arithmetic may use. The results are the same with each.
enum class Vectors : u8 { kPortable, kAvx2, kAvx512 };
Vectors widest_vectors();

// The first handler is that of every operation that is not arithmetic.
std::vector<Named<Handler>> handlers(Vectors vectors);
const std::vector<Named<Update>>& atomics();

// A value that is the same for all threads. It is copied from the launch's constant bank, which
// starts with the kernel's parameters, to every lane of a slot.
struct Constant {
  u32 offset, bytes, slot;
};

struct Program {
  std::vector<Op> ops;
  std::vector<Constant> constants;
  u32 entry, register_slots, stack_bytes;
};

}  // namespace sim
