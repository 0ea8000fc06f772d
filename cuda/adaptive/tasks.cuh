// The units of work of `adaptive`, and the worklists that hold them from one round to the next.
#pragma once

#include "arguments.cuh"

// args.rows has the two ends of each vertex's row.
DEVICE u64* row_word(const Arguments& args, u32 id) { return static_cast<u64*>(args.rows) + id; }
DEVICE Row as_row(u64 word) { return {u32(word), u32(word >> 32)}; }

DEVICE Row row_of(const Arguments& args, u32 id) {
  const Pair ends = load(static_cast<const Pair*>(args.rows) + id);
  return {ends.x, ends.y};
}

// For the pushes, a task is an active vertex and its row. For the search, it is a piece of a row
// and the label of that row's vertex. Either way, whoever takes it can read the arcs at once.
struct alignas(16) Task {
  Row arcs;
  u32 number;   // The vertex or the label.
  u32 padding;  // The compiler would copy unnamed padding byte by byte.
};

// A task in one word, which is its form in global memory. From low to high, it has 29 bits for the
// first arc, 27 for the number and 8 for the length.
struct Entry {
  u64 word;

  static DEVICE Entry of(Row arcs, u32 number) {
    return {u64(lesser(arcs.length(), kLong)) << kLengthShift | u64(number) << kNumberShift |
            arcs.begin};
  }

  DEVICE u32 number() const {
    return u32(word >> kNumberShift) % (1u << (kLengthShift - kNumberShift));
  }
  DEVICE u32 length() const { return word >> kLengthShift; }

  // A long row is looked up, as that of the vertex `id`. A piece is never long.
  DEVICE Row arcs(const Arguments& args, u32 id) const {
    const u32 begin = u32(word) % (1u << kNumberShift);
    return length() == kLong ? row_of(args, id) : Row{begin, begin + length()};
  }

 private:
  static constexpr u32 kNumberShift = 29, kLengthShift = 56;
  static constexpr u32 kLong = 255;  // This length stands for any that is greater too.
};

// Where tasks go that are left for the next round. The active vertices and the search's frontier
// each have a part of args.queue, which this round's entries and the next's fill from opposite
// ends.
struct alignas(16) Worklist {
  Entry* first;
  u32* counter;   // It also counts the tasks that did not fit.
  int direction;  // From each entry to the next.
  u32 room;       // How many entries fit.
  u32 offset;     // An entry's number is less than its task's by this.

  // These two return false if there was no room.
  DEVICE bool put(u32 place, Task task) const {
    if (place >= room) return false;
    store(&first[direction * int(place)].word, Entry::of(task.arcs, task.number - offset).word);
    return true;
  }

  DEVICE bool append(Task task) const { return put(atomic_increment(counter), task); }
};
