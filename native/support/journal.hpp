// A list of what has been touched, so that undoing it costs no more than touching it did.
#pragma once

#include <span>

#include "support/buffer.hpp"

namespace wbpr {

// It has a fixed size. Once more than that has been touched, it is cheaper to undo everything.
class Journal {
 public:
  explicit Journal(size_t capacity) : entries_(capacity, Fill::kAnything) {}

  void add(u32 entry) {
    if (size_ < entries_.size()) entries_[size_] = entry;
    ++size_;
  }

  bool is_complete() const { return size_ <= entries_.size(); }
  std::span<const u32> entries() const { return {entries_.data(), size_}; }  // If it is complete.
  void clear() { size_ = 0; }

 private:
  Buffer<u32> entries_;
  size_t size_ = 0;
};

}  // namespace wbpr
