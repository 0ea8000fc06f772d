// Copies of arrays, which the threads share.
#pragma once

#include <vector>

#include "support/buffer.hpp"
#include "support/team.hpp"

namespace wbpr {

template <class T>
Buffer<T> copy_of(const Buffer<T>& original, Team& team) {
  Buffer<T> copy(original.size(), Fill::kAnything);
  team.split(team.parts_for(copy.size() * sizeof(T) / 32), copy.size(),
             [&](int, size_t i, size_t end) {
               std::copy(original.data() + i, original.data() + end, copy.data() + i);
             });
  return copy;
}

// Takes a private copy of a caller's array and finds its largest entry, in one pass over memory.
template <class To, class From>
std::pair<Buffer<To>, From> copy_with_largest(const From* values, size_t size, Team& team) {
  Buffer<To> copy(size, Fill::kAnything);
  std::vector<From> largest(team.parts_for(size * sizeof(From) / 128));
  team.split(largest.size(), size, [&, values, to = copy.data()](int part, size_t i, size_t end) {
    From even = 0, odd = 0;  // Two chains of comparisons run side by side.
    for (; i + 1 < end; i += 2) {
      const From first = values[i], second = values[i + 1];
      to[i] = first;
      to[i + 1] = second;
      even = std::max(even, first);
      odd = std::max(odd, second);
    }
    if (i < end) {
      const From last = values[i];
      to[i] = last;
      even = std::max(even, last);
    }
    largest[part] = std::max(even, odd);
  });
  return {std::move(copy), std::ranges::max(largest)};
}

}  // namespace wbpr
